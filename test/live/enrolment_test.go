//go:build live

package live

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// TestEnrolmentAndProgress has a gateway of its own, as it needs the directory's client.
func TestEnrolmentAndProgress(t *testing.T) {
	id, secret := os.Getenv("LIVE_CLIENT_ID"), os.Getenv("LIVE_CLIENT_SECRET")
	if id == "" {
		t.Skip("LIVE_CLIENT_ID is not set")
	}
	s := &site{Gateway: h.Start(t, h.Options{LMS: lmsURL, Env: []string{
		"GATEWAY_LMS_PROBE_TIMEOUT=1m", "GATEWAY_DIRECTORY_CLIENT_ID=" + id, "GATEWAY_DIRECTORY_CLIENT_SECRET=" + secret,
	}})}
	s.staff = &person{username: staffUsername, password: staffPassword}
	s.staff.signIn(t, lmsURL)
	get := func(path string) gjson.Result {
		return gjson.Parse(s.staff.jwt.want(t, 200, s.Admin, "GET "+h.API+path).Body)
	}
	h.Eventually(t, "the directory is synced", func() bool { return s.Metric("gateway_directory_syncs_total", `outcome="ok"`) > 0 })

	group := s.manage(t, "course-access-groups/", `{"name":"Enrolled"}`)
	s.manage(t, "membership-rules/", fmt.Sprintf(`{"group":%d,"name":"Enrolled","domain":"enrolled.example.com"}`, group))
	member := func(role string) *person {
		p := register(t, lmsURL, role, "enrolled.example.com")
		p.activate(t, lmsURL, s.staff)
		p.signIn(t, lmsURL)
		h.Eventually(t, "the rule admits "+role, func() bool {
			p.session.do(t, s.Proxy, "GET /courses/"+private+"/about")
			return strings.Contains(get("memberships/").Raw, p.username)
		})
		return p
	}
	present, quitter := member("present"), member("quitter")
	quitter.session.want(t, 200, lmsURL, change("enroll", private))
	quitter.session.want(t, 200, lmsURL, change("unenroll", private))
	// rows drops the suffix of this run's usernames.
	rows := func(list gjson.Result, paths ...string) string {
		return strings.ReplaceAll(strings.Join(api.Rows(list, paths...), "; "), "_"+unique, "")
	}
	settled := func(t *testing.T) gjson.Result {
		h.Eventually(t, "nobody is waiting", func() bool { return get("auto-enrollments/?state=waiting").Get("count").Int() == 0 })
		return get("auto-enrollments/")
	}

	t.Run("members are enrolled", func(t *testing.T) {
		s.manage(t, "group-courses/", fmt.Sprintf(`{"group":%d,"course":%q,"auto_enroll":true}`, group, private))
		newcomer := member("newcomer")
		h.Equal(t, rows(settled(t), "user.username", "state"), "present | enrolled; quitter | left; newcomer | enrolled")
		h.Equal(t, []bool{present.enrolled(t, private), quitter.enrolled(t, private), newcomer.enrolled(t, private)}, []bool{true, false, true})
	})

	t.Run("a refusal has the LMS's reason", func(t *testing.T) {
		link := s.manage(t, "group-courses/", fmt.Sprintf(`{"group":%d,"course":%q,"auto_enroll":true,"enrollment_mode":"absent"}`, group, public))
		failures := settled(t).Get(`results.#(state=="failed")#.reason`).Array()
		if len(failures) != 3 || !strings.Contains(failures[0].String(), "[absent] course mode") {
			t.Errorf("the failures are %v, want three that name the mode", failures)
		}
		s.staff.jwt.want(t, 200, s.Admin, fmt.Sprintf(`PATCH %sgroup-courses/%d/ {"enrollment_mode":"","force_enrollment":true}`, h.API, link))
		h.Eventually(t, "other settings are tried", func() bool { return get("auto-enrollments/?state=enrolled").Get("count").Int() == 5 })
		s.staff.jwt.want(t, 204, s.Admin, fmt.Sprintf("DELETE %sgroup-courses/%d/", h.API, link))
	})

	t.Run("progress", func(t *testing.T) {
		s.findBlocks(t)
		// Staff can give a score without knowing the answer.
		present.session.want(t, 200, lmsURL, "POST /courses/"+private+"/xblock/"+s.problem+"/handler/xmodule_handler/problem_get")
		s.staff.session.do(t, lmsURL, "POST /courses/"+private+"/instructor/api/override_problem_score score=1&unique_student_identifier="+
			present.username+"&problem_to_reset="+strings.ReplaceAll(s.problem, "+", "%2B"))
		own := gjson.Get(s.staff.jwt.want(t, 200, lmsURL, "GET /api/grades/v1/courses/"+private+"/?username="+present.username).Body, "0")
		var progress gjson.Result
		h.Eventually(t, "the results are read", func() bool {
			progress = get(fmt.Sprintf("course-access-groups/%d/progress/", group))
			return !progress.Get("reading").Bool()
		})
		t.Logf("the LMS gives the graded member %s", own.Get("percent"))
		h.Equal(t, progress.Get("courses.0.error").String(), "")
		h.Equal(t, rows(progress, "user.username", "passed"), "newcomer | false; present | "+own.Get("passed").Raw+"; quitter | false")
		h.Equal(t, progress.Get("results.#.percent").Value(), any([]any{0.0, own.Get("percent").Float(), nil}))
		created := gjson.Get(present.jwt.want(t, 200, lmsURL, "GET /api/enrollment/v1/enrollment/"+private).Body, "created").Time()
		h.Equal(t, progress.Get("results.1.enrolled_at").Time().Equal(created), true, progress.Raw)
	})
}
