package console

import (
	"errors"
	"net/url"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// maxCourseChoices is the most courses that a drop-down list offers. The grid searches any number.
const maxCourseChoices = 300

func groupPath(id int64) string { return "/groups/" + itoa(id) }

func listGroups(r *request) error {
	terms, err := r.terms()
	if err != nil {
		return err
	}
	groups, err := r.groups(terms...)
	if err != nil {
		return err
	}
	page := pageOf(r, "page", pageSize, groups)
	var ids []int64
	for _, g := range page.Items {
		ids = append(ids, g.ID)
	}
	sizes, err := r.Admin.GroupSizes(r.ctx, ids...)
	if err != nil {
		return err
	}
	return r.show("groups", data{"Page": page, "Sizes": sizes})
}

func (r *request) groupSize() (store.GroupSize, error) {
	sizes, err := r.Admin.GroupSizes(r.ctx, r.id())
	if err != nil {
		return store.GroupSize{}, err
	}
	if len(sizes) == 0 {
		return store.GroupSize{}, manage.ErrNotFound
	}
	return sizes[0], nil
}

func showGroup(r *request) error {
	group, err := r.groupSize()
	if err != nil {
		return err
	}
	terms, err := r.terms()
	if err != nil {
		return err
	}
	members, err1 := r.readPeople(store.PeopleFilter{Group: group.ID, Search: terms}, smallPageSize)
	courses, err2 := readPage(r, "courses", smallPageSize, func(p store.Page) (store.List[store.Course], error) {
		return r.Admin.Courses(r.ctx, store.CourseFilter{Group: &group.ID}, p)
	})
	rules, err3 := readPage(r, "rules", smallPageSize, func(p store.Page) (store.List[store.Rule], error) {
		return r.Admin.Rules(r.ctx, group.ID, p)
	})
	courseRules, rulesErr := r.courseRules(group.ID)
	contract, contractErr := r.Admin.Contract(r.ctx, group.ID)
	turnedAway, turnedAwayErr := readPage(r, "turned_away", smallPageSize, func(p store.Page) (store.List[store.TurnedAway], error) {
		return r.Admin.TurnedAway(r.ctx, group.ID, p)
	})
	choices, err4 := r.courseChoices(group.ID)
	enrolling, failed, err5 := r.Admin.AutoEnrolmentOf(r.ctx, group.ID)
	if err := errors.Join(contractErr, turnedAwayErr, err1, err2, err3, rulesErr, err4, err5); err != nil {
		return err
	}
	return r.show("group", data{"Group": group, "Contract": contract, "TurnedAway": turnedAway, "Members": members, "Courses": courses, "Rules": rules, "CourseRules": courseRules, "Choices": choices, "Enrolling": enrolling, "NotEnrolled": failed})
}

// courseChoices returns the courses that a group lacks, or none if the organization has too many to list.
func (r *request) courseChoices(groupID int64) (choices []option, err error) {
	courses, err := r.Admin.Courses(r.ctx, store.CourseFilter{}, store.Page{Limit: maxCourseChoices})
	if courses.Count > maxCourseChoices {
		return nil, err
	}
	for _, c := range courses.Items {
		if c.Linked(groupID) || len(c.RulesOf(groupID)) > 0 {
			continue
		}
		choices = append(choices, option{c.Key, runName(c.CourseRef)})
	}
	sortByName(r, choices, func(o option) string { return o.Label })
	return choices, err
}

// changeGroup takes the forms of a group's page, which it tells apart by their fields.
func changeGroup(r *request) error {
	group, err := r.Admin.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	var message string
	switch {
	case r.form.Has("reruns"):
		return r.redirect(r.Base + "/course-rules/new?" + url.Values{"group": {itoa(group.ID)}, "course": {r.form.Get("course")}}.Encode())
	case r.form.Has("member"):
		message, err = r.addMembers(group.ID)
	case r.form.Has("remove"), r.form.Has("remove_waiting"):
		message, err = r.removeMember()
	case r.form.Has("manager"), r.form.Has("remove_manager"):
		message, err = r.changeManagers(group.ID)
	case r.form.Has("admit"):
		message, err = r.admit(group.ID)
	case r.form.Has("course"):
		message, err = r.T("The course is open to this group."), r.Admin.OpenCourse(r.ctx, r.form.Get("course"), group.ID)
	case r.form.Has("close"):
		message, err = r.T("The course is removed from this group."), r.closeCourse(r.form.Get("close"), group.ID)
	default:
		return errBadForm
	}
	if err != nil {
		return r.retry(err, showGroup, "manager", "member", "expires_at", "course")
	}
	return r.doneHere(message)
}

func deleteGroup(r *request) error {
	g, err := r.groupSize()
	if err != nil {
		return err
	}
	err = r.Admin.DeleteGroup(r.asking(nil, func(store.Effects) confirmation {
		c := confirmation{
			Title: r.T("Delete the group “%s”?", g.Name), Button: r.T("Delete the group"), Cancel: groupPath(g.ID),
			Text: r.T("Accounts, enrolments and the courses themselves are kept."),
		}
		add := func(n int64, point string) {
			if n > 0 {
				c.Points = append(c.Points, point)
			}
		}
		add(g.Members, r.N("%d member leaves the group.", "%d members leave the group.", g.Members))
		add(g.Ended, r.N("%d ended membership goes too.", "%d ended memberships go too.", g.Ended))
		add(g.Inactive, r.N("%d inactive account leaves it.", "%d inactive accounts leave it.", g.Inactive))
		add(g.Admins, r.N("%d admin leaves it.", "%d admins leave it.", g.Admins))
		add(g.Waiting, r.N("%d address stops waiting to join.", "%d addresses stop waiting to join.", g.Waiting))
		return c
	}), g.ID)
	if err != nil {
		return err
	}
	return r.done("/groups", r.T("The group is deleted."))
}
