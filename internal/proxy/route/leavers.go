package route

import "course-access-gateway/internal/config"

// Owner is a kind of thing that belongs to a course, and that a request can name by its id alone.
type Owner struct {
	Field  string // holds the id, if the path does not
	Lookup string // the path that describes one, up to its id
	Slash  bool   // that path ends in a slash
}

// The owners that an answer can name too.
var (
	Thread = &Owner{Field: "thread_id", Lookup: "/api/discussion/v1/threads/", Slash: true}
	Team   = &Owner{Field: "team_id", Lookup: "/api/team/v0/teams/"}
)

// Wiki has no look-up: Studio makes a wiki's slug of its course's key.
var Wiki = &Owner{}

var (
	exam    = &Owner{Field: "exam_id", Lookup: "/api/edx_proctoring/v1/proctored_exam/exam/exam_id/"}
	attempt = &Owner{Lookup: "/api/edx_proctoring/v1/proctored_exam/attempt/"}
)

// Screen is a format of answer that is checked for a leaver's courses.
type Screen string

// The screens.
const (
	Items         Screen = "items" // one object, which is denied, or a page of them, which are left out
	LockedFile    Screen = "locked_file"
	Dashboard     Screen = "dashboard"
	LearnerHome   Screen = "learner_home"
	MobileCourses Screen = "mobile_courses"
)

// leaverRows are the routes that the LMS guards by enrolment alone, and whose paths hold no key or the wrong one.
// They tell an outsider nothing, so they count only on a site where access can end.
var leaverRows = []Row{
	// The key is in a field.
	{Methods: "GET POST", Path: "/api/discussion/v1/threads/", Field: "course_id", Action: exists, Denial: asked(devNotFound)},
	{Methods: "POST", Path: "/api/completion/v1/completion-batch", Field: "course_key", Action: exists, Denial: jsonAnswer(400, `{"detail":"User is not enrolled in course."}`)},
	{Methods: "POST", Path: "/api/course_home/*{dismiss_welcome_message,save_course_goal}*", Field: "course_id", Action: exists, Denial: notFound},
	{Methods: "POST", Path: "/api/mobile/v*/course_info/record_user_activity", Field: "course_key", Action: exists, Denial: notFound},
	{Path: "/reset_deadlines", Field: "course_id", Action: exists, Denial: notFoundPage},
	{Path: "/api/edx_proctoring/v1/user_onboarding/status", Field: "course_id", Action: exists, Denial: asked(notFound)},
	{Methods: "GET", Path: "/api/bookmarks/v1/bookmarks/", Field: "course_id", Action: exists, Denial: asked(jsonAnswer(200, emptyPage)), Screen: Items},

	// There is only an id, or may be.
	{Methods: "GET", Path: "/api/discussion/v1/threads/{id}/", Owner: Thread, Screen: Items},
	{Path: "/api/discussion/v1/threads/{id}/", Owner: Thread},
	{Path: "/api/discussion/v1/comments/", Field: "course_id", Action: exists, Denial: asked(devNotFound), Owner: Thread},
	{Path: "/api/discussion/v1/comments/*", Screen: Items},
	{Path: "/courses/*/discussion/forum/*/threads/{id}", Owner: Thread},
	{Path: "/courses/*/discussion/threads/{id}/*", Owner: Thread},
	{Path: "/courses/*/discussion/comments/*", Screen: Items},
	{Path: "/wiki/{id}*", Owner: Wiki},
	{Methods: "GET", Path: "/api/team/v0/teams/{id}", Owner: Team, Screen: Items},
	{Path: "/api/team/v0/teams/{id}*", Owner: Team},
	{Path: "/api/team/v0/team_membership/", Field: "course_id", Action: exists, Denial: noTeams, Owner: Team, Screen: Items},
	{Path: "/api/team/v0/team_membership/{id},*", Owner: Team},
	{Methods: "GET", Path: "/api/edx_proctoring/v1/proctored_exam/exam/exam_id/{id}", Owner: exam, Screen: Items},
	{Path: "/api/edx_proctoring/v1/proctored_exam/{settings,review_policy}/exam_id/{id}/", Owner: exam},
	{Methods: "POST", Path: "/api/edx_proctoring/v1/proctored_exam/attempt", Owner: exam},
	{Path: "/api/edx_proctoring/v1/proctored_exam/attempt/{id}", Owner: attempt},

	// Only the answer tells.
	{Methods: "GET", Path: "/api/notifications/", Screen: Items},
	{Methods: "GET", Path: "/dashboard", Screen: Dashboard},
	{Methods: "GET", Path: "/api/learner_home/init*", Screen: LearnerHome},
	{Methods: "GET", Path: "/api/mobile/v*/users/*/course_enrollments/", Screen: MobileCourses},
	{Path: "/{asset}", Screen: LockedFile},
	{Path: "/assets/courseware/*{asset}", Screen: LockedFile},
}

const emptyPage = `{"next":null,"previous":null,"count":0,"num_pages":1,"current_page":1,"start":0,"results":[]}`

// NewLeaversTable returns the routes that matter only to leavers, behind the operator's exemptions.
func NewLeaversTable(cfg config.Proxy) Table {
	t := exemptions(cfg)
	for _, r := range leaverRows {
		t = append(t, compile(r))
	}
	return t
}
