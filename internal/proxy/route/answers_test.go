package route

import (
	"net/http"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

// The other tests' stand-in follows the newest release, whose words differ.
func TestDenialsOnTeak(t *testing.T) {
	s := h.StartSite(t, h.Options{}, func(o *demolms.Options) { o.Teak = true })
	outsider, visitor := s.LMS.Browser(h.Outsider), s.LMS.Browser("")
	jwt := http.Header{"Authorization": {"JWT " + s.LMS.JWT(h.Outsider)}}
	fill := strings.NewReplacer("{K}", h.Private, "{U}", "block-v1:Blue+SQL+2020+type@problem+block@a").Replace
	const notFound, noCredentials = `{"detail":"Not found."}`, `{"detail":"Authentication credentials were not provided."}`

	for _, tc := range []struct {
		request string
		header  http.Header
		status  int
		text    string // in the body or Location
	}{
		{"GET /api/courseware/course/{K}", visitor, 404, notFound},
		{"GET /api/course_home/course_metadata/{K}", jwt, 404, notFound},
		{"GET /api/course_home/v1/outline/{K}", outsider, 404, notFound},
		{"GET /api/course_home/navigation/{K}", outsider, 404, notFound},
		{"GET /api/course_home/dates/{K}", outsider, 404, notFound},
		{"GET /api/course_experience/v1/course_deadlines_info/{K}", outsider, 404, notFound},
		{"GET /api/team/v0/topics/a,{K}", jwt, 401, noCredentials},
		{"GET /api/course_modes/v1/courses/{K}/?username=mike", outsider, 200, "[]"},
		{"POST /courses/{K}/xblock/{U}/handler_noauth/xmodule_handler/problem_get", visitor, 404, "Page not found"},

		// A learner who follows a link from an e-mail may only need to sign in.
		{"GET /courses/{K}/jump_to/{U}", visitor, 302, "/login?next=/courses/"},
		// Services are left to the LMS, which knows their permissions. So are the apps, which fetch transcripts unsigned.
		{"GET /api/course_modes/v1/courses/{K}/", jwt, 403, "permission"},
		{"PUT /api/commerce/v1/courses/{K}/", jwt, 405, "not allowed"},
		{"GET /courses/{K}/xblock/{U}/handler_noauth/transcript/download", visitor, 200, "success"},
	} {
		method, path, _ := strings.Cut(fill(tc.request), " ")
		got := h.Do(t, h.Request{Method: method, URL: s.Proxy + path, Host: h.Host, Header: tc.header})
		if text := got.Header.Get("Location") + got.Body; got.Status != tc.status || !strings.Contains(text, tc.text) {
			t.Errorf("%s: got %d %.200s, want %d %s", tc.request, got.Status, text, tc.status, tc.text)
		}
	}
}
