package scim_test

import (
	"strings"

	"course-access-gateway/test/harness/api"
)

func undoBringsNoLeaverBack(s api.Site) {
	last := func() api.Fields { return api.Fields{"batch": s.Get("audit/?limit=1").Get("results.0.batch").Int()} }
	refused := func(why string) {
		s.T.Helper()
		if got := s.Write(400, "POST", "audit/undo/", last()).Raw; !strings.Contains(got, why) {
			s.T.Errorf("got %s, want %q", got, why)
		}
	}
	p := connect(s, api.Fields{"name": "Regretted"})
	tom, percy := p.hire("tom@customer.example"), p.hire("percy@customer.example")
	p.team("Restored", tom, percy)
	refused("came from an identity provider")
	p.link("Restored", api.SQL)
	s.Remove("course-access-groups", p.ours("Restored"))
	deletion := last()
	p.activate(tom, false)
	s.Write(200, "POST", "audit/undo/", deletion)
	p.sees(api.SQL, "!tom-k percy")
	p.activate(tom, true)
	p.sees(api.SQL, "tom-k")

	s.Remove("memberships", s.Get("memberships/?limit=1000").Get(`results.#(user.username=="percy").id`).Int())
	removal := last()
	s.Remove("scim-connections", p.id)
	refused("connection")
	s.Write(200, "POST", "audit/undo/", removal)
	p.sees(api.SQL, "!tom-k !percy")
}
