package lms

import (
	"strings"
	"testing"
)

// The answers here were seen on a running Teak.
func TestAnswersAsTeakDoes(t *testing.T) {
	const notFound = `{"detail":"Not found."}`
	l := site(Options{Teak: true})
	l.PutCourse(Course{Key: "course-v1:Borax+B+1", Name: "Borax <Basics> & Co"})
	ana, visitor := browser(l, "ana"), browser(l, "")
	for _, tc := range []struct {
		request, headers string
		status           int
		text             string
	}{
		{"GET /api/courseware/course/{K}", visitor, 404, notFound},
		{"GET /api/course_home/course_metadata/{K}", ana, 404, notFound},
		{"GET /api/course_home/outline/{K}", ana, 404, notFound},
		{"GET /api/courses/v1/courses/{K}", ana, 404, `{"developer_message":"Course not found."}`},
		{"POST /api/commerce/v0/baskets/ course_id=x", ana, 406, "{\n  \"detail\": \"<class 'opaque_keys.edx.locator.CourseLocator'>: x\"\n}"},
		{"POST /api/courses/v1/courses/", ana, 405, `{"developer_message":"Method \"POST\" not allowed."}`},
		{"GET /api/courses/v1/courses/?page=last", ana, 404, "Invalid page."},
		{"GET /api/enrollment/v2/course/" + weld, ana, 404, "Page not found"},
		{"POST /search/unstable/v0/course_list_search/", ana, 404, "Page not found"},
		{"POST /search/ search_string=weld", visitor, 500, `An error occurred when searching for \"weld\"`},
		{"POST /search/" + weld + " search_string=weld", visitor, 200, "Welding"},
		{"GET /courses/{K}/courseware", visitor, 302, "/login?next=/courses/course-v1%3AAcme%2BGone%2B2026/courseware"},
		{"GET /courses/course-v1:A+B+!/courseware", visitor, 404, "Page not found"},
		{"GET /api/courses/v1/courses/", visitor, 200, `"name":"Borax & Co"`},
		{"GET /404", visitor, 404, `href="/login?next=%2F404"`},
		{"GET /api/user/v1/accounts", "Cookie: sessionid=malformed", 500, "Encountered error while rendering error page."},
		{"GET /api/user/v1/accounts", "Authorization: JWT a.b.c", 401, `{"detail":"Invalid token."}`},
	} {
		send(l, fill(tc.request, missing), tc.headers).want(t, tc.status, tc.text)
	}
	if a := send(l, "GET /courses/"+missing+"/lti_rest_endpoints/").want(t, 404, ""); a.body != "" {
		t.Errorf("a missing course's LTI endpoints have a body: %s", a.body)
	}
	cookie, _, _ := strings.Cut(send(l, "GET /api/user/v1/me", "Authorization: Bearer "+l.Bearer("ana")).header.Get("Set-Cookie"), ";")
	if a := send(l, "GET /tos", "Cookie: "+cookie).want(t, 200, ""); !strings.HasPrefix(cookie, "sessionid=") || a.User != "" {
		t.Errorf("a token's call set the cookie %q, of user %q", cookie, a.User)
	}
}
