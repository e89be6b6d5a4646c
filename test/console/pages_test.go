package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"course-access-gateway/test/harness"
)

func TestFirstSteps(t *testing.T) {
	t.Parallel()
	g := harness.Start(t, harness.Options{})
	harness.Equal(t, harness.Do(t, harness.Request{URL: g.Admin}).Header.Get("Location"), "/console/")
	b := signIn(t, g, "", g.Token("first"))
	crawl(b, "/")
	b.get("").at("/").says("Get started in three steps")

	b.post("/groups/new", "name", " ", "description", "Kept").refuses("name", " ", "Fill this in").says("Kept")
	b.post("/groups/new", "name", strings.Repeat("é", 33)).refuses("name", strings.Repeat("é", 33), "at most 32")
	group := b.post("/groups/new", "name", "Welders").says("The group is saved").path
	b.get(group).says("!The group is saved")
	id := strings.TrimPrefix(group, "/groups/")
	b.post("/courses", "course", "Welding", "audience", id).refuses("course", "Welding", "not the key")
	b.post("/courses", "course", python, "audience", "").refuses("audience", "", "Choose who")
	b.post("/courses", "course", python, "audience", id).says(python)
	b.get("/").says("Get started", "Its groups have no members")
	b.post(group, "member", "nobody", "expires_at", "2099-01-31").refuses("member", "nobody", "No account has the username")
	b.post(group, "member", "ada@example.com", "expires_at", "soon").refuses("expires_at", "soon", "year, month and day")
	b.post(group, "member", "ada@example.com").says("no active account yet", "1 waiting")
	b.get("/").says("!Get started", "ada@example.com began waiting to join “Welders”")

	b.post("/tokens", "name", "Old", "expires_at", "2001-01-01").refuses("expires_at", "2001-01-01", "has passed")
	secret := text(b.post("/tokens", "name", "HR", "expires_at", "2099-01-31").says("Until 2099-01-31 00:00 UTC").one("#secret"))
	signIn(t, g, "", secret).get("/tokens?q=hr").says("HR This session", "!Unnamed", "!"+secret)

	b.post("/organizations/new", "short_name", "Acme", "hosts", "https://acme.example").refuses("hosts", "https://acme.example", "not a host name")
	b.post("/organizations/new", "short_name", "Acme", "admins", "ghost").refuses("admins", "ghost", "“ghost”")
	b.post("/organizations/new", "short_name", "Acme", "hosts", "a.example\r\nb.example").at("/organizations").says("a.example, b.example")
	b.post("/organizations/delete").status(http.StatusBadRequest).says("Delete them first")
	b.confirm(b.get(group+"/delete").says("1 address stops waiting", python+"” was taken")).at("/groups").says("No groups yet")
	b.post("/organizations/delete").at("/organizations").says("The whole site")
}

func TestCoursesAndMode(t *testing.T) {
	t.Parallel()
	s, b := startSite(t)
	const french = "course-v1:Blue+French+2021"
	for _, c := range []struct{ group, username string }{{s.IDs["customers"], harness.Outsider}, {"0", ""}} {
		for _, change := range []string{"open", "open", "close", "close"} {
			answer := b.post("/courses?q=francais", change, c.group+" "+french)
			if change == "close" && opens(t, s, c.username, french) {
				answer = b.confirm(answer.says("1 course", french))
			}
			harness.Equal(t, answer.says("Saved", "Français", "!Coding").path, "/courses?q=francais")
			harness.Equal(t, opens(t, s, c.username, french), change == "open")
		}
	}
	b.get("/courses?show=public").says("Coding 101", "!Français")
	b.get("/courses?show=hidden").says("Français", "!Coding 101", "!Postgres")
	b.get("/history?"+form("q", french)).says("“Français pour débutants” was made public", "was taken from “Customers”", "!joined")
	b.get("/history?q=ali").says("Ali Haddad joined “Employees”", "!Français")
	b.get("/history?q=example").says("Which do you mean?", "More match")

	for n := range 9 {
		b.post("/groups/new", "name", fmt.Sprint("A", 12-n))
	}
	b.get("/courses").says("Public A4 A5 A6 A7 A8 A9 A10 ", "Open to 1 group not shown here")
	b.get("/courses?columns=2").says("Public A11 A12 Customers Employees")

	b.confirm(b.get("/mode?mode=shadow").says("Show every course to everyone?")).at("/").says("The mode is now “Shadow mode”")
	harness.Equal(t, opens(t, s, harness.Outsider, french), true)
	harness.Eventually(t, "the preview shows the visit", func() bool { return strings.Contains(b.get("/mode").Body, "Mike Turner") })
	b.get("/mode?mode=enforce").says("What enforcing would hide", "Visitors", "Français", "Open the course 1 time No access")
	harness.Equal(t, opens(t, s, "", french), true)
	b.post("/mode", "mode", "enforce").says("Enforcing")
	harness.Equal(t, opens(t, s, harness.Outsider, french), false)
	b.get("/history").says("Mode: Shadow mode → Enforcing")
	b.post("/mode", "clear", "").says("cleared", "!Mike Turner")
}

func TestLearners(t *testing.T) {
	t.Parallel()
	s, b := startSite(t)
	employees, customers := s.IDs["employees"], s.IDs["customers"]
	groupsOf := func(user int) string {
		return harness.Query(t, s.Database, `
			SELECT coalesce(string_agg(concat_ws(' ', name, to_char(m.expires_at AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24')), ', ' ORDER BY name), '')
			FROM memberships m JOIN groups g ON g.id = group_id WHERE user_id = $1`, user)
	}
	b.get("/learners?show=active").says("1–25 of 28", "Ali Haddad", "!Vera")
	b.get("/learners?show=active&page=99").says("26–28 of 28", "Vera")
	b.get("/learners?q=MULLER").says("Zoë Müller", "!Ali Haddad")
	b.get("/learners?group="+employees).says("Ali Haddad", "!Mike Turner")
	b.get("/learners/101").says("Advanced Postgres Deployments "+harness.Private+" Through their group Employees", "The course is public")
	b.get("/learners/102?show=hidden&q=postgres").says("in no group that has it", "Move the user to “Employees”")
	b.get("/learners/visitor").says("Coding 101", "!Postgres")

	soon := time.Now().AddDate(0, 0, 5).Format(time.DateOnly)
	b.post("/learners/125", "group", customers, "expires_at", soon).says("Until " + soon)
	b.get("/learners?show=expiring").says("Carla Rossi", "!Ali Haddad")
	harness.Query(t, s.Database, `UPDATE memberships SET expires_at = expires_at + interval '17 hours' WHERE user_id = 125`)
	b.post("/learners/125", "group", customers, "expires_at", soon)
	harness.Equal(t, groupsOf(125), "Customers "+soon+" 17")
	b.post("/learners/126", "group", customers, "expires_at", "2001-01-01").refuses("expires_at", "2001-01-01", "has passed")
	membership := "/memberships/" + harness.Query(t, s.Database, `SELECT id FROM memberships WHERE user_id = 102`)
	b.confirm(b.post(membership, "expires_at", "2099-01-31").says("Access ends at 2099-01-31 00:00 UTC")).at("/learners/102")
	for zone, want := range map[string]string{"Asia/Kathmandu": "05:45 UTC+05:45", "Europe/Berlin": "01:00 CET", "Nowhere/Else": "00:00 UTC"} {
		b.cookies["gateway_zone"] = zone
		b.get("/learners/102").says("Until 2099-01-31 " + want)
	}
	b.post(membership, "expires_at", "").at("/learners/102").says("!Until")

	b.post("/learners", "action", "move", "group", employees).status(http.StatusBadRequest).says("Tick at least one")
	refused := b.post("/learners", "action", "move", "id", "102").refuses("group", "", "Choose a group")
	harness.Equal(t, strings.Count(refused.Body, " checked>"), 1)
	b.confirm(b.post("/learners", "action", "move", "group", employees, "id", "101", "id", "102", "id", "125", "id", "126", "id", "127")).says("5 learners are now")
	harness.Equal(t, fmt.Sprint(groupsOf(102), groupsOf(125), groupsOf(126), groupsOf(127)), "EmployeesEmployees "+soon+" 17EmployeesEmployees")
	harness.Equal(t, opens(t, s, harness.Outsider, harness.Private), true)
	b.get("/history?user=102").says("Mike Turner moved from “Customers” to “Employees”")

	asked := b.post("/learners", "action", "remove", "id", "102").says("Remove 1 learner from all groups?", "Mike Turner")
	harness.Equal(t, groupsOf(102), "Employees")
	b.confirm(asked).says("1 learner was removed")
	harness.Equal(t, opens(t, s, harness.Outsider, harness.Private), false)
	b.confirm(b.post("/learners?show=none&q=turner", "action", "move", "scope", "all", "group", customers).says("Move 1 learner to “Customers”?"))
	harness.Equal(t, groupsOf(102)+groupsOf(132), "Customers")

	b.post("/settings", "multiple_groups", "true").says("Saved")
	b.post("/learners", "action", "add", "group", customers, "id", "101", "id", "127")
	harness.Equal(t, groupsOf(101), "Customers, Employees")
	b.post("/settings", "multiple_groups", "false").refuses("multiple_groups", "false", "more than one group: 2")
	b.confirm(b.post("/learners?group="+employees, "action", "remove", "id", "101").says("from “Employees”?"))
	b.confirm(b.post("/learners", "action", "move", "group", employees, "id", "127"))
	harness.Equal(t, groupsOf(101)+" "+groupsOf(127), "Customers Employees")

	membership = harness.Query(t, s.Database, `SELECT id FROM memberships WHERE user_id = 127`)
	harness.Query(t, s.Database, `UPDATE users SET active = false WHERE id = 127`)
	b.get("/learners/127").says("Deactivated")
	b.confirm(b.post("/learners/127", "remove", membership)).says("Yusuf Demir is no longer in “Employees”").status(http.StatusOK)
}

func TestABroadSearch(t *testing.T) {
	t.Parallel()
	g := harness.Start(t, harness.Options{})
	b := signIn(t, g, "", g.Token("first"))
	harness.Query(t, g.Database, `
		INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active)
		SELECT n, 1, 'u' || n, e, '', e, e, true FROM generate_series(10060, 1, -1) n, concat('u', n, '@x.example') e`)
	b.get("/learners?q=example").says("1–25 of more than 10,000", "u25@", "!u26@")
	b.get("/learners?q=example&page=401").says("10,001–10,025 of more than 10,050 Previous Next", "u10001@")
	b.get("/learners?q=example&page=9999").says("10,051–10,060 of 10,060", "u10060@", "!Next")
	b.get("/learners?q=u99&page=2").says("26–50 of 111", "u9914@", "!u9913@")
	b.post("/groups/new", "name", "Many")
	b.post("/learners?q=example", "action", "move", "scope", "all", "group", "1").says("Move 10,060 learners")
}

func TestRulesAndSpreadsheets(t *testing.T) {
	t.Parallel()
	s, b := startSite(t)
	employees := s.IDs["employees"]
	b.post("/rules/new", "domain", "emeka@sales", "group", employees).refuses("domain", "emeka@sales", "follows the @")
	b.post("/rules/new", "domain", "sales.corp.example", "preview", "").says("Emeka Obi", "!Carla")
	rule := b.post("/rules/new", "domain", "@sales.corp.example", "group", employees).says("Add 2 learners to the group").path
	harness.Equal(t, opens(t, s, "emeka", harness.Private), false)
	b.post("/rules/new", "name", "Younger", "domain", "SALES.corp.example", "group", employees).says("has no effect")
	b.confirm(b.post(rule).says("Emeka Obi joined")).says("2 learners joined")
	harness.Equal(t, opens(t, s, "emeka", harness.Private), true)
	b.get("/learners?show=automatic").says("Emeka Obi", "!Ali Haddad")
	b.post(rule+"/edit", "name", "Sales", "domain", "sales.example", "group", employees).at(rule).says("@sales.example")
	b.get("/rules?q=younger").says("SALES.corp.example", "!@sales.example")
	b.confirm(b.get(rule + "/delete").says("Those who have joined stay")).at("/rules").says("!@sales.example")

	b.upload("", "").status(http.StatusBadRequest)
	b.upload("name\nAda\n", "").refuses("file", "", "header row")
	b.upload(strings.Repeat("x", 32<<20+1), "").refuses("file", "", "32")
	const file = "E-mail;Group;Expires\ncarla@corp.example;employees;03/04/2099\nmike.turner@customer.example;Employees;\nnew@corp.example;Employees;\n"
	b.upload(file+"vera@customer.example;Nobody;\n", "").status(http.StatusBadRequest).says("2 rows have faults", "2 The date “03/04/2099” is ambiguous", "5 No group is named “Nobody”")
	earlier := b.upload("email,group\nvera@customer.example,Employees\n", "")
	preview := b.upload(file, "dmy").says("Join a group 1", "Move from another group 1", "Wait for an account 1")
	harness.Equal(t, opens(t, s, "carla", harness.Private), false)
	b.confirm(earlier).refuses("file", "", "another has been checked")
	b.confirm(preview).says("Added: 1. Moved: 1.", "Until 2099-04-03")
	harness.Equal(t, opens(t, s, "carla", harness.Private), true)
	harness.Equal(t, harness.Query(t, s.Database, `SELECT count(upload) FROM sessions`), "0")

	export := b.get("/export?group=" + employees)
	harness.Equal(t, export.Header.Get("Content-Disposition"), `attachment; filename="members.csv"`)
	b.upload(export.Body, "").says("Join a group 0", "Move from another group 0", "Get a new end date 0", "!Stay as they are 0")
	b.get("/learners?show=waiting&q=new").says("new@corp.example Waiting Employees")
	b.confirm(b.post("/learners?show=waiting", "action", "remove", "waiting", harness.Query(t, s.Database, `SELECT id FROM waiting_members`))).says("1 address no longer waits", "!new@")
}
