//go:build integration

package django

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/test/harness"
)

const (
	formType      = "application/x-www-form-urlencoded"
	multipartType = "multipart/form-data; boundary=B"
	jsonType      = "application/json"
)

var (
	users = []string{"", "johnb", harness.Member, harness.Outsider, harness.Staff}
	// The first two are Member's alone, and the third is Outsider's.
	courses = []string{harness.Private, "Blue/Legacy101/2014", "course-v1:Blue+Web2.0+2021", harness.Public}
)

func session(user string) string { return "1|" + user + "|signed" }
func bearer(user string) string  { return "opaque-" + user }
func jwt(user string) string     { return "jwt." + user + ".signed" }

func jwtCookies(user string) string {
	return "edx-jwt-cookie-header-payload=jwt." + user + "; edx-jwt-cookie-signature=signed"
}

// place is where a request holds its key.
type place int

const (
	inPath place = iota
	inQuery
	inForm
	inMultipart
	inJSON
)

type route struct {
	view, method, path string
	place              place
	plain              bool // the view knows only sessions
	usage              bool // the key is a block's
}

var routes = []route{
	{view: "about", method: "GET", path: "/courses/{K}/about", plain: true},
	{view: "about", method: "GET", path: "/courses/{K}/", plain: true},
	{view: "tab", method: "GET", path: "/courses/{K}/news/", plain: true},
	{view: "wiki", method: "GET", path: "/courses/{K}/course_wiki", plain: true},
	{view: "jump_to", method: "GET", path: "/courses/{K}/jump_to/unit", plain: true},
	{view: "lti_endpoints", method: "GET", path: "/courses/{K}/lti_rest_endpoints/", plain: true},
	{view: "choose_mode", method: "GET", path: "/course_modes/choose/{K}/", plain: true},
	{view: "xblock", method: "GET", path: "/xblock/{K}", plain: true, usage: true},
	{view: "handler", method: "POST", path: "/courses/{K}/xblock/unit/handler/check"},
	{view: "course_detail", method: "GET", path: "/api/courses/v1/courses/{K}"},
	{view: "courseware_api", method: "GET", path: "/api/courseware/course/{K}"},
	{view: "course_metadata", method: "GET", path: "/api/course_home/course_metadata/{K}"},
	{view: "outline", method: "GET", path: "/api/course_home/v1/outline/{K}"},
	{view: "enrollment_course", method: "GET", path: "/api/enrollment/v1/course/{K}"},
	{view: "mobile_details", method: "GET", path: "/api/mobile/v0.5/course_info/{K}/enrollment_details"},
	{view: "blocks", method: "GET", path: "/api/courses/v2/blocks/", place: inQuery},
	{view: "change_enrollment", method: "POST", path: "/change_enrollment", place: inForm, plain: true},
	{view: "change_enrollment", method: "POST", path: "/change_enrollment", place: inMultipart, plain: true},
	{view: "baskets", method: "POST", path: "/api/commerce/v0/baskets/", place: inForm},
	{view: "baskets", method: "POST", path: "/api/commerce/v0/baskets/", place: inMultipart},
	{view: "baskets", method: "POST", path: "/api/commerce/v0/baskets/", place: inJSON},
	{view: "enrollment", method: "POST", path: "/api/enrollment/v1/enrollment", place: inJSON},
}

// request is built as bytes, since an HTTP client would tidy it.
type request struct {
	route
	random                   *rand.Rand
	key, decoy               string   // the course that Django should see, and one for the gateway to mistake it for
	user, accomplice         string   // likewise
	holders                  []string // whose credentials it carries
	query, contentType, body string
	headers                  []string
	chunked                  bool
	quirks                   []string
}

func (r *request) String() string {
	target := r.path
	if r.query != "" {
		target += "?" + r.query
	}
	lines := slices.Concat([]string{r.method + " " + target + " HTTP/1.1", "Host: " + harness.Host}, r.headers)
	if r.contentType != "" {
		lines = append(lines, "Content-Type: "+r.contentType)
	}
	if r.chunked {
		return fmt.Sprintf("%s\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n", strings.Join(lines, "\r\n"), len(r.body), r.body)
	}
	return fmt.Sprintf("%s\r\nContent-Length: %d\r\n\r\n%s", strings.Join(lines, "\r\n"), len(r.body), r.body)
}

func pair(name, value string) string { return name + "=" + url.QueryEscape(value) }

func part(disposition, value string) string {
	return "--B\r\nContent-Disposition: " + disposition + "\r\n\r\n" + value + "\r\n"
}

func keyPart(key string) string { return part(`form-data; name="course_id"`, key) }

// member is the member of a JSON body that holds a key.
func (r *request) member(key string) string {
	if r.view == "enrollment" {
		return `"course_details":{"course_id":` + strconv.Quote(key) + "}"
	}
	return `"course_id":` + strconv.Quote(key)
}

// fields sets the query or the body, given its pairs, parts or members.
func (r *request) fields(text string) {
	switch r.place {
	case inQuery:
		r.query = text
	case inForm:
		r.contentType, r.body = formType, "enrollment_action=enroll&"+text
	case inMultipart:
		r.contentType, r.body = multipartType, part(`form-data; name="enrollment_action"`, "enroll")+text+"--B--\r\n"
	case inJSON:
		r.contentType, r.body = jsonType, "{"+text+"}"
	case inPath:
	}
}

// spell returns the pair, part or member for a key.
func (r *request) spell(key string) string {
	switch r.place {
	case inMultipart:
		return keyPart(key)
	case inJSON:
		return r.member(key)
	default:
		return pair("course_id", key)
	}
}

// placeKey puts the key where an ordinary client does.
func (r *request) placeKey() {
	r.path = strings.Replace(r.path, "{K}", strings.ReplaceAll(url.PathEscape(r.key), "%2F", "/"), 1)
	r.fields(r.spell(r.key))
}

// carry adds a header with a user's credential, unless the user is a visitor.
func (r *request) carry(user, header string) {
	if user != "" {
		r.holders, r.headers = append(r.holders, user), append(r.headers, header)
	}
}

func newRequest(rt route, user, course string) *request {
	if parts, ok := strings.CutPrefix(course, "course-v1:"); ok && rt.usage {
		course = "block-v1:" + parts + "+type@html+block@unit"
	}
	return &request{route: rt, user: user, key: course}
}

// credentials are the ordinary ones. The first two hold a session.
func credentials(user string) []string {
	const clutter = `csrftoken=abc; edx-user-info="{\"version\": 1\054 \"username\": \"x\"}"; prefs={"a": [1, 2]}; flag; é=ü; `
	return []string{
		"Cookie: sessionid=" + session(user),
		"Cookie: sessionid=1|old; " + clutter + `sessionid="` + session(user) + `"; ` + jwtCookies(user),
		"Authorization: Bearer " + bearer(user),
		"Authorization: JWT " + jwt(user),
		"Cookie: " + clutter + jwtCookies(user),
	}
}

func ordinaryRequests(rt route, user, course string) (requests []*request) {
	for i, header := range credentials(user) {
		if rt.plain && i >= 2 || user == "" && i >= 1 {
			break
		}
		r := newRequest(rt, user, course)
		r.placeKey()
		r.carry(user, header)
		if r.contentType != "" && i%2 == 1 {
			r.contentType += "; charset=UTF-8"
		}
		requests = append(requests, r)
	}
	return requests
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func (r *request) oneOf(texts ...string) string { return pick(r.random, texts) }

// maybe applies one of the stage's quirks that fit the request, in that percentage of calls.
func (r *request) maybe(percent int, stage []quirk) bool {
	fitting := slices.DeleteFunc(slices.Clone(stage), func(q quirk) bool { return q.places != nil && !slices.Contains(q.places, r.place) })
	if r.random.IntN(100) >= percent || len(fitting) == 0 {
		return false
	}
	q := pick(r.random, fitting)
	q.apply(r)
	r.quirks = append(r.quirks, q.name)
	return true
}

func generate(random *rand.Rand) *request {
	rt := pick(random, routes)
	if random.IntN(3) == 0 { // few routes read fields, but most quirks are theirs
		rt = pick(random, slices.DeleteFunc(slices.Clone(routes), func(rt route) bool { return rt.place == inPath }))
	}
	r := newRequest(rt, pick(random, users), pick(random, courses))
	r.random, r.decoy, r.accomplice = random, pick(random, []string{harness.Public, pick(random, courses)}), pick(random, users[1:])
	r.maybe(25, keyQuirks)
	r.placeKey()
	r.maybe(70, fieldQuirks)
	r.maybe(15, otherUserQuirks)
	if r.place == inPath {
		r.maybe(50, patternQuirks)
	}
	r.maybe(25, pathQuirks)
	if !r.maybe(40, credentialQuirks) {
		r.carry(r.user, pick(random, credentials(r.user)))
	}
	r.maybe(15, headQuirks)
	return r
}
