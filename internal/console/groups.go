package console

import (
	"errors"
	"net/url"
	"slices"
	"strings"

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

func editGroup(r *request) error {
	var group store.Group
	if r.change() != manage.Create {
		var err error
		if group, err = r.Admin.Group(r.ctx, r.id()); err != nil {
			return err
		}
	}
	if !r.posted() {
		r.form = url.Values{"name": {group.Name}, "description": {group.Description}}
	}
	return r.show("group_form", data{"Group": group, "Longest": manage.MaxGroupName})
}

func saveGroup(r *request) error {
	group, err := r.Admin.SaveGroup(r.ctx, r.change(), manage.GroupRequest{Name: r.text("name"), Description: r.text("description")})
	if err != nil {
		return r.retry(err, editGroup, "name", "description")
	}
	return r.done(groupPath(group.ID), r.T("The group is saved."))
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
	members, err1 := readPage(r, "page", smallPageSize, func(p store.Page) (store.List[store.Membership], error) {
		return r.Admin.Memberships(r.ctx, store.MembershipFilter{Group: group.ID, Search: terms}, p)
	})
	courses, err2 := readPage(r, "courses", smallPageSize, func(p store.Page) (store.List[store.Course], error) {
		return r.Admin.Courses(r.ctx, store.CourseFilter{Group: &group.ID}, p)
	})
	rules, err3 := readPage(r, "rules", smallPageSize, func(p store.Page) (store.List[store.Rule], error) {
		return r.Admin.Rules(r.ctx, group.ID, p)
	})
	choices, err4 := r.courseChoices(group.ID)
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return err
	}
	return r.show("group", data{"Group": group, "Members": members, "Courses": courses, "Rules": rules, "Choices": choices})
}

// courseChoices returns the courses that a group lacks, or none if the organization has too many to list.
func (r *request) courseChoices(groupID int64) (choices []option, err error) {
	courses, err := r.Admin.Courses(r.ctx, store.CourseFilter{}, store.Page{Limit: maxCourseChoices})
	if courses.Count > maxCourseChoices {
		return nil, err
	}
	for _, c := range courses.Items {
		if slices.ContainsFunc(c.Links, func(l store.CourseLink) bool { return l.Group.ID == groupID }) {
			continue
		}
		choice := option{c.Key, c.Key}
		if c.Name != "" { // the runs of a course share its name
			choice.Label = c.Name + " · " + c.Key
		}
		choices = append(choices, choice)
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
	case r.form.Has("member"):
		message, err = r.addMember(group.ID)
	case r.form.Has("remove"):
		message, err = r.removeMembership()
	case r.form.Has("course"):
		message, err = r.T("The course is open to this group."), r.Admin.OpenCourse(r.ctx, r.form.Get("course"), group.ID)
	case r.form.Has("revoke"):
		message, err = r.T("The course is removed from this group."), r.Admin.CloseCourse(r.ctx, r.form.Get("revoke"), group.ID)
	default:
		return errBadForm
	}
	if err != nil {
		return r.retry(err, showGroup, "member", "expires_at", "course")
	}
	return r.doneHere(message)
}

func (r *request) addMember(groupID int64) (string, error) {
	report, err := r.Admin.AddMember(r.ctx, groupID, r.text("member"), r.expiry())
	member := strings.TrimSpace(r.form.Get("member"))
	switch {
	case report.Expired > 0:
		return r.T("Saved, but that date has passed, so %s has no access.", member), err
	case report.Waiting > 0:
		return r.T("%s has no active account yet, and will join on getting one.", member), err
	case report.Moved > 0:
		return r.T("%s has moved here from another group.", member), err
	}
	return r.T("%s is in this group.", member), err
}

// removeMembership deletes the one in the field remove. One that has gone already is no fault.
func (r *request) removeMembership() (string, error) {
	m, err := r.Admin.Membership(r.ctx, parseID(r.form.Get("remove")))
	if err == nil {
		err = r.Admin.DeleteMembership(r.ctx, m.ID)
	}
	if errors.Is(err, manage.ErrNotFound) {
		return r.T("That was removed already."), nil
	}
	return r.T("%s is no longer in “%s”.", personName(m.User), m.Group.Name), err
}

func confirmDeleteGroup(r *request) error {
	g, err := r.groupSize()
	if err != nil {
		return err
	}
	links, err1 := r.Admin.Links(r.ctx, store.LinkFilter{Group: g.ID}, store.Page{Limit: smallPageSize})
	rules, err2 := r.Admin.Rules(r.ctx, g.ID, store.Page{Limit: smallPageSize})
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	return r.show("group_delete", data{"Group": g, "Links": links.Items, "Rules": rules.Items})
}

func deleteGroup(r *request) error {
	if err := r.Admin.DeleteGroup(r.ctx, r.id()); err != nil {
		return err
	}
	return r.done("/groups", r.T("The group is deleted."))
}
