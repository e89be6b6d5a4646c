package lms

import (
	"regexp"
	"slices"
	"strings"
)

// passMark is the grade with which a learner passes any course.
const passMark = 0.6

var slug = regexp.MustCompile(`^[-a-zA-Z0-9_]+$`)

// Grade enrols a user if need be, and sets their grade, from 0 to 1. A negative one fails to load.
func (l *LMS) Grade(username, key string, percent float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.mustUser(username)
	if !a.enrolled(key) {
		a.enrol(key, "audit")
	}
	a.enrolment(key).percent = percent
}

// Unenrol ends an enrolment, of which the LMS keeps the record.
func (l *LMS) Unenrol(username, key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.mustUser(username).enrolment(key).active = false
}

// EnrolmentMode returns the mode of a user's active enrolment, or "".
func (l *LMS) EnrolmentMode(username, key string) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a := l.mustUser(username); a.enrolled(key) {
		return a.enrolment(key).mode
	}
	return ""
}

// allEnrolments is CourseEnrollmentsApiListView, which lists inactive enrolments too.
func (c *call) allEnrolments() *reply {
	if !c.caller.admin() {
		return c.apiError(403, noPermission)
	}
	names, only, parts := c.query.multiValue("username"), c.query.get("course_id"), c.query.multiValue("course_ids")
	if len(names) > 100 || len(parts) > 100 || slices.ContainsFunc(names, func(name string) bool { return !slug.MatchString(name) }) {
		return jsonReply(400, object{"field_errors": object{"username": object{"developer_message": "Too many names, or one that is not valid."}}})
	}
	var all []object
	for _, a := range c.allUsers() {
		for _, e := range a.enrolments {
			among := parts == nil || slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(fold(e.key), fold(part)) })
			if among && (names == nil || slices.Contains(names, a.Username)) && (only == "" || fold(only) == fold(e.key)) {
				all = append(all, object{"created": e.created, "mode": e.mode, "is_active": e.active, "user": a.Username, "course_id": e.key})
			}
		}
	}
	return c.flatPage(all, "cursor", 100)
}

// grades is CourseGradesView. Its list has active enrolments only, and leaves out a grade that fails to load.
func (c *call) grades(k *course) *reply {
	describe := func(a *account) object {
		percent := a.enrolment(k.Key).percent
		return object{"username": a.Username, "email": "", "course_id": k.Key, "passed": percent >= passMark, "percent": percent, "letter_grade": nil}
	}
	name := c.query.get("username")
	switch a := c.user(name); {
	case !c.caller.admin() && name != c.caller.Username:
		return c.apiError(403, noPermission)
	case name == "":
	case a.enrolment(k.Key) == nil:
		return jsonReply(404, object{"developer_message": "The user matching the requested username is not enrolled in this course", "error_code": "user_not_enrolled"})
	case a.enrolment(k.Key).percent < 0:
		return c.crash()
	default:
		return jsonReply(200, []object{describe(a)})
	}
	var all []object
	for _, a := range c.allUsers() {
		if a.enrolled(k.Key) && a.enrolment(k.Key).percent >= 0 {
			all = append(all, describe(a))
		}
	}
	return c.flatPage(all, "cursor", 50)
}
