package console_test

import (
	"net/http"
	"regexp"
	"testing"

	"github.com/tidwall/gjson"

	"course-access-gateway/test/harness"
)

func TestAConnectionFromItsTokenToItsDeletion(t *testing.T) {
	t.Parallel()
	s, b := startSite(t)
	const markup = `<b id="injected">Acme</b>`
	b.get("/provisioning").says("No connections yet")
	b.post("/provisioning/new", "name", markup, "domains", "corp..example").refuses("domains", "corp..example", "")
	made := b.post("/provisioning/new", "name", markup, "domains", "@corp.example,\ncommunity.example", "group", "")
	made.says(markup, "@corp.example", "http://"+harness.Host+"/scim/v2/", "has not called yet")
	const path = "/provisioning/1"
	secret := text(made.one("#secret"))
	scim := func(status int, endpoint, body string) string {
		t.Helper()
		got := harness.Do(t, harness.Request{Method: http.MethodPost, URL: s.Admin + "/scim/v2/" + endpoint, Body: body, Header: http.Header{"Authorization": {"Bearer " + secret}}})
		harness.Equal(t, got.Status, status, got.Body)
		return gjson.Get(got.Body, "id").Str
	}
	ali, gus := scim(201, "Users", `{"userName": "ali@corp.example"}`), scim(201, "Users", `{"userName": "gus@community.example"}`)
	group := scim(201, "Groups", `{"displayName": "<i id=injected>Sales", "members": [{"value": "`+ali+`"}, {"value": "`+gus+`"}]}`)
	scim(400, "Users", `{"userName": "x@other.example"}`)
	page := b.get(path).says("!"+secret, "Active users, of 2 2", "Memberships 1", "is at other.example", "as they are in “Employees”")
	harness.Equal(t, len(page.all("#injected")), 0)
	b.get("/provisioning").says("1 conflict")
	b.get("/learners/101").says("lists this user", "They cannot join")
	b.get("/history?show=scim").says("Gus Baldwin joined", "By provisioning")
	b.post(path).says("1 conflict is left")

	b.get(path + "/token").says("seven more days")
	next := text(b.post(path+"/token").says("Old token", "The last call used it").one("#secret"))
	b.post(path, "revoke", "").says("The old token is revoked", "!Revoke now")
	scim(401, "Users", `{}`)
	secret = next
	scim(409, "Users", `{"userName": "gus@community.example"}`)
	b.get("/history").says("got a new token", "was revoked")

	ours := regexp.MustCompile(`/groups/\d+`).FindString(page.Body)
	b.confirm(b.get(ours + "/delete"))
	b.get(path).says("It was deleted here")
	b.post(path, "remake", group).says("made again", "Memberships 1")

	b.post(path+"/edit", "name", "Acme", "domains", "").says("The connection is saved")
	b.confirm(b.post(path+"/edit", "name", "Acme", "group", s.IDs["employees"]).says("Gus Baldwin moved"))
	harness.Equal(t, opens(t, s, "gus", harness.Private), true)

	signIn(t, s.Gateway, redHost, s.Token("red_admin")).get(path).status(http.StatusNotFound)
	b.confirm(b.get(path+"/delete").says("of 2 users is erased", "Gus Baldwin left “Employees”", "!Ali Haddad")).at("/provisioning")
	harness.Equal(t, []bool{opens(t, s, "gus", harness.Private), opens(t, s, "ali", harness.Private)}, []bool{false, true})
}
