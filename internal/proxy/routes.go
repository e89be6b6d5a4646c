package proxy

import (
	"course-access-gateway/internal/access"
	"course-access-gateway/internal/proxy/lists"
)

// route is one row of the table. A row has an action, or a list, or neither: then its requests pass.
type route struct {
	methods  string    // separated by spaces; GET includes HEAD; empty: any
	path     string    // see compile
	field    string    // the query or body field that holds the key, dotted if nested; empty: the path holds it
	usage    bool      // the field holds a block's key, not a course's
	trim     bool      // the view trims whitespace round the key
	when     [2]string // a field, and the value it must have for a verdict to be needed; no value: any
	whose    whose
	action   access.Action
	list     *lists.Kind
	unlisted bool   // the last rule
	note     string // for the manual

	denial     answer // the LMS's answer for a course that does not exist
	visitor    answer // if it differs without a signed-in user
	unparsable answer // if it differs for text that is no key
}

// whose says whose access counts on a route.
type whose int

const (
	caller     whose = iota
	namedUser        // staff may name another user in "username"
	enrolledBy       // staff may enrol another user, named in "user" or "email"
)

const (
	enroll = access.Enroll
	about  = access.SeeAboutPage
	exists = access.SeeExists
)

var (
	// Teak says "Not found." where later releases say these two, so the LMS is asked.
	courseNotFound = asked(jsonAnswer(404, `{"detail":"Course not found."}`))
	namedNotFound  = asked(jsonAnswer(404, `{"detail":"Course not found: {key}."}`))

	devNotFound      = jsonAnswer(404, `{"developer_message":"Not found."}`)
	noGrades         = jsonAnswer(404, `{"developer_message":"Requested grade for unknown course {key}","error_code":"course_does_not_exist"}`)
	noTeams          = asked(answer{status: 404})
	devNoCredentials = jsonAnswer(401, `{"developer_message":"Authentication credentials were not provided."}`)
	notFound         = jsonAnswer(404, `{"detail":"Not found."}`)
	noCredentials    = jsonAnswer(401, `{"detail":"Authentication credentials were not provided."}`)
	noBlocks         = jsonAnswer(403, `{"developer_message":"You do not have permission to perform this action."}`)

	v2NotFound = jsonAnswer(404, `{"type":"https://docs.openedx.org/errors/not-found","title":"Not Found","status":404,`+
		`"detail":"No course found for course ID '{key}'","instance":"{path}"}`)
	v2NoCredentials = jsonAnswer(401, `{"type":"https://docs.openedx.org/errors/unauthorized","title":"Unauthorized","status":401,`+
		`"detail":"Authentication credentials were not provided.","instance":"{path}"}`)
	v2NoCourse = jsonAnswer(400, `{"type":"https://docs.openedx.org/errors/validation","title":"Validation Error","status":400,`+
		`"detail":"No course '{key}' found for enrollment","instance":"{path}","errors":{"non_field_errors":["No course '{key}' found for enrollment"]}}`)
)

// routes is the LMS's own surface. As in Django, the first row that matches counts.
var routes = []route{
	// About pages come first, as they are the busiest.
	{path: "/courses/{course}/about", action: about, denial: notFoundPage},
	{path: "/courses/{course}/", action: about, denial: notFoundPage},

	// Lists.
	{methods: "GET POST", path: "/api/courses/v1/courses/", whose: namedUser, list: new(lists.CourseList)},
	{methods: "POST", path: "/search/course_discovery/", list: new(lists.CourseDiscovery)},
	{methods: "POST", path: "/search/unstable/v0/course_list_search/", list: new(lists.CourseListSearch)},
	{methods: "POST", path: "/search/", list: new(lists.ContentSearch)},
	{methods: "POST", path: "/search/{course}", list: new(lists.ContentSearch)},
	{methods: "GET", path: "/api/commerce/v1/courses/", list: new(lists.Commerce)},
	{path: "/api/certificates/v0/certificates/*/courses/*", note: "For its owner, staff and scoped applications"},
	{methods: "GET", path: "/api/certificates/v0/certificates/*", list: new(lists.Certificates), note: "Not filtered for their owner"},
	{path: "/", list: new(lists.Cards)},
	{path: "/courses", list: new(lists.Cards)},

	// Enrolment.
	{methods: "POST", path: "/change_enrollment", field: "course_id", when: [2]string{"enrollment_action", "enroll"}, action: enroll,
		denial: htmlAnswer(400, "Course id is invalid"), unparsable: htmlAnswer(400, "Invalid course id"), visitor: htmlAnswer(403, "")},
	{methods: "POST", path: "/api/enrollment/v1/enrollment", field: "course_details.course_id", whose: enrolledBy, action: enroll,
		denial: jsonAnswer(400, `{"message":"No course '{key}' found for enrollment"}`), visitor: noCredentials},
	{methods: "POST", path: "/api/enrollment/v2/enrollment/", field: "course_details.course_id", whose: enrolledBy, action: enroll,
		denial: v2NoCourse, visitor: v2NoCredentials},
	{methods: "POST", path: "/api/enrollment/v2/enrollment.*", field: "course_details.course_id", whose: enrolledBy, action: enroll,
		denial: v2NoCourse, visitor: v2NoCredentials},
	{methods: "POST", path: "/api/commerce/v0/baskets/", field: "course_id", action: enroll,
		denial: jsonAnswer(406, `{"detail":"Course run not found: {key}"}`), visitor: noCredentials},
	{path: "/course_modes/choose/{course}/", action: enroll, denial: notFoundPage, visitor: signIn},
	{methods: "POST", path: "/api/course_modes/v1/track_selection/{course}*", action: enroll,
		denial: jsonAnswer(400, `{"error":"Enrollment is closed"}`), visitor: noCredentials},
	{path: "/api/course_modes/v1/track_selection/{course}*", action: exists, denial: asked(notFound)},
	{path: "/courses/{course}/enroll_staff", action: enroll, denial: asked(notFoundPage)},
	{methods: "POST", path: "/api/entitlements/v1/*entitlements/*/enrollments", field: "course_run_id", action: enroll,
		denial: jsonAnswer(400, `{"message":"The Course Run ID is not a match for this Course Entitlement."}`), visitor: noCredentials},
	{path: "/verify_student/{start-flow,begin-flow,upgrade,verify-now}/{course}/", action: exists, denial: notFoundPage, visitor: signIn},

	// About, in the APIs. The course_home patterns match anywhere in the path, so they keep the LMS's order.
	{path: "/api/courses/v1/courses/{course}*", trim: true, whose: namedUser, action: about,
		denial:     jsonAnswer(404, `{"developer_message":"Course not found."}`),
		unparsable: jsonAnswer(400, `{"field_errors":{"course_key":{"developer_message":"'{key}' is not a valid course key."}}}`)},
	{path: "/api/courseware/course/{course}*", whose: namedUser, action: about, denial: courseNotFound},
	{path: "/api/course_home/*course_metadata/{course}*", action: about, denial: courseNotFound},
	{path: "/api/course_home/*dates/{course}*", action: exists, denial: namedNotFound, visitor: noCredentials},
	{path: "/api/course_home/*outline/{course}*", action: exists, denial: namedNotFound},
	{path: "/api/course_home/*navigation/{course}*", action: exists, denial: namedNotFound},
	{path: "/api/course_home/*progress/{course}*", action: exists, denial: namedNotFound},
	{methods: "POST", path: "/api/course_experience/*v1/reset_course_deadlines*", field: "course_key", action: about,
		denial: jsonAnswer(400, `{"detail":"Unable to reset deadlines."}`), visitor: noCredentials},

	// Existence.
	{path: "/api/course_experience/*v1/course_deadlines_info/{course}*", action: exists, denial: namedNotFound, visitor: noCredentials},
	{path: "/api/enrollment/v1/course/{course}", action: exists, denial: jsonAnswer(400, `{"message":"No course found for course ID '{key}'"}`)},
	{path: "/api/enrollment/v2/{course,courses}/{course}*", action: exists, denial: v2NotFound},
	{path: "/api/mobile/v*/course_info/{course}/enrollment_details", action: exists, denial: notFound, visitor: noCredentials},
	{methods: "GET", path: "/api/commerce/v1/courses/{course}/", action: exists, denial: asked(notFound)},
	{path: "/api/learning_sequences/v1/course_outline/{course}*", action: exists, denial: asked(notFound)},
	{path: "/api/courses/{v1,v2}/blocks/", field: "course_id", whose: namedUser, action: exists, denial: asked(noBlocks)},
	{path: "/api/courses/{v1,v2}/{blocks,block_metadata}/{usage}*", whose: namedUser, action: exists, denial: asked(noBlocks)},
	{path: "/api/mobile/v*/course_info/blocks/", field: "course_id", whose: namedUser, action: exists, denial: asked(noBlocks)},
	{path: "/xblock/{usage}", action: exists, denial: notFoundPage},
	{path: "/videos/embed/{usage}", action: exists, denial: notFoundPage},
	{path: "/videos/{usage}", action: exists, denial: notFoundPage},

	// APIs that tell an outsider something of a course, if only that it exists.
	{path: "/api/courseware/sequence/{usage}*", action: exists, denial: asked(devNotFound)},
	{path: "/api/bulk_grades/course/{course}/*", action: exists, denial: notFoundPage},
	{methods: "GET", path: "/api/course_modes/v1/courses/{course}/*", when: [2]string{"username"}, action: exists,
		denial: asked(jsonAnswer(200, "[]"))},
	{path: "/api/experiments/v0/custom/userMetadata/*,{course}", action: exists, denial: asked(jsonAnswer(404, `{"message":"Provided course is not found"}`))},
	{path: "/api/notifications/configurations/{course}", action: exists, denial: notFound, visitor: noCredentials},
	{methods: "POST", path: "/api/bookmarks/v1/bookmarks/", field: "usage_id", usage: true, action: exists, visitor: noCredentials,
		denial: jsonAnswer(400, `{"developer_message":"Block with usage_id: {key} not found.","user_message":"An error has occurred. Please try again."}`)},
	{path: "/api/discounts/course/{course}*", action: exists, denial: asked(devNotFound)},
	{path: "/api/completion/v1/subsection-completion/*/{course}/*", action: exists, denial: asked(notFound)},
	{path: "/api/team/v0/{teams,topics}/", field: "course_id", action: exists, denial: noTeams, visitor: noCredentials},
	{path: "/api/team/v0/topics/*,{course}", action: exists, denial: noTeams, visitor: noCredentials},
	{path: "/api/team/v0/bulk_team_membership/{course}", action: exists, denial: asked(notFound), visitor: noCredentials},
	{path: "/api/grades/v1/gradebook/{course}/*", action: exists, denial: asked(noGrades)},
	{path: "/api/instructor/v1/{tasks,reports}/{course}*", action: exists,
		denial: jsonAnswer(404, `{"developer_message":"Course not found: {key}."}`), visitor: devNoCredentials},
	{path: "/api/discussion/{v1,v2,v3}/{courses,course_topics}/{course}*", action: exists, denial: asked(devNotFound)},
	{path: "/api/val/v0/videos/course-transcripts/{course}/", action: exists, denial: jsonAnswer(200, "{}")},
	{path: "/api/val/v0/videos/courses/{course}/video-ids", action: exists, denial: jsonAnswer(200, "[]")},
	{methods: "GET", path: "/api/*edx_proctoring/v1/proctored_exam/exam/course_id/{course}", action: exists, denial: asked(jsonAnswer(200, "[]"))},
	{methods: "POST", path: "/verify_student/create_order", field: "course_id", action: exists,
		denial: htmlAnswer(400, "This course doesn't support paid certificates"), visitor: signIn},
	{path: "/api/{instructor,cohorts,ccx_coach}/v2/courses/{course}*", action: exists, denial: asked(notFound)},
	{path: "/api/mobile/v*/course_info/{course}/{handouts,updates}", action: exists, denial: asked(notFound), visitor: noCredentials},
	{path: "/api/mobile/v*/users/*/course_status_info/{course}*", action: exists, denial: asked(notFound), visitor: noCredentials},
	{path: "/api/ora_staff_grader/initialize", field: "oraLocation", usage: true, action: exists, denial: asked(notFound)},
	{path: "/certificates/course/{course}*", action: exists, denial: asked(htmlAnswer(200, "Cannot Find Certificate")), note: "A certificate's preview"},

	// The rest of a course's pages. Other servers call two of them, with no learner's credentials.
	{path: "/courses/{course}/{jump_to,jump_to_id}/*", action: exists, denial: notFoundPage, visitor: signIn, note: "Linked from e-mails"},
	{path: "/courses/{course}/xblock/{usage}/handler/*", action: exists, denial: asked(notFoundPage)},
	{path: "/courses/{course}/xblock/{usage}/handler_noauth/xmodule_handler*", action: exists, denial: notFoundPage,
		note: "No server calls it, and it gives out a problem's text"},
	{path: "/courses/{course}/xblock/{usage}/handler_noauth/*", note: "Called by LTI tools and other servers"},
	{path: "/courses/{course}/xqueue/*/*/*", note: "Called by graders"},
	{path: "/courses/{course}/*", action: exists, denial: asked(notFoundPage)},

	// Routes that name a course and are left to the LMS.
	{path: "/lti_provider/*", note: "Signed by another site, which signs its user in"},
	{path: "/api/bulk_enroll/*", note: "For global staff only"},
	{path: "/api/program_enrollments/*", note: "For staff and service accounts"},
	{path: "/api/course_modes/v1/courses/*", note: "For staff and scoped applications"},
	{methods: "PUT PATCH", path: "/api/commerce/v1/courses/*", note: "For the e-commerce service"},
	{path: "/api/grades/v1/courses/*", note: "Called by scoped applications"},
	{methods: "GET", path: "/api/enrollment/{v1,v2}/enrollment/*", note: "A user's own enrolment"},
	{path: "/api/lti_consumer/*", note: "Called by LTI tools"},
	{path: "/certificates/*", note: "Shared with people who have no account"},
	{path: "/bulk_email/email/optout/*", note: "Linked from e-mails"},
	{path: "/programs/*/about", note: "Its courses come from the Discovery service"},
}

// lastRule judges what the table has yet to learn: any path under /api/ that holds a course's or a block's key.
var lastRule = route{path: "/api/*", unlisted: true, action: exists, denial: asked(notFound)}

// assetRoutes are added by proxy.guard_assets.
var assetRoutes = []route{
	{path: "/{asset}", action: exists, denial: htmlAnswer(404, ""), note: "Only with `proxy.guard_assets`"},
	{path: "/assets/courseware/*{asset}", action: exists, denial: htmlAnswer(404, ""), note: "Only with `proxy.guard_assets`"},
}
