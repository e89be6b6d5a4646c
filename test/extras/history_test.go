package extras_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/tidwall/gjson"

	"course-access-gateway/internal/demolms"
)

// history returns a function that gives the entries since its last call, oldest first.
func (s site) history(paths ...string) func() []string {
	seen := len(rows(s.get("audit/?limit=1000")))
	return func() []string {
		all := rows(s.get("audit/?limit=1000"), paths...)
		slices.Reverse(all)
		fresh := all[seen:]
		seen = len(all)
		return append([]string(nil), fresh...)
	}
}

func TestHistoryTellsEveryChange(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	red := s.red()
	redsNews := red.history("kind")
	news := s.history("actor.username", "via", "action", "kind", "user.username", "former_group.name", "group.name", "course.id")

	began := time.Now().Truncate(time.Microsecond)
	sales, support := s.group("Sales", python), s.group("Support")
	rule := s.create("membership-rules", fields{"name": "Ours", "domain": "x.example", "group": sales})
	s.remove("public-courses", s.create("public-courses", fields{"course": coding}))
	membership := s.create("memberships", fields{"user": ali, "group": sales})
	lines(t, news(),
		"blue_admin | hand | create | group | Sales",
		"blue_admin | hand | create | group_course | Sales | "+python,
		"blue_admin | hand | create | group | Support",
		"blue_admin | hand | create | rule | Sales",
		"blue_admin | hand | create | public_course | "+coding,
		"blue_admin | hand | delete | public_course | "+coding,
		"blue_admin | hand | create | membership | ali | Sales")
	if at := s.get("audit/").Get("results.0.at").Time(); at.Before(began) || at.After(time.Now()) {
		t.Errorf("the last change is dated %v", at)
	}

	// Neither a refused change nor one that changes nothing is recorded.
	s.write(http.StatusBadRequest, http.MethodPost, "memberships/", fields{"user": ali, "group": support})
	s.write(http.StatusOK, http.MethodPatch, fmt.Sprintf("membership-rules/%d/", rule), fields{"name": "Ours"})
	s.refused("", "username,group\nzoe,Sales\nzoe,Nowhere")
	lines(t, news())

	s.load("", "email,group,expires_at\nali@corp.example,Support,2099-01-01\nnew@x.example,Support,")
	moved := s.get("audit/?user=%v", ali).Get("results.0")
	equal(t, line(moved, "object_id", "before", "after"), fmt.Sprintf(`%d | {"automatic":false,"expires_at":null,"group":%d,"user":101}`+
		` | {"automatic":false,"expires_at":"2099-01-01T00:00:00Z","group":%d,"user":101}`, membership, sales, support))
	for i, name := range []string{"new", "ruled"} {
		s.lms.PutUser(demolms.User{ID: int64(900 + i), Username: name, Email: name + "@x.example", Active: true})
		s.sees(name, python)
	}
	s.sync(account(902, "synced", "synced@x.example", true))
	equal(t, slices.Sorted(slices.Values(news())), []string{
		"blue_admin | import | create | waiting_member | Support",
		"blue_admin | import | update | membership | ali | Sales | Support",
		"import | create | membership | new | Support",
		"rule | create | membership | ruled | Sales",
		"rule | create | membership | synced | Sales",
		"sync | delete | waiting_member | Support",
	})

	s.as("staff", blueHost).set(fields{"mode": "shadow", "multiple_groups": true})
	for _, entry := range news() {
		equal(t, entry, "staff | hand | update | organization")
	}
	equal(t, s.get("audit/?kind=organization").Get("results.0.after").Raw, `{"mode":"shadow","multiple_groups":true,"short_name":"Blue"}`)
	token := s.write(http.StatusCreated, http.MethodPost, "tokens/", fields{"name": "Nightly"})
	s.remove("tokens", token.Get("id").Int())
	lines(t, news(), "blue_admin | hand | create | token | blue_admin", "blue_admin | hand | delete | token | blue_admin")
	equal(t, s.get("audit/").Get("results.0.before").Raw, `{"expires_at":null,"name":"Nightly","user":100}`)

	s.remove("course-access-groups", sales)
	equal(t, slices.Sorted(slices.Values(news())), []string{
		"blue_admin | hand | delete | group | Sales",
		"blue_admin | hand | delete | group_course | Sales | " + python,
		"blue_admin | hand | delete | membership | ruled | Sales",
		"blue_admin | hand | delete | membership | synced | Sales",
		"blue_admin | hand | delete | rule | Sales",
	})

	for query, count := range map[string]int64{
		"actor=100&kind=group": 3, "actor=12&kind=group": 0, fmt.Sprint("group=", sales): 12, "user=101": 2, "user=900": 3,
		"course=" + python: 2, "via=rule": 2, fmt.Sprint("user=", rosa): 0,
	} {
		if got := gjson.Get(s.send(http.StatusOK, http.MethodGet, "audit/?"+query, "", "").Body, "count").Int(); got != count {
			t.Errorf("audit/?%s has %d entries, want %d", query, got, count)
		}
	}
	equal(t, rows(s.get("audit/?limit=2&offset=3"), "id"), rows(s.get("audit/"), "id")[3:5])
	for _, query := range []string{"actor=me", "kind=cake", "via=post", "course=nonsense", "group=99999999999999999999"} {
		s.send(http.StatusBadRequest, http.MethodGet, "audit/?"+query, "", "")
	}
	lines(t, redsNews())
	equal(t, red.get("audit/?group=%v", support).Get("count").Int(), 0)
}

func TestAChangeIsFoundByWhatItLeft(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sales := s.group("Sales")
	membership := s.create("memberships", fields{"user": ali, "group": sales})
	link := s.create("group-courses", fields{"course": python, "group": sales})
	s.write(http.StatusOK, http.MethodPatch, fmt.Sprintf("memberships/%d/", membership), fields{"user": zoe})
	s.write(http.StatusOK, http.MethodPatch, fmt.Sprintf("group-courses/%d/", link), fields{"course": sql})
	lines(t, rows(s.get("audit/?user=%v", ali), "before.user", "after.user"), "101 | 104", "101")
	lines(t, rows(s.get("audit/?course=%v", python), "before.course", "after.course"), python+" | "+sql, python)
}

func TestHistoryOfTheOrganizationItself(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	staff := s.as("staff", blueHost)
	news := s.history("action", "kind", "user.username", "before.host", "after.host")
	staff.set(fields{"hosts": []string{blueHost, "learn.example.com"}, "admins": []int{blueAdmin, ali}})
	equal(t, slices.Sorted(slices.Values(news())), []string{"create | admin | ali", "create | host | learn.example.com", "delete | admin | former_admin"})
	lines(t, rows(s.get("audit/?kind=token"), "user.username"), "blue_admin")
	lines(t, rows(staff.get("audit/?kind=token"), "user.username"), "staff", "blue_admin")
}

func TestARetiredUserLeavesTheHistory(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	red := s.red()
	for _, org := range []site{s, red} {
		org.group("Sales")
		org.load("", "email,group\nSecret.One@x.example,Sales")
	}
	s.load("", "email,group\nsecret.two@x.example,Sales")
	s.sync(account(900, "secret1", "secret.one@x.example", true), account(901, "secret2", "secret.two@x.example", true))
	s.sync(account(901, "secret2", "secret.three@x.example", true))
	equal(t, strings.Contains(s.get("audit/").Raw, "Secret.One"), true)

	s.sync(account(900, "retired__user_a1", "retired__user_a1@retired.invalid", false), account(901, "retired__user_b2", "retired__user_b2@retired.invalid", false))
	conn, err := pgx.Connect(t.Context(), s.gateway.Database)
	must(t, err)
	defer func() { _ = conn.Close(context.Background()) }()
	var stored string
	must(t, conn.QueryRow(t.Context(), `SELECT string_agg(h::text, E'\n') FROM history h`).Scan(&stored))
	for _, text := range []string{stored, s.get("audit/").Raw, red.get("audit/").Raw} {
		if strings.Contains(strings.ToLower(text), "secret") {
			t.Errorf("personal data remains in %s", text)
		}
	}
	equal(t, s.get("audit/?user=901&kind=waiting_member").Get("count").Int(), 2)
}
