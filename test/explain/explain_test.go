package explain_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestExplanationsAgreeWithThePlugin(t *testing.T) {
	t.Parallel()
	blue := api.Start(t).As("staff", api.BlueHost)
	red := blue
	red.Host = "red.example.com"
	recorded := harness.LoadDecisions(t)
	blue.Gateway.Replay(recorded.Setup, func(username string) string { return "Bearer " + blue.LMS.Bearer(username) })
	ids := map[string]string{}
	for _, u := range harness.LoadWorld(t).Users {
		ids[u.Username] = fmt.Sprint(u.ID)
	}
	visible := map[string][]string{}
	for user := range ids {
		for _, s := range []api.Site{blue, red} {
			visible[user] = append(visible[user], api.Rows(s.Get("visible-courses/?user=%v", ids[user]), "id")...)
		}
	}
	visible[""] = append(api.Rows(blue.Get("visible-courses/"), "id"), api.Rows(red.Get("visible-courses/"), "id")...)
	for _, d := range recorded.Decisions {
		s := blue
		if strings.Contains(d.Course, "Red+") {
			s = red
		}
		explained := s.Get("explain/?user=%v&course=%v", ids[d.User], d.Course).Get("allowed").Bool()
		if listed := slices.Contains(visible[d.User], d.Course); explained != d.Allowed || listed != d.Allowed {
			t.Errorf("%q on %s: explained %v, listed %v; want %v", d.User, d.Course, explained, listed, d.Allowed)
		}
	}
}

func TestExplanationsSayWhyAndWhatWouldHelp(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	sales, _ := s.Group("Sales", api.Python), s.Group("Support", api.SQL)
	s.Create("memberships", api.Fields{"user": api.Ali, "group": sales})
	s.Create("public-courses", api.Fields{"course": api.Coding})
	for _, c := range []struct {
		user         any
		course, want string
	}{
		{api.Ali, api.Python, `true | member | ["Sales"] | []`},
		{api.Ali, api.SQL, `false | not_member | [] | ["link_group","join_group","make_public"]`},
		{api.Mike, "Blue/Legacy101/2014", `false | not_member | [] | ["join_and_link","make_public"]`},
		{api.Mike, "course-v1:Blue+No+Such", `false | unknown_course | [] | ["join_and_link","make_public"]`},
		{api.BlueAdmin, api.SQL, `true | org_admin | [] | []`},
		{"", api.Python, `false | anonymous | [] | ["make_public"]`},
		{"", api.Coding, `true | public | [] | []`},
	} {
		harness.Equal(t, api.Line(s.Get("explain/?user=%v&course=%v", c.user, c.course), "allowed", "reason", "groups.#.name", "would_grant.#.change"), c.want)
	}

	e := gjson.Parse(s.Send(http.StatusOK, http.MethodGet, "explain/?user=101&course="+api.SQL, "", "").Body) // its plus signs are not escaped
	api.Lines(t, api.Rows(e.Get("would_grant"), "message"),
		"Give the course to “Sales”, which the user is in.", "Move the user to “Support”.", "Make the course public.")
	harness.Equal(t, e.Get(`actions.course\.enroll`).Raw, `{"allowed":false,"reason":"not_member"}`)
	harness.Equal(t, e.Get(`actions.course\.see_about_page`).Raw, `{"allowed":false,"reason":"not_member","unless_enrolled":true}`)
	harness.Equal(t, strings.Contains(e.Get("notes.1").String(), "Only the LMS knows"), true)

	api.Lines(t, api.Rows(s.Get("visible-courses/?user=%v", api.Ali), "id", "reason", "groups.0.name"), api.Coding+" | public", api.Python+" | member | Sales")
	harness.Equal(t, api.Line(s.Get("visible-courses/?user=%v&hidden=true&limit=1&offset=3", api.Ali), "count", "results.#.id"), `5 | ["`+api.SQL+`"]`)
	api.Lines(t, api.Rows(s.Get("visible-courses/?hidden=true&search=francais"), "name", "reason"), "Français pour débutants | anonymous")

	for query, status := range map[string]int{
		"user=101": 400, "user=101&course=nonsense": 400, "user=ali&course=" + api.SQL: 400, "user=0&course=" + api.SQL: 400,
		"user=999&course=" + api.SQL: 404, fmt.Sprint("user=", api.Rosa, "&course=", api.SQL): 404, "user=101&course=" + api.Safety: 404,
	} {
		s.Send(status, http.MethodGet, "explain/?"+query, "", "")
	}
	s.Send(http.StatusNotFound, http.MethodGet, fmt.Sprint("visible-courses/?user=", api.Rosa), "", "")

	s.Set(api.Fields{"mode": "off"})
	harness.Equal(t, api.Line(s.Get("explain/?course=%v", api.SQL), "allowed", "reason", "mode"), "true | mode_off | off")
}
