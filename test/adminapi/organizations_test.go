package adminapi_test

import (
	"net/http"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

const current = "organizations/current/"

// visible reports whether the proxy shows a learner, or a visitor, a course's page.
func (s site) visible(t *testing.T, username, key string) bool {
	t.Helper()
	resp := harness.Do(t, harness.Request{URL: s.Proxy + "/courses/" + key + "/about", Host: blue, Header: s.lms.Browser(username)})
	if resp.Status != http.StatusOK && resp.Status != http.StatusNotFound {
		t.Errorf("the page of %s for %q: status %d", key, username, resp.Status)
	}
	return resp.Status == http.StatusOK
}

func TestManagingOrganizations(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	admin, staff := s.as(t, "blue_admin"), s.as(t, "staff").at("")

	admin.get("organizations/").has(200, `{"count": 1, "results": [{"uuid": %q, "short_name": "Blue", "implicit": false, "mode": null,
		"effective_mode": "enforce", "multiple_groups": false, "hosts": [%q], "admins": [{"id": 100}, {"id": 140}]}]}`, blueUUID, blue)
	for _, method := range []string{"GET", "PATCH", "DELETE"} {
		admin.do(method, "organizations/"+redUUID+"/", `{"mode": "off"}`).has(404, notFound)
	}
	admin.at(red).get(current).has(403, forbidden)
	admin.do("POST", "organizations/", `{"short_name": "Mine"}`).has(403, forbidden)
	admin.do("DELETE", current, "").has(403, forbidden)
	for _, body := range []string{`{"hosts": []}`, `{"course_orgs": ["Red"]}`, `{"admins": [101]}`, `{"short_name": "x"}`} {
		admin.do("PATCH", current, body).has(403, forbidden)
	}
	s.as(t, "ali").get("organizations/").has(403, forbidden)

	for mode, want := range map[string]bool{`"off"`: true, `"shadow"`: true, `"enforce"`: false, `null`: false} {
		admin.do("PATCH", current, `{"mode": %s}`, mode).has(200, `{"mode": %s}`, mode)
		if s.visible(t, "", sql) != want || s.visible(t, "", "course-v1:Red+Safety+2021") {
			t.Errorf("in Blue's mode %s, want Blue's course visible: %v, and Red's hidden", mode, want)
		}
	}
	admin.do("PATCH", current, `{"mode": "on"}`).has(400, `{"mode": ["\"on\" is not a valid choice."]}`)

	staff.do("POST", "organizations/", `{"short_name": "BLUE", "uuid": %q, "hosts": ["Red.example.com", "https://x/"], "course_orgs": ["red", "a+b"], "admins": "all"}`, redUUID).
		has(400, `{"short_name": ["This field must be unique."], "uuid": ["This field must be unique."], "admins": ["Expected a list of items."],
			"hosts": ["Another organization has Red.example.com.", "Not a host name with an optional port: https://x/"],
			"course_orgs": ["Another organization has red.", "Not the org part of a course key: a+b"]}`)
	staff.do("POST", "organizations/", `{"short_name": "Green", "admins": [101]}`).has(400, `{"admins": ["User 101 belongs to another organization. Name them in move_users too."]}`)
	staff.get("organizations/").has(200, `{"count": 2}`)

	var made struct{ UUID string }
	staff.do("POST", "organizations/", `{"short_name": "Green", "hosts": ["Green.example.com"], "admins": [14], "mode": "shadow"}`).
		has(201, `{"hosts": ["green.example.com"], "course_orgs": ["Green"], "admins": [{"username": "drifter"}], "effective_mode": "shadow"}`).JSON(t, &made)
	path, green := "organizations/"+made.UUID+"/", s.as(t, "drifter").at("green.example.com")
	group := green.create(groups, `{"name": "G"}`)
	green.create("public-courses/", `{"course": "course-v1:Green+New+1"}`)
	for _, key := range []string{sql, "course-v1:Blue+New+1", "course-v1:Unclaimed+New+1"} {
		green.do("POST", "public-courses/", `{"course": %q}`, key).has(400, `{"course": ["Invalid course key: %s"]}`, key)
	}
	staff.do("DELETE", path, "").has(400, `{"non_field_errors": ["Groups in this organization: 1. Delete them first."]}`)
	green.do("DELETE", one(groups, group), "").is(204)
	staff.do("PATCH", path, `{"admins": []}`).has(200, `{"admins": [], "hosts": ["green.example.com"]}`)
	green.get(groups).has(403, forbidden)
	staff.do("DELETE", path, "").is(204)
	staff.get(path).has(404, notFound)
}

func TestSingleSite(t *testing.T) {
	t.Parallel()
	s := startEmpty(t, nil)
	staff := s.as(t, "staff").at("")
	group := staff.create(groups, `{"name": "G"}`)

	// Nothing has listed the courses, so any well-formed key will do, but a refused write adds none.
	staff.do("POST", "group-courses/", `{"course": %q, "group": 999}`, python).has(400, `{"group": ["Invalid group id: 999"]}`).lacks("course")
	for _, key := range []string{"Python", "course-v1:a+b+" + strings.Repeat("c", 250)} {
		staff.do("POST", "group-courses/", `{"course": %q, "group": %d}`, key, group).has(400, `{"course": ["Invalid course key: %s"]}`, key)
	}
	staff.do("POST", "group-courses/", `{"course": "%s+branch@draft", "group": %d}`, sql, group).has(201, `{"course": {"id": %q}}`, sql)
	staff.get("courses/").has(200, `{"count": 1}`)

	if s.visible(t, "ali", sql) {
		t.Error("a learner with no group sees the course")
	}
	staff.create("memberships/", `{"user": 101, "group": %d}`, group)
	if !s.visible(t, "ali", sql) {
		t.Error("a member does not see the course")
	}

	staff.do("PATCH", current, `{"hosts": ["a.example"]}`).is(400)
	staff.do("DELETE", current, "").is(400)
	staff.do("PATCH", current, `{"admins": [101], "multiple_groups": true}`).has(200, `{"implicit": true, "admins": [{"id": 101}]}`)
	s.as(t, "ali").at("any.example").get(groups).has(200, `{"count": 1}`)

	// The first organization takes everything over, and the last one hands it back.
	staff.do("POST", "organizations/", `{"short_name": "Blue", "hosts": [%q]}`, blue).has(201, `{"implicit": false, "multiple_groups": true, "admins": [{"id": 101}]}`)
	staff.get(groups).is(200)
	staff.at(blue).get("group-courses/").has(200, `{"count": 1}`)
	staff.at(blue).do("DELETE", one(groups, group), "").is(204)
	staff.at(blue).do("DELETE", current, "").is(204)
	staff.get("organizations/").has(200, `{"results": [{"implicit": true, "admins": []}]}`)
	staff.get("users/").has(200, `{"count": 2}`)
	staff.get("courses/").has(200, `{"count": 1}`)
}
