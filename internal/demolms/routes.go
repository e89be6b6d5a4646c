package demolms

import (
	"regexp"
	"strings"
)

// trait is what a route has in front of its view. With neither api nor apiDefault it is a plain Django view,
// which knows only the session.
type trait uint

const (
	api        trait = 1 << iota // REST framework, with Bearer tokens and inactive users
	apiDefault                   // REST framework's default classes
	noAuth                       // no authentication class at all
	login                        // refuses anonymous callers
	apiKey                       // but not those with X-Edx-Api-Key
	noCSRF
	devErrors // DeveloperErrorViewMixin
	envelope  // the errors of enrolment v2
	listRate
	enrolRate

	enrolAPI = api | login | apiKey | enrolRate
)

type route struct {
	name    string // Request.View
	methods string // empty for any
	pattern string // ends in $ unless the LMS's is open too
	traits  trait
	view    func(*call) *reply
}

func (r *route) is(t trait) bool { return r.traits&t != 0 }

// routes are tried in order.
var routes = []route{
	{"accounts", "GET", `/api/user/v1/accounts$`, api | login, (*call).accounts},
	{"roles", "GET", `/api/enrollment/v1/roles/$`, enrolAPI, (*call).roles},
	{"enrollment", "GET POST", `/api/enrollment/v1/enrollment$`, enrolAPI, (*call).enrolmentAPI},
	{"enrollment_detail", "GET", `/api/enrollment/v1/enrollment/(?:{user},)?{K}$`, enrolAPI, (*call).enrolmentDetail},
	{"change_enrollment", "POST", `/change_enrollment$`, 0, (*call).changeEnrolment},
	{"course_list", "GET POST", `/api/courses/v1/courses/$`, api | devErrors | listRate, (*call).courseList},
	{"course_detail", "GET", `/api/courses/v1/courses/{K}`, api | devErrors, (*call).courseDetail},
	{"course_discovery", "POST", `/search/course_discovery/$`, 0, courseSearch(false)},
	{"course_list_search", "POST", `/search/unstable/v0/course_list_search/$`, 0, courseSearch(true)},
	{"about", "", `/courses/{K}/(?:about)?$`, 0, (*call).about},
	{"not_found", "", `/404$`, 0, (*call).notFound},
}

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

func match(path string) (*route, map[string]string) {
	for i, pattern := range patterns {
		if m := pattern.FindStringSubmatch(path); m != nil {
			args := map[string]string{}
			for j, name := range pattern.SubexpNames() {
				args[name] = m[j]
			}
			return &routes[i], args
		}
	}
	return nil, nil
}
