package history_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// TestThePast moves a year's entries to their dates, and asks what an auditor would.
func TestThePast(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	on := func(date string) { s.Exec(`UPDATE history SET at = '` + date + ` 12:00Z' WHERE at > '2021-01-01'`) }
	group := s.Group("=Sales", api.SQL)
	path := fmt.Sprintf("course-access-groups/%d/", group)
	ali := s.Create("memberships", api.Fields{"user": api.Ali, "group": group})
	on("2020-01-10")
	s.Create("memberships", api.Fields{"user": api.Mike, "group": group, "expires_at": "2020-04-01T00:00:00Z"})
	s.Create("course-grants", api.Fields{"user": api.Zoe, "course": api.SQL, "expires_at": "2020-03-01T00:00:00Z"})
	s.Load("", "email,group\nnew@corp.example,=Sales\n")
	on("2020-02-10")
	s.Write(http.StatusOK, "PATCH", fmt.Sprintf("memberships/%d/", ali), api.Fields{"group": s.Group("Other")})
	on("2020-03-10")
	public := s.Create("public-courses", api.Fields{"course": api.SQL})
	on("2020-05-10")
	s.Remove("public-courses", public)
	s.Create("memberships", api.Fields{"user": api.Zoe, "group": group})
	s.Write(http.StatusOK, "PATCH", path, api.Fields{"expires_at": "2020-07-01T00:00:00Z"})
	on("2020-06-10")
	rule := s.Create("course-rules", api.Fields{"group": s.Get("memberships/%s/", ali).Get("group.id").Int(), "pattern": "course-v1:Blue+*", "except": []string{"*Python*"}})
	on("2020-08-10")
	s.Remove("course-rules", rule)
	on("2020-09-10")
	harness.Equal(t, strings.Contains(s.Get("access-at/?course=%s&at=2020-08-11", api.Python).Raw, `"ali"`), false, "an excepted course")

	for at, want := range map[string]string{
		"2020-01-11": "ali member =Sales", "2020-02-29": "ali member =Sales, Mike member =Sales, zoe grant",
		"2020-03-10T12:59:00+01:00": "ali member =Sales, Mike member =Sales", "2020-03-11": "Mike member =Sales",
		"2020-04-01": "", "2020-06-11": "zoe member =Sales", "2020-07-01": "", "2020-08-11": "ali member Other", "2020-09-11": "",
	} {
		var got []string
		for _, row := range api.Rows(s.Get("access-at/?course=%s&at=%s", api.SQL, at), "user.username", "reason", "groups.0.name") {
			if !strings.Contains(row, "org_admin") {
				got = append(got, strings.ReplaceAll(row, " |", ""))
			}
		}
		harness.Equal(t, strings.Join(got, ", "), want, at)
	}
	harness.Equal(t, api.Line(s.Get("access-at/?course=%s&at=2020-05-11", api.SQL), "public", "results.0.reason"), "true | public")
	early := s.Get("access-at/?course=%s&at=2019-01-01", api.SQL)
	harness.Equal(t, early.Get("count").Int() == 0 && strings.Contains(early.Get("notes.0").String(), "before the history begins"), true, early.Raw)
	s.Send(http.StatusBadRequest, "GET", "access-at/?at=soon&course="+api.SQL, "", "")
	s.Red().Send(http.StatusNotFound, "GET", "access-at/?course="+api.SQL, "", "")

	usage := s.Get(path + "usage/?since=2020-01-01&until=2020-12-31")
	harness.Equal(t, api.Line(usage, "peak", "peak_at", "peak_seats", "days.#"), "2 | 2020-02-10T12:00:00Z | 3 | 366")
	for date, want := range map[string]string{
		"01-09": "0 | 0", "01-10": "1 | 1", "03-10": "2 | 3", "03-31": "1 | 2", "04-01": "0 | 1", "06-30": "1 | 2", "07-01": "0 | 0",
	} {
		harness.Equal(t, api.Line(usage.Get(`days.#(date=="2020-`+date+`")`), "members", "seats"), want, date)
	}
	harness.Equal(t, api.Line(s.Get(path+"usage/?since=2020-03-15&until=2020-05-01"), "peak", "peak_at"), "1 | 2020-03-15T00:00:00Z")
	s.Red().Send(http.StatusNotFound, "GET", path+"usage/", "", "")

	const february = "?since=2020-02-01&until=2020-02-10"
	api.Lines(t, api.Rows(s.Get("audit/"+february), "kind"), "waiting_member", "grant", "membership")
	s.Send(http.StatusBadRequest, "GET", "audit/?since=2020-02-01&until=2020-01-01", "", "")
	file := harness.Do(t, s.Request("GET", "audit/export/"+february+"&kind=membership", "", "")).Body
	harness.Equal(t, strings.Count(file, "\n") == 2 && strings.Contains(file, ",2020-02-10T12:00:00Z,blue_admin,hand,create,membership,102,Mike,") &&
		strings.Contains(file, ",'=Sales,"), true, file)
	file = harness.Do(t, s.Request("GET", "access-at/export/?at=2020-03-11&course="+api.SQL, "", "")).Body
	harness.Equal(t, strings.Contains(file, ",member,'=Sales,") && strings.Contains(file, "does not record enrolments"), true, file)
}
