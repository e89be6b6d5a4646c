package adminapi_test

import (
	"fmt"
	"net/url"
	"testing"
)

// TestDeliberateDifferences has a subtest for each row of that section of the recordings' README.
func TestDeliberateDifferences(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	setup := s.as(t, "blue_admin")
	g, h := setup.create(groups, `{"name": "G"}`), setup.create(groups, `{"name": "H"}`)
	setup.create("memberships/", `{"user": 101, "group": %d}`, g)
	membership := one("memberships/", setup.create("memberships/", `{"user": 102, "group": %d}`, g))
	second := setup.create("group-courses/", `{"course": %q, "group": %d}`, python, h)
	third := setup.create("group-courses/", `{"course": %q, "group": %d}`, python, g)
	link := one("group-courses/", setup.create("group-courses/", `{"course": %q, "group": %d}`, sql, g))
	setup.create("public-courses/", `{"course": %q}`, python)
	public := one("public-courses/", setup.create("public-courses/", `{"course": %q}`, sql))
	rule := one("membership-rules/", setup.create("membership-rules/", `{"name": "R", "domain": "a.example", "group": %d}`, g))
	const huge = "99999999999999999999999"

	row := func(name string, test func(c client)) {
		t.Run(name, func(t *testing.T) { test(s.with(t, setup.header.Get("Authorization"))) })
	}
	row("second membership", func(c client) {
		const want = `{"user": ["This field must be unique."]}`
		c.do("POST", "memberships/", `{"user": 101, "group": %d}`, g).has(400, want)
		c.do("POST", "memberships/", `{"user": 101, "group": %d}`, h).has(400, want)
		c.do("PATCH", membership, `{"user": 101}`).has(400, want)
	})
	row("same link twice", func(c client) {
		const want = `{"non_field_errors": ["The fields course, group must make a unique set."]}`
		c.do("POST", "group-courses/", `{"course": %q, "group": %d}`, python, g).has(400, want)
		c.do("PATCH", link, `{"course": %q}`, python).has(400, want)
	})
	row("public twice", func(c client) {
		const want = `{"course": ["This field must be unique."]}`
		c.do("POST", "public-courses/", `{"course": %q}`, python).has(400, want)
		c.do("PUT", public, `{"course": %q}`, python).has(400, want)
	})
	badIDs := func(shown map[string]string) func(client) {
		return func(c client) {
			for value, text := range shown {
				c.do("POST", "memberships/", `{"user": %s, "group": %[1]s}`, value).
					has(400, `{"user": [%q], "group": [%q]}`, "Invalid user key: "+text, "Invalid group id: "+text)
			}
		}
	}
	row("id is text, a list or an object", badIDs(map[string]string{`"ali"`: "ali", `[103]`: "[103]", `{"id": 1}`: `{"id":1}`}))
	row("id is true or a fraction", badIDs(map[string]string{`true`: "True", `104.7`: "104.7", `1.5`: "1.5"}))
	row("course is not text", func(c client) {
		for value, text := range map[string]string{`7`: "7", `true`: "True", `["a"]`: `["a"]`, `{}`: "{}"} {
			c.do("POST", "public-courses/", `{"course": %s}`, value).has(400, `{"course": [%q]}`, "Invalid course key: "+text)
		}
	})
	row("not a course key in the path", func(c client) { c.get("courses/nonsense/").has(404, notFound) })
	row("course key with a slash or a dot", func(c client) {
		for _, key := range []string{"Blue/Legacy101/2014", "course-v1:Blue+Web2.0+2021"} {
			c.get("courses/"+key+"/").has(200, `{"id": %q}`, key)
			c.get("courses/"+url.QueryEscape(key)+"/").has(200, `{"id": %q}`, key)
			c.get("courses/"+key).is(301).hasHeader("Location", "/course_access_groups/api/v1/courses/"+key+"/")
		}
	})
	row("course in several groups is listed once", func(c client) {
		c.get("courses/?no_group=False").has(200, `{"count": 2, "results": [{"id": %q}, {"id": %q}]}`, python, sql)
	})
	row("fraction in the group filter", func(c client) {
		c.get(fmt.Sprintf("users/?group=%d.5", g)).has(200, `{"count": 0}`)
		c.get(fmt.Sprintf("courses/?group=%d.5", g)).has(200, `{"count": 0}`)
	})
	row("2 and 3 are not booleans", func(c client) {
		for _, value := range []string{"2", "3"} {
			c.get("users/?no_group="+value).has(200, `{"count": 28}`)
			c.get("courses/?no_group="+value+"&is_public="+value).has(200, `{"count": 7}`)
		}
	})
	row("limit beyond 64 bits", func(c client) {
		c.get("users/?offset=27&limit="+huge).has(200, `{"count": 28, "next": null, "results": [{"id": 132}]}`)
	})
	row("malformed or unknown organization_uuid", func(c client) {
		staff := s.as(c.t, "staff")
		staff.get("users/?organization_uuid=blue").has(400, `{"organization_uuid": ["Must be a valid UUID."]}`)
		staff.get("users/?organization_uuid=00000000-0000-0000-0000-000000000000").is(404)
	})
	row("host of no organization", func(c client) {
		c.at("green.example.com").get(current).has(200, `{"short_name": "Blue"}`)
		s.as(c.t, "ali").at("green.example.com").get("users/").has(403, forbidden)
		staff := s.as(c.t, "staff").at("green.example.com")
		staff.get("users/").is(404)
		staff.get("users/?organization_uuid="+redUUID).has(200, `{"count": 4}`)
	})
	row("group without a description", func(c client) { c.do("POST", groups, `{"name": "N"}`).has(201, `{"description": ""}`) })
	row("PATCH with a form", func(c client) {
		c.sending("Content-Type", "application/x-www-form-urlencoded").do("PATCH", one(groups, h), "name=Form").has(200, `{"name": "Form"}`)
	})
	row("POST to one row", func(c client) {
		for _, path := range []string{membership, link, rule} {
			c.do("POST", path, `{"group": %d}`, h).has(200, `{"group": {"id": %d}}`, h)
		}
		for _, path := range []string{one(groups, g), public, "users/101/", "courses/" + python + "/"} {
			c.do("POST", path, `{}`).has(405, `{"detail": "Method \"POST\" not allowed."}`)
		}
	})
	finds := func(queries map[string]int) func(client) {
		return func(c client) {
			for query, id := range queries {
				c.get("users/?"+query).has(200, `{"count": 1, "results": [{"id": %d}]}`, id)
			}
		}
	}
	s.reimport(t, map[string]map[string]any{"bjorn": {"email": "björn@partner.example"}})
	row("case of non-ASCII letters", finds(map[string]int{
		"search=" + url.QueryEscape("MÜLLER"): 104, "search=" + url.QueryEscape("ОРЛОВ"): 108,
		"email_exact=" + url.QueryEscape("BJÖRN@partner.example"): 123,
	}))
	row("accents", finds(map[string]int{"search=jose": 105, "search=" + url.QueryEscape("Zoe\u0308"): 104, "email_exact=bjorn@partner.example": 123}))
	row("course id in another case", func(c client) {
		c.get("courses/course-v1:BLUE+python+2020/").has(200, `{"id": %q}`, python)
		c.do("PATCH", public, `{"course": "course-v1:blue+sql+2020"}`).has(200, `{"course": {"id": %q}}`, sql)
	})
	row("id beyond 64 bits", func(c client) {
		c.get("users/"+huge+"/").has(404, notFound)
		c.do("DELETE", groups+huge+"/", "").has(404, notFound)
		c.get("users/?group="+huge).has(200, `{"count": 0}`)
		badIDs(map[string]string{huge: huge})(c)
	})
	row("emoji", func(c client) {
		c.get(one(groups, c.create(groups, `{"name": "🎓 Alumni"}`))).has(200, `{"name": "🎓 Alumni"}`)
	})
	row("ascending ids", func(c client) {
		// Postgres moves a row that is updated.
		c.do("PATCH", one(groups, g), `{"name": "Last"}`).is(200)
		c.get(groups+"?limit=2").has(200, `{"results": [{"id": %d}, {"id": %d}]}`, g, h)
		c.get("courses/"+python+"/").has(200, `{"group_links": [{"id": %d}, {"id": %d}]}`, second, third)
	})
}
