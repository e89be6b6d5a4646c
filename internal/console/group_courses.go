package console

import (
	"net/http"
	"slices"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func (r *request) groupCourseFilter() (f store.CourseFilter, err error) {
	switch r.Query.Get("show") {
	case "given":
		f.Group = new(r.id())
	case "others":
		f.NotInGroup = r.id()
	}
	f.Search, err = r.terms()
	return f, err
}

func showGroupCourses(r *request) error {
	group, err := r.Admin.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	filter, err := r.groupCourseFilter()
	if err != nil {
		return err
	}
	courses, err := readPage(r, "page", pageSize, func(p store.Page) (store.List[store.Course], error) { return r.Admin.Courses(r.ctx, filter, p) })
	if err != nil {
		return err
	}
	others, err := r.groupOptions()
	if err != nil {
		return err
	}
	return r.show("group_courses", data{
		"Group": group, "Courses": courses, "Others": slices.DeleteFunc(others, func(o option) bool { return o.Value == itoa(group.ID) }),
		"Tabs": r.tabs("show", option{"", r.T("All")}, option{"given", r.T("In this group")}, option{"others", r.T("Not in this group")}),
	})
}

// changeGroupCourses acts on the ticked courses, or on all that match, or copies those of the group in the field from.
func changeGroupCourses(r *request) error {
	if _, err := r.Admin.Group(r.ctx, r.id()); err != nil {
		return err
	}
	filter, err := r.groupCourseFilter()
	if err != nil {
		return err
	}
	s := store.CourseSelection{CourseFilter: filter, All: r.allTicked(), Keys: r.form["course"]}
	action := r.form.Get("action")
	switch {
	case r.form.Has("from") && r.form.Get("from") == "":
		r.reject("from", r.T("Choose a group."))
		return showGroupCourses(r)
	case r.form.Has("from"):
		s, action = store.CourseSelection{CourseFilter: store.CourseFilter{Group: new(parseID(r.form.Get("from")))}, All: true}, "open"
	case !s.All && len(s.Keys) == 0:
		r.status, r.Alerts = http.StatusBadRequest, []string{r.T("Tick at least one row first.")}
		return showGroupCourses(r)
	}
	message, err := r.changeCourses(s, r.id(), action)
	if err != nil {
		return r.retry(err, showGroupCourses)
	}
	return r.doneHere(message)
}

// changeCourses opens or closes courses to a group, or to manage.Everyone. It asks first, unless it opens ticked ones.
func (r *request) changeCourses(s store.CourseSelection, groupID int64, action string) (string, error) {
	switch action {
	case "open":
		needed := func(e store.Effects) bool { return s.All && changesAnything(e) }
		n, err := r.Admin.OpenCourses(r.asking(needed, r.askToOpen(groupID)), s, groupID)
		return r.N("%d course was opened.", "%d courses were opened.", n), err
	case "close":
		n, err := r.Admin.CloseCourses(r.asking(changesAnything, r.askToClose(groupID)), s, groupID)
		if err != nil {
			return "", err
		}
		message := r.N("%d course was taken away.", "%d courses were taken away.", n)
		if n, err = r.Admin.RuledCourses(r.ctx, s, groupID); n > 0 {
			message += " " + r.N("A course rule still gives %d of the courses.", "Course rules still give %d of the courses.", n)
		}
		return message, err
	}
	return "", errBadForm
}

func (r *request) askToOpen(groupID int64) func(store.Effects) confirmation {
	return func(e store.Effects) confirmation {
		if groupID == manage.Everyone {
			return confirmation{
				Title: r.N("Make %d course public?", "Make %d courses public?", e.Count(store.KindPublicCourse)),
				Text:  r.T("Anyone can find a public course and enrol in it."), Button: r.T("Make public"), Cancel: r.herePath(),
			}
		}
		return confirmation{
			Title: r.N("Give %d course to “%s”?", "Give %d courses to “%s”?", e.Count(store.KindLink), r.groupName(groupID)),
			Text:  r.T("The group’s members can find its courses and enrol in them."), Button: r.T("Give to the group"), Cancel: r.herePath(), Harmless: true,
		}
	}
}

func (r *request) askToClose(groupID int64) func(store.Effects) confirmation {
	return func(e store.Effects) confirmation {
		if groupID == manage.Everyone {
			return confirmation{
				Title: r.N("Make %d course private?", "Make %d courses private?", e.Count(store.KindPublicCourse)),
				Text:  r.T("A private course is open only to its groups."), Button: r.T("Make private"), Cancel: r.herePath(),
			}
		}
		return confirmation{
			Title:  r.N("Take %d course from “%s”?", "Take %d courses from “%s”?", e.Count(store.KindLink), r.groupName(groupID)),
			Text:   r.T("The group’s members stop seeing a course that is taken, unless it is public, a course rule gives it, or another of their groups has it."),
			Button: r.T("Take from the group"), Cancel: r.herePath(),
		}
	}
}

// closeCourse closes one course, and asks first if anyone has it that way.
func (r *request) closeCourse(key string, groupID int64) error {
	sizes, err := r.Admin.GroupSizes(r.ctx, groupID)
	if err != nil {
		return err
	}
	needed := func(store.Effects) bool { return len(sizes) == 0 || sizes[0].Members+sizes[0].Waiting > 0 }
	return r.Admin.CloseCourse(r.asking(needed, r.askToClose(groupID)), key, groupID)
}

// forgetCourse removes a key that an admin typed, and that the LMS has never confirmed.
func forgetCourse(r *request) error {
	key := r.Query.Get("course")
	err := r.Admin.ForgetCourse(r.asking(nil, func(store.Effects) confirmation {
		return confirmation{
			Title: r.T("Remove the key %s?", key), Button: r.T("Remove the key"), Cancel: "/courses",
			Text: r.T("The learning platform has not named a course with this key. If there is one after all, it is open to nobody until you add it again."),
		}
	}), key)
	if err != nil {
		return err
	}
	return r.done("/courses", r.T("The key is removed."))
}
