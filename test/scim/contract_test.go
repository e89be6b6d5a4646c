package scim_test

import (
	"fmt"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestAContractsSeatsAndEnd(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	s.Set(api.Fields{"multiple_groups": true})
	contract := s.Group("Acme", api.Python)
	terms := func(f api.Fields) { s.Write(200, "PATCH", fmt.Sprintf("course-access-groups/%d/", contract), f) }
	terms(api.Fields{"seats": 2, "expires_at": "2099-01-01T00:00:00Z"})
	p := connect(s, api.Fields{"name": "Acme", "group": contract})
	ali, absent, zoe, priya := p.hire("ali@corp.example"), p.hire("absent@corp.example"), p.hire("zoe@corp.example"), p.hire("priya@corp.example")
	p.team("Databases", ali, zoe, priya)
	p.link("Databases", api.SQL)
	p.conflicts("zoe@corp.example | Acme | full", "priya@corp.example | Acme | full")
	p.sees(api.SQL, "ali !zoe !priya")

	p.activate(absent, false)
	p.sees(api.SQL, "ali zoe !priya")
	terms(api.Fields{"seats": 3})
	p.check()
	p.conflicts()
	p.sees(api.Python, "ali zoe priya")

	terms(api.Fields{"expires_at": "2020-01-01T00:00:00Z"})
	p.sees(api.Python, "!ali")
	p.sees(api.SQL, "!ali")
	terms(api.Fields{"expires_at": "2098-01-01T00:00:00Z"})
	p.sees(api.SQL, "ali")
	s.Write(200, "PATCH", p.path(""), api.Fields{"group": nil})
	h.Equal(t, s.Get("course-access-groups/%s/", p.ours("Databases")).Get("expires_at").Str, "", "the end of a group with no contract")
	p.sees(api.Python, "!ali")
	p.sees(api.SQL, "ali")
}
