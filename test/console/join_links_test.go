package console_test

import (
	"net/http"
	"testing"

	"course-access-gateway/test/harness"
)

func TestJoinLinksInTheConsole(t *testing.T) {
	t.Parallel()
	s, b := startSite(t)
	path := "/groups/" + harness.Query(t, s.Database, `SELECT id FROM groups WHERE name = 'Customers'`) + "/join-links"
	b.post(path, "max_uses", "many").refuses("max_uses", "many", "whole number")
	made := b.post(path, "max_uses", "5", "domains", "partner.example, b.example", "membership_days", "30")
	join := "/course-access/join/" + harness.Query(t, s.Database, `SELECT secret FROM join_links`)
	made.says(join, "Joined: 0 / 5", "@partner.example", "Days of membership: 30")

	header := s.LMS.Browser(harness.Query(t, s.Database, `SELECT username FROM users WHERE email = 'layla@partner.example'`))
	header.Set("Sec-Fetch-Site", "same-origin")
	harness.Equal(t, harness.Do(t, harness.Request{Method: http.MethodPost, URL: s.Proxy + join, Host: harness.Host, Header: header}).Status, http.StatusOK)
	b.get("/history?via=link").says("layla@partner.example", "By join link 1")
	b.confirm(b.post(path, "revoke", "1").says("Those who came by it stay")).says("No join links yet")
	b.get("/history").says("Join link 1 of “Customers” was revoked")
}
