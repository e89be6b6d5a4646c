package adminapi_test

import (
	"fmt"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

const past, future = "2001-01-01T00:00:00Z", "2999-01-01T00:00:00Z"

func TestExpiry(t *testing.T) {
	t.Parallel()
	s := startWorld(t, "TZ=Asia/Tokyo")
	c := s.as(t, "blue_admin")
	g, h := c.create(groups, `{"name": "G"}`), c.create(groups, `{"name": "H"}`)
	c.create("group-courses/", `{"course": %q, "group": %d}`, sql, g)
	m := one("memberships/", c.create("memberships/", `{"user": 101, "group": %d, "expires_at": "2999-01-01T01:00:00+01:00"}`, g))
	c.do("PUT", m, `{"user": 101, "group": %d}`, g).has(200, `{"expires_at": %q}`, future)
	c.get("users/101/").has(200, `{"membership": {"expires_at": %q}}`, future).lacks("memberships")
	c.do("POST", "memberships/", `{"user": 101, "group": %d}`, h).is(400)
	for _, bad := range []string{`"2030-01-31"`, `"2030-01-31T10:00:00"`, `"2030-02-30T10:00:00Z"`, `1900000000`, `"0001-01-01T00:00:00Z"`} {
		c.do("PATCH", m, `{"expires_at": %s}`, bad).
			has(400, `{"expires_at": ["Datetime has wrong format. Use RFC 3339, with a time zone: 2030-01-31T17:00:00Z."]}`)
	}
	c.do("PATCH", m, `{"expires_at": null}`).is(200).lacks("expires_at")
	if !s.visible(t, "ali", sql) {
		t.Error("a member does not see the course")
	}

	c.do("PATCH", m, `{"expires_at": %q}`, past).has(200, `{"expires_at": %q}`, past)
	if s.visible(t, "ali", sql) {
		t.Error("an expired member sees the course")
	}
	c.get("memberships/").has(200, `{"count": 1}`)
	c.get("users/101/?no_group=True").has(200, `{"membership": null}`)
	c.get("users/?no_group=True").has(200, `{"count": 28}`)
	c.get(fmt.Sprint("users/?group=", g)).has(200, `{"count": 0}`)

	c.create("memberships/", `{"user": 101, "group": %d, "expires_at": %q}`, h, past)
	c.create("memberships/", `{"user": 101, "group": %d}`, h)
	c.get("memberships/").has(200, `{"count": 1, "results": [{"group": {"id": %d}}]}`, h)
}

func TestSeveralGroups(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	c := s.as(t, "blue_admin")
	g, h := c.create(groups, `{"name": "G"}`), c.create(groups, `{"name": "H"}`)
	c.create("group-courses/", `{"course": %q, "group": %d}`, sql, g)
	c.create("group-courses/", `{"course": %q, "group": %d}`, python, h)
	first := c.create("memberships/", `{"user": 101, "group": %d}`, h)
	c.do("PATCH", current, `{"multiple_groups": true}`).has(200, `{"multiple_groups": true}`)
	second := c.create("memberships/", `{"user": 101, "group": %d}`, g)
	c.do("POST", "memberships/", `{"user": 101, "group": %d}`, g).has(400, `{"non_field_errors": ["The fields user, group must make a unique set."]}`)
	c.get("users/?no_group=False").has(200, `{"count": 1, "results": [{"membership": {"id": %d}, "memberships": [{"id": %[1]d}, {"id": %d}]}]}`, first, second)
	c.get("users/102/").has(200, `{"membership": null, "memberships": []}`)
	if !s.visible(t, "ali", sql) || !s.visible(t, "ali", python) {
		t.Error("access is not the union of the groups")
	}
	s.as(t, "red_admin").at(red).get(current).has(200, `{"multiple_groups": false}`)

	c.do("PATCH", current, `{"multiple_groups": false, "mode": "off"}`).
		has(400, `{"multiple_groups": ["Learners in more than one group: 1. Leave each in one group first."]}`)
	c.get(current).has(200, `{"multiple_groups": true, "mode": null}`)
	c.do("PATCH", one("memberships/", first), `{"expires_at": %q}`, past).is(200)
	c.do("PATCH", current, `{"multiple_groups": false}`).is(200)
	c.get("memberships/").has(200, `{"results": [{"id": %d}]}`, second)
	c.do("POST", "memberships/", `{"user": 101, "group": %d}`, h).has(400, `{"user": ["This field must be unique."]}`)
}

func TestNamingALearnerWhoHasJustRegistered(t *testing.T) {
	t.Parallel()
	opts := harness.LoadWorld(t).LMSOptions()
	opts.Clients = []demolms.Client{{ID: "sync", Secret: "secret", Owner: "staff"}}
	lms := harness.StartLMS(t, opts)
	g := harness.Start(t, harness.Options{LMS: lms.URL, Env: []string{"GATEWAY_DIRECTORY_CLIENT_ID=sync", "GATEWAY_DIRECTORY_CLIENT_SECRET=secret"}})
	c := site{g, lms, loadSpec(t, g)}.as(t, "staff")
	for id := int64(901); id <= 903; id++ {
		lms.PutUser(demolms.User{ID: id, Username: fmt.Sprint("new", id), Email: fmt.Sprint(id, "@new.example"), Active: true})
	}
	group := c.create(groups, `{"name": "G"}`)
	c.create("memberships/", `{"user": 901, "group": %d}`, group)
	c.get("users/902/").has(200, `{"username": "new902"}`)
	c.get("users/?email_exact=903@new.example").has(200, `{"results": [{"id": 903}]}`)
	c.do("POST", "memberships/", `{"user": 904, "group": %d}`, group).has(400, `{"user": ["Invalid user key: 904"]}`)
}
