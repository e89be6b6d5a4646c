//go:build live

package live

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
)

// guarded has a request for each guarded route. {K} is a course key, {Q} the same for a query,
// {S} a subsection, {P} a problem and {me} the caller's username.
var guarded = []string{
	"POST /change_enrollment enrollment_action=enroll&course_id={Q}",
	`POST /api/enrollment/v1/enrollment {"course_details":{"course_id":"{K}"}}`,
	`POST /api/commerce/v0/baskets/ {"course_id":"{K}"}`,
	`POST /api/course_experience/v1/reset_course_deadlines {"course_key":"{K}"}`,
	`POST /api/bookmarks/v1/bookmarks/ {"usage_id":"{S}"}`,
	`POST /api/team/v0/teams/ {"course_id":"{K}"}`,
	"POST /verify_student/create_order course_id={Q}",
	"POST /courses/{K}/xblock/{P}/handler_noauth/xmodule_handler/problem_get",
	"GET /course_modes/choose/{K}/",
	"GET /verify_student/upgrade/{K}/",
	"GET /courses/{K}/about",
	"GET /courses/{K}/",
	"GET /courses/{K}/enroll_staff",
	"GET /courses/{K}/course/",
	"GET /courses/{K}/courseware",
	"GET /courses/{K}/progress",
	"GET /courses/{K}/syllabus",
	"GET /courses/{K}/instructor",
	"GET /courses/{K}/lti_rest_endpoints/",
	"GET /courses/{K}/jump_to/{S}",
	"GET /courses/{K}/xblock/{P}/handler/xmodule_handler/problem_get",
	"GET /xblock/{P}",
	"GET /videos/{P}",
	"GET /api/courses/v1/courses/{K}",
	"GET /api/courses/v2/blocks/?course_id={Q}&username={me}",
	"GET /api/courses/v1/blocks/{S}?username={me}",
	"GET /api/courseware/course/{K}",
	"GET /api/courseware/sequence/{S}",
	"GET /api/course_home/course_metadata/{K}",
	"GET /api/course_home/v1/outline/{K}",
	"GET /api/course_home/v1/navigation/{K}",
	"GET /api/course_home/dates/{K}",
	"GET /api/course_home/progress/{K}",
	"GET /api/course_experience/v1/course_deadlines_info/{K}",
	"GET /api/learning_sequences/v1/course_outline/{K}",
	"GET /api/enrollment/v1/course/{K}",
	"GET /api/mobile/v3/course_info/{K}/enrollment_details",
	"GET /api/mobile/v3/course_info/blocks/?course_id={Q}&username={me}",
	"GET /api/commerce/v1/courses/{K}/",
	"GET /api/course_modes/v1/courses/{K}/?username={me}",
	"GET /api/bulk_grades/course/{K}/history/",
	"GET /api/experiments/v0/custom/userMetadata/{me},{K}",
	"GET /api/notifications/configurations/{K}",
	"GET /api/discounts/course/{K}",
	"GET /api/completion/v1/subsection-completion/{me}/{K}/{S}",
	"GET /api/team/v0/topics/?course_id={Q}",
	"GET /api/team/v0/topics/a,{K}",
	"GET /api/team/v0/bulk_team_membership/{K}",
	"GET /api/grades/v1/gradebook/{K}/",
	"GET /api/instructor/v1/tasks/{K}",
	"GET /api/val/v0/videos/course-transcripts/{K}/",
	"GET /api/val/v0/videos/courses/{K}/video-ids",
	"GET /api/edx_proctoring/v1/proctored_exam/exam/course_id/{K}",
	"GET /api/instructor/v2/courses/{K}",
	"GET /api/enrollment/v2/course/{K}",
	"GET /api/mobile/v4/course_info/{K}/handouts",
	"GET /api/mobile/v4/users/{me}/course_status_info/{K}",
	"GET /certificates/course/{K}?preview=honor",
}

func (s *site) fill(request, key, username string) string {
	inCourse := strings.NewReplacer(strings.TrimPrefix(private, "course-v1:"), strings.TrimPrefix(key, "course-v1:")).Replace
	return strings.NewReplacer(
		"{K}", key, "{Q}", url.QueryEscape(key), "{S}", inCourse(s.subsection), "{P}", inCourse(s.problem), "{me}", username,
	).Replace(request)
}

var pageTitle = regexp.MustCompile(`(?s)<title>.*?</title>`)

// gist is what a client acts on. The missing course's key reads in it as the private one's, and a page,
// which holds a new CSRF token each time, as its title.
func gist(resp h.Response) string {
	body := resp.Body
	var value any
	if json.Unmarshal([]byte(body), &value) == nil {
		body = fmt.Sprint(value)
	} else if title := pageTitle.FindString(body); title != "" {
		body = strings.Join(strings.Fields(title), " ")
	}
	run := private[strings.LastIndex(private, "+")+1:]
	text := fmt.Sprintf("%d %s -> %q %s", resp.Status, resp.Header.Get("Content-Type"), resp.Header.Get("Location"), body)
	return strings.ReplaceAll(text, run+unique, run)
}

// lacks reports whether the LMS has no such route, as releases and plugins come and go.
func (s *site) lacks(t *testing.T, request string) bool {
	path := strings.Fields(s.fill(request, private, s.staff.username))[1]
	return gist(s.staff.session.do(t, lmsURL, "GET "+path)) == gist(s.staff.session.do(t, lmsURL, "GET /no/such/route"))
}

func (s *site) denials(t *testing.T) {
	for _, request := range guarded {
		clients := []client{visitor, s.outsider.session}
		// Pages take no tokens. A write is denied without asking the LMS, so it gets the kind that all its views take.
		if strings.HasPrefix(request, "GET /api/") {
			clients = append(clients, s.outsider.jwt)
		} else if strings.HasPrefix(request, "POST /api/") {
			clients = append(clients, s.outsider.bearer)
		}
		for _, c := range clients {
			send := func(base, key string) h.Response { return c.do(t, base, s.fill(request, key, s.outsider.username)) }
			hidden, absent, own := send(s.Proxy, private), send(s.Proxy, missing), send(lmsURL, missing)
			switch {
			case gist(hidden) != gist(absent):
				t.Errorf("%s: %s\nhidden:  %.300s\nmissing: %.300s", c.name, request, gist(hidden), gist(absent))
			case own.Status == http.StatusInternalServerError:
				if hidden.Status != http.StatusNotFound && hidden.Status != http.StatusFound {
					t.Errorf("%s: %s: got %.300s where the LMS crashes, want 404 or the sign-in page", c.name, request, gist(hidden))
				}
			case gist(hidden) != gist(own) && s.lacks(t, request):
				t.Logf("the LMS has no %s", request)
			case gist(hidden) != gist(own):
				t.Errorf("%s: %s\nhidden:        %.300s\nthe LMS's own: %.300s", c.name, request, gist(hidden), gist(own))
			}
		}
	}
	if s.outsider.enrolled(t, private) {
		t.Error("an outsider has enrolled in the private course")
	}
}

// spellings tries keys that the LMS, or its database's collation, takes for the private course.
func (s *site) spellings(t *testing.T) {
	parts := strings.TrimPrefix(private, "course-v1:")
	for _, key := range []string{"course-v1:" + strings.ToUpper(parts), "slashes:" + parts, private + "+branch@published-branch", private + "+type@a+block@b"} {
		s.outsider.jwt.want(t, 200, lmsURL, "GET /api/courses/v1/courses/"+key)
		s.outsider.jwt.want(t, 404, s.Proxy, "GET /api/courses/v1/courses/"+key)
		s.outsider.jwt.want(t, 400, s.Proxy, enrolByAPI(key))
	}
}

func (s *site) allowed(t *testing.T) {
	for _, p := range []*person{s.member, s.enrolled, s.teacher} {
		for _, request := range guarded {
			enrols := strings.Contains(request, "/choose/") || strings.HasSuffix(request, "/enroll_staff")
			if !strings.HasPrefix(request, "GET") || enrols && p != s.member {
				continue
			}
			request = s.fill(request, private, p.username)
			got, want := p.session.do(t, s.Proxy, request), p.session.do(t, lmsURL, request)
			// Bodies of successes hold tokens and times.
			if got.Status != want.Status || want.Status != http.StatusOK && gist(got) != gist(want) {
				t.Errorf("%s: %s\ngot:           %.300s\nthe LMS's own: %.300s", p.username, request, gist(got), gist(want))
			}
		}
		p.session.want(t, 200, s.Proxy, s.fill("POST /courses/{K}/xblock/{P}/handler/xmodule_handler/problem_get", private, ""))
	}
}

func (s *site) graders(t *testing.T) {
	server := client{"a grader", http.Header{}}
	for _, request := range []string{
		"POST /courses/{K}/xqueue/1/{P}/score_update xqueue_header={}&xqueue_body={}",
		"POST /courses/{K}/xblock/{P}/handler_noauth/grade_handler",
	} {
		request = s.fill(request, private, "")
		before := s.Metric("gateway_requests_total", `class="pass"`)
		if got, want := server.do(t, s.Proxy, request), server.do(t, lmsURL, request); got.Status != want.Status {
			t.Errorf("%s\ngot:           %.300s\nthe LMS's own: %.300s", request, gist(got), gist(want))
		}
		h.Eventually(t, "the request counts as passed", func() bool { return s.Metric("gateway_requests_total", `class="pass"`) > before })
	}
}
