// Package grants_test covers the admin's side of grants and of members_only, through two replicas.
package grants_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestMain(m *testing.M) { harness.Main(m) }

const grants = "course-grants"

func one(id int64) string { return fmt.Sprintf("%s/%d/", grants, id) }

// replica returns the site as it is reached through a second gateway.
func replica(t *testing.T, s api.Site, env ...string) api.Site {
	s.Gateway = harness.Start(t, harness.Options{LMS: s.LMS.URL, Database: s.Gateway.Database, Env: env})
	return s
}

// sees requires a verdict at once where the change was made, and soon elsewhere.
func sees(here, there api.Site, username, course string, want bool) {
	here.T.Helper()
	harness.Equal(here.T, here.Sees(username, course), want, username+" at "+course)
	harness.Eventually(here.T, "the other replica agrees", func() bool { return there.Sees(username, course) == want })
}

func TestGrants(t *testing.T) {
	t.Parallel()
	a := api.Start(t)
	b := replica(t, a)

	t.Run("open one course to one user", func(t *testing.T) {
		a, b := a.In(t), b.In(t)
		history := a.History("kind", "action", "user.username", "course.id", "after.reason")
		sees(a, b, "ali", api.SQL, false)
		id := a.Create(grants, api.Fields{"user": api.Ali, "course": api.SQL, "reason": " Auditor "})
		sees(a, b, "ali", api.SQL, true)
		harness.Equal(t, []bool{a.Sees("ali", api.Python), a.Sees("Mike", api.SQL)}, []bool{false, false})
		harness.Equal(t, a.Get("explain/?user=%s&course=%s", api.Ali, api.SQL).Get("reason").String(), "grant")
		api.Lines(t, api.Rows(a.Get("visible-courses/?user=%s", api.Ali), "id", "reason"), api.SQL+" | grant")
		harness.Equal(t, a.Get("enforcement-preview/").Get("grants").Int(), 1)
		unreachable := func() bool { return strings.Contains(a.Get("unreachable-courses/?limit=100").Raw, api.SQL) }
		harness.Equal(t, unreachable(), false, "unreachable")

		b.Write(http.StatusOK, "PATCH", one(id), api.Fields{"expires_at": time.Now().Add(-time.Minute)})
		sees(b, a, "ali", api.SQL, false)
		harness.Equal(t, unreachable(), true, "unreachable")
		harness.Equal(t, a.Get("explain/?user=%s&course=%s", api.Ali, api.SQL).Get("would_grant.0.change").String(), "renew_grant")

		id = a.Create(grants, api.Fields{"user": api.Ali, "course": api.SQL}) // the ended one gives way
		sees(a, b, "ali", api.SQL, true)
		a.Remove(grants, id)
		sees(a, b, "ali", api.SQL, false)
		const of = " | ali | " + api.SQL
		api.Lines(t, history(), "grant | create"+of+" | Auditor", "grant | update"+of+" | Auditor", "grant | delete"+of, "grant | create"+of, "grant | delete"+of)
	})

	t.Run("are checked, filtered and kept within their organization", func(t *testing.T) {
		a := a.In(t)
		id := a.Create(grants, api.Fields{"user": api.Zoe, "course": api.SQL})
		a.Create(grants, api.Fields{"user": api.Mike, "course": api.Python})
		for field, body := range map[string]api.Fields{
			"non_field_errors": {"user": api.Zoe, "course": api.SQL},
			"user":             {"user": api.Rosa, "course": api.SQL},
			"course":           {"user": api.Zoe, "course": api.Safety},
			"expires_at":       {"user": api.Zoe, "course": api.Python, "expires_at": "soon"},
			"reason":           {"user": api.Zoe, "course": api.Python, "reason": strings.Repeat("x", 256)},
		} {
			harness.Equal(t, a.Write(http.StatusBadRequest, "POST", grants+"/", body).Get("@keys").Raw, `["`+field+`"]`)
		}
		for _, query := range []string{"user=104", "course=" + api.SQL, "search=muller,sql"} {
			api.Lines(t, api.Rows(a.Get(grants+"/?"+query), "user.username"), "zoe")
		}
		red := a.Red()
		api.Lines(t, api.Rows(red.Get(grants+"/?user=104"), "id"))
		red.Send(http.StatusNotFound, "DELETE", one(id), "", "")
	})

	t.Run("show when their holder leaves the last group", func(t *testing.T) {
		a := a.In(t)
		a.Set(api.Fields{"multiple_groups": true})
		first := a.Create("memberships", api.Fields{"user": api.Zoe, "group": a.Group("First")})
		last := a.Create("memberships", api.Fields{"user": api.Zoe, "group": a.Group("Last")})
		kept := func(membership int64) []string {
			return api.Rows(a.Write(http.StatusAccepted, "DELETE", fmt.Sprintf("memberships/%d/?preview=true", membership), nil).Get("kept_grants"), "user.username", "course.id")
		}
		api.Lines(t, kept(first))
		a.Remove("memberships", first)
		api.Lines(t, kept(last), "zoe | "+api.SQL)
	})

	t.Run("go with a user who moves or retires", func(t *testing.T) {
		a, b := a.In(t), b.In(t)
		moved := a.As("staff", "red.example.com").Write(http.StatusOK, "PATCH", "organizations/current/", api.Fields{"move_users": []int{api.Mike}})
		harness.Equal(t, moved.Get("short_name").String(), "Red")
		sees(a, b, "Mike", api.Python, false)

		a.Create(grants, api.Fields{"user": api.Zoe, "course": api.Python, "reason": "Zoë is on sick leave"})
		a.Sync(api.Account(api.Zoe, "retired__user_1", "retired__user_1@retired.invalid", false))
		api.Lines(t, api.Rows(a.Get(grants+"/"), "id"))
		if dump := harness.Dump(t, a.Gateway.Database); strings.Contains(dump, "sick leave") {
			t.Error("the reason for a retired user's grant is still stored")
		}
	})
}
