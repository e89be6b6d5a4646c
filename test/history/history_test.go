package history_test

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

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestHistoryTellsEveryChange(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	red := s.Red()
	redsNews := red.History("kind")
	news := s.History("actor.username", "via", "action", "kind", "user.username", "former_group.name", "group.name", "course.id")

	began := time.Now().Truncate(time.Microsecond)
	sales, support := s.Group("Sales", api.Python), s.Group("Support")
	rule := s.Create("membership-rules", api.Fields{"name": "Ours", "domain": "x.example", "group": sales})
	s.Remove("public-courses", s.Create("public-courses", api.Fields{"course": api.Coding}))
	membership := s.Create("memberships", api.Fields{"user": api.Ali, "group": sales})
	api.Lines(t, news(),
		"blue_admin | hand | create | group | Sales",
		"blue_admin | hand | create | group_course | Sales | "+api.Python,
		"blue_admin | hand | create | group | Support",
		"blue_admin | hand | create | rule | Sales",
		"blue_admin | hand | create | public_course | "+api.Coding,
		"blue_admin | hand | delete | public_course | "+api.Coding,
		"blue_admin | hand | create | membership | ali | Sales")
	if at := s.Get("audit/").Get("results.0.at").Time(); at.Before(began) || at.After(time.Now()) {
		t.Errorf("the last change is dated %v", at)
	}

	// Neither a refused change nor one that changes nothing is recorded.
	s.Write(http.StatusBadRequest, http.MethodPost, "memberships/", api.Fields{"user": api.Ali, "group": support})
	s.Write(http.StatusOK, http.MethodPatch, fmt.Sprintf("membership-rules/%d/", rule), api.Fields{"name": "Ours"})
	s.Refused("", "username,group\nzoe,Sales\nzoe,Nowhere")
	api.Lines(t, news())

	s.Load("", "email,group,expires_at\nali@corp.example,Support,2099-01-01\nnew@x.example,Support,")
	moved := s.Get("audit/?user=%v", api.Ali).Get("results.0")
	harness.Equal(t, api.Line(moved, "object_id", "before", "after"), fmt.Sprintf(`%d | {"automatic":false,"expires_at":null,"group":%d,"user":101}`+
		` | {"automatic":false,"expires_at":"2099-01-01T00:00:00Z","group":%d,"user":101}`, membership, sales, support))

	for i, name := range []string{"new", "ruled"} {
		s.LMS.PutUser(demolms.User{ID: int64(900 + i), Username: name, Email: name + "@x.example", Active: true})
		s.Sees(name, api.Python)
	}
	s.Sync(api.Account(902, "synced", "synced@x.example", true))
	harness.Equal(t, slices.Sorted(slices.Values(news())), []string{
		"blue_admin | import | create | waiting_member | Support",
		"blue_admin | import | update | membership | ali | Sales | Support",
		"import | create | membership | new | Support",
		"rule | create | membership | ruled | Sales",
		"rule | create | membership | synced | Sales",
		"sync | delete | waiting_member | Support",
	})

	s.As("staff", api.BlueHost).Set(api.Fields{"mode": "shadow", "multiple_groups": true})
	for _, entry := range news() {
		harness.Equal(t, entry, "staff | hand | update | organization")
	}
	harness.Equal(t, s.Get("audit/?kind=organization").Get("results.0.after").Raw, `{"mode":"shadow","multiple_groups":true,"short_name":"Blue"}`)
	token := s.Write(http.StatusCreated, http.MethodPost, "tokens/", api.Fields{"name": "Nightly"})
	s.Remove("tokens", token.Get("id").Int())
	api.Lines(t, news(), "blue_admin | hand | create | token | blue_admin", "blue_admin | hand | delete | token | blue_admin")
	harness.Equal(t, s.Get("audit/").Get("results.0.before").Raw, `{"expires_at":null,"name":"Nightly","user":100}`)

	s.Remove("course-access-groups", sales)
	harness.Equal(t, slices.Sorted(slices.Values(news())), []string{
		"blue_admin | hand | delete | group | Sales",
		"blue_admin | hand | delete | group_course | Sales | " + api.Python,
		"blue_admin | hand | delete | membership | ruled | Sales",
		"blue_admin | hand | delete | membership | synced | Sales",
		"blue_admin | hand | delete | rule | Sales",
	})

	for query, count := range map[string]int64{
		"actor=100&kind=group": 3, "actor=12&kind=group": 0, fmt.Sprint("group=", sales): 12, "user=101": 2, "user=900": 3,
		"course=" + api.Python: 2, "via=rule": 2, fmt.Sprint("user=", api.Rosa): 0,
	} {
		if got := gjson.Get(s.Send(http.StatusOK, http.MethodGet, "audit/?"+query, "", "").Body, "count").Int(); got != count {
			t.Errorf("audit/?%s has %d entries, want %d", query, got, count)
		}
	}
	harness.Equal(t, api.Rows(s.Get("audit/?limit=2&offset=3"), "id"), api.Rows(s.Get("audit/"), "id")[3:5])
	for _, query := range []string{"actor=me", "kind=cake", "via=post", "course=nonsense", "group=99999999999999999999"} {
		s.Send(http.StatusBadRequest, http.MethodGet, "audit/?"+query, "", "")
	}
	api.Lines(t, redsNews())
	harness.Equal(t, red.Get("audit/?group=%v", support).Get("count").Int(), 0)
}

func TestAChangeIsFoundByWhatItLeft(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	sales := s.Group("Sales")
	membership := s.Create("memberships", api.Fields{"user": api.Ali, "group": sales})
	link := s.Create("group-courses", api.Fields{"course": api.Python, "group": sales})
	s.Write(http.StatusOK, http.MethodPatch, fmt.Sprintf("memberships/%d/", membership), api.Fields{"user": api.Zoe})
	s.Write(http.StatusOK, http.MethodPatch, fmt.Sprintf("group-courses/%d/", link), api.Fields{"course": api.SQL})
	api.Lines(t, api.Rows(s.Get("audit/?user=%v", api.Ali), "before.user", "after.user"), "101 | 104", "101")
	api.Lines(t, api.Rows(s.Get("audit/?course=%v", api.Python), "before.course", "after.course"), api.Python+" | "+api.SQL, api.Python)
}

func TestHistoryOfTheOrganizationItself(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	staff := s.As("staff", api.BlueHost)
	news := s.History("action", "kind", "user.username", "before.host", "after.host")
	staff.Set(api.Fields{"hosts": []string{api.BlueHost, "learn.example.com"}, "admins": []int{api.BlueAdmin, api.Ali}})
	harness.Equal(t, slices.Sorted(slices.Values(news())), []string{"create | admin | ali", "create | host | learn.example.com", "delete | admin | former_admin"})
	api.Lines(t, api.Rows(s.Get("audit/?kind=token"), "user.username"), "blue_admin")
	api.Lines(t, api.Rows(staff.Get("audit/?kind=token"), "user.username"), "staff", "blue_admin")
}

func TestARetiredUserLeavesTheHistory(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	red := s.Red()
	for _, org := range []api.Site{s, red} {
		org.Group("Sales")
		org.Load("", "email,group\nSecret.One@x.example,Sales")
	}
	s.Load("", "email,group\nsecret.two@x.example,Sales")
	s.Sync(api.Account(900, "secret1", "secret.one@x.example", true), api.Account(901, "secret2", "secret.two@x.example", true))
	s.Sync(api.Account(901, "secret2", "secret.three@x.example", true))
	harness.Equal(t, strings.Contains(s.Get("audit/").Raw, "Secret.One"), true)

	s.Sync(api.Account(900, "retired__user_a1", "retired__user_a1@retired.invalid", false), api.Account(901, "retired__user_b2", "retired__user_b2@retired.invalid", false))
	conn, err := pgx.Connect(t.Context(), s.Gateway.Database)
	harness.Must(t, err)
	defer func() { _ = conn.Close(context.Background()) }()
	var stored string
	harness.Must(t, conn.QueryRow(t.Context(), `SELECT string_agg(h::text, E'\n') FROM history h`).Scan(&stored))
	for _, text := range []string{stored, s.Get("audit/").Raw, red.Get("audit/").Raw} {
		if strings.Contains(strings.ToLower(text), "secret") {
			t.Errorf("personal data remains in %s", text)
		}
	}
	harness.Equal(t, s.Get("audit/?user=901&kind=waiting_member").Get("count").Int(), 2)
}
