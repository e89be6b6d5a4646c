package console_test

import (
	"net/http"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

func TestReadOnlyTokensAndErasure(t *testing.T) {
	t.Parallel()
	s, b := startSite(t)
	group := "/groups/" + s.IDs["employees"]
	crm := signIn(t, s.Gateway, harness.Host, text(b.post("/tokens", "name", "CRM").one("#secret")))
	crm.post(group, "member", "gone@corp.example")
	b.get("/history?q=gone@corp.example").says("began waiting", "Token: CRM", "Erase this address")

	support := signIn(t, s.Gateway, harness.Host, text(b.post("/tokens", "name", "Support", "read_only", "true").says("Support Read-only").one("#secret")))
	harness.Query(t, s.Database, `UPDATE tokens SET last_used_at = now() + interval '1 hour'`)
	before := harness.Dump(t, s.Database)
	support.get(group).says("read-only token", "Ali Haddad")
	support.confirm(support.get(group + "/delete").status(http.StatusOK)).status(http.StatusForbidden)
	for _, path := range []string{group, "/groups/new", "/tokens", "/import", "/mode", "/erase"} {
		support.post(path, "name", "X", "member", "zoe", "mode", "off", "email", "gone@corp.example").status(http.StatusForbidden).says("read-only")
	}
	if harness.Dump(t, s.Database) != before {
		t.Error("a read-only session changed the database")
	}
	support.post("/logout").at("/login")

	b.confirm(b.post("/erase", "email", "gone@corp.example").says("join 1 group", "2 entries")).at("/history").says("An erased address began waiting")
	harness.Equal(t, strings.Contains(harness.Dump(t, s.Database), "gone@"), false)
}
