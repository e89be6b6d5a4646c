package extras_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"course-access-gateway/test/harness"
)

func TestExplanationsAgreeWithThePlugin(t *testing.T) {
	t.Parallel()
	blue := newSite(t).as("staff", blueHost)
	red := blue
	red.host = "red.example.com"
	recorded := harness.LoadDecisions(t)
	blue.gateway.Replay(recorded.Setup, func(username string) string { return "Bearer " + blue.lms.Bearer(username) })
	ids := map[string]string{}
	for _, u := range harness.LoadWorld(t).Users {
		ids[u.Username] = fmt.Sprint(u.ID)
	}
	visible := map[string][]string{}
	for user := range ids {
		for _, s := range []site{blue, red} {
			visible[user] = append(visible[user], rows(s.get("visible-courses/?user=%v", ids[user]), "id")...)
		}
	}
	visible[""] = append(rows(blue.get("visible-courses/"), "id"), rows(red.get("visible-courses/"), "id")...)
	for _, d := range recorded.Decisions {
		s := blue
		if strings.Contains(d.Course, "Red+") {
			s = red
		}
		explained := s.get("explain/?user=%v&course=%v", ids[d.User], d.Course).Get("allowed").Bool()
		if listed := slices.Contains(visible[d.User], d.Course); explained != d.Allowed || listed != d.Allowed {
			t.Errorf("%q on %s: explained %v, listed %v; want %v", d.User, d.Course, explained, listed, d.Allowed)
		}
	}
}

func TestExplanationsSayWhyAndWhatWouldHelp(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sales, _ := s.group("Sales", python), s.group("Support", sql)
	s.create("memberships", fields{"user": ali, "group": sales})
	s.create("public-courses", fields{"course": coding})
	for _, c := range []struct {
		user         any
		course, want string
	}{
		{ali, python, `true | member | ["Sales"] | []`},
		{ali, sql, `false | not_member | [] | ["link_group","join_group","make_public"]`},
		{mike, "Blue/Legacy101/2014", `false | not_member | [] | ["join_and_link","make_public"]`},
		{mike, "course-v1:Blue+No+Such", `false | unknown_course | [] | ["join_and_link","make_public"]`},
		{blueAdmin, sql, `true | org_admin | [] | []`},
		{"", python, `false | anonymous | [] | ["make_public"]`},
		{"", coding, `true | public | [] | []`},
	} {
		equal(t, line(s.get("explain/?user=%v&course=%v", c.user, c.course), "allowed", "reason", "groups.#.name", "would_grant.#.change"), c.want)
	}

	e := gjson.Parse(s.send(http.StatusOK, http.MethodGet, "explain/?user=101&course="+sql, "", "").Body) // its plus signs are not escaped
	lines(t, rows(e.Get("would_grant"), "message"),
		"Give the course to “Sales”, which the user is in.", "Move the user to “Support”.", "Make the course public.")
	equal(t, e.Get(`actions.course\.enroll`).Raw, `{"allowed":false,"reason":"not_member"}`)
	equal(t, e.Get(`actions.course\.see_about_page`).Raw, `{"allowed":false,"reason":"not_member","unless_enrolled":true}`)
	equal(t, strings.Contains(e.Get("notes.1").String(), "Only the LMS knows"), true)

	lines(t, rows(s.get("visible-courses/?user=%v", ali), "id", "reason", "groups.0.name"), coding+" | public", python+" | member | Sales")
	equal(t, line(s.get("visible-courses/?user=%v&hidden=true&limit=1&offset=3", ali), "count", "results.#.id"), `5 | ["`+sql+`"]`)
	lines(t, rows(s.get("visible-courses/?hidden=true&search=francais"), "name", "reason"), "Français pour débutants | anonymous")

	for query, status := range map[string]int{
		"user=101": 400, "user=101&course=nonsense": 400, "user=ali&course=" + sql: 400, "user=0&course=" + sql: 400,
		"user=999&course=" + sql: 404, fmt.Sprint("user=", rosa, "&course=", sql): 404, "user=101&course=" + safety: 404,
	} {
		s.send(status, http.MethodGet, "explain/?"+query, "", "")
	}
	s.send(http.StatusNotFound, http.MethodGet, fmt.Sprint("visible-courses/?user=", rosa), "", "")

	s.set(fields{"mode": "off"})
	equal(t, line(s.get("explain/?course=%v", sql), "allowed", "reason", "mode"), "true | mode_off | off")
}

func TestShadowModeReportsAndHidesNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sales, _ := s.group("Sales", python, coding), s.group("Empty", sql)
	s.create("public-courses", fields{"course": coding})
	s.load("", "username,group,expires_at\nali,Sales,\nivy,Sales,\nblue_admin,Sales,\nzoe,Empty,2001-01-01")
	s.set(fields{"mode": "shadow"})
	for _, user := range []string{"ali", "Mike", "Mike", "", "rosa"} {
		equal(t, s.sees(user, python), true)
	}
	s.sees("Mike", "course-v1:Blue+No+Such")
	denials := func(user any, course string) []string {
		return slices.Sorted(slices.Values(rows(s.get("shadow-denials/?user=%v&course=%v", user, course), "who", "user.username", "course.id", "action", "count", "still_denied")))
	}
	want := []string{
		"learner | Mike | " + python + " | course.see_about_page | 2 | true",
		"outsider | " + python + " | course.see_about_page | 1 | true",
		"visitor | " + python + " | course.see_about_page | 1 | true",
	}
	harness.Eventually(t, "the denials are reported", func() bool { return slices.Equal(denials("", ""), want) })
	lines(t, denials(rosa, ""))
	lines(t, denials("", sql))
	equal(t, line(s.get("explain/?user=%v&course=%v", mike, python), "allowed", "mode"), "false | shadow")

	report := s.get("shadow-report/")
	equal(t, line(report, "denials.count", "unreachable_courses.count"), "3 | 5")
	equal(t, rows(report.Get("unreachable_courses"), "id", "groups.0.name")[3], sql+" | Empty")
	equal(t, s.get("unreachable-courses/").Get("results").Raw, report.Get("unreachable_courses.results").Raw)
	preview := s.get("enforcement-preview/")
	equal(t, line(preview, "courses", "public_courses", "unreachable_courses", "groups"), "7 | 1 | 5 | 2")
	equal(t, line(preview, "learners", "learners_in_no_group"), fmt.Sprint(s.get("users/").Get("count"), " | ", s.get("users/?no_group=true").Get("count")))
	lines(t, rows(preview.Get("largest_groups"), "name", "learners", "visible_courses", "hidden_courses"), "Sales | 1 | 2 | 5", "Empty | 0 | 2 | 5")

	red := s.red()
	equal(t, line(red.get("shadow-report/"), "denials.count", "unreachable_courses.count"), "0 | 2")
	red.send(http.StatusNoContent, http.MethodDelete, "shadow-report/", "", "")
	s.create("memberships", fields{"user": mike, "group": sales})
	lines(t, denials(mike, ""), "learner | Mike | "+python+" | course.see_about_page | 2 | false")

	s.send(http.StatusNoContent, http.MethodDelete, "shadow-report/", "", "")
	lines(t, denials("", ""))
}

func TestOnlyTheOrganizationsAdminsGetIn(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	visitor := s
	visitor.token = ""
	for status, callers := range map[int][]site{401: {visitor}, 403: {s.as("ali", blueHost), s.as("red_admin", blueHost)}} {
		for _, caller := range callers {
			for _, call := range []string{
				"POST memberships/import/", "GET memberships/export/", "GET waiting-members/", "DELETE waiting-members/1/", "GET explain/",
				"GET visible-courses/", "GET unreachable-courses/", "GET enforcement-preview/", "GET shadow-report/",
				"DELETE shadow-report/", "GET shadow-denials/", "GET audit/",
			} {
				method, path, _ := strings.Cut(call, " ")
				caller.send(status, method, path, "", "")
			}
		}
	}
}
