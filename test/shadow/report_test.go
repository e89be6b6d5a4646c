package shadow_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestShadowModeReportsAndHidesNothing(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	sales, _ := s.Group("Sales", api.Python, api.Coding), s.Group("Empty", api.SQL)
	s.Create("public-courses", api.Fields{"course": api.Coding})
	s.Load("", "username,group,expires_at\nali,Sales,\nivy,Sales,\nblue_admin,Sales,\nzoe,Empty,2001-01-01")
	s.Set(api.Fields{"mode": "shadow"})
	for _, user := range []string{"ali", "Mike", "Mike", "", "rosa"} {
		harness.Equal(t, s.Sees(user, api.Python), true)
	}
	s.Sees("Mike", "course-v1:Blue+No+Such")
	denials := func(user any, course string) []string {
		return slices.Sorted(slices.Values(api.Rows(s.Get("shadow-denials/?user=%v&course=%v", user, course), "who", "user.username", "course.id", "action", "count", "still_denied")))
	}
	want := []string{
		"learner | Mike | " + api.Python + " | course.see_about_page | 2 | true",
		"outsider | " + api.Python + " | course.see_about_page | 1 | true",
		"visitor | " + api.Python + " | course.see_about_page | 1 | true",
	}
	harness.Eventually(t, "the denials are reported", func() bool { return slices.Equal(denials("", ""), want) })
	api.Lines(t, denials(api.Rosa, ""))
	api.Lines(t, denials("", api.SQL))
	harness.Equal(t, api.Line(s.Get("explain/?user=%v&course=%v", api.Mike, api.Python), "allowed", "mode"), "false | shadow")

	report := s.Get("shadow-report/")
	harness.Equal(t, api.Line(report, "denials.count", "unreachable_courses.count"), "3 | 5")
	harness.Equal(t, api.Rows(report.Get("unreachable_courses"), "id", "groups.0.name")[3], api.SQL+" | Empty")
	harness.Equal(t, s.Get("unreachable-courses/").Get("results").Raw, report.Get("unreachable_courses.results").Raw)
	preview := s.Get("enforcement-preview/")
	harness.Equal(t, api.Line(preview, "courses", "public_courses", "unreachable_courses", "groups"), "7 | 1 | 5 | 2")
	harness.Equal(t, api.Line(preview, "learners", "learners_in_no_group"), fmt.Sprint(s.Get("users/").Get("count"), " | ", s.Get("users/?no_group=true").Get("count")))
	api.Lines(t, api.Rows(preview.Get("largest_groups"), "name", "learners", "visible_courses", "hidden_courses"), "Sales | 1 | 2 | 5", "Empty | 0 | 2 | 5")

	red := s.Red()
	harness.Equal(t, api.Line(red.Get("shadow-report/"), "denials.count", "unreachable_courses.count"), "0 | 2")
	red.Send(http.StatusNoContent, http.MethodDelete, "shadow-report/", "", "")
	s.Create("memberships", api.Fields{"user": api.Mike, "group": sales})
	api.Lines(t, denials(api.Mike, ""), "learner | Mike | "+api.Python+" | course.see_about_page | 2 | false")

	s.Send(http.StatusNoContent, http.MethodDelete, "shadow-report/", "", "")
	api.Lines(t, denials("", ""))
}
