package lms

import "testing"

// The statuses and texts are those of a running Teak LMS, for a learner who is not enrolled.
func TestSideRoutes(t *testing.T) {
	for _, tc := range []struct {
		request              string
		found, visitor, gone int
		goneText             string
	}{
		{"GET /api/courseware/sequence/{U}", 200, 200, 404, `{"developer_message":"Not found."}`},
		{"GET /api/bulk_grades/course/{K}/intervention/", 200, 200, 500, ""},
		{"GET /api/course_modes/v1/courses/{K}/", 403, 401, 403, ""},
		{"GET /api/course_modes/v1/courses/{K}/?username=ANA", 200, 401, 200, "[]"},
		{"GET /api/experiments/v0/custom/userMetadata/ana,{K}", 200, 401, 404, "Provided course is not found"},
		{"GET /api/notifications/configurations/{K}", 200, 401, 500, ""},
		{`POST /api/bookmarks/v1/bookmarks/ {"usage_id":"{U}"}`, 201, 401, 400, "Block with usage_id: {U} not found."},
		{"GET /api/discounts/course/{K}", 200, 401, 404, `{"developer_message":"Not found."}`},
		{"GET /api/completion/v1/subsection-completion/ana/{K}/{U}", 200, 401, 500, ""},
		{"GET /api/team/v0/teams/?course_id={Q}", 403, 401, 404, ""},
		{"GET /api/team/v0/topics/1,{K}", 403, 401, 404, ""},
		{"GET /api/team/v0/bulk_team_membership/{K}", 403, 401, 404, `{"detail":"Not found."}`},
		{"GET /api/grades/v1/gradebook/{K}/", 403, 401, 404, "course_does_not_exist"},
		{"GET /api/instructor/v1/tasks/{K}", 403, 401, 404, `{"developer_message":"Course not found: {K}."}`},
		{"GET /api/val/v0/videos/course-transcripts/{K}/", 200, 200, 200, "{}"},
		{"GET /api/val/v0/videos/courses/{K}/video-ids", 200, 200, 200, "[]"},
		{"GET /api/edx_proctoring/v1/proctored_exam/exam/course_id/{K}", 200, 403, 200, "[]"},
		{"GET /courses/{K}/jump_to/{U}", 302, 302, 500, ""},
	} {
		t.Run(tc.request, func(t *testing.T) {
			l := site(Options{})
			send(l, fill(tc.request, weld), browser(l, "ana")).want(t, tc.found, "")
			send(l, fill(tc.request, weld), browser(l, "")).want(t, tc.visitor, "")
			send(l, fill(tc.request, missing), browser(l, "ana")).want(t, tc.gone, fill(tc.goneText, missing))
		})
	}
}
