package adminapi_test

import (
	"net/http"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

// organization defines one, and returns its path.
func (c client) organization(body string, args ...any) string {
	c.t.Helper()
	var made struct{ UUID string }
	c.do("POST", "organizations/", body, args...).is(201).JSON(c.t, &made)
	return "organizations/" + made.UUID + "/"
}

// visit has a learner come by a host, so that the gateway meets them.
func (s site) visit(t *testing.T, username, host string) {
	t.Helper()
	harness.Do(t, harness.Request{URL: s.Proxy + "/courses/" + sql + "/about", Host: host, Header: s.lms.Browser(username)})
}

func TestTheAdminPortsOwnHostLeadsEveryoneHome(t *testing.T) {
	t.Parallel()
	const console = "access.example.com"
	s := startEmpty(t, nil, "GATEWAY_ADMIN_PUBLIC_URL=https://"+console)
	staff, ali, rosa := s.as(t, "staff").at(console), s.as(t, "ali").at(console), s.as(t, "rosa").at(console)
	s.visit(t, "ali", blue)
	staff.organization(`{"short_name": "Blue", "hosts": [%q], "admins": [101]}`, blue)
	for _, c := range []client{staff, ali, ali.at(""), ali.at("other.example")} {
		c.get(current).has(200, `{"short_name": "Blue"}`)
		c.get(groups).is(200)
	}

	second := staff.organization(`{"short_name": "Red", "hosts": [%q]}`, red)
	s.visit(t, "rosa", red)
	staff.do("PATCH", second, `{"admins": [118]}`).is(200)
	staff.get(groups).has(404, "{\"detail\": \"No organization has this Host, and there are several. Name one with `organization_uuid`.\"}")
	rosa.get(current).has(200, `{"short_name": "Red"}`)

	staff.do("PATCH", second, `{"hosts": [%q, %q, "127.0.0.1"]}`, red, console).is(200)
	ali.get(current).has(200, `{"short_name": "Blue"}`)
	ali.at("").get(current).has(200, `{"short_name": "Blue"}`)
	ali.at(red).get(current).has(403, forbidden)
	s.as(t, "Mike").at(console).get(groups).is(403)
	rosa.get("users/?search=mike").has(200, `{"count": 0}`)
}

func TestHostsHaveOneSpelling(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	staff, bluePath, redPath := s.as(t, "staff"), "organizations/"+blueUUID+"/", "organizations/"+redUUID+"/"
	staff.do("PATCH", redPath, `{"hosts": ["Bücher.example.", "xn--bcher-kva.example"]}`).has(200, `{"hosts": ["xn--bcher-kva.example"]}`).lacks("warnings")
	for _, host := range []string{"xn--bcher-kva.example", "XN--BCHER-KVA.example.", "xn--bcher-kva.example.:8443"} {
		staff.at(host).get(current).has(200, `{"short_name": "Red"}`)
	}
	s.lms.PutUser(demolms.User{ID: 900, Username: "newcomer", Email: "new@x.example", Active: true})
	s.visit(t, "newcomer", "BLUE.example.com.:443")
	staff.get("users/900/").is(200)

	staff.do("PATCH", bluePath, `{"hosts": ["bücher.example", "red..example.com", "red.example.com:99999"]}`).has(400, `{"hosts": [
		"Another organization has bücher.example.", "Not a host name with an optional port: red..example.com",
		"Not a host name with an optional port: red.example.com:99999"]}`)
	const warned = `{"warnings": ["Red has blue.example.com:8443, and Blue has blue.example.com. Where a web server leaves the port out, both lead to the latter."]}`
	staff.do("PATCH", redPath, `{"hosts": ["blue.example.com:8443"]}`).has(200, warned)
	staff.do("PATCH", bluePath, `{}`).has(200, warned)
	s.as(t, "blue_admin").do("PATCH", current, `{}`).is(200).lacks("Red")
}

func TestACourseChangesOwnerOnlyWhenAsked(t *testing.T) {
	const machinists = "course-v1:Red+Python+2020"
	t.Parallel()
	const safety, rerun = "course-v1:Red+Safety+2021", "course-v1:Blue+SQL+2031"
	s := startEmpty(t, nil)
	staff := s.as(t, "staff")
	group := staff.create(groups, `{"name": "G"}`)
	link := func(key string) int64 {
		return staff.create("group-courses/", `{"course": %q, "group": %d}`, key, group)
	}
	staff.do("DELETE", one("group-courses/", link(sql)), "").is(204)
	link(safety)
	staff.do("PATCH", current, `{"mode": "shadow"}`).is(200)

	first := staff.organization(`{"short_name": "Acme", "hosts": [%q]}`, blue)
	staff.get("courses/" + sql + "/").is(200)
	if !s.visible(t, "ali", sql) || !s.visible(t, "ali", python) {
		t.Error("naming the site took a course, known or not, out of shadow mode")
	}
	link("course-v1:Late+Course+1")

	harness.Eventually(t, "shadow mode has learnt the LMS's courses", func() bool {
		return harness.Query(t, s.Database, `SELECT count(*) FROM courses WHERE key = $1`, machinists) == "1"
	})

	// Its own name would take a course that a group has, and nobody asked for that.
	second := staff.organization(`{"short_name": "Red", "hosts": [%q]}`, red)
	staff.get(second).has(200, `{"course_orgs": []}`)
	staff.get(first).has(200, `{"mode": "shadow", "course_orgs": ["Acme", "Blue", "Late", "Red"]}`)
	link(rerun)
	staff.do("PATCH", first, `{"course_orgs": ["Acme", "Red"]}`).is(200)
	staff.do("PATCH", second, `{}`).is(200)
	staff.do("PATCH", second, `{"course_orgs": ["Green"]}`).is(200)
	for _, key := range []string{sql, safety, rerun} {
		staff.get("courses/" + key + "/").is(200)
	}

	const claim = `{"course_orgs": ["Green", "red"]}`
	preview := staff.do("PATCH", second+"?preview=true", claim).has(202, `{"effects": [
		{"organization": "Acme", "kind": "course_org", "action": "delete"},
		{"organization": "Acme", "kind": "group_course", "action": "delete", "first": [{"group": {"name": "G"}}]},
		{"organization": "Acme", "kind": "course", "action": "delete", "first": [{"course": {"id": %q}}, {"course": {"id": %q}}]},
		{"organization": "Red", "kind": "course_org", "action": "create"},
		{"organization": "Red", "kind": "course", "action": "create", "count": 2}]}`, machinists, safety)
	staff.do("PATCH", second+preview.confirmation(), claim).is(200)
	staff.get("courses/" + safety + "/").is(404)
	staff.at(red).get("audit/?kind=course").has(200, `{"results": [{"action": "create", "course": {"id": %q}}, {"course": {"id": %q}}]}`, safety, machinists)
	staff.do("PATCH", first, `{"course_orgs": ["Red"]}`).has(400, `{"course_orgs": ["Another organization has Red."]}`)
}

func TestStaffMoveAUser(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	staff := s.as(t, "staff")
	group := staff.create(groups, `{"name": "Sales"}`)
	staff.create("memberships/", `{"user": 101, "group": %d}`, group)
	staff.create("group-courses/", `{"course": %q, "group": %d}`, sql, group)
	s.as(t, "red_admin").at(red).do("PATCH", current, `{"move_users": [101]}`).has(403, forbidden)
	staff.do("PATCH", "organizations/"+redUUID+"/", `{"move_users": [101, 9999]}`).has(400, `{"move_users": ["Invalid user key: 9999"]}`)

	const green = `{"short_name": "Green", "course_orgs": [], "admins": [101], "move_users": [100, 101]}`
	preview := staff.do("POST", "organizations/?preview=true", green).has(202, `{"effects": [
		{"organization": "Blue", "kind": "membership", "action": "delete", "first": [{"user": {"username": "ali"}, "group": {"name": "Sales"}}]},
		{"organization": "Blue", "kind": "admin", "action": "delete", "first": [{"user": {"username": "blue_admin"}}]},
		{"organization": "Blue", "kind": "user", "action": "delete", "count": 2}, {"kind": "organization"},
		{"organization": "Green", "kind": "user", "count": 2}, {"organization": "Green", "kind": "admin", "count": 1}]}`)
	if !s.visible(t, "ali", sql) {
		t.Error("the preview took a course away")
	}
	staff.do("POST", "organizations/"+preview.confirmation(), green).has(201, `{"admins": [{"id": 101}]}`)
	if s.visible(t, "ali", sql) {
		t.Error("the user kept their former organization's course")
	}
	s.as(t, "ali").at("").get("users/").has(200, `{"results": [{"username": "blue_admin"}]}`)
	s.as(t, "blue_admin").get(groups).is(403)
	staff.get("audit/?kind=user").has(200, `{"count": 2}`).lacks("ali")
}

func TestOnlyALearnersOwnRequestPlacesThem(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	s.lms.PutUser(demolms.User{ID: 900, Username: "ann", Email: "ann@new.example", Active: true})
	staff := s.as(t, "staff")
	group := staff.create(groups, `{"name": "G"}`)
	staff.create("group-courses/", `{"course": %q, "group": %d}`, sql, group)
	staff.create("membership-rules/", `{"name": "r", "domain": "new.example", "group": %d}`, group)

	lookup := harness.Do(t, harness.Request{URL: s.Proxy + "/api/courses/v1/courses/?username=ann", Host: red, Header: staff.header})
	if lookup.Status != http.StatusOK {
		t.Fatalf("the look-up got %d", lookup.Status)
	}
	staff.at(red).get("users/900/").is(404)
	if !s.visible(t, "ann", sql) {
		t.Error("the learner did not get their own organization's rule")
	}
}

func TestStaffTokensStayOutOfAnOrganizationsHistory(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	s.reimport(t, map[string]map[string]any{"staff": {"organization": "Blue"}})
	staff := s.as(t, "staff").at(red)
	staff.do("DELETE", one("tokens/", staff.create("tokens/", `{"name": "For Red"}`)), "").is(204)
	for _, path := range []string{"audit/?limit=100", "audit/?kind=token"} {
		s.as(t, "blue_admin").get(path).is(200).lacks("For Red")
	}
	staff.get("audit/?kind=token").has(200, `{"results": [{"before": {"name": "For Red"}}, {"user": {"username": "staff"}}]}`)
}
