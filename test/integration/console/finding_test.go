//go:build integration

package console

import (
	"fmt"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

// rows returns the text of a list's rows, with single spaces.
func (a admin) rows() string {
	return a.js(`[...document.querySelectorAll("tbody tr")].map((row) => row.innerText.trim().replace(/\s+/g, " ")).join(" | ")`)
}

func (a admin) oneSearchFindsEveryone() {
	a.member("Ann Active", "ann@kinds.example", 37, "")
	a.sql(`UPDATE users SET active = false, active_since = NULL WHERE id = $1`, a.person("Una New", "una@kinds.example"))
	a.deactivate(a.person("Dee Gone", "dee@kinds.example"))
	a.member("Ed Over", "ed@kinds.example", 37, utc(longAgo))
	a.sql(`INSERT INTO links (organization_id, course_key, group_id) SELECT 1, 'course-v1:Acme+Topic251+R1251', unnest('{3, 37}'::int[])`)
	a.open("/groups/37")
	a.load(chromedp.SendKeys(field(oneMember), "wat@kinds.example"+kb.Enter))
	a.press("Learners")
	a.search("kinds.example")
	a.want(a.rows(), "Ann Active ann@kinds.example Customer 37 | Una New Not activated una@kinds.example No group | "+
		"Dee Gone Deactivated dee@kinds.example No group | Ed Over Ended ed@kinds.example Customer 37 Ended 2020-01-30 16:00 PST | "+
		"wat@kinds.example Waiting Customer 37")
	a.press("Dee Gone", "Deactivated")
	a.press("Learners")
	a.search("ed@kinds")
	a.press("Ed Over")
	a.press("Cannot see")
	a.search("topic251")
	a.want(a.js(`document.querySelector("details li").textContent`), "Renew the user’s membership of “Customer 37”, which has expired.")
}

func (a admin) countsAgree() {
	for n := range 3 {
		a.member(fmt.Sprint("Counted ", n), fmt.Sprintf("c%d@counts.example", n), 38, "")
	}
	a.member("En Ded", "en@counts.example", 38, utc(longAgo))
	a.deactivate(a.member("Both", "both@counts.example", 38, utc(longAgo)))
	a.deactivate(a.member("De Activated", "de@counts.example", 38, ""))
	a.open("/groups?q=customer+38")
	a.want(a.rows(), "Customer 38 2 ended 1 inactive 3 0 0")
	a.press("Customer 38", "Members 3 2 ended 1 inactive")
	a.press("Delete", "3 members leave", "2 ended", "1 inactive", "Memberships: 6 removed")
	a.open("/learners?group=38&show=active", "3 members 2 ended 1 inactive", "Tick all 3 that match")
	a.press("2 ended", "Tick all 2 that match")
	a.press("1 inactive", "Tick the 1 that matches", "De Activated")
	a.open("/mode?groups=3", "Customer 38\t3\t")
}

func (a admin) historyFindsAndTellsApart() {
	a.member("Sam Lee", "sam1@names.example", 39, "")
	a.deactivate(a.member("Sam Lee", "sam2@names.example", 39, ""))
	a.open("/groups/39/delete")
	a.press("Delete the group")
	a.press("History")
	a.search("sam lee", "Which do you mean?", "sam1@names.example", "Deactivated", "sam2@names.example")
	a.load(chromedp.Click(`//li[contains(., "sam2@")]//a`), "Sam Lee left “Customer 39”", "!sam1@")
	a.set("Group", "Customer 39 (deleted)")
	a.press("Search", "changes to Sam Lee · sam2@names.example", "!sam1@")
	a.press("By hand", "Sam Lee joined", "!sam1@")
	a.press("sam2@names.example", "Deactivated", "In no group")
	a.press("History")
	a.search("customer 39", "The group “Customer 39” was deleted", "sam1@", "!Customer 38")
}

func (a admin) historyCreditsRightly() {
	id := a.member("Ex Pired", "ex@credit.example", 40, utc(longAgo))
	a.open(fmt.Sprint("/learners/", id))
	a.set("Put in the group", "Customer 41")
	if a.press("Save"); !a.several {
		a.press("Put them in the group")
	}
	a.open(fmt.Sprint("/history?user=", id), "Ex Pired joined “Customer 41”", "!left", "!moved")
	if !a.several {
		a.says("Ex Pired’s membership of “Customer 40” had ended", "Its end date")
	}
	a.press("bea", "Ex Pired joined “Customer 41”", "!Customer 40")

	late := newcomers[a.several]
	a.open("/groups/41")
	a.load(chromedp.SendKeys(field(oneMember), late.Email+kb.Enter), "no active account yet")
	a.site.catalog(a.t, late.Username)
	harness.Eventually(a.t, "the address has joined", func() bool { return a.sql(`SELECT count(*) FROM memberships WHERE user_id = $1`, late.ID) == "1" })
	a.open("/history?show=hand&q="+late.Email, late.Name+" joined “Customer 41”")
	a.want(a.js(`document.querySelector("tbody td").innerText`), "bea")
	a.press("By import", "No such changes")
}

// newcomers have accounts that the gateway has not met, one for each setting of several groups.
var newcomers = map[bool]demolms.User{
	false: {ID: 11, Username: "lena", Name: "Lena Late", Email: "lena@late.example", Active: true},
	true:  {ID: 12, Username: "luis", Name: "Luis Late", Email: "luis@late.example", Active: true},
}
