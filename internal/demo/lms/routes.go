package lms

import (
	"regexp"
	"slices"
	"strings"
)

// trait is what a route has in front of its view. With neither api nor apiDefault it is a plain Django view,
// which knows only the session.
type trait uint

const (
	api        trait = 1 << iota // REST framework, with Bearer tokens and inactive users
	apiDefault                   // REST framework's default classes
	noAuth                       // no authentication class at all
	noJWT                        // only Bearer tokens and the session
	login                        // refuses anonymous callers
	apiKey                       // but not those with X-Edx-Api-Key
	staffOnly
	noCSRF
	devErrors // DeveloperErrorViewMixin
	envelope  // the errors of enrolment v2
	afterTeak
	listRate
	enrolRate

	enrolAPI   = api | login | apiKey | enrolRate
	enrolAPIv2 = apiDefault | login | apiKey | enrolRate | envelope | afterTeak
)

type route struct {
	name    string // Request.View
	methods string // empty for any
	pattern string // ends in $ unless the LMS's is open too
	traits  trait
	view    func(*call) *reply
}

func (r *route) is(t trait) bool { return r.traits&t != 0 }

const (
	mobile = `/api/mobile/v(?:4|3|2|1|0.5)/course_info/`
	home   = `/api/course_home/.*?` // its patterns have no anchor at either end
)

// routes are tried in order. Rows that share a name are one view of the LMS.
var routes = slices.Concat(sideRoutes, enrolledRoutes, []route{
	// Accounts.
	{"accounts", "GET", `/api/user/v1/accounts$`, api | login, (*call).accounts},
	{"search_emails", "POST", `/api/user/v1/accounts/search_emails$`, api | login, (*call).searchEmails},
	{"account", "GET", `/api/user/v1/accounts/{user}$`, api | login, (*call).oneAccount},
	{"me", "GET", `/api/user/v1/me$`, api | login, func(c *call) *reply { return jsonReply(200, object{"username": c.caller.Username}) }},
	{"users", "GET", `/api/user/v1/users/$`, api | noAuth, (*call).users},
	{"organizations", "GET", `/api/organizations/v0/organizations/$`, apiDefault | login, (*call).organizations},
	{"register", "POST", `/(?:(?:api/user|user_api)/v[12]/account/registration/|create_account)$`, noCSRF, (*call).register},
	{"activate", "", `/activate/(?P<code>[^/]*)$`, 0, (*call).activate},
	{"login_session", "POST", `/(?:(?:api/user|user_api)/v[12]/account/login_session/|login_ajax)$`, 0, (*call).loginSession},
	{"login_refresh", "POST", `/login_refresh$`, noCSRF, (*call).loginRefresh},
	{"login", "GET HEAD POST", `/login$`, 0, (*call).loginPage},
	{"logout", "", `/logout$`, 0, func(c *call) *reply { c.signOut(); return c.redirect(302, "/") }},
	{"csrf_token", "GET", `/csrf/api/v1/token$`, apiDefault, func(c *call) *reply { return jsonReply(200, object{"csrfToken": c.csrfToken()}) }},
	{"authorize", "GET", `/oauth2/authorize/?$`, login, (*call).authorize},
	{"access_token", "POST", `/oauth2/access_token/?$`, noCSRF, (*call).accessToken},
	{"revoke_token", "POST", `/oauth2/revoke_token/?$`, noCSRF, (*call).revokeToken},

	// Enrolment.
	{"change_enrollment", "POST", `/change_enrollment$`, 0, (*call).changeEnrolment},
	{"enrollment", "GET POST", `/api/enrollment/v1/enrollment$`, enrolAPI, (*call).enrolmentAPI},
	{"enrollment_detail", "GET", `/api/enrollment/v1/enrollment/(?:{user},)?{K}$`, enrolAPI, (*call).enrolmentDetail},
	{"enrollments", "GET", `/api/enrollment/v1/enrollments/?$`, api | login | enrolRate, (*call).allEnrolments},
	{"grades", "GET", `/api/grades/v1/courses/{K}/$`, api | login | devErrors, inPath(sql, noGrades, noGrades, (*call).grades)},
	{"roles", "GET", `/api/enrollment/v1/roles/$`, enrolAPI, (*call).roles},
	{"enrollment_v2", "GET POST", `/api/enrollment/v2/enrollment/$`, enrolAPIv2, (*call).enrolmentAPI},
	{"enrollment_v2", "GET POST", `/api/enrollment/v2/enrollment\.[a-z0-9]+/?$`, enrolAPIv2, (*call).crash},
	{"baskets", "POST", `/api/commerce/v0/baskets/$`, api | login, (*call).baskets},
	{"choose_mode", "GET HEAD POST", `/course_modes/choose/{K}/$`, login, inPath(modulestore, crashes, crashes, (*call).chooseMode)},
	{"track_selection", "GET POST", `/api/course_modes/v1/track_selection/{K}$`, api | login | afterTeak, inPath(modulestore, closed, closed, (*call).trackSelection)},
	{"enroll_staff", "GET HEAD POST", `/courses/{K}/enroll_staff$`, login | staffOnly, inPath(modulestore, html404, html404, (*call).enrolStaff)},
	{"verify_student", "GET HEAD", `/verify_student/(?:start-flow|begin-flow|upgrade|verify-now)/{K}/$`, login, inPath(modulestore, html404, crashes, (*call).verify)},
	{"entitlement", "POST", `/api/entitlements/v1/.*entitlements/[0-9a-f-]{32,36}/enrollments$`, apiDefault | login, (*call).redeem},
	{"role_members", "POST", `/courses/{K}/instructor/api/list_course_role_members$`, apiDefault | login, inPath(modulestore, html404, html404, (*call).roleMembers)},
	{"instructor_enroll", "POST", `/courses/{K}/instructor/api/students_update_enrollment$`, login, inPath(modulestore, html404, html404, (*call).instructorEnrol)},
	{"bulk_enroll", "POST", `/api/bulk_enroll/v1/bulk_enroll$`, api | login | staffOnly, (*call).bulkEnrol},

	// Lists.
	{"course_list", "GET POST", `/api/courses/v1/courses/$`, api | devErrors | listRate | afterTeak, (*call).courseList},
	{"course_list", "GET", `/api/courses/v1/courses/$`, api | devErrors | listRate, (*call).courseList},
	{"course_ids", "GET", `/api/courses/v1/course_ids/$`, api | login | devErrors | listRate, (*call).courseIDs},
	{"course_discovery", "POST", `/search/course_discovery/$`, 0, courseSearch(false)},
	{"course_list_search", "POST", `/search/unstable/v0/course_list_search/$`, afterTeak, courseSearch(true)},
	{"content_search", "POST", `/search/(?:{K})?$`, 0, (*call).contentSearch},
	{"commerce_list", "GET", `/api/commerce/v1/courses/$`, api | login, (*call).commerceList},
	{"index", "", `/$`, 0, (*call).index},
	{"courses", "", `/courses/?$`, 0, (*call).catalog},

	// One course, in JSON.
	{"course_detail", "GET", `/api/courses/v1/courses/{K}`, api | devErrors, (*call).courseDetail},
	{"courseware_api", "GET", `/api/courseware/course/{K}`, api, inPath(sql, noCourse, crashes, (*call).metadata)},
	{"course_metadata", "GET", home + `course_metadata/{K}`, api, inPath(sql, noCourse, crashes, (*call).metadata)},
	{"dates", "GET", home + `dates/{K}`, api | login, inPath(modulestore, noCourseNamed, crashes, (*call).dates)},
	{"outline", "GET", home + `outline/{K}`, api, inPath(modulestore, noCourseNamed, crashes, (*call).outline)},
	{"navigation", "GET", home + `navigation/{K}`, api, inPath(modulestore, noCourseNamed, crashes, (*call).outline)},
	{"progress", "GET", home + `progress/{K}`, api | login, inPath(modulestore, noCourseNamed, crashes, (*call).dates)},
	{"reset_deadlines", "POST", `/api/course_experience/.*?v1/reset_course_deadlines`, api | login, (*call).resetDeadlines},
	{"deadlines", "GET", `/api/course_experience/.*?v1/course_deadlines_info/{K}`, api | login, inPath(modulestore, noCourseNamed, crashes, (*call).outline)},
	{"course_outline", "GET", `/api/learning_sequences/v1/course_outline/(?P<key>.+)$`, apiDefault, inPath(sql, noOutline, invalidKey, (*call).outline)},
	{"enrollment_course", "GET", `/api/enrollment/v1/course/{K}$`, api | noAuth | enrolRate, inPath(sql, noDetails, crashes, (*call).details)},
	{"enrollment_course_v2", "GET", `/api/enrollment/v2/course/{K}$`, api | noAuth | envelope | enrolRate | afterTeak, inPath(sql, noDetails, noDetails, (*call).details)},
	{"enrollment_course_v2", "GET", `/api/enrollment/v2/courses/{K}/$`, api | noAuth | envelope | enrolRate | afterTeak, inPath(sql, noDetails, noDetails, (*call).details)},
	{"mobile_details", "GET", mobile + `{K}/enrollment_details$`, api | login, inPath(sql, crashes, notAKey, (*call).details)},
	{"commerce_course", "GET", `/api/commerce/v1/courses/{K}/$`, api | login, inPath(sql, json404, crashes, (*call).prices)},
	{"blocks", "GET", `/api/courses/v[12]/blocks/$`, api | devErrors, (*call).blocks},
	{"blocks", "GET", `/api/courses/v[12]/blocks/{U}`, api | devErrors, (*call).blocks},
	{"blocks", "GET", mobile + `blocks/$`, api | devErrors, (*call).blocks},

	// Calls from other servers, with no learner's credentials.
	{"xqueue", "POST", `/courses/{K}/xqueue/[^/]*/.*?/[^/]*$`, noCSRF, inPath(modulestore, html404, html404, (*call).callback)},
	{"handler_noauth", "", `/courses/{K}/xblock/{U}/handler_noauth/[^/]*(?:/.*)?$`, noCSRF, inPath(modulestore, html404, html404, (*call).callback)},
	{"lti_launch", "POST", `/lti_provider/courses/{K}/{U}$`, noCSRF, inPath(modulestore, html404, html404, (*call).tab)},

	// One course's pages and files.
	{"about", "", `/courses/{K}/(?:about)?$`, 0, (*call).aboutPage},
	{"handler", "", `/courses/{K}/xblock/{U}/handler/[^/]*(?:/.*)?$`, noCSRF, inPath(modulestore, html404, html404, (*call).handler)},
	{"courseware", "GET HEAD", `/courses/{K}/(?:courseware(?:/.*)?|progress)$`, 0, inPath(modulestore, signInOr404, html404, (*call).courseware)},
	{"lti_endpoints", "GET HEAD", `/courses/{K}/lti_rest_endpoints/`, 0, inPath(modulestore, bare(404), html404, (*call).callback)},
	{"tab", "", `/courses/{K}/(?:syllabus|(?:tab/)?[^/]+/)$`, 0, inPath(modulestore, html404, html404, (*call).tab)},
	{"xblock", "GET POST", `/xblock/{U}$`, 0, inPath(modulestore, html404, html404, (*call).xblock)},
	{"video", "GET HEAD", `/videos/(?:embed/)?{U}$`, 0, inPath(modulestore, html404, html404, (*call).tab)},
	{"asset", "", `(?:/assets/courseware/(?:v\d/)?[0-9a-f]{32})?/(?P<usage>asset-v1:.*|c4x/.*)$`, noCSRF, inPath(modulestore, bare(404), bare(400), (*call).asset)},

	// Pages about no course.
	{"dashboard", "", `/dashboard/?$`, login, (*call).dashboard},
	{"page", "", `/(?:about|contact|help|honor|privacy|tos)$`, 0, func(c *call) *reply { return c.textPage(200, "About this site", disclaimer) }},
	{"heartbeat", "", `/heartbeat$`, 0, func(*call) *reply { return jsonReply(200, object{"sql": object{"status": true, "message": "OK"}}) }},
	{"static", "GET HEAD", `/static/lms\.css$`, 0, func(*call) *reply { return &reply{200, "text/css", stylesheet} }},
	{"not_found", "", `/404$`, 0, (*call).notFound},
})

var patterns = func() []*regexp.Regexp {
	expand := strings.NewReplacer(
		"{K}", `(?P<key>[^/+]+[/+][^/+]+[/+][^/?]+)`,
		"{U}", `(?P<usage>i4x://?[^/]+/[^/]+/[^/]+/[^@]+(?:@[^/]+)?|[^/]+)`,
		"{user}", `(?P<user>[\p{L}\p{N}_ .@+-]+)`,
	)
	compiled := make([]*regexp.Regexp, len(routes))
	for i, r := range routes {
		compiled[i] = regexp.MustCompile("(?s)^" + expand.Replace(r.pattern))
	}
	return compiled
}()

func (l *LMS) match(path string) (*route, map[string]string) {
	for i, pattern := range patterns {
		if m := pattern.FindStringSubmatch(path); m != nil && (!l.opts.Teak || !routes[i].is(afterTeak)) {
			args := map[string]string{}
			for j, name := range pattern.SubexpNames() {
				args[name] = m[j]
			}
			return &routes[i], args
		}
	}
	return nil, nil
}
