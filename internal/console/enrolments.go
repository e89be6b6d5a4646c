package console

import (
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func enrolmentPath(groupID int64) string { return groupPath(groupID) + "/enrolment" }

// showEnrolments says which of a group's courses enrol its members, how far they have come, and what failed.
func showEnrolments(r *request) error {
	group, err := r.Admin.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	courses, err1 := readPage(r, "page", pageSize, func(p store.Page) (store.List[store.CourseEnrolments], error) {
		return r.Admin.GroupEnrolments(r.ctx, group.ID, "", p)
	})
	failures, err2 := readPage(r, "failures", pageSize, func(p store.Page) (store.List[store.MemberEnrolment], error) {
		return r.Admin.Enrolments(r.ctx, store.EnrolmentFilter{Group: group.ID, State: store.EnrolmentFailed}, p)
	})
	status, err3 := r.Admin.EnrolmentStatus(r.ctx)
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	return r.show("enrolments", data{
		"Group": group, "Courses": courses, "Failures": failures, "Status": status, "NoClient": manage.Msg(manage.MsgNoClient),
		"Busy": r.Admin.CanEnrol() && slices.ContainsFunc(courses.Items, func(c store.CourseEnrolments) bool { return c.Waiting > 0 }),
		// EnrollmentListView says no more than this of a course that is full or closed.
		"Vague": slices.ContainsFunc(failures.Items, func(e store.MemberEnrolment) bool { return strings.HasPrefix(e.Reason, "An error occurred") }),
	})
}

// changeEnrolments takes the forms of that page and of the options, which it tells apart by their fields.
func changeEnrolments(r *request) error {
	group, err := r.Admin.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	var message string
	switch {
	case r.form.Has("on"):
		message, err = r.T("Automatic enrolment is on."), r.startEnrolling(group, r.form.Get("on"), manage.AutoEnrolmentRequest{})
	case r.form.Has("off"):
		message = r.T("Automatic enrolment is off. Those who are enrolled stay enrolled.")
		err = r.Admin.SetAutoEnrolment(r.ctx, group.ID, r.form.Get("off"), manage.AutoEnrolmentRequest{On: manage.Set(false)})
	case r.form.Has("retry"):
		retry := manage.RetryRequest{Group: manage.SetID(group.ID)}
		if user, key, one := strings.Cut(r.form.Get("retry"), " "); one {
			retry.User, retry.Course = manage.SetID(parseID(user)), manage.Set(key)
		}
		var retried int64
		retried, err = r.Admin.RetryEnrolments(r.ctx, retry)
		message = r.N("%d enrolment will be tried again.", "%d enrolments will be tried again.", retried)
	default:
		return errBadForm
	}
	if err != nil {
		return r.retry(err, showEnrolments)
	}
	return r.doneHere(message)
}

// startEnrolling always asks first.
func (r *request) startEnrolling(group store.Group, key string, how manage.AutoEnrolmentRequest) error {
	course, err := r.groupCourse(group.ID, key)
	if err != nil {
		return err
	}
	how.On = manage.Set(true)
	return r.Admin.SetAutoEnrolment(r.asking(func(store.Effects) bool { return true }, func(e store.Effects) confirmation {
		c := confirmation{
			Title:  r.T("Enrol the members of “%s” in “%s”?", group.Name, courseName(course.Course)),
			Text:   r.T("Present members are enrolled now, and newcomers when they join. Someone who has left the course is not enrolled again."),
			Button: r.T("Enrol them"), Cancel: enrolmentPath(group.ID),
		}
		if e.Enrolments() == 0 {
			c.Points = []string{r.T("Nobody will be enrolled now. Enrolling a newcomer cannot be undone: the gateway never unenrols.")}
		}
		return c
	}), group.ID, key, how)
}

func (r *request) groupCourse(groupID int64, key string) (course store.CourseEnrolments, err error) {
	found, err := r.Admin.GroupEnrolments(r.ctx, groupID, key, store.Page{Limit: 1})
	if err != nil {
		return course, err
	}
	if len(found.Items) == 0 || key == "" {
		return course, manage.ErrNotFound
	}
	return found.Items[0], nil
}

func editEnrolmentOptions(r *request) error {
	group, err := r.Admin.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	course, err := r.groupCourse(group.ID, r.Query.Get("course"))
	if err != nil {
		return err
	}
	if !r.posted() {
		r.form = url.Values{"enrollment_mode": {course.Mode}, "force_enrollment": {strconv.FormatBool(course.Force)}}
	}
	return r.show("enrolment_options", data{"Group": group, "Course": course.Course})
}

func saveEnrolmentOptions(r *request) error {
	group, err := r.Admin.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	err = r.startEnrolling(group, r.Query.Get("course"), manage.AutoEnrolmentRequest{
		Mode: manage.Set(r.form.Get("enrollment_mode")), Force: manage.Set(r.form.Get("force_enrollment") == "true"),
	})
	if err != nil {
		return r.retry(err, editEnrolmentOptions, "enrollment_mode")
	}
	return r.done(enrolmentPath(group.ID), r.T("Automatic enrolment is on."))
}

// segment is a part of a bar, which is 100 wide.
type segment struct {
	Tone, Label, URL string
	Count            int64
	Start, Width     float64
}

// bar lays segments side by side.
func bar(segments ...segment) []segment {
	var total int64
	for _, s := range segments {
		total += s.Count
	}
	var start float64
	for i, s := range segments {
		segments[i].Start, segments[i].Width = start, 100*float64(s.Count)/float64(max(total, 1))
		start += segments[i].Width
	}
	return segments
}

// EnrolmentBar shows how far a course's automatic enrolment has come.
func (r *request) EnrolmentBar(c store.CourseEnrolments) []segment {
	return slices.DeleteFunc(bar(
		segment{Tone: "done", Label: r.T("Enrolled"), Count: c.Enrolled}, segment{Tone: "begun", Label: r.T("Had left the course"), Count: c.Left},
		segment{Tone: "refused", Label: r.T("Failed"), Count: c.Failed}, segment{Tone: "ahead", Label: r.T("Waiting"), Count: c.Waiting},
	), func(s segment) bool { return s.Count == 0 })
}
