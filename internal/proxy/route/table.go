package route

import (
	"course-access-gateway/internal/access"
)

const (
	enroll = access.Enroll
	about  = access.SeeAboutPage
	exists = access.SeeExists
)

// rows is the LMS's own surface. As in Django, the first row that matches counts.
var rows = []Row{
	// About pages come first, as they are the busiest.
	{Path: "/courses/{course}/about", Ahead: true, Action: about, Denial: notFoundPage},
	{Path: "/courses/{course}/", Ahead: true, Action: about, Denial: notFoundPage},

	// Lists.
	{Methods: "GET POST", Path: "/api/courses/v1/courses/", Whose: NamedUser, List: CourseList},
	{Methods: "POST", Path: "/search/course_discovery/", List: CourseDiscovery},
	{Methods: "POST", Path: "/search/unstable/v0/course_list_search/", List: CourseListSearch},
	{Methods: "POST", Path: "/search/", List: ContentSearch},
	{Methods: "POST", Path: "/search/{course}", List: ContentSearch},
	{Methods: "GET", Path: "/api/commerce/v1/courses/", List: Commerce},
	{Path: "/api/certificates/v0/certificates/*/courses/*", Note: "For its owner, staff and scoped applications"},
	{Methods: "GET", Path: "/api/certificates/v0/certificates/*", List: Certificates, Note: "Not filtered for their owner"},
	{Path: "/", List: Cards},
	{Path: "/courses", List: Cards},

	// Enrolment.
	{Methods: "POST", Path: "/change_enrollment", Field: "course_id", When: [2]string{"enrollment_action", "enroll"}, Action: enroll,
		Denial: htmlAnswer(400, "Course id is invalid"), Unparsable: htmlAnswer(400, "Invalid course id"), Visitor: htmlAnswer(403, "")},
	{Methods: "POST", Path: "/api/enrollment/v1/enrollment", Leaver: Kept, Field: "course_details.course_id", Whose: EnrolledBy, Action: enroll,
		Denial: jsonAnswer(400, `{"message":"No course '{key}' found for enrollment"}`), Visitor: noCredentials},
	{Methods: "POST", Path: "/api/enrollment/v2/enrollment/", Leaver: Kept, Field: "course_details.course_id", Whose: EnrolledBy, Action: enroll,
		Denial: v2NoCourse, Visitor: v2NoCredentials},
	{Methods: "POST", Path: "/api/enrollment/v2/enrollment.*", Leaver: Kept, Field: "course_details.course_id", Whose: EnrolledBy, Action: enroll,
		Denial: v2NoCourse, Visitor: v2NoCredentials},
	{Methods: "POST", Path: "/api/commerce/v0/baskets/", Field: "course_id", Action: enroll,
		Denial: jsonAnswer(406, `{"detail":"Course run not found: {key}"}`), Visitor: noCredentials},
	{Path: "/course_modes/choose/{course}/", Action: enroll, Denial: notFoundPage, Visitor: signIn},
	{Methods: "POST", Path: "/api/course_modes/v1/track_selection/{course}*", Action: enroll,
		Denial: jsonAnswer(400, `{"error":"Enrollment is closed"}`), Visitor: noCredentials},
	{Path: "/api/course_modes/v1/track_selection/{course}*", Action: exists, Denial: asked(notFound)},
	{Path: "/courses/{course}/enroll_staff", Action: enroll, Denial: asked(notFoundPage)},
	{Methods: "POST", Path: "/api/entitlements/v1/*entitlements/*/enrollments", Field: "course_run_id", Action: enroll,
		Denial: jsonAnswer(400, `{"message":"The Course Run ID is not a match for this Course Entitlement."}`), Visitor: noCredentials},
	{Path: "/verify_student/{start-flow,begin-flow,upgrade,verify-now}/{course}/", Action: exists, Denial: notFoundPage, Visitor: signIn},

	// About, in the APIs. The course_home patterns match anywhere in the path, so they keep the LMS's order.
	{Path: "/api/courses/v1/courses/{course}*", Ahead: true, Trim: true, Whose: NamedUser, Action: about,
		Denial:     jsonAnswer(404, `{"developer_message":"Course not found."}`),
		Unparsable: jsonAnswer(400, `{"field_errors":{"course_key":{"developer_message":"'{key}' is not a valid course key."}}}`)},
	{Path: "/api/courseware/course/{course}*", Leaver: ClosedMetadata, Ahead: true, Whose: NamedUser, Action: about, Denial: courseNotFound},
	{Path: "/api/course_home/*course_metadata/{course}*", Leaver: ClosedMetadata, Ahead: true, Action: about, Denial: courseNotFound},
	{Path: "/api/course_home/*dates/{course}*", Ahead: true, Action: exists, Denial: namedNotFound, Visitor: noCredentials},
	{Path: "/api/course_home/*outline/{course}*", Ahead: true, Action: exists, Denial: namedNotFound},
	{Path: "/api/course_home/*navigation/{course}*", Ahead: true, Action: exists, Denial: namedNotFound},
	{Path: "/api/course_home/*progress/{course}*", Ahead: true, Action: exists, Denial: namedNotFound},
	{Methods: "POST", Path: "/api/course_experience/*v1/reset_course_deadlines*", Field: "course_key", Action: about,
		Denial: jsonAnswer(400, `{"detail":"Unable to reset deadlines."}`), Visitor: noCredentials},

	// Existence.
	{Path: "/api/course_experience/*v1/course_deadlines_info/{course}*", Ahead: true, Action: exists, Denial: namedNotFound, Visitor: noCredentials},
	{Path: "/api/enrollment/v1/course/{course}", Ahead: true, Action: exists, Denial: jsonAnswer(400, `{"message":"No course found for course ID '{key}'"}`)},
	{Path: "/api/enrollment/v2/{course,courses}/{course}*", Ahead: true, Action: exists, Denial: v2NotFound},
	{Path: "/api/mobile/v*/course_info/{course}/enrollment_details", Ahead: true, Action: exists, Denial: notFound, Visitor: noCredentials},
	{Methods: "GET", Path: "/api/commerce/v1/courses/{course}/", Action: exists, Denial: asked(notFound)},
	{Path: "/api/learning_sequences/v1/course_outline/{course}*", Ahead: true, Action: exists, Denial: asked(notFound)},
	{Path: "/api/courses/{v1,v2}/blocks/", Ahead: true, Field: "course_id", Whose: NamedUser, Action: exists, Denial: asked(noBlocks)},
	{Path: "/api/courses/{v1,v2}/{blocks,block_metadata}/{usage}*", Ahead: true, Whose: NamedUser, Action: exists, Denial: asked(noBlocks)},
	{Path: "/api/mobile/v*/course_info/blocks/", Ahead: true, Field: "course_id", Whose: NamedUser, Action: exists, Denial: asked(noBlocks)},
	{Path: "/xblock/{usage}", Ahead: true, Action: exists, Denial: notFoundPage},
	{Path: "/videos/embed/{usage}", Action: exists, Denial: notFoundPage},
	{Path: "/videos/{usage}", Action: exists, Denial: notFoundPage},

	// APIs that tell an outsider something of a course, if only that it exists.
	{Path: "/api/courseware/sequence/{usage}*", Ahead: true, Action: exists, Denial: asked(devNotFound)},
	{Path: "/api/bulk_grades/course/{course}/*", Action: exists, Denial: notFoundPage},
	{Methods: "GET", Path: "/api/course_modes/v1/courses/{course}/*", When: [2]string{"username"}, Action: exists,
		Denial: asked(jsonAnswer(200, "[]"))},
	{Path: "/api/experiments/v0/custom/userMetadata/*,{course}", Action: exists, Denial: asked(jsonAnswer(404, `{"message":"Provided course is not found"}`))},
	{Path: "/api/notifications/configurations/{course}", Action: exists, Denial: notFound, Visitor: noCredentials},
	{Methods: "POST", Path: "/api/bookmarks/v1/bookmarks/", Field: "usage_id", Usage: true, Action: exists, Visitor: noCredentials,
		Denial: jsonAnswer(400, `{"developer_message":"Block with usage_id: {key} not found.","user_message":"An error has occurred. Please try again."}`)},
	{Path: "/api/discounts/course/{course}*", Action: exists, Denial: asked(devNotFound)},
	{Path: "/api/completion/v1/subsection-completion/*/{course}/*", Action: exists, Denial: asked(notFound)},
	{Path: "/api/team/v0/{teams,topics}/", Field: "course_id", Action: exists, Denial: noTeams, Visitor: noCredentials},
	{Path: "/api/team/v0/topics/*,{course}", Action: exists, Denial: noTeams, Visitor: noCredentials},
	{Path: "/api/team/v0/bulk_team_membership/{course}", Action: exists, Denial: asked(notFound), Visitor: noCredentials},
	{Path: "/api/grades/v1/gradebook/{course}/*", Action: exists, Denial: asked(noGrades)},
	{Path: "/api/instructor/v1/{tasks,reports}/{course}*", Action: exists,
		Denial: jsonAnswer(404, `{"developer_message":"Course not found: {key}."}`), Visitor: devNoCredentials},
	{Path: "/api/discussion/{v1,v2,v3}/{courses,course_topics}/{course}*", Ahead: true, Action: exists, Denial: asked(devNotFound)},
	{Path: "/api/val/v0/videos/course-transcripts/{course}/", Action: exists, Denial: jsonAnswer(200, "{}")},
	{Path: "/api/val/v0/videos/courses/{course}/video-ids", Action: exists, Denial: jsonAnswer(200, "[]")},
	{Methods: "GET", Path: "/api/*edx_proctoring/v1/proctored_exam/exam/course_id/{course}", Action: exists, Denial: asked(jsonAnswer(200, "[]"))},
	{Methods: "POST", Path: "/verify_student/create_order", Field: "course_id", Action: exists,
		Denial: htmlAnswer(400, "This course doesn't support paid certificates"), Visitor: signIn},
	{Path: "/api/{instructor,cohorts,ccx_coach}/v2/courses/{course}*", Action: exists, Denial: asked(notFound)},
	{Path: "/api/mobile/v*/course_info/{course}/{handouts,updates}", Ahead: true, Action: exists, Denial: asked(notFound), Visitor: noCredentials},
	{Path: "/api/mobile/v*/users/*/course_status_info/{course}*", Action: exists, Denial: asked(notFound), Visitor: noCredentials},
	{Path: "/api/ora_staff_grader/initialize", Field: "oraLocation", Usage: true, Action: exists, Denial: asked(notFound)},
	{Path: "/certificates/course/{course}*", Leaver: Kept, Action: exists, Denial: asked(htmlAnswer(200, "Cannot Find Certificate")), Note: "A certificate's preview"},

	// The rest of a course's pages. Other servers call two of them, with no learner's credentials.
	{Path: "/courses/{course}/{jump_to,jump_to_id}/*", Ahead: true, Action: exists, Denial: notFoundPage, Visitor: signIn, Note: "Linked from e-mails"},
	{Path: "/courses/{course}/xblock/{usage}/handler/*", Action: exists, Denial: asked(notFoundPage)},
	{Path: "/courses/{course}/xblock/{usage}/handler_noauth/xmodule_handler*", Action: exists, Denial: notFoundPage,
		Note: "No server calls it, and it gives out a problem's text"},
	{Path: "/courses/{course}/xblock/{usage}/handler_noauth/*", Note: "Called by LTI tools and other servers"},
	{Path: "/courses/{course}/xqueue/*/*/*", Note: "Called by graders"},
	{Path: "/courses/{course}/*", Action: exists, Denial: asked(notFoundPage)},

	// Routes that name a course and are left to the LMS.
	{Path: "/lti_provider/*", Note: "Signed by another site, which signs its user in"},
	{Path: "/api/bulk_enroll/*", Note: "For global staff only"},
	{Path: "/api/program_enrollments/*", Note: "For staff and service accounts"},
	{Path: "/api/course_modes/v1/courses/*", Note: "For staff and scoped applications"},
	{Methods: "PUT PATCH", Path: "/api/commerce/v1/courses/*", Note: "For the e-commerce service"},
	{Path: "/api/grades/v1/courses/*", Note: "Called by scoped applications"},
	{Methods: "GET", Path: "/api/enrollment/{v1,v2}/enrollment/*", Note: "A user's own enrolment"},
	{Path: "/api/lti_consumer/*", Note: "Called by LTI tools"},
	{Path: "/certificates/*", Note: "Shared with people who have no account"},
	{Path: "/bulk_email/email/optout/*", Note: "Linked from e-mails"},
	{Path: "/programs/*/about", Note: "Its courses come from the Discovery service"},
}

// lastRule judges what the table has yet to learn: any path under /api/ that holds a course's or a block's key.
var lastRule = Row{Path: "/api/*", Unlisted: true, Action: exists, Denial: asked(notFound)}

// assetRows are added by proxy.guard_assets.
var assetRows = []Row{
	{Path: "/{asset}", Ahead: true, Action: exists, Denial: htmlAnswer(404, ""), Note: "Only with `proxy.guard_assets`"},
	{Path: "/assets/courseware/*{asset}", Ahead: true, Action: exists, Denial: htmlAnswer(404, ""), Note: "Only with `proxy.guard_assets`"},
}
