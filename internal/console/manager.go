package console

import (
	"errors"

	"course-access-gateway/internal/store"
)

// managerRoutes is all that a group's manager gets, each in place of the admins' route with its path. Their
// requests have r.Manager and r.keeper, and no r.Admin.
var managerRoutes = []route{
	{"/", showManagerHome, nil},
	{"/groups", showManagerHome, nil},
	{"/groups/" + idPattern, showManagedGroup, changeManagedGroup},
	{"/groups/" + idPattern + "/members", showAddMembers, addMembers},
	{"/groups/" + idPattern + "/join-links", listJoinLinks, changeJoinLinks},
	{"/groups/" + idPattern + "/progress", showProgress, refreshProgress},
	{"/groups/" + idPattern + "/progress/export", exportProgress, nil},
	{importPath, showImport, importMembers},
	{"/export", exportMembers, nil},
}

// forManagers returns a manager's handler of a path.
func forManagers(path string) handler {
	for _, rt := range managerRoutes {
		if rt.path == path {
			return rt.dispatch
		}
	}
	return refusing(errAdminsOnly)
}

func (r *request) managerMenu() (menu []link) {
	groups, _ := r.groups() // a manager's are at hand
	for _, g := range groups {
		menu = append(menu, link{Name: "groups", Label: g.Name, URL: r.Base + groupPath(g.ID), Current: g.ID == r.id()})
	}
	return append(menu, link{Name: "import", Label: r.T("Import"), URL: r.Base + importPath, Current: r.in.URL.Path == r.Base+importPath})
}

func showManagerHome(r *request) error { return r.redirect(r.managerMenu()[0].URL) }

func showManagedGroup(r *request) error {
	group, err := r.Manager.Contract(r.ctx, r.id())
	if err != nil {
		return err
	}
	terms, err := r.terms()
	if err != nil {
		return err
	}
	members, err1 := r.readPeople(store.PeopleFilter{Group: group.ID, Search: terms}, pageSize)
	courses, err2 := readPage(r, "courses", smallPageSize, func(p store.Page) (store.List[store.CourseRef], error) {
		return r.Manager.Courses(r.ctx, group.ID, p)
	})
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	return r.show("manager", data{"Group": group, "Members": members, "Courses": courses})
}

func changeManagedGroup(r *request) error {
	group, err := r.Manager.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	var message string
	switch {
	case r.form.Has("member"):
		message, err = r.addMembers(group.ID)
	case r.form.Has("remove"), r.form.Has("remove_waiting"):
		message, err = r.removeMember()
	default:
		return errAdminsOnly
	}
	if err != nil {
		return r.retry(err, showManagedGroup, "member", "expires_at")
	}
	return r.doneHere(message)
}
