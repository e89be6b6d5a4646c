package explain_test

import (
	"net/http"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestEveryoneIsFoundAndSaysHowTheyStand(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	rival, own := s.Group("Rival", api.Python, api.SQL), s.Group("Own", api.Python)
	s.Sync(api.Account(901, "act", "act@kinds.example", true), api.Account(902, "una", "una@kinds.example", false),
		api.Account(903, "dea", "dea@kinds.example", true), api.Account(904, "end", "end@kinds.example", true))
	s.Create("memberships", api.Fields{"user": 901, "group": rival})
	s.Create("memberships", api.Fields{"user": 903, "group": own})
	s.Create("memberships", api.Fields{"user": 904, "group": own, "expires_at": "2020-01-31T00:00:00Z"})
	s.Sync(api.Account(903, "dea", "dea@kinds.example", false))
	s.Load("", "email,group\nuna@kinds.example,Own\nwait@kinds.example,Own\n")

	found := func(query string, args ...any) []string {
		return api.Rows(s.Get("people/?"+query, args...), "email", "status", "memberships.#.group.name")
	}
	api.Lines(t, found("search=kinds.example"),
		`act@kinds.example | active | ["Rival"]`, `una@kinds.example | unactivated | []`, `dea@kinds.example | deactivated | ["Own"]`,
		`end@kinds.example | ended | ["Own"]`, `una@kinds.example | waiting | ["Own"]`, `wait@kinds.example | waiting | ["Own"]`)
	api.Lines(t, found("group=%v&limit=2&offset=1", own), `end@kinds.example | ended | ["Own"]`, `una@kinds.example | waiting | ["Own"]`)
	api.Lines(t, found("group=%v&show=inactive", own), `dea@kinds.example | deactivated | ["Own"]`)
	api.Lines(t, found("group=%v&show=ended", rival))
	s.Send(http.StatusBadRequest, http.MethodGet, "people/?show=odd", "", "")
	harness.Equal(t, s.Red().Get("people/?search=kinds.example").Get("count").Int(), 0)

	for _, c := range []struct{ name, course, want string }{
		{"ACT", api.Python, `true | active | []`},
		{"dea", api.Python, `true | deactivated | []`},
		{"end", api.Python, `false | ended | ["renew_membership","join_group","make_public"]`},
		{"end", api.SQL, `false | ended | ["renew_and_link","join_group","make_public"]`},
		{"una", api.Python, `false | unactivated | ["activate_account","join_group","join_group","make_public"]`},
		{"wait", api.Python, `false | waiting | ["activate_account","make_public"]`},
		{"wait", api.SQL, `false | waiting | ["make_public"]`},
	} {
		e := s.Get("explain/?email=%v@kinds.example&course=%v", c.name, c.course)
		harness.Equal(t, api.Line(e, "allowed", "status", "would_grant.#.change"), c.want, c.name)
	}
	s.Send(http.StatusNotFound, http.MethodGet, "explain/?email=nobody@kinds.example&course="+api.Python, "", "")
	s.Send(http.StatusBadRequest, http.MethodGet, "explain/?user=901&email=end@kinds.example&course="+api.Python, "", "")
	s.Red().Send(http.StatusNotFound, http.MethodGet, "explain/?email=wait@kinds.example&course=course-v1:Red+Safety+2021", "", "")

	s.Create("memberships", api.Fields{"user": 904, "group": rival})
	api.Lines(t, api.Rows(s.Get("audit/?user=904&limit=2"), "actor.username", "via", "action", "group.name"),
		"blue_admin | hand | create | Rival", "expiry | delete | Own")
}
