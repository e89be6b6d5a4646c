package roster_test

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// post imports a file, and requires that status.
func post(s api.Site, status int, file string, query ...any) gjson.Result {
	s.T.Helper()
	return gjson.Parse(s.Send(status, http.MethodPost, importPath+"?"+fmt.Sprint(query...), "text/csv", file).Body)
}

func changes(answer gjson.Result) []string {
	return api.Rows(answer.Get("changes"), "change", "email", "from.name", "expires_at", "did_you_mean")
}

// staff gives Blue the accounts u1@x.example and so on, and returns a list of a range of them.
func staff(s api.Site, n int) func(from, to int) string {
	var users []api.Fields
	for i := 1; i <= n; i++ {
		users = append(users, api.Account(1000+i, fmt.Sprint("u", i), fmt.Sprint("u", i, "@x.example"), true))
	}
	s.Sync(users...)
	return func(from, to int) (list string) {
		for i := from; i <= to; i++ {
			list += fmt.Sprint("u", i, "@x.example\n")
		}
		return list
	}
}

func TestThePreviewNamesEveryone(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	staff(s, 7)
	sales, other := s.Group("Sales"), s.Group("Other")
	s.Load("", "email,group,expires\nu1@x.example,Other\nu2@x.example,Sales,2020-01-01\nu3@x.example,Sales,2098-01-01\n"+
		"u4@x.example,Sales\nu5@x.example,Sales,2098-01-01\nu6@x.example,Sales\nnew@x.example,Other")
	const file = "Name,Work e-mail,Valid until (UTC+1),Status\n,u1@x.example,,\n,u2@x.example,2099-01-01,\n,u3@x.example,,\n,u4@x.example,2099-01-01,\n" +
		",u5@x.example,2099-01-01,\n,u6@x.example,,\n,u7@x.example,,\n,new@x.example,,\n,zed@crop.example,,\n,gone@x.example,,Terminated"
	dry := post(s, http.StatusOK, file, "dry_run=true&group=", sales)
	const end = "2098-12-31T23:00:00Z"
	api.Lines(t, changes(dry), "moved | u1@x.example | Other", "renewed | u2@x.example | "+end, "made_permanent | u3@x.example",
		"shortened | u4@x.example | "+end, "renewed | u5@x.example | "+end, "added | u7@x.example", "moved | new@x.example | Other",
		"waiting | zed@crop.example | corp.example")
	harness.Equal(t, dry.Get("columns").Raw, `{"email":"Work e-mail","expires_at":"Valid until (UTC+1)","status":"Status","time_zone":"UTC+1"}`)
	harness.Equal(t, dry.Get("warnings").Value(), any([]any{
		"Columns that were not used: “Name”.", "Rows that add nobody, as their status says that the person has left: 1 (lines 11).",
		"“zed@crop.example” has no account, and its domain is one letter from “corp.example”. Is it mistyped?",
	}))
	harness.Equal(t, post(s, http.StatusOK, file, "group=", sales).Raw, dry.Raw)

	// A column of groups need only agree, and its fault is the same whether or not the other group exists.
	const grouped = "email,group\nu1@x.example,SALES\nu2@x.example,\nu3@x.example,Other\nu4@x.example,Nowhere"
	const fault = "%d | The row is for another group, “%s”, than the whole file, “Sales”. Remove the row, or use no column of groups (group_column=none)."
	api.Lines(t, s.Refused(fmt.Sprint("?group=", sales), grouped), fmt.Sprintf(fault, 4, "Other"), fmt.Sprintf(fault, 5, "Nowhere"))
	harness.Equal(t, s.Load(fmt.Sprint("?group_column=none&group=", other), grouped), "moved 4")
	for query, field := range map[string]string{
		"sync=true": "group", "group=x": "group", fmt.Sprint("group=", s.Red().Group("Theirs")): "group",
		"group=1&sync=ture": "sync", "group=1&sync=true&allow_removals=": "allow_removals", "group=1&remove_others=true": "remove_others",
	} {
		harness.Equal(t, post(s, http.StatusBadRequest, "u1@x.example", query).Get(field).Exists(), true, query)
	}

	// 417 in the format 00000 is not the account 417.
	s.Sync(api.Account(2001, "123", "a@x.example", true), api.Account(2002, "00123", "b@x.example", true))
	zeros, err := os.ReadFile("../../internal/roster/testdata/leading-zeros.xlsx")
	harness.Must(t, err)
	api.Lines(t, changes(post(s, http.StatusOK, string(zeros), "group=", s.Group("A"))), "added | b@x.example")
}

func TestSyncRemovesOnlyWhatImportsAdded(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	list := staff(s, 21)
	sales, other := s.Group("Sales", api.Python), s.Group("Other")
	sync := fmt.Sprint("sync=true&group=", sales)
	s.Create("memberships", api.Fields{"user": api.Ali, "group": sales})
	s.Load(fmt.Sprint("?group=", other), list(21, 21))
	post(s, http.StatusOK, list(1, 18)+"mike.turner@customer.example\nnew@x.example\nali@corp.example", sync)
	harness.Equal(t, s.Sees("Mike", api.Python), true)
	before, history := s.Members(), s.History("via", "action", "user.username")

	// Five of twenty are more than a fifth, and four are not.
	for _, query := range []string{sync, sync + "&dry_run=true"} {
		braked := post(s, http.StatusBadRequest, list(1, 15), query)
		harness.Equal(t, braked.Get("detail").Str,
			"Nothing was changed. The sync would remove 5 of 20 members, which is more than a fifth. If that is right, send it again with allow_removals=true.")
		harness.Equal(t, len(changes(braked)), 5)
	}
	post(s, http.StatusBadRequest, list(1, 17)+"not an address\n"+list(18, 18), sync)
	harness.Equal(t, s.Members(), before)
	file := "email,status\n" + list(1, 17) + "u17@x.example,terminated\nu18@x.example,terminated\n"
	answer := post(s, http.StatusOK, file, sync)
	harness.Equal(t, sorted(changes(answer)), []string{"removed | Mike.Turner@Customer.example", "removed | new@x.example", "removed | u18@x.example"})
	api.Lines(t, api.Rows(answer.Get("kept"), "username"), "ali")
	harness.Equal(t, []bool{s.Sees("Mike", api.Python), s.Sees("ali", api.Python)}, []bool{false, true})
	harness.Equal(t, sorted(history()), []string{"import | delete", "import | delete | Mike", "import | delete | u18"})
	api.Lines(t, changes(post(s, http.StatusOK, file, sync)))
	api.Lines(t, history())

	harness.Equal(t, s.Load("?allow_removals=true&"+sync, list(1, 4)), "unchanged 4, removed 13")
	harness.Equal(t, s.Load("?"+sync, list(1, 1)), "unchanged 1, removed 3") // three never meet the brake
	for _, empty := range []string{"", "\r\n", "email\n", "Name;E-Mail-Adresse\n", "email,status\nu1@x.example,inactive"} {
		api.Lines(t, changes(post(s, http.StatusBadRequest, empty, sync)), "removed | u1@x.example")
	}
	harness.Equal(t, s.Load("?remove_others=true&"+sync, list(1, 1)), "unchanged 1, removed 1")
	harness.Equal(t, s.Load("?allow_removals=true&"+sync, ""), "removed 1")
	api.Lines(t, s.Members(), "u21 | Other")
}

func TestSyncKeepsEndsAndFollowsAddresses(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	list := staff(s, 3)
	sales := s.Group("Sales")
	s.Group("Other")
	sync := fmt.Sprint("sync=true&group=", sales)
	s.Load("", "email,group,expires\nu1@x.example,Sales,2020-01-01\nu2@x.example,Sales,2099-01-01\nu3@x.example,Other,2020-01-01")
	for _, file := range []string{list(1, 3), "email,expires\nu1@x.example,\nu2@x.example,2099-01-01\nu3@x.example,"} {
		answer := post(s, http.StatusOK, file, sync)
		harness.Equal(t, answer.Get("warnings.0").Str, "Members whose access has ended, and whose row gives no new date: 1 (u1@x.example).")
		api.Lines(t, s.Members(), "u1 | Sales | 2020-01-01T00:00:00Z", "u2 | Sales | 2099-01-01T00:00:00Z", "u3 | Sales")
	}
	api.Lines(t, changes(post(s, http.StatusOK, "email,expires\nu1@x.example,2099-01-01\nu2@x.example,2099-01-01\nu3@x.example,", sync)),
		"renewed | u1@x.example | 2099-01-01T00:00:00Z")

	// The LMS has new addresses, one of them twice, and the file has not heard.
	s.Sync(api.Account(1001, "u1", "first@home.example", true), api.Account(1002, "u2", "second@home.example", true))
	s.Sync(api.Account(1001, "u1", "again@home.example", true))
	for _, file := range []string{list(1, 3), strings.ToUpper(list(1, 3)), "email,username\nu1@x.example,u1\nu2@x.example,\n,u3"} {
		harness.Equal(t, s.Load("?"+sync, file), "unchanged 3")
	}
	// Once the file has the new address, the old one is free for someone else.
	api.Lines(t, changes(post(s, http.StatusOK, "again@home.example\n"+list(1, 3), sync)), "waiting | u1@x.example")
	// An account that proves that it has the old address is the one whom the file means.
	s.Sync(api.Account(1004, "u4", "u2@x.example", true))
	api.Lines(t, changes(post(s, http.StatusOK, "again@home.example\n"+list(1, 3), sync)),
		"added | u2@x.example", "removed | second@home.example | 2099-01-01T00:00:00Z")

	s.Sync(api.Account(1001, "retired__user_1", "retired__user_1@retired.invalid", false))
	harness.Equal(t, harness.Query(t, s.Gateway.Database, `SELECT count(*) FROM former_addresses WHERE user_id = 1001`), "0")
}

func TestTheHistoryTellsWhoWasImportedBeforeSourcesWereKept(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	list := staff(s, 3)
	sales := s.Group("Sales")
	s.Create("memberships", api.Fields{"user": api.Ali, "group": sales})
	s.Load(fmt.Sprint("?group=", sales), list(1, 5))
	edited := s.Get("memberships/").Get(`results.#(user.username=="u2").id`).Int()
	s.Write(http.StatusOK, http.MethodPatch, fmt.Sprintf("memberships/%d/", edited), api.Fields{"expires_at": "2099-01-01T00:00:00Z"})
	s.Exec(fmt.Sprintf(`INSERT INTO waiting_members (organization_id, email, email_lower, email_folded, group_id)
		SELECT organization_id, e, e, e, id FROM groups, unnest('{u6@x.example,u7@x.example}'::text[]) e WHERE id = %d`, sales)) // by hand
	s.Sync(api.Account(1004, "u4", "u4@x.example", true), api.Account(1006, "u6", "u6@x.example", true))
	s.Exec(`SET session_replication_role = replica`, `UPDATE memberships SET source = NULL`, `UPDATE waiting_members SET source = NULL`)

	answer := post(s, http.StatusOK, list(3, 3), "sync=true&group=", sales)
	harness.Equal(t, sorted(changes(answer)), []string{"removed | u1@x.example", "removed | u4@x.example", "removed | u5@x.example"})
	harness.Equal(t, sorted(api.Rows(answer.Get("kept"), "email")), []string{"ali@corp.example", "u2@x.example", "u6@x.example", "u7@x.example"})
}

func sorted(lines []string) []string { return slices.Sorted(slices.Values(lines)) }
