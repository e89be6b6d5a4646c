package demolms

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// epoch is when every course started and every account was made.
const epoch = "2020-01-01T00:00:00Z"

// may is has_access for a course that has started and is open for enrolment.
func (a *account) may(action string, k *course) bool {
	switch action {
	case "see_in_catalog":
		return k.Visibility == "both" || a.teaches(k)
	case "see_about_page":
		return k.Visibility != "none" || a.teaches(k)
	case "staff", "instructor":
		return a.teaches(k)
	}
	return true
}

var actions = []string{"load", "load_mobile", "enroll", "see_exists", "see_in_catalog", "see_about_page", "staff", "instructor"}

func (k *course) image() string {
	return "/asset-v1:" + k.Org + "+" + k.Number + "+" + k.Run + "+type@asset+block@course_image.svg"
}

// summary is CourseSerializer.
func (c *call) summary(k *course) object {
	image := c.origin() + k.image()
	return object{
		"id": k.Key, "course_id": k.Key, "name": html.EscapeString(k.Name), "number": k.Number, "org": k.Org,
		"short_description": k.Description, "start": epoch, "start_display": "Jan. 1, 2020", "start_type": "timestamp",
		"end": nil, "enrollment_start": nil, "enrollment_end": nil, "effort": nil, "pacing": "instructor",
		"mobile_available": true, "hidden": k.Visibility != "both", "invitation_only": false,
		"blocks_url": c.origin() + "/api/courses/v2/blocks/?course_id=" + url.QueryEscape(k.Key),
		"media": object{
			"course_image": object{"uri": k.image()}, "course_video": object{"uri": nil},
			"image": object{"raw": image, "small": image, "large": image},
		},
	}
}

func fieldError(field, text string) *reply {
	return jsonReply(400, object{"field_errors": object{field: object{"developer_message": text}}})
}

// effectiveUser is course_api.api.get_effective_user: no username means anonymous, whoever calls.
func (c *call) effectiveUser(username string) (*account, *reply) {
	switch username = strings.TrimSpace(username); {
	case username == "":
		return nil, nil
	case username == c.caller.username():
		return c.caller, nil
	case !c.caller.admin():
		return nil, c.apiError(403, noPermission)
	case c.user(username) == nil:
		return nil, c.apiError(404, "User matching query does not exist.")
	}
	return c.user(username), nil
}

// courseDetail is CourseDetailView.
func (c *call) courseDetail() *reply {
	id := strings.TrimSpace(c.args["key"])
	key, parsed := parseKey(id)
	if !parsed {
		return fieldError("course_key", "'"+id+"' is not a valid course key.")
	}
	a, refusal := c.effectiveUser(c.query.get("username"))
	if refusal != nil {
		return refusal
	}
	k := c.find(key, sql)
	if k == nil || !a.may("see_about_page", k) {
		return c.apiError(404, "Course not found.")
	}
	out := c.summary(k)
	out["overview"] = "<p>" + html.EscapeString(k.Description) + "</p>"
	if a != nil {
		out["is_enrolled"] = a.enrolled(k.Key)
	}
	return jsonReply(200, out)
}

// filters are the course list's: from the query on GET, and from the body on POST.
func (c *call) filters() fields {
	if c.method != http.MethodPost {
		return c.query
	}
	if c.form != nil {
		return c.form
	}
	f := fields{}
	for name, value := range c.data {
		values, isList := value.([]any)
		if !isList && value != nil {
			values = []any{value}
		}
		for _, v := range values {
			f[name] = append(f[name], fmt.Sprint(v))
		}
	}
	return f
}

// multiValue is MultiValueField: repeated, or one value with commas.
func (f fields) multiValue(name string) []string {
	switch values := f[name]; {
	case len(values) != 1:
		return values
	case values[0] == "":
		return nil
	default:
		return strings.Split(values[0], ",")
	}
}

// nullBooleans are ExtendedNullBooleanField's spellings.
var nullBooleans = map[string]string{"true": "true", "1": "true", "false": "false", "0": "false", "none": "", "": ""}

// courseList is CourseListView.
func (c *call) courseList() *reply {
	f, flags := c.filters(), map[string]string{}
	for _, name := range []string{"mobile", "active_only", "mobile_search"} {
		var ok bool
		if flags[name], ok = nullBooleans[strings.ToLower(f.get(name))]; !ok {
			return fieldError(name, "Invalid Boolean Value.")
		}
	}
	keys := map[string]bool{}
	for _, id := range f.multiValue("course_keys") {
		key, parsed := parseKey(id)
		if c.opts.IgnoreCourseKeys {
			break
		} else if !parsed {
			return fieldError("course_keys", "'"+id+"' is not a valid course key.")
		}
		keys[fold(key.bare)] = true
	}
	a, refusal := c.effectiveUser(f.get("username"))
	if refusal != nil {
		return refusal
	}
	permissions := append([]string{"see_in_catalog"}, f.multiValue("permissions")...)
	if slices.ContainsFunc(permissions, func(p string) bool { return !slices.Contains(actions, p) }) {
		return c.crash()
	}
	org, words := strings.TrimSpace(f.get("org")), strings.Fields(fold(f.get("search_term")))
	mobileSearch := len(words) > 0 && flags["mobile_search"] == "true"
	var found []*course
	estimate, permitted := 0, 0
	for _, k := range c.courses {
		if org != "" && !strings.EqualFold(org, k.Org) || len(keys) > 0 && !keys[k.folded] || flags["mobile"] == "false" {
			continue
		}
		estimate++ // SQL has counted; the rest is filtered lazily
		if slices.ContainsFunc(permissions, func(p string) bool { return !a.may(p, k) }) {
			continue
		}
		if permitted++; k.matches(words) && (!mobileSearch || permitted <= 100) {
			found = append(found, k)
		}
	}
	if mobileSearch {
		estimate = len(found)
	}
	return c.paginate(found, estimate, 100, func(k *course) any { return c.summary(k) })
}

// paginate is LazyPageNumberPagination, whose count is the estimate until a page runs out of courses.
func (c *call) paginate(found []*course, estimate, maxSize int, describe func(*course) any) *reply {
	size, err := strconv.Atoi(strings.TrimSpace(c.query.get("page_size")))
	if err != nil || size < 1 {
		size = 10
	}
	size = min(size, maxSize)
	pages := func(count int) int { return max(1, (count+size-1)/size) }
	number := 1
	if text := c.query.get("page"); text == "last" {
		number = pages(len(found))
	} else if c.query["page"] != nil {
		number, _ = strconv.Atoi(strings.TrimSpace(text))
	}
	if number < 1 || number > pages(len(found)) {
		return c.apiError(404, "Invalid page.")
	}
	count := estimate
	if number*size > len(found) {
		count = len(found)
	}
	results := []any{}
	for _, k := range found[(number-1)*size : min(number*size, len(found))] {
		results = append(results, describe(k))
	}
	link := func(to int) any {
		if to < 1 || to > pages(count) {
			return nil
		}
		return c.link("page", strconv.Itoa(to), to > 1)
	}
	return jsonReply(200, object{"results": results, "pagination": object{
		"next": link(number + 1), "previous": link(number - 1), "count": count, "num_pages": pages(count),
	}})
}

// link is the request's own URL with one parameter replaced or, unless keep, removed.
func (c *call) link(name, value string, keep bool) string {
	query := url.Values{}
	for n, v := range c.query {
		query[n] = v
	}
	if query.Set(name, value); !keep {
		query.Del(name)
	}
	return c.origin() + (&url.URL{Path: c.path, RawQuery: query.Encode()}).RequestURI()
}
