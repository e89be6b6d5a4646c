package undo_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestMain(m *testing.M) { h.Main(m) }

func lastBatch(s api.Site) int64 { return s.Get("audit/?limit=1").Get("results.0.batch").Int() }

func undo(s api.Site, status int, batch int64) gjson.Result {
	s.T.Helper()
	return s.Write(status, http.MethodPost, "audit/undo/", api.Fields{"batch": batch})
}

func undoRest(s api.Site, batch int64) gjson.Result {
	s.T.Helper()
	return s.Write(http.StatusOK, http.MethodPost, "audit/undo/", api.Fields{"batch": batch, "undo_rest": true})
}

func conflicts(answer gjson.Result) []string {
	return api.Rows(answer.Get("conflicts"), "entry.kind", "entry.user.username", "entry.group.name", "reason")
}

// state gives every row that an undo must restore, with every column.
func state(s api.Site) map[string]string {
	s.T.Helper()
	var selects []string
	for _, table := range undoable {
		selects = append(selects, fmt.Sprintf(`'%s', (SELECT string_agg(r::text, E'\n' ORDER BY r::text) FROM %[1]s r)`, table))
	}
	tables := map[string]string{}
	gjson.Parse(h.Query(s.T, s.Gateway.Database, `SELECT json_build_object(`+strings.Join(selects, ", ")+`,
		'users', (SELECT string_agg(concat_ws(' ', id, organization_id, org_admin), ',' ORDER BY id) FROM users))::text`)).
		ForEach(func(table, rows gjson.Result) bool { tables[table.Str] = rows.Str; return true })
	return tables
}

var undoable = []string{
	"organizations", "organization_hosts", "organization_claims", "courses", "groups", "links", "public_courses", "rules", "grants",
	"course_rules", "course_matches",
	"memberships", "waiting_members", "removals",
}

func TestUndo(t *testing.T) {
	t.Parallel()
	site := api.Start(t)
	// each runs a case, and then empties the site.
	each := func(name string, run func(*testing.T, api.Site)) {
		t.Run(name, func(t *testing.T) {
			run(t, site.In(t))
			site.In(t).Exec(`DELETE FROM groups`, `DELETE FROM removals`)
		})
	}

	each("a deleted group comes back whole, after a preview", func(t *testing.T, s api.Site) {
		sales := s.Group("Sales", api.Python, api.SQL)
		s.Create("membership-rules", api.Fields{"name": "Ours", "domain": "new.example", "group": sales})
		s.Load("", "email,group,expires_at\nali@corp.example,Sales,2099-01-01\nzoe@corp.example,Sales,2001-01-01\nlater@x.example,Sales,")
		s.Sync(api.Account(900, "ruled", "ruled@new.example", true))
		s.Exec(`UPDATE groups SET seats = 1, expires_at = '2098-01-01Z'`) // fewer than it has members
		before := state(s)
		s.Remove("course-access-groups", sales)
		deletion := lastBatch(s)
		h.Equal(t, s.Sees("ali", api.Python), false)

		preview := s.Write(http.StatusAccepted, http.MethodPost, "audit/undo/?preview=true", api.Fields{"batch": deletion})
		api.Lines(t, api.Rows(preview.Get("effects"), "kind", "count"), "group | 1", "group_course | 2", "rule | 1", "membership | 3", "waiting_member | 1")
		h.Equal(t, lastBatch(s), deletion)
		done := s.Write(http.StatusOK, http.MethodPost, "audit/undo/?confirm="+preview.Get("confirm").Str, api.Fields{"batch": deletion})
		h.Equal(t, state(s), before)
		h.Equal(t, s.Sees("ali", api.Python), true)
		h.Equal(t, api.Line(s.Get("audit/?limit=1").Get("results.0"), "batch", "via", "actor.username"), done.Get("batch").Raw+" | undo | blue_admin")

		h.Equal(t, undo(s, http.StatusConflict, deletion).Get("conflict_count").Int(), 8)
		undo(s, http.StatusOK, done.Get("batch").Int())
		api.Lines(t, s.Members())
	})

	each("a row that has changed since is named", func(t *testing.T, s api.Site) {
		s.Group("Sales")
		s.Group("Support")
		s.Load("", "username,group\nMike,Support")
		s.Load("", "username,group\nali,Sales\nzoe,Sales\nMike,Sales")
		wrong := lastBatch(s)
		s.Load("", "username,group\nzoe,Support")
		before := state(s)
		api.Lines(t, conflicts(undo(s, http.StatusConflict, wrong)), "membership | zoe | Sales | changed")
		h.Equal(t, state(s), before)
		api.Lines(t, conflicts(undoRest(s, wrong)), "membership | zoe | Sales | changed")
		api.Lines(t, s.Members(), "Mike | Support", "zoe | Support")
	})

	each("nothing newer is lost or displaced", func(t *testing.T, s api.Site) {
		sales := s.Group("Sales")
		made := lastBatch(s)
		link := api.Fields{"group": sales, "course": api.SQL}
		s.Remove("group-courses", s.Create("group-courses", link))
		unlinked := lastBatch(s)
		s.Create("group-courses", link)
		s.Remove("memberships", s.Create("memberships", api.Fields{"user": api.Ali, "group": sales}))
		removed := lastBatch(s)
		s.Create("memberships", api.Fields{"user": api.Ali, "group": s.Group("Support")})
		before := state(s)
		api.Lines(t, conflicts(undo(s, http.StatusConflict, made)), "group | Sales | in_use")
		api.Lines(t, conflicts(undo(s, http.StatusConflict, unlinked)), "group_course | Sales | conflict")
		api.Lines(t, conflicts(undo(s, http.StatusConflict, removed)), "membership | ali | Sales | conflict")
		h.Equal(t, state(s), before)
	})

	each("seats are obeyed", func(t *testing.T, s api.Site) {
		sales := s.Group("Sales")
		s.Group("Support")
		s.Exec(`UPDATE groups SET seats = 1`)
		s.Load("", "username,group\nali,Sales\nzoe,Support")
		s.Load("", "username,group\nali,Support\nzoe,Sales")
		undo(s, http.StatusOK, lastBatch(s))
		s.Remove("memberships", s.Get("memberships/").Get("results.0.id").Int())
		removed := lastBatch(s)
		s.Create("memberships", api.Fields{"user": api.Mike, "group": sales})
		api.Lines(t, conflicts(undo(s, http.StatusConflict, removed)), "membership | ali | Sales | group_full")
	})

	each("an erased person stays erased", func(t *testing.T, s api.Site) {
		sales := s.Group("Sales")
		s.Sync(api.Account(901, "leaver", "leaver@x.example", true))
		s.Load("", "email,group\nleaver@x.example,Sales\nali@corp.example,Sales\nnever@x.example,Sales")
		s.Remove("course-access-groups", sales)
		deletion := lastBatch(s)
		s.Sync(api.Account(902, "never", "never@x.example", true))
		s.Sync(api.Account(901, "retired__user_a", "a@retired.invalid", false), api.Account(902, "retired__user_b", "b@retired.invalid", false))
		h.Equal(t, undo(s, http.StatusOK, deletion).Get("notes").Raw, `["Nothing is restored for people who have been erased since."]`)
		api.Lines(t, s.Members(), "ali | Sales")
	})

	each("what cannot be undone says why", func(t *testing.T, s api.Site) {
		refused := func(s api.Site, batch int64, why string) {
			t.Helper()
			if got := undo(s, http.StatusBadRequest, batch).Raw; !strings.Contains(got, why) {
				t.Errorf("got %s, want %q in it", got, why)
			}
		}
		s.Create("membership-rules", api.Fields{"name": "Ours", "domain": "new.example", "group": s.Group("Sales")})
		refused(s.Red(), lastBatch(s), "no such batch")
		s.Sync(api.Account(903, "synced", "synced@new.example", true))
		refused(s, lastBatch(s), "Correct it in the LMS")
		s.Remove("tokens", s.Create("tokens", api.Fields{"name": "Script"}))
		refused(s, lastBatch(s), "neither restores nor revokes a token")

		staff := s.As("staff", api.BlueHost)
		staff.Set(api.Fields{"admins": []int{api.BlueAdmin, api.Zoe}})
		promoted := lastBatch(s)
		refused(s, promoted, "Only global staff")
		refused(staff, undo(staff, http.StatusOK, promoted).Get("batch").Int(), "never restored")
		h.Equal(t, s.Get("organizations/current/").Get("admins.#").Int(), 1)

		s.Exec(`UPDATE history SET batch = NULL`)
		h.Equal(t, s.Get("audit/?limit=1").Get("results.0.batch").Raw, "null")
		refused(s, promoted, "earlier release")
		s.Write(http.StatusBadRequest, http.MethodPost, "audit/undo/", api.Fields{})
	})

	each("of two undos at once, one acts", func(t *testing.T, s api.Site) {
		s.Remove("course-access-groups", s.Group("Sales", api.Python))
		request, statuses := s.Request(http.MethodPost, "audit/undo/", "application/json", fmt.Sprintf(`{"batch": %d}`, lastBatch(s))), make(chan int)
		for range 2 {
			go func() {
				got, _ := h.Try(request)
				statuses <- got.Status
			}()
		}
		h.Equal(t, <-statuses+<-statuses, http.StatusOK+http.StatusConflict)
	})
}

// BenchmarkUndo takes back an import of 100,000 rows.
func BenchmarkUndo(b *testing.B) {
	s := api.Start(b)
	s.Crowd(100_000)
	file := func(shift int) string {
		var text strings.Builder
		text.WriteString("email,group\n")
		for n := 1; n <= 100_000; n++ {
			_, _ = fmt.Fprintf(&text, "u%d@x.example,G%d\n", n, 1+(n+shift)%200)
		}
		return text.String()
	}
	for shift, name := range []string{"added", "moved"} {
		b.Run(name, func(b *testing.B) {
			s := s.In(b)
			for b.Loop() {
				b.StopTimer()
				s.Load("", file(shift))
				batch := lastBatch(s)
				b.StartTimer()
				undo(s, http.StatusOK, batch)
			}
			s.Load("", file(0))
		})
	}
}
