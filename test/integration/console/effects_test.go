//go:build integration

package console

import (
	"fmt"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const (
	later      = "2099-01-31"
	laterInLA  = "2099-01-30 16:00 PST"
	longAgo    = "2020-01-31"
	ends       = "Ends on (optional)"
	oneMember  = "E-mail address or username"
	targetList = "Group to put them in"
)

func utc(day string) string { return day + "T00:00:00Z" }

func (a admin) aMoveTakesOnlyWhatTheFilterMeans() {
	id, want := a.member("Mo Ver", "mo@move.example", 22, utc(later)), "23 until "+later
	if a.several {
		a.join(id, 21, "")
		want = "21, " + want
	}
	a.open("/learners?group=22")
	a.tick("Mo Ver")
	a.set(targetList, "Customer 23")
	a.press("Move", "Move 1 learner to “Customer 23”?", "Mo Ver moved from “Customer 22” to “Customer 23”", "Until "+laterInLA, "!Customer 21")
	a.press("Move", "1 learner is now in that group")
	a.wantGroups(id, want)
}

func (a admin) filtersHoldOfOneMembership() {
	soon := time.Now().AddDate(0, 0, 5).Format(time.RFC3339)
	permanent, expiring := a.member("Per Manent", "per@filter.example", 24, ""), a.member("Ex Piring", "ex@filter.example", 24, soon)
	want := ""
	if a.several {
		a.join(permanent, 25, soon)
		a.join(expiring, 25, "")
		want = "25"
	}
	a.open("/learners?show=expiring&group=24", "Ex Piring", "!Per Manent")
	a.open("/learners?show=expiring&q=ex@filter")
	a.tickAllThatMatch()
	a.press("Remove from group…", "Ex Piring left “Customer 24”", "!Customer 25")
	a.press("Remove", "1 learner was removed")
	a.wantGroups(expiring, want)
}

func (a admin) aGrownListAsksAgain() {
	add := func(from, to int) {
		for n := from; n <= to; n++ {
			a.member(fmt.Sprint("Grown ", n), fmt.Sprintf("g%d@grown.example", n), 26, "")
		}
	}
	add(1, 2)
	a.open("/learners?group=26")
	a.tickAllThatMatch()
	a.press("Remove from group…", "Remove 2 learners")
	add(3, 5)
	a.press("Remove", "nothing was done", "Remove 5 learners", "Grown 5")
	a.want(a.sql(`SELECT count(*) FROM memberships WHERE group_id = 26`), "5")
	a.press("Remove", "5 learners were removed")
}

func (a admin) endDatesAreKept() {
	ended, dated := a.member("En Ded", "en@dates.example", 27, utc(longAgo)), a.member("Da Ted", "da@dates.example", 27, utc(later))
	a.open("/learners?show=none&q=dates.example")
	a.tick("En Ded")
	a.set(targetList, "Customer 28")
	a.press("Move", "En Ded moved", "Ended 2020-01-30 16:00 PST")
	a.press("Move")
	a.wantGroups(ended, "28 until "+longAgo)

	a.open(fmt.Sprint("/learners/", dated))
	a.set("Put in the group", "Customer 27")
	a.press("Save", "Access ends at "+laterInLA)
	a.open("/groups/27")
	a.load(chromedp.SendKeys(field(oneMember), "da"+kb.Enter), "da is in this group")
	a.wantGroups(dated, "27 until "+later)

	a.press("Da Ted")
	a.press("Change the end of “Customer 27”")
	a.set(ends, "")
	a.press("Save", "Saved")
	a.wantGroups(dated, "27")
}

func (a admin) addingSaysWhatItDoes() {
	id := a.member("Ad Ded", "ad@adding.example", 29, "")
	a.open("/groups/30")
	a.set(oneMember, "ad@adding.example")
	for _, day := range []string{time.Now().UTC().Format(time.DateOnly), longAgo, "0027-01-31"} {
		a.set(ends, day)
		a.press("Add a member", "which has passed")
	}
	a.set(ends, "9027-01-31")
	a.press("Add a member", "Check the year")
	a.wantGroups(id, "29")

	a.set(ends, later)
	a.says("It ends at " + laterInLA)
	if a.several {
		a.press("Add a member", "Access ends at "+laterInLA)
		a.wantGroups(id, "29, 30 until "+later)
		return
	}
	a.press("Add a member", "Ad Ded moved from “Customer 29” to “Customer 30”", "Access ends at "+laterInLA)
	a.wantGroups(id, "29")
	a.press("Put them in the group", "Until "+laterInLA)
	a.wantGroups(id, "30 until "+later)
	a.set(oneMember, "w4@firm0.example")
	a.press("Add a member", "w4@firm0.example moved from “Customer 5” to “Customer 30”")
}

func (a admin) removingAllLeavesNobody() {
	a.member("Li Ve", "li@all.example", 31, "")
	a.member("En Ded", "en@all.example", 31, utc(longAgo))
	a.deactivate(a.member("De Activated", "de@all.example", 31, ""))
	a.open("/groups/31")
	a.load(chromedp.SendKeys(field(oneMember), "new@all.example"+kb.Enter))
	a.press("Move or remove many")
	a.tickAllThatMatch()
	a.press("Remove from group…", "Remove 4 learners", "Li Ve", "En Ded", "De Activated", "new@all.example")
	a.press("Remove")
	a.want(a.sql(`SELECT (SELECT count(*) FROM memberships WHERE group_id = 31) + (SELECT count(*) FROM waiting_members WHERE group_id = 31)`), "0")
}

func (a admin) aStaleFormConflicts() {
	id := a.person("Former Admin", "former@stale.example")
	a.sql(`UPDATE users SET org_admin = true WHERE id = $1`, id)
	a.open("/organizations/edit")
	a.sql(`UPDATE users SET org_admin = false WHERE id = $1`, id)
	a.press("Save", "nothing was saved", "This was changed meanwhile")
	a.press("Save", "The organization is saved")
	a.want(a.sql(`SELECT org_admin FROM users WHERE id = $1`, id), "false")

	a.open("/groups/32/edit")
	a.set("Description", "Mine")
	a.sql(`UPDATE groups SET name = 'Renamed' WHERE id = 32`)
	a.press("Save", "nothing was saved")
	a.press("Save", "The group is saved")
	a.want(a.sql(`SELECT name, description FROM groups WHERE id = 32`), "Renamed Mine")
}

func (a admin) eachFormActsOnce() {
	// Three copies at once get past the script that ignores a second click.
	const thrice = `((form) => Promise.all([1, 2, 3].map(() => fetch(form.action, { method: "POST", body: new URLSearchParams(new FormData(form)) })))
		.then((answers) => [...new Set(answers.map((r) => r.status + " " + r.url))].length))(document.querySelector("main form[method=post]"))`
	a.open("/groups/new")
	a.set("Name", "Once")
	a.want(a.js(thrice), "1")
	a.press("Save", "Once", "sent more than once")
	a.open("/rules/new?group=33")
	a.set("E-mail domain", "once.example")
	a.want(a.js(thrice), "1")

	name := fmt.Sprint("Once ", a.several)
	a.open("/tokens")
	a.set("What is the new token for?", name)
	a.load(chromedp.Evaluate(`{ const button = document.querySelector("main footer button"); button.click(); button.click(); }`, nil), "Copy your new token now")
	a.load(chromedp.Evaluate(`location.reload()`, nil), "sent more than once", "!Copy your new token")
	a.want(a.sql(`SELECT (SELECT count(*) FROM groups WHERE name = 'Once'), (SELECT count(*) FROM rules WHERE group_id = 33),
		(SELECT count(*) FROM tokens WHERE name = $1)`, name), "1 1 1")
}

func (a admin) groupNamesAreTellable() {
	a.open("/groups/new")
	for name, problem := range map[string]string{"customer  34\u200b": "Another group has this name", "\u200b\u3164\u2800": "Fill this in"} {
		a.set("Name", name)
		a.press("Save", problem)
	}
	a.open("/groups/35/edit")
	a.set("Name", "Customer 34")
	a.press("Save", "Another group has this name")
}

func (a admin) aFailedClickSaysSo() {
	const label = "Topic250 is open to Customer 36"
	cell, toast := control(label), `document.getElementById("toast").innerText`
	pressed := func(want bool) {
		a.run(chromedp.WaitVisible(fmt.Sprintf(`%s[@aria-pressed="%t"][not(@aria-busy)]`, cell, want)))
	}
	a.open("/courses?group=36&q=topic250")
	a.run(network.SetBlockedURLs([]string{"*"}), chromedp.Click(cell))
	a.until(toast + `.includes("Not saved: ` + label + `. The gateway did not answer")`)
	a.run(network.SetBlockedURLs([]string{}))

	a.sql(`UPDATE sessions SET expires_at = expires_at - interval '1 day'`)
	a.run(chromedp.Click(cell))
	a.until(toast + `.includes("You are signed out")`)
	pressed(false)
	a.sql(`UPDATE sessions SET expires_at = expires_at + interval '1 day'`)

	a.run(chromedp.Click(cell))
	pressed(true)
	a.says("!Not saved")

	// Taking the course away is asked about, once someone has it.
	a.member("Has It", "has@click.example", 36, "")
	a.run(chromedp.Click(cell), chromedp.WaitVisible(`//dialog//h2[contains(., "Take 1 course from “Customer 36”?")]`), chromedp.KeyEvent(kb.Escape))
	pressed(true)
	a.run(chromedp.Click(cell), chromedp.WaitVisible(`//dialog[@open]`), chromedp.Click(control("Take from the group")))
	pressed(false)
	a.want(a.sql(`SELECT count(*) FROM links WHERE group_id = 36`), "0")
}
