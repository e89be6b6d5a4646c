package lms

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// freeMode is the mode that a learner gets without paying, if the course has one.
func (k *course) freeMode() string {
	for _, mode := range []string{"honor", "audit"} {
		if slices.Contains(k.Modes, mode) {
			return mode
		}
	}
	return ""
}

func (k *course) paid() bool {
	return slices.ContainsFunc(k.Modes, func(mode string) bool { return mode != "audit" && mode != "honor" })
}

func (k *course) modes() []object {
	var modes []object
	for _, mode := range k.Modes {
		modes = append(modes, object{"slug": mode, "name": mode, "min_price": 0, "currency": "usd", "expiration_datetime": nil, "sku": nil})
	}
	return modes
}

func (k *course) enrolmentDetails() object {
	return object{
		"course_id": k.Key, "course_name": k.Name, "enrollment_start": nil, "enrollment_end": nil,
		"course_start": epoch, "course_end": nil, "invite_only": false, "course_modes": k.modes(), "pacing_type": "Instructor Paced",
	}
}

func describeEnrolment(a *account, e *enrolment, k *course) object {
	return object{"created": e.created, "mode": e.mode, "is_active": e.active, "user": a.Username, "course_details": k.enrolmentDetails()}
}

// changeEnrolment is student.views.change_enrollment.
func (c *call) changeEnrolment() *reply {
	key, parsed := parseKey(c.form.get("course_id"))
	switch {
	case c.caller == nil:
		return textReply(403, "")
	case c.form["course_id"] == nil:
		return textReply(400, "Course id not specified")
	case !parsed:
		return textReply(400, "Invalid course id")
	}
	switch c.form.get("enrollment_action") {
	case "enroll":
		k := c.find(key, modulestore)
		if k == nil {
			return textReply(400, "Course id is invalid")
		}
		if mode := k.freeMode(); mode != "" && !c.caller.enrolled(k.Key) {
			c.caller.enrol(k.Key, mode)
		}
		if k.paid() {
			return textReply(200, "/course_modes/choose/"+k.Key+"/")
		}
		return textReply(200, "")
	case "unenroll":
		k := c.find(key, sql)
		if k == nil || c.caller.enrolment(k.Key) == nil {
			return textReply(400, "You are not enrolled in this course")
		}
		c.caller.enrolment(k.Key).active = false
		return textReply(200, "")
	}
	return textReply(400, "Enrollment action is invalid")
}

// enrolmentAPI is EnrollmentListView.
func (c *call) enrolmentAPI() *reply {
	if c.method == http.MethodPost {
		return c.enrolByAPI()
	}
	a, out := c.caller, []object{}
	if c.query["user"] != nil {
		a = c.user(c.query.get("user"))
	}
	if a == nil {
		return jsonReply(200, out)
	}
	for _, e := range a.enrolments {
		if k := c.course(e.key); k != nil && e.active && (a == c.caller || c.hasAPIKey() || c.caller.teaches(k)) {
			out = append(out, describeEnrolment(a, e, k))
		}
	}
	return jsonReply(200, out)
}

// enrolmentError answers in the format of the route's version. An empty text stands for a bare 404.
func (c *call) enrolmentError(status int, format string, args ...any) *reply {
	switch text := fmt.Sprintf(format, args...); {
	case c.route.is(envelope):
		return c.problem(status, cmp.Or(text, "Not found."))
	case text == "":
		return emptyReply(status)
	default:
		return message(status, text)
	}
}

func (c *call) enrolByAPI() *reply {
	details, isObject := c.data["course_details"].(object)
	if _, sent := c.data["course_details"]; sent && !isObject {
		return c.crash()
	}
	id, _ := details["course_id"].(string)
	key, parsed := parseKey(id)
	username, email, mode := c.text("user"), c.text("email"), c.text("mode")
	trusted := c.caller.admin() || c.hasAPIKey()
	target := c.user(cmp.Or(username, c.caller.username()))
	byEmail := username == "" && email != ""
	if byEmail {
		target = c.userByEmail(email)
	}
	active, activeSent := c.data["is_active"].(bool)
	switch {
	case id == "":
		return c.enrolmentError(400, "Course ID must be specified to create a new enrollment.")
	case !parsed:
		return c.enrolmentError(400, "No course '%s' found for enrollment", id)
	case !trusted && (byEmail || username != "" && username != c.caller.username()):
		return c.enrolmentError(404, "")
	case byEmail && target == nil:
		return c.enrolmentError(406, "The user with the email address %s does not exist.", email)
	case !trusted && mode != "" && mode != "audit" && mode != "honor":
		return c.enrolmentError(403, "User does not have permission to create enrollment with mode [%s].", mode)
	case target == nil:
		return c.enrolmentError(406, "The user %s does not exist.", username)
	case !activeSent && c.data["is_active"] != nil:
		return c.enrolmentError(400, "'%v' is an invalid enrollment activation status.", c.data["is_active"])
	}
	k := c.find(key, sql)
	if k == nil {
		return c.enrolmentError(400, "No course '%s' found for enrollment", key.printed)
	}
	e := target.enrolment(k.Key)
	switch wanted := cmp.Or(mode, k.freeMode(), "audit"); {
	case trusted && e != nil && (mode != "" && mode != e.mode || activeSent && active != e.active):
		e.mode = cmp.Or(mode, e.mode)
		if activeSent {
			e.active = active
		}
	case !slices.Contains(k.Modes, wanted):
		return c.enrolmentError(400, "The [%s] course mode is expired or otherwise unavailable for course run [%s].", wanted, key.printed)
	case !target.enrolled(k.Key) && (k.Full || k.InvitationOnly && (c.data["force_enrollment"] != true || !c.caller.admin())):
		return c.enrolmentError(400, "An error occurred while creating the new course enrollment for user '%s' in course '%s'", target.Username, key.printed)
	case e == nil || !e.active:
		e = target.enrol(k.Key, wanted)
		e.active = active || !activeSent
	}
	return jsonReply(200, describeEnrolment(target, e, k))
}

// enrolmentDetail is EnrollmentView.
func (c *call) enrolmentDetail() *reply {
	username := cmp.Or(c.args["user"], c.caller.username())
	if username != c.caller.username() && !c.caller.admin() && !c.hasAPIKey() {
		return emptyReply(404)
	}
	key, parsed := parseKey(c.args["key"])
	if !parsed {
		return c.crash()
	}
	if a, k := c.user(username), c.find(key, sql); k != nil && a.enrolment(k.Key) != nil {
		return jsonReply(200, describeEnrolment(a, a.enrolment(k.Key), k))
	}
	return emptyReply(200)
}

// detail is the commerce API's DetailResponse, which is indented.
func detail(status int, text string) *reply {
	var body strings.Builder
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	_ = encoder.Encode(object{"detail": text}) // a string always encodes
	return jsonReply(status, strings.TrimSpace(body.String()))
}

// baskets is BasketsView.
func (c *call) baskets() *reply {
	id := c.text("course_id")
	key, parsed := parseKey(id)
	switch k := c.find(key, modulestore); {
	case id == "":
		return detail(406, "Field course_id is missing.")
	case !parsed:
		return detail(406, "<class 'opaque_keys.edx.locator.CourseLocator'>: "+id)
	case k == nil:
		return detail(406, "Course run not found: "+key.printed)
	case c.caller.enrolled(k.Key):
		return detail(409, "User "+c.caller.Username+" is already enrolled in "+key.printed+".")
	case k.freeMode() == "":
		return detail(406, "Course "+key.printed+" does not have an honor or audit mode.")
	default:
		mode := c.caller.enrol(k.Key, k.freeMode()).mode
		return detail(200, fmt.Sprintf("The %s mode for %s, %s, does not have a SKU. Enrolling %s directly.", mode, key.printed, k.Name, c.caller.Username))
	}
}

// chooseMode is ChooseModeView.
func (c *call) chooseMode(k *course) *reply {
	for _, mode := range []string{"audit", "honor"} {
		if c.form[mode+"_mode"] != nil && slices.Contains(k.Modes, mode) {
			c.caller.enrol(k.Key, mode)
			return c.redirect(302, k.home())
		}
	}
	switch {
	case c.method == http.MethodPost:
		return textReply(400, "Enrollment mode not supported")
	case k.paid():
		return c.textPage(200, "Choose a path for "+k.Name, strings.Join(k.Modes, ", "))
	}
	return c.redirect(302, k.home())
}

func (c *call) trackSelection(k *course) *reply {
	if mode := c.text("mode"); slices.Contains(k.Modes, mode) {
		c.caller.enrol(k.Key, mode)
	}
	return jsonReply(200, k.enrolmentDetails())
}

// enrolStaff is EnrollStaffView.
func (c *call) enrolStaff(k *course) *reply {
	if c.method != http.MethodPost {
		return c.tab(k)
	}
	if c.form["enroll"] != nil {
		c.caller.enrol(k.Key, "audit")
	}
	return c.redirect(302, "/courses/"+k.Key+"/about")
}

// verify is PayAndVerifyView.
func (c *call) verify(k *course) *reply {
	if !k.paid() {
		return c.notFound()
	}
	return c.tab(k)
}

// redeem is EntitlementEnrollmentViewSet.create, as if everyone held an entitlement to every course.
func (c *call) redeem() *reply {
	id := c.text("course_run_id")
	key, _ := parseKey(id)
	switch k := c.find(key, sql); {
	case id == "":
		return jsonReply(400, `"The Course Run ID was not provided."`)
	case k == nil:
		return message(400, "The Course Run ID is not a match for this Course Entitlement.")
	default:
		c.caller.enrol(k.Key, k.Modes[0])
		return jsonReply(201, object{"course_run_id": id})
	}
}

// instructorEnrol is students_update_enrollment, which checks no action.
func (c *call) instructorEnrol(k *course) *reply {
	if !c.caller.teaches(k) {
		return textReply(403, "")
	}
	return jsonReply(200, c.updateEnrolments(k, c.form.get("action"), c.form.get("identifiers")))
}

// bulkEnrol is BulkEnrollView.
func (c *call) bulkEnrol() *reply {
	courses := object{}
	for id := range strings.SplitSeq(c.text("courses"), ",") {
		key, _ := parseKey(id)
		k := c.find(key, modulestore)
		if k == nil {
			return json404(c, id)
		}
		courses[id] = c.updateEnrolments(k, c.text("action"), c.text("identifiers"))
	}
	return jsonReply(200, object{"action": c.text("action"), "courses": courses})
}

func (c *call) updateEnrolments(k *course, action, identifiers string) object {
	results := []object{}
	for _, name := range strings.Fields(strings.ReplaceAll(identifiers, ",", " ")) {
		a := cmp.Or(c.user(name), c.userByEmail(name))
		if a != nil {
			a.enrol(k.Key, "audit").active = action == "enroll"
		}
		results = append(results, object{"identifier": name, "after": object{"user": a != nil, "enrollment": a.enrolled(k.Key)}})
	}
	return object{"action": action, "results": results}
}
