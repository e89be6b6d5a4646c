package scim_test

import (
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

const (
	userSchema  = "urn:ietf:params:scim:schemas:core:2.0:User"
	groupSchema = "urn:ietf:params:scim:schemas:core:2.0:Group"
	enterprise  = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
)

// Each provider has people of its own, on one site.
func TestProviders(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	for name, play := range map[string]func(provider){"Entra": entra, "Okta": okta, "authentik": authentik, "OneLogin": oneLogin, "JumpCloud": jumpCloud} {
		t.Run(name, func(t *testing.T) { play(connect(s.In(t), api.Fields{"name": name})) })
	}
	for _, unadvertised := range []string{"hunter2", "Accounts Payable", "+1 555"} {
		if strings.Contains(h.Dump(t, s.Gateway.Database), unadvertised) {
			t.Errorf("the database holds %q", unadvertised)
		}
	}
}

func entra(p provider) {
	create := func(nickname, address string) string {
		api.Lines(p.T, p.find("Users", `userName eq "%s@tenant.example"`, address[:3]))
		return p.call(201, "POST", "Users?aadOptscim062020", `{"schemas": [%q, %q], "externalId": %q, "userName": "%s@tenant.example", "active": true,
			"emails": [{"primary": true, "type": "work", "value": %q}], "meta": {"resourceType": "User"}, "roles": [], "title": null,
			"name": {"formatted": "A B", "familyName": "B", "givenName": "A"}, %[2]q: {"department": "Accounts Payable"}}`,
			userSchema, enterprise, nickname, address[:3], address).Get("id").Str
	}
	ali, zoe := create("nick", "ali@corp.example"), create("nick", "ZOE@corp.example")
	api.Lines(p.T, p.find("Users", `userName eq "ALI@tenant.example"`), ali)
	api.Lines(p.T, p.find("Users", `externalId eq nick`), ali, zoe)
	api.Lines(p.T, p.find("Users", `externalId eq "NICK"`))
	api.Lines(p.T, p.find("Users", `emails[type eq "work"].value eq "zoe@corp.example"`), zoe)
	api.Lines(p.T, p.find("Users", `emails[type eq "home"].value eq "zoe@corp.example"`))
	api.Lines(p.T, p.find("Users", `id eq %q and manager eq %q`, ali, zoe))
	p.patch("Users/"+ali, `{"op": "Add", "path": "manager", "value": [{"$ref": "x", "value": %q}]}, {"op": "Add", "path": "%s:manager", "value": %[1]q},
		{"op": "Add", "path": "phoneNumbers[type eq \"work\"].value", "value": "+1 555"}`, zoe, enterprise)
	renamed := p.patch("Users/"+ali, `{"op": "replace", "value": {"name.givenName": "Ali", "%s:department": "Accounts Payable"}}`, enterprise)
	h.Equal(p.T, api.Line(renamed, "name.givenName", "name.familyName", "externalId"), "Ali | B | nick")

	api.Lines(p.T, p.find("Groups", `displayName eq "Sales"`))
	id := p.call(201, "POST", "Groups", `{"schemas": [%q, "http://schemas.microsoft.com/2006/11/ResourceManagement/ADSCIM/2.0/Group"],
		"externalId": "8aa1", "displayName": "Sales", "meta": {"resourceType": "Group"}}`, groupSchema).Get("id").Str
	group := "Groups/" + id
	p.patch(group, `{"op": "Add", "path": "members", "value": [{"$ref": null, "value": %q}, {"$ref": null, "value": %q}]}`, ali, zoe)
	p.sees(api.SQL, "!ali !zoe")
	p.link("Sales", api.SQL)
	p.sees(api.SQL, "ali zoe !priya")
	h.Equal(p.T, p.call(200, "GET", group+"?excludedAttributes=members", "").Get("members").Exists(), false)
	api.Lines(p.T, p.find("Groups", `id eq %q and members[value eq %q]`, id, ali), id)

	p.patch(group, `{"op": "Remove", "path": "members", "value": [{"$ref": null, "value": %q}]}`, ali)
	api.Lines(p.T, p.find("Groups", `id eq %q and members eq %q`, id, ali))
	p.sees(api.SQL, "!ali zoe")
	p.patch("Users/"+zoe, `{"op": "Replace", "path": "active", "value": "False"}, {"op": "Replace", "path": "userName", "value": "8aa1zoe@tenant.example"}`)
	p.sees(api.SQL, "!zoe")
	h.Equal(p.T, api.Line(p.call(200, "GET", "Users/"+zoe, ""), "active", "emails.0.value"), "false | ZOE@corp.example")
	p.patch("Users/"+zoe, `{"op": "Replace", "path": "active", "value": "True"}`)
	p.sees(api.SQL, "zoe")
	p.patch("Users/"+zoe, `{"op": "Replace", "path": "emails[type eq \"work\"].value", "value": "priya@corp.example"}`)
	p.sees(api.SQL, "!zoe priya")
	p.patch(group, `{"op": "Replace", "path": "displayName", "value": "Selling"}, {"op": "add", "path": "members", "value": [{"value": %q}]}`, ali)
	p.patch(group, `{"op": "remove", "path": "members[value eq \"%s\"]"}`, zoe)
	api.Lines(p.T, p.in("Selling"), "ali")
	p.call(204, "DELETE", "Users/"+ali, "")
	p.call(404, "GET", "Users/"+ali, "")
	p.sees(api.SQL, "!ali !zoe !priya")
}

func okta(p provider) {
	const user = `{"schemas": ["` + userSchema + `"], "userName": %q, "name": {"givenName": "T", "familyName": "U"}, "displayName": "T U", "locale": "en-US",
		"emails": [{"primary": true, "value": %[1]q, "type": "work"}], "groups": [], "password": "hunter2", "active": %t}`
	h.Equal(p.T, p.call(200, "GET", "Users?startIndex=1&count=2", "").Get("[totalResults,startIndex,itemsPerPage,Resources]").Raw, "[0,1,0,[]]")
	var ids []string
	for _, address := range []string{"mike.turner@customer.example", "kofi@customer.example", "nina@customer.example"} {
		api.Lines(p.T, p.find("Users", `userName eq %q`, address))
		ids = append(ids, p.call(201, "POST", "Users", user, address, true).Get("id").Str)
	}
	mike, kofi, nina := ids[0], ids[1], ids[2]
	h.Equal(p.T, p.call(409, "POST", "Users", user, "KOFI@customer.example", true).Get("scimType").Str, "uniqueness")
	page := p.call(200, "GET", "Users?startIndex=2&count=100", "")
	api.Lines(p.T, api.Rows(page.Get("Resources"), "id"), kofi, nina)
	h.Equal(p.T, page.Get("[totalResults,startIndex,itemsPerPage]").Raw, "[3,2,2]")

	id := p.call(201, "POST", "Groups", `{"schemas": [%q], "displayName": "Buyers", "members": []}`, groupSchema).Get("id").Str
	group := "Groups/" + id
	p.link("Buyers", api.Python)
	p.patch(group, `{"op": "replace", "value": {"id": %q, "displayName": "Buyers"}}`, id)
	p.patch(group, `{"op": "remove", "path": "members[value eq \"%s\"]"}, {"op": "add", "path": "members", "value": [{"value": %q, "display": "m"}, {"value": %q}]}`, nina, mike, kofi)
	p.sees(api.Python, "Mike kofi !nina")
	p.members("replace", group, kofi, nina)
	p.sees(api.Python, "!Mike kofi nina")
	p.patch("Users/"+kofi, `{"op": "replace", "value": {"active": false}}`)
	p.call(200, "PUT", "Users/"+nina, user, "nina@customer.example", false)
	p.sees(api.Python, "!kofi !nina")
	p.call(200, "PUT", "Users/"+kofi, user, "kofi@customer.example", true)
	p.sees(api.Python, "kofi")
	put := p.call(200, "PUT", group, `{"id": %q, "displayName": "Buyers", "members": %s}`, id, values(mike, nina))
	api.Lines(p.T, api.Rows(put.Get("members"), "value"), mike, nina)
	p.sees(api.Python, "Mike !kofi !nina")
	p.call(204, "DELETE", group, "")
	p.sees(api.Python, "!Mike")
}

func authentik(p provider) {
	h.Equal(p.T, p.call(200, "GET", "ServiceProviderConfig", "").Get("[patch.supported,filter.supported,bulk.supported]").Raw, "[true,true,false]")
	const user = `{"schemas": ["` + userSchema + `"], "externalId": "uid-%s", "userName": %[1]q, "active": %t, "emails": [{"value": "%[1]s@partner.example", "type": "other", "primary": true}]}`
	mei, bjorn := p.call(201, "POST", "Users", user, "mei", true).Get("id").Str, p.call(201, "POST", "Users", user, "bjorn", true).Get("id").Str
	p.call(409, "POST", "Users", user, "mei", true)
	api.Lines(p.T, p.find("Users", `userName eq "mei"`), mei)

	const team = `{"schemas": ["` + groupSchema + `"], "externalId": "g1", "displayName": "Partners"}`
	group := "Groups/" + p.call(201, "POST", "Groups", team).Get("id").Str
	p.call(409, "POST", "Groups", team)
	p.link("Partners", api.SQL)
	h.Equal(p.T, p.call(200, "GET", group, "").Get("members").Raw, "[]")
	p.patch(group, `{"op": "add", "path": "members", "value": %s}, {"op": "add", "path": "members", "value": %s}`, values(mei), values(bjorn))
	p.patch(group, `{"op": "replace", "path": null, "value": `+team+`}`)
	p.call(200, "PUT", group, team)
	p.sees(api.SQL, "mei bjorn")
	p.members("remove", group, mei)
	p.members("remove", group, mei)
	p.sees(api.SQL, "!mei bjorn")
	p.call(200, "PUT", "Users/"+bjorn, user, "bjorn", false)
	p.call(200, "PUT", "Users/"+bjorn, `{"userName": "bjorn@partner.example"}`)
	p.sees(api.SQL, "!bjorn")
	p.members("add", group, mei)
	p.sees(api.SQL, "mei")
	p.call(204, "DELETE", "Users/"+mei, "")
	p.sees(api.SQL, "!mei !bjorn")
}

func oneLogin(p provider) {
	p.mediaType = "application/json"
	api.Lines(p.T, p.find("Users", `userName eq "nobody-8c1f"`))
	gus, group := p.hire("gus@community.example"), p.team("Community")
	p.link("Community", api.Python)
	p.members("add", group, gus)
	p.sees(api.Python, "gus")
	p.call(204, "DELETE", "Users/"+gus, "")
	p.sees(api.Python, "!gus")
}

func jumpCloud(p provider) {
	p.base += "/" // an address that was pasted with its last slash
	tester, trial := p.hire("test@jumpcloud.example"), p.team("Activation")
	p.members("add", trial, tester)
	p.call(204, "DELETE", "Users/"+tester, "")
	p.call(204, "DELETE", trial, "")
	h.Equal(p.T, p.ours("Activation"), 0, "the group that the activation made")
	yusuf, john := p.hire("yusuf@community.example"), p.hire("john@community.example")
	group := p.team("Helpers", yusuf, john)
	p.link("Helpers", api.SQL)
	p.members("remove", group, yusuf)
	p.sees(api.SQL, "!yusuf johnb")
}
