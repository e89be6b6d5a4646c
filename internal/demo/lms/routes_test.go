package lms

import (
	"net/url"
	"strings"
	"testing"
)

// In a request, {K} is the key, {Q} the key escaped for a query, and {U} one of the course's blocks.
func fill(request, key string) string {
	unit := strings.Replace(key, "course-v1", "block-v1", 1) + "+type@html+block@welcome"
	return strings.NewReplacer("{K}", key, "{Q}", url.QueryEscape(key), "{U}", unit, "{A}", strings.Replace(unit, "block-v1", "asset-v1", 1)).Replace(request)
}

func TestRoutesOfOneCourse(t *testing.T) {
	const enrol = ` {"course_details":{"course_id":"{K}"}}`
	for _, tc := range []struct {
		request, user                  string
		found, visitor, bad, otherCase int // statuses
		gone                           int
		goneText                       string
	}{
		{"POST /change_enrollment enrollment_action=enroll&course_id={Q}", "ana", 200, 403, 400, 400, 400, "Course id is invalid"},
		{"POST /api/enrollment/v1/enrollment" + enrol, "ana", 200, 401, 400, 200, 400, `{"message":"No course '{K}' found for enrollment"}`},
		{"POST /api/enrollment/v2/enrollment/" + enrol, "ana", 200, 401, 400, 200, 400, `"errors":{"non_field_errors":["No course '{K}' found`},
		{"POST /api/commerce/v0/baskets/ course_id={Q}", "ana", 200, 401, 406, 406, 406, "{\n  \"detail\": \"Course run not found: {K}\"\n}"},
		{"POST /course_modes/choose/{K}/ audit_mode=1", "ana", 302, 302, 500, 500, 500, "Server error"},
		{`POST /api/course_modes/v1/track_selection/{K} {"mode":"audit"}`, "ana", 200, 401, 400, 400, 400, `{"error":"Enrollment is closed"}`},
		{"POST /courses/{K}/enroll_staff enroll=1", "staff", 302, 302, 404, 404, 404, "Page not found"},
		{"GET /verify_student/start-flow/{K}/", "ana", 200, 302, 500, 404, 404, "Page not found"},
		{`POST /api/entitlements/v1/x/entitlements/0123456789abcdef0123456789abcdef/enrollments {"course_run_id":"{K}"}`, "ana", 201, 401, 400, 201, 400, "not a match"},
		{"POST /courses/{K}/instructor/api/students_update_enrollment action=enroll&identifiers=bo", "staff", 200, 302, 404, 404, 404, ""},
		{"POST /api/bulk_enroll/v1/bulk_enroll action=enroll&identifiers=bo&courses={Q}", "staff", 200, 401, 404, 404, 404, ""},
		{"GET /courses/{K}/about", "ana", 200, 200, 404, 404, 404, "Page not found"},
		{"POST /courses/{K}/", "ana", 200, 200, 404, 404, 404, "Page not found"},
		{"GET /api/courses/v1/courses/%20{K}%0A/more", "ana", 200, 200, 400, 200, 404, `{"developer_message":"Course not found."}`},
		{"GET /api/courseware/course/{K}%3Fmore", "ana", 200, 200, 500, 200, 404, `{"detail":"Course not found."}`},
		{"GET /api/course_home/dates/a+b+c/course_metadata/{K}", "ana", 200, 200, 500, 200, 404, `{"detail":"Course not found."}`},
		{"GET /api/course_home/v1/outline/{K}", "ana", 200, 200, 500, 404, 404, `{"detail":"Course not found: {K}."}`},
		{"GET /api/course_home/navigation/{K}", "ana", 200, 200, 500, 404, 404, "Course not found: {K}."},
		{"GET /api/course_home/dates/{K}", "ana", 401, 401, 500, 404, 404, "Course not found: {K}."},
		{"GET /api/course_home/progress/{K}", "staff", 200, 401, 500, 404, 404, "Course not found: {K}."},
		{"GET /api/course_experience/xv1/course_deadlines_info/{K}", "ana", 200, 401, 500, 404, 404, "Course not found: {K}."},
		{`POST /api/course_experience/v1/reset_course_deadlines {"course_key":"{K}"}`, "ana", 200, 401, 400, 200, 400, "Unable to reset deadlines."},
		{"GET /api/learning_sequences/v1/course_outline/{K}", "ana", 200, 200, 400, 200, 404, `{"detail":"Not found."}`},
		{"GET /api/enrollment/v1/course/{K}", "", 200, 200, 500, 200, 400, `{"message":"No course found for course ID '{K}'"}`},
		{"GET /api/enrollment/v2/course/{K}", "", 200, 200, 404, 200, 404, "errors/not-found"},
		{"GET /api/enrollment/v2/courses/{K}/", "", 200, 200, 404, 200, 404, `"title":"Not Found"`},
		{"GET /api/mobile/v0x5/course_info/{K}/enrollment_details", "ana", 200, 401, 400, 200, 500, ""},
		{"GET /api/commerce/v1/courses/{K}/", "ana", 200, 401, 500, 200, 404, ""},
		{"GET /api/course_modes/v1/courses/{K}/", "staff", 200, 401, 500, 200, 200, "[]"},
		{"GET /api/courses/v2/blocks/?username=ana&course_id={Q}", "ana", 403, 403, 400, 403, 403, "Course blocks for 'ana' cannot be accessed."},
		{"GET /api/courses/v1/blocks/{U}?all_blocks=true", "staff", 200, 403, 400, 404, 404, "Block not found"},
		{"GET /courses/{K}/news/", "ana", 200, 200, 404, 404, 404, "Page not found"},
		{"GET /courses/{K}/courseware/week1/", "ana", 302, 302, 404, 404, 404, "Page not found"},
		{"GET /courses/{K}/lti_rest_endpoints/x", "ana", 200, 200, 404, 404, 404, ""},
		{"POST /courses/{K}/xblock/{U}/handler/check", "ana", 200, 403, 404, 404, 404, ""},
		{"POST /courses/{K}/xblock/{U}/handler_noauth/grade", "", 200, 200, 404, 404, 404, ""},
		{"POST /courses/{K}/xqueue/7/{U}/score_update", "", 200, 200, 404, 404, 404, ""},
		{"POST /lti_provider/courses/{K}/{U}", "", 200, 200, 404, 404, 404, ""},
		{"GET /xblock/{U}", "staff", 200, 404, 404, 404, 404, ""},
		{"GET /videos/embed/{U}", "", 200, 200, 404, 404, 404, ""},
		{"GET /assets/courseware/v1/0123456789abcdef0123456789abcdef/{A}", "", 200, 200, 400, 404, 404, ""},
	} {
		t.Run(tc.request, func(t *testing.T) {
			try := func(key, user string) answer {
				l := site(Options{})
				return send(l, fill(tc.request, key), browser(l, user))
			}
			for _, alias := range []string{weld, weld + "+branch@draft"} {
				if a := try(alias, tc.user).want(t, tc.found, ""); a.Course != weld || a.User != tc.user || a.View == "" {
					t.Errorf("%s: recorded view %q, user %q, course %q", alias, a.View, a.User, a.Course)
				}
			}
			try(weld, "").want(t, tc.visitor, "")
			try("course-v1:Acme+Weld1+20!26", tc.user).want(t, tc.bad, "")
			try("course-v1:ACME+Wéld1+2026", tc.user).want(t, tc.otherCase, "")
			if a := try(missing, tc.user).want(t, tc.gone, fill(tc.goneText, missing)); a.Course != "" {
				t.Errorf("a missing course reached %s", a.Course)
			}
		})
	}
}

func TestKeys(t *testing.T) {
	const version = "+version@0123456789abcdef01234567"
	for text, want := range map[string]string{
		"slashes:Acme+Weld1+2026": weld, weld + "+branch@x" + version + "+type@t+block@b": weld, weld + "+block@b": weld,
		"ccx-v1:A+B+C+CCX@007": "ccx-v1:A+B+C+ccx@7", "Acme/Weld1/": "Acme/Weld1/", "library-v1:Acme+Lib": "library-v1:Acme+Lib",
		weld + "\n": "", weld + "+": "", "Course-V1:A+B+C": "", "A+B+C": "", weld + version + "+branch@x": "",
	} {
		if key, ok := parseKey(text); ok != (want != "") || ok && key.bare != want {
			t.Errorf("parseKey(%q) = %q, %v; want %q", text, key.bare, ok, want)
		}
	}
	for _, text := range []string{
		"location:Acme+Weld1+2026+html+id", "asset-v1:Acme+Weld1+2026+type@asset+block/a.png",
		"aside-usage-v2:block-v1$:Acme+Weld1+2026+type@html+block@x::notes",
	} {
		if key, _ := parseUsageKey(text); key.bare != weld {
			t.Errorf("parseUsageKey(%q) = %q", text, key.bare)
		}
	}
	if got := fold("ＷÉld Straße "); got != "weld strasse" {
		t.Errorf("fold gave %q", got)
	}
}

func TestReadsRequestsAsDjangoDoes(t *testing.T) {
	const (
		change    = "POST /change_enrollment "
		multipart = "Content-Type: multipart/form-data; boundary=B"
		action    = "--B\r\nContent-Disposition: form-data; name=\"enrollment_action\"\r\n\r\nenroll\r\n"
	)
	for _, tc := range []struct {
		request, header string
		reaches         bool
	}{
		{"GET /x/../%63ourses%2F{Q}/./about", "", true},
		{"get /courses/{K}/about#x", "", true},
		{"GET //courses/{K}/about", "", false},
		{"GET /courses/{K}/about%0A", "", false},
		{change + "enrollment_action=enroll&course_id=a&course_id={Q}", "", true},
		{change + "enrollment_action=enroll&course_id={Q}&course_id=a", "", false},
		{change + "enrollment_action=enroll;course_id={Q}", "", false},
		{"POST /change_enrollment?course_id={Q} enrollment_action=enroll", "", false},
		{change + action + "--B--\r\nContent-Disposition: attachment; name=\" course_id \"; filename=\"\"\r\n\r\n{K}\r\n--B--", multipart, true},
		{change + action + "--B\r\nContent-Disposition: form-data; name=course_id\r\nContent-Transfer-Encoding: base64\r\n\r\nY291cnNlLXYxOkFjbWUrV2VsZDErMjAyNg==\r\n--B--", multipart, true},
		{change + action + "--B\r\nContent-Disposition: form-data; name=course_id; filename=f\r\n\r\n{K}\r\n--B--", multipart, false},
		{"POST /api/commerce/v0/baskets/ " + strings.Join(strings.Split(`{"course_id":"`+weld+`"}`, ""), "\x00") + "\x00", "Content-Type: */*; charset=utf-16", true},
		{`POST /api/commerce/v0/baskets/ {"course_id":"a","course_id":"{K}","Course_ID":"b"}`, "", true},
	} {
		l := site(Options{})
		if a := send(l, fill(tc.request, weld), browser(l, "ana"), tc.header); (a.Course == weld) != tc.reaches {
			t.Errorf("%q: got %d, course %q", tc.request, a.Status, a.Course)
		}
	}
	l := site(Options{AllowedHosts: []string{"example.com"}})
	send(l, "GET /api/courses/v1/courses?page=2").want(t, 301, "/api/courses/v1/courses/?page=2")
	send(l, "GET http://other.example/404").want(t, 400, "Bad Request")
	send(l, "DELETE /api/courses/v1/courses/").want(t, 405, `Method \"DELETE\" not allowed.`)
	send(l, "GET /change_enrollment").want(t, 405, "")
}

func TestEnrolsForOthers(t *testing.T) {
	l := site(Options{APIKey: "k"})
	post := func(extra, headers string) answer {
		return send(l, `POST /api/enrollment/v1/enrollment {"course_details":{"course_id":"`+weld+`"},`+extra+"}", headers)
	}
	post(`"user":"bo"`, browser(l, "ana")).want(t, 404, "")
	post(`"email":"ana@acme.example"`, browser(l, "ana")).want(t, 404, "")
	post(`"mode":"verified"`, browser(l, "ana")).want(t, 403, "mode [verified]")
	post(`"user":"nobody"`, browser(l, "staff")).want(t, 406, "The user nobody does not exist.")
	post(`"email":"bo@acme.example"`, "X-Edx-Api-Key: k").want(t, 200, `"user":"bo"`)
	send(l, "GET /api/enrollment/v1/enrollment?user=bo", browser(l, "staff")).want(t, 200, weld)
	send(l, "GET /api/enrollment/v1/enrollment?user=bo", browser(l, "ana")).want(t, 200, "[]")
	send(l, "GET /api/enrollment/v1/enrollments?username=bo", browser(l, "staff")).want(t, 200, weld)
	post(`"user":"bo","is_active":false`, browser(l, "staff")).want(t, 200, `"is_active":false`)
	send(l, "GET /api/enrollment/v1/enrollment/"+weld, browser(l, "bo")).want(t, 200, `"is_active":false`)
	l.Enrol("ana", weld)
	send(l, "POST /change_enrollment enrollment_action=unenroll&course_id="+url.QueryEscape(weld), browser(l, "ana")).want(t, 200, "")
	if l.Enrolled("ana", weld) || l.Enrolled("bo", weld) {
		t.Error("an ended enrolment is active")
	}
}

func TestCORS(t *testing.T) {
	l := site(Options{CORSOrigins: []string{"http://apps.example"}})
	for origin, want := range map[string]string{"http://apps.example": "http://apps.example", "http://other.example": ""} {
		for _, a := range []answer{
			send(l, "OPTIONS /change_enrollment", "Origin: "+origin, "Access-Control-Request-Method: POST").want(t, 200, ""),
			send(l, "GET /api/courseware/course/"+missing, "Origin: "+origin).want(t, 404, ""),
		} {
			if got := a.header.Get("Access-Control-Allow-Origin"); got != want {
				t.Errorf("%s from %s: allowed origin %q", a.Method, origin, got)
			}
		}
	}
}
