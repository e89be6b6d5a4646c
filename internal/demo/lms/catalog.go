package lms

import (
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/url"
	"regexp"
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

// Image is the path of the course's picture.
func (k *course) Image() string {
	return "/asset-v1:" + k.Org + "+" + k.Number + "+" + k.Run + "+type@asset+block@course_image.svg"
}

// unit is the usage key of the course's only unit.
func (k *course) unit() string {
	return "block-v1:" + k.Org + "+" + k.Number + "+" + k.Run + "+type@html+block@welcome"
}

var tag = regexp.MustCompile(`<[^>]*>`)

// summary is CourseSerializer.
func (c *call) summary(k *course) object {
	image, name := c.origin()+k.Image(), html.EscapeString(k.Name)
	if c.opts.Teak {
		name = strings.Join(strings.Fields(tag.ReplaceAllString(k.Name, "")), " ")
	}
	return object{
		"id": k.Key, "course_id": k.Key, "name": name, "number": k.Number, "org": k.Org,
		"short_description": k.Description, "start": epoch, "start_display": "Jan. 1, 2020", "start_type": "timestamp",
		"end": nil, "enrollment_start": nil, "enrollment_end": nil, "effort": nil, "pacing": "instructor",
		"mobile_available": true, "hidden": k.Visibility != "both", "invitation_only": false,
		"blocks_url": c.origin() + "/api/courses/v2/blocks/?course_id=" + url.QueryEscape(k.Key),
		"media": object{
			"course_image": object{"uri": k.Image()}, "course_video": object{"uri": nil},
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

// multiValue is MultiValueField: repeated, or with commas, or both.
func (f fields) multiValue(name string) []string {
	if joined := strings.Join(f[name], ","); joined != "" {
		return strings.Split(joined, ",")
	}
	return nil
}

// nullBooleans are ExtendedNullBooleanField's spellings.
var nullBooleans = map[string]string{"True": "true", "true": "true", "1": "true", "False": "false", "false": "false", "0": "false", "": ""}

// courseList is CourseListView.
func (c *call) courseList() *reply {
	f, flags := c.filters(), map[string]string{}
	for _, name := range []string{"mobile", "active_only", "mobile_search"} {
		var ok bool
		if flags[name], ok = nullBooleans[f.get(name)]; !ok {
			return fieldError(name, "Invalid Boolean Value.")
		}
	}
	for _, name := range []string{"permissions", "course_keys"} {
		if slices.Contains(f.multiValue(name), "") {
			return fieldError(name, "This field cannot be empty.")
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

// courseIDs is CourseIdListView.
func (c *call) courseIDs() *reply {
	wanted := c.query.get("role")
	if wanted == "" {
		return fieldError("role", "This field is required.")
	}
	a, refusal := c.effectiveUser(c.query.get("username"))
	if refusal != nil {
		return refusal
	}
	var found []*course
	for _, k := range c.courses {
		if a.admin() || a != nil && slices.ContainsFunc(a.roles, func(r role) bool {
			return r.key == k.Key && (r.name == wanted || r.name == "instructor")
		}) {
			found = append(found, k)
		}
	}
	return c.paginate(found, len(found), 1000, func(k *course) any { return k.Key })
}

func (k *course) prices() object {
	var modes []object
	for _, mode := range k.Modes {
		modes = append(modes, object{"name": mode, "currency": "usd", "price": 0, "sku": nil, "expires": nil})
	}
	return object{"id": k.Key, "name": k.Name, "verification_deadline": nil, "modes": modes}
}

// commerceList is the commerce API's CourseListView, which checks no action.
func (c *call) commerceList() *reply {
	out := []object{}
	for _, k := range c.courses {
		out = append(out, k.prices())
	}
	return jsonReply(200, out)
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
	if text := c.query.get("page"); text == "last" && !c.opts.Teak {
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
	last := pages(count)
	return jsonReply(200, object{"results": results, "pagination": object{
		"next": c.link("page", number+1, last), "previous": c.link("page", number-1, last), "count": count, "num_pages": last,
	}})
}

// link is the request's own URL for another page, or nil if there is no such page.
func (c *call) link(parameter string, number, last int) any {
	if number < 1 || number > last {
		return nil
	}
	query := url.Values(maps.Clone(c.query))
	if query.Set(parameter, strconv.Itoa(number)); number == 1 {
		query.Del(parameter)
	}
	return c.origin() + (&url.URL{Path: c.path, RawQuery: query.Encode()}).RequestURI()
}
