package demolms

import (
	"net/http/httptest"
	"strings"
	"testing"
)

func TestSmoke(t *testing.T) {
	l := New(Options{Record: true, Users: []User{{Username: "ana", Active: true}}, Courses: []Course{{Key: "course-v1:A+B+C", Name: "x"}}})
	for _, s := range []string{"GET /api/user/v1/accounts", "GET /api/courses/v1/courses/", "GET /courses/course-v1:A+B+C/about", "GET /api/courses/v1/courses/course-v1:a+B+C",
		"POST /change_enrollment course_id=course-v1:A%2BB%2BC&enrollment_action=enroll", "GET /api/enrollment/v1/enrollment", "POST /search/course_discovery/ org=A"} {
		f := append(strings.Fields(s), "")
		r := httptest.NewRequest(f[0], f[1], strings.NewReader(f[2]))
		r.Header.Set("Cookie", "sessionid="+l.Session("ana")+"; csrftoken="+CSRFToken)
		r.Header.Set("X-CSRFToken", CSRFToken)
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		w := httptest.NewRecorder()
		l.ServeHTTP(w, r)
		if w.Code != 200 {
			t.Errorf("%s: %d %s", s, w.Code, w.Body)
		}
	}
}
