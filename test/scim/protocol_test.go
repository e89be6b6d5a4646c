package scim_test

import (
	"fmt"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestProtocol(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	for name, test := range map[string]func(api.Site){
		"bad input": badInputChangesNothing, "connections": aConnectionReachesOnlyItsOwn, "tokens": tokensAreReplacedWithNoGap,
		"queries": queries, "names": groupsGetFreeNames,
	} {
		t.Run(name, func(t *testing.T) { test(s.In(t)) })
	}
}

func badInputChangesNothing(s api.Site) {
	p := connect(s, api.Fields{"name": "Careless", "domains": []string{"@Corp.example", "bücher.example"}})
	ali, anna := p.hire("ali@corp.example"), p.hire("anna@xn--bcher-kva.example")
	user, group := "Users/"+ali, p.team("Careful", ali)
	p.team("Other")
	state := func() string {
		return fmt.Sprint(p.call(200, "GET", "", ""), p.Members(), p.Get("audit/?limit=1").Get("count"))
	}
	before := state()
	ops := func(list string) string { return `{"Operations": [` + list + `]}` }
	const deactivate = `{"op": "replace", "path": "active", "value": false}`
	for _, c := range []struct {
		method, path, body string
		status             int
		kind               string
	}{
		{"POST", "Users", `{"userName": "x"`, 400, "invalidSyntax"},
		{"POST", "Users", `{"userName": "x"} {}`, 400, "invalidSyntax"},
		{"POST", "Users", `null`, 400, "invalidSyntax"},
		{"POST", "Users", "{\"userName\": \"\xff\"}", 400, "invalidSyntax"},
		{"POST", "Users", `{"a":` + strings.Repeat("[", 100_000), 400, "invalidSyntax"},
		{"POST", "Users", `{"displayName": "x"}`, 400, "invalidValue"},
		{"POST", "Users", `{"userName": 7}`, 400, "invalidValue"},
		{"POST", "Users", `{"userName": "x", "emails": [{"value": "Bob <bob@corp.example>"}]}`, 400, "invalidValue"},
		{"POST", "Users", `{"userName": "x@sales.corp.example"}`, 400, "invalidValue"},
		{"POST", "Users", `{"userName": "x@corp.example", "emails": [{"value": "kofi@customer.example"}]}`, 400, "invalidValue"},
		{"POST", "Users", `{"userName": "x", "title": "` + strings.Repeat("x", 1<<20) + `"}`, 413, ""},
		{"PUT", user, `{"userName": "kofi@customer.example"}`, 400, "invalidValue"},
		{"PUT", user, `{"userName": "Anna@xn--bcher-kva.example", "active": false}`, 409, "uniqueness"},
		{"PATCH", user, ops(deactivate + `, {"op": "replace", "path": "name", "value": 1}`), 400, "invalidValue"},
		{"PATCH", user, ops(strings.Repeat(deactivate+",", 10_000) + deactivate), 400, "tooMany"},
		{"PATCH", "Users/1", ops(deactivate), 404, ""},
		{"PATCH", "Users/%00", ops(deactivate), 404, ""},
		{"PATCH", group, ops(`{"op": "replace", "value": {"displayName": "New", "members": ` + values(anna, "7") + `}}`), 400, "invalidValue"},
		{"PATCH", group, ops(`{"op": "remove", "path": "members"}, {"op": "add", "path": "displayName", "value": "OTHER"}`), 409, "uniqueness"},
		{"POST", "Groups", `{"displayName": "Nested", "members": ` + values(strings.TrimPrefix(group, "Groups/")) + `}`, 400, "invalidValue"},
		{"POST", "Groups", `{}`, 400, "invalidValue"},
		{"GET", "Users?filter=userName+co+%22a%22", "", 400, "invalidFilter"},
		{"GET", "Users?filter=title+eq+%22a%22", "", 400, "invalidFilter"},
		{"GET", "Groups?filter=userName+eq+%22a%22", "", 400, "invalidFilter"},
		{"GET", "Users?filter=%zz", "", 400, "invalidSyntax"},
		{"GET", "Users?count=many", "", 400, "invalidValue"},
		{"DELETE", "Users", "", 405, ""},
		{"POST", "Schemas", "{}", 405, ""},
		{"POST", "Bulk", "{}", 501, ""},
		{"GET", "People", "", 404, ""},
		{"POST", "Users", `{"userName": "kofi@customer.example"}`, 400, "invalidValue"},
	} {
		h.Equal(s.T, p.call(c.status, c.method, c.path, "%s", c.body).Get("scimType").Str, c.kind, fmt.Sprintf("%s %s %.80s", c.method, c.path, c.body))
	}
	p.call(404, "GET", "Users/7", "")
	h.Equal(s.T, state(), before)
	h.Equal(s.T, p.Get(p.path("")).Get("last_error").Str, "POST /Users: 400 The user's address is at customer.example, which is not one of this connection's domains.")
	api.Lines(s.T, p.find("Users", `userName eq "\u0000"`))

	p.patch(user, deactivate+`, {"op": "replace", "path": "userName", "value": "ali@archive.example"}`)
	api.Lines(s.T, p.in("Careful"))
	for _, f := range []api.Fields{{}, {"name": "x", "domains": []string{"not a domain"}}, {"name": "x", "group": s.Red().Group("Theirs")}} {
		s.Write(400, "POST", "scim-connections/", f)
	}
}

func aConnectionReachesOnlyItsOwn(s api.Site) {
	p, other := connect(s, api.Fields{"name": "One"}), connect(s, api.Fields{"name": "Two"})
	zoe := p.hire("zoe@corp.example")
	group, theirs := p.team("Mine", zoe, p.hire("rosa@factory.example")), other.team("Not mine")
	for _, path := range []string{"Users/" + zoe, group} {
		other.call(404, "GET", path, "")
		other.call(404, "PUT", path, `{"userName": "x", "displayName": "x"}`)
		other.call(404, "DELETE", path, "")
	}
	api.Lines(s.T, other.find("Users", `userName eq "zoe@corp.example"`))
	other.call(400, "PUT", theirs, `{"displayName": "x", "members": %s}`, values(zoe))
	other.call(204, "DELETE", "Users/"+other.hire("zoe@corp.example"), "")
	api.Lines(s.T, p.in("Mine"), "zoe", "rosa@factory.example") // Rosa's account is Red's

	s.Red().Send(404, "GET", p.path(""), "", "")
	s.Red().Send(404, "POST", p.path("token/"), "", "")
	s.Red().Send(404, "GET", p.path("conflicts/"), "", "")
	s.Red().Send(404, "DELETE", p.path(""), "", "")
	asProvider := s
	asProvider.Token = p.secret
	asProvider.Send(401, "GET", "scim-connections/", "", "")
	for _, other.secret = range []string{"", s.Token, s.LMS.Bearer("blue_admin")} {
		other.call(401, "GET", "Users", "")
	}
}

func tokensAreReplacedWithNoGap(s api.Site) {
	p := connect(s, api.Fields{"name": "Rotating"})
	first := p.secret
	works := func(want map[string]int) {
		s.T.Helper()
		for secret, status := range want {
			p.secret = secret
			p.call(status, "GET", "Users", "")
		}
	}
	replace := func() string { return s.Write(200, "POST", p.path("token/"), nil).Get("token").Str }
	if shown := p.Get(p.path("")); !strings.HasPrefix(first, "cag_") || shown.Get("token").Exists() || shown.Get("last_call_at").Str != "" ||
		strings.Contains(h.Dump(s.T, s.Gateway.Database), first) {
		s.T.Errorf("the token %s, of %s", first, shown)
	}
	lost := replace()
	works(map[string]int{first: 200})
	second := replace()
	works(map[string]int{first: 200, lost: 401, second: 200})
	s.Send(204, "DELETE", p.path("old-token/"), "", "")
	works(map[string]int{first: 401, second: 200})
	third := replace()
	works(map[string]int{second: 200, third: 200})
	s.Exec(`UPDATE scim_connections SET old_token_until = now() WHERE old_token_until IS NOT NULL`)
	works(map[string]int{second: 401, third: 200})
	s.Remove("scim-connections", p.id)
	works(map[string]int{third: 401})
}

func queries(s api.Site) {
	p := connect(s, api.Fields{"name": "Curious"})
	user := p.call(201, "POST", "Users", `{"userName": "Émile", "displayName": "É Z", "name": {"givenName": "É", "familyName": "Z"},
		"emails": [{"value": "e@z.example", "type": "home"}]}`).Get("id").Str
	group := p.team("Queried", user)
	for _, filter := range []string{`userName eq "e\u0301MILE"`, `displayName eq "é z"`, `emails eq "E@z.example"`, `active eq true`,
		`emails[type eq "home" and value eq "e@z.example"]`, userSchema + `:emails.value eq "e@z.example"`} {
		api.Lines(s.T, p.find("Users", "%s", filter), user)
	}
	for query, want := range map[string]string{
		"attributes=name.givenName,EMAILS.type":                   `[["emails","id","name","schemas"],{"givenName":"É"},[{"type":"home"}]]`,
		"attributes=" + userSchema + ":userName":                  `[["id","schemas","userName"]]`,
		"excludedAttributes=id,meta,emails,name.givenName,active": `[["displayName","id","name","schemas","userName"],{"familyName":"Z"}]`,
	} {
		h.Equal(s.T, p.call(200, "GET", "Users/"+user+"?"+query, "").Get("[@keys,name,emails]").Raw, want, query)
	}
	h.Equal(s.T, p.call(200, "GET", "Users?count=-1&startIndex=0", "").Get("[totalResults,startIndex,Resources]").Raw, "[1,1,[]]")
	found := p.call(200, "POST", ".search", `{"startIndex": 2, "count": 5, "attributes": ["displayName", "members.value"]}`)
	h.Equal(s.T, found.Get("[totalResults,Resources.#.displayName,Resources.0.members]").Raw, `[2,["Queried"],[{"value":"`+user+`"}]]`)
	h.Equal(s.T, p.call(200, "PATCH", group+"?attributes=displayName", `{"Operations": [{"op": "remove", "path": "members"}]}`).Get("displayName").Str, "Queried")
}

func groupsGetFreeNames(s api.Site) {
	acme, globex := connect(s, api.Fields{"name": "Acme"}), connect(s, api.Fields{"name": "Globex"})
	s.Group("Engineers")
	acme.team("Finance")
	finance := globex.team("finance")
	acme.team("Engineers")
	for _, city := range []string{"Lisbon", "Oslo"} {
		acme.team("SG-Learning-Platform-" + city + "-Mandatory-Compliance-Training")
	}
	for _, name := range []string{"Finance", "finance (Globex)", "Engineers (Acme)", "SG-Learning-Plat…liance-Training", "SG-Learning-…nce-Training (Acme)"} {
		if acme.ours(name) == 0 {
			s.T.Errorf("no group is named %q: %v", name, api.Rows(s.Get("course-access-groups/?limit=1000"), "name"))
		}
	}
	h.Equal(s.T, globex.call(200, "GET", finance, "").Get("displayName").Str, "finance")
	ours := fmt.Sprintf("course-access-groups/%d/", globex.ours("finance (Globex)"))
	globex.call(200, "PUT", finance, `{"displayName": "Money"}`)
	h.Equal(s.T, api.Line(s.Get(ours), "name", "description"), "Money | Globex: Money")
	s.Write(200, "PATCH", ours, api.Fields{"name": "Named here"})
	globex.call(200, "PUT", finance, `{"displayName": "Cash"}`)
	h.Equal(s.T, api.Line(s.Get(ours), "name", "description"), "Named here | Globex: Cash")
}
