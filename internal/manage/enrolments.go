package manage

import (
	"context"
	"regexp"
	"slices"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// What can be wrong with automatic enrolment.
const (
	MsgNoClient Format = "The gateway has no OAuth client for the LMS. Ask its operator to set directory.client_id and " +
		"directory.client_secret to a client-credentials application that a staff account owns."
	MsgStaffField    Format = "Only the platform’s staff may set this."
	MsgStaffSettings Format = "Staff chose how members are enrolled in this course, so only they may change which course or group that is for."
	MsgBadMode       Format = "Not the name of an enrolment mode, such as audit or verified: %s"
)

// modeRule fits CourseMode.mode_slug. Only the LMS knows which modes a course has.
var modeRule = textRule{longest: 100, pattern: regexp.MustCompile(`^[\w-]+$`), mismatch: MsgBadMode}

// AutoEnrolmentRequest is the part of a request that says how a group's members are enrolled. Only staff may
// change Mode and Force, which can give away a paid seat or open a closed course.
type AutoEnrolmentRequest struct {
	On    Field[bool]
	Mode  Field[string]
	Force Field[bool]
}

// autoEnrolment checks the request into target. moved says that the row now reaches other courses or members.
func (a *Admin) autoEnrolment(c *check, r AutoEnrolmentRequest, moved bool, target *store.AutoEnrolment) {
	was := *target
	r.On.into(c, "auto_enroll", &target.On)
	c.text("enrollment_mode", r.Mode, modeRule, &target.Mode)
	r.Force.into(c, "force_enrollment", &target.Force)
	if target.On && !was.On && !a.CanEnrol() {
		c.reject("auto_enroll", MsgNoClient)
	}
	if a.Staff {
		return
	}
	if target.Mode != was.Mode {
		c.reject("enrollment_mode", MsgStaffField)
	}
	if target.Force != was.Force {
		c.reject("force_enrollment", MsgStaffField)
	}
	if moved && (was.Mode != "" || was.Force) {
		c.reject(NonField, MsgStaffSettings)
	}
}

// CanEnrol reports whether the gateway has a client with which to enrol learners and read their results.
func (a Actor) CanEnrol() bool { return a.service.hasClient }

// SetAutoEnrolment changes the link between a group and a course.
func (a *Admin) SetAutoEnrolment(ctx context.Context, groupID int64, key string, r AutoEnrolmentRequest) error {
	course, err := a.Course(ctx, key, store.CourseFilter{})
	if err != nil {
		return err
	}
	for _, rule := range course.RulesOf(groupID) {
		if !course.Linked(groupID) || rule.AutoEnroll && r.On.Given && !r.On.Value {
			return Invalid{NonField: {Msg(MsgByRule, rule.Pattern)}}
		}
	}
	i := slices.IndexFunc(course.Links, func(l store.CourseLink) bool { return l.Group.ID == groupID })
	if i < 0 {
		return ErrNotFound
	}
	_, err = a.SaveLink(ctx, Patch(course.Links[i].ID), LinkRequest{AutoEnrolment: r})
	return err
}

// Enrolments lists the automatic enrolments of present members.
func (a *Admin) Enrolments(ctx context.Context, f store.EnrolmentFilter, p store.Page) (store.List[store.MemberEnrolment], error) {
	if !slices.Contains([]store.EnrolmentState{"", store.EnrolmentWaiting, store.EnrolmentFailed, store.Enrolled, store.EnrolmentLeft}, f.State) {
		return store.List[store.MemberEnrolment]{}, Invalid{"state": {Msg(MsgBadChoice, f.State)}}
	}
	return a.Tenant.Enrolments(ctx, f, p)
}

// RetryRequest narrows the failures that are tried again. It needs no field.
type RetryRequest struct {
	Group, User Field[ID]
	Course      Field[string]
}

// RetryEnrolments puts failed enrolments back in the queue, and returns how many.
func (a *Admin) RetryEnrolments(ctx context.Context, r RetryRequest) (retried int64, err error) {
	err = a.write(ctx, func(tx store.TenantTx) (err error) {
		var group store.GroupRef
		var user store.UserRef
		var course store.CourseRef
		c := &check{partial: true, invalid: Invalid{}}
		c.group(ctx, tx, r.Group, &group)
		c.user(ctx, tx, r.User, &user)
		if r.Course.usable(c, "course", false) {
			found, err := tx.Course(ctx, openedx.ParseCourseKey(r.Course.Value), store.CourseFilter{})
			course = found.CourseRef
			c.found("course", r.Course.Value, MsgBadCourse, err)
		}
		if err = c.err(); err == nil {
			retried, err = tx.RetryEnrolments(ctx, store.EnrolmentFilter{Group: group.ID, User: user.ID, Course: course.Key})
		}
		return err
	})
	return retried, err
}

// EnrolmentStatus says what holds up automatic enrolment. Only staff learn the cause, which may name the operator's hosts.
func (a *Admin) EnrolmentStatus(ctx context.Context) (store.WorkerStatus, error) {
	status, err := a.service.store.WorkerStatus(ctx)
	if !a.Staff {
		status.Trouble = ""
	}
	return status, err
}

// enrolmentNote tells an explanation what automatic enrolment has done for its user in its course.
func (a *Admin) enrolmentNote(ctx context.Context, e *Explanation) error {
	if len(e.Through) == 0 {
		return nil
	}
	found, err := a.Tenant.Enrolments(ctx, store.EnrolmentFilter{User: e.User.ID, Course: e.Course.Key}, store.Page{Limit: 1})
	for _, enrolment := range found.Items {
		e.Notes = append(e.Notes, map[store.EnrolmentState]Message{
			store.EnrolmentWaiting: Msg("The user is waiting to be enrolled automatically."),
			store.EnrolmentFailed:  Msg("Enrolling the user automatically failed: %s", enrolment.Reason),
			store.Enrolled:         Msg("Automatic enrolment is done for the user. If they leave the course, they are not enrolled again."),
			store.EnrolmentLeft:    Msg("The user had left the course, so they were not enrolled automatically."),
		}[enrolment.State])
	}
	return err
}
