package console

import (
	"errors"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func showVisitor(r *request) error { return r.showCatalog(0, data{}) }

func showLearner(r *request) error {
	if r.id() == 0 {
		return manage.ErrNotFound
	}
	memberships, err := r.Admin.Memberships(r.ctx, store.MembershipFilter{User: r.id()}, store.Page{})
	if err != nil {
		return err
	}
	user, err := r.Admin.User(r.ctx, r.id(), store.UserFilter{WithAdmins: true})
	inactive := errors.Is(err, manage.ErrNotFound) && memberships.Count > 0
	if inactive { // lists leave them out, but their group's page links here
		user.UserRef = memberships.Items[0].User
	} else if err != nil {
		return err
	}
	groups, err := r.groupOptions()
	if err != nil {
		return err
	}
	if !r.posted() && memberships.Count == 1 && !r.Admin.Org.MultipleGroups {
		r.form.Set("group", itoa(memberships.Items[0].Group.ID))
		if ends := memberships.Items[0].ExpiresAt; ends != nil {
			r.form.Set("expires_at", day(*ends))
		}
	}
	return r.showCatalog(user.ID, data{"User": user.UserRef, "Inactive": inactive, "Memberships": memberships.Items, "Targets": groups})
}

// showCatalog shows what a user, or for 0 a visitor, can or cannot see, with the reasons.
func (r *request) showCatalog(userID int64, d data) error {
	terms, err := r.terms()
	if err != nil {
		return err
	}
	filter := manage.CatalogFilter{Search: terms, Hidden: r.Query.Get("show") == "hidden"}
	entries, err := readPage(r, "page", smallPageSize, func(p store.Page) (store.List[manage.CatalogEntry], error) {
		return r.Admin.VisibleCourses(r.ctx, userID, filter, p)
	})
	if err != nil {
		return err
	}
	var reasons []manage.Explanation
	for _, entry := range entries.Items {
		e, err := r.Admin.Explain(r.ctx, userID, entry.Course.Key)
		if err == nil {
			reasons = append(reasons, e)
		} else if !errors.Is(err, manage.ErrNotFound) { // one that this replica has not heard of yet
			return err
		}
	}
	d["Catalog"], d["Reasons"], d["Hidden"], d["Mode"] = entries, reasons, filter.Hidden, r.ModeOf(r.Admin.Org)
	d["Tabs"] = r.tabs("show", option{"", r.T("Can see")}, option{"hidden", r.T("Cannot see")})
	return r.show("learner", d)
}

func changeLearner(r *request) error {
	message, err := r.T("Saved. It applies at once."), error(nil)
	if r.form.Has("remove") {
		message, err = r.removeMembership()
	} else {
		err = r.putInGroup()
	}
	if err != nil {
		return r.retry(err, showLearner, "group", "expires_at")
	}
	if _, err := r.Admin.User(r.ctx, r.id(), store.UserFilter{WithAdmins: true}); err != nil {
		return r.done("/learners", message) // an inactive user has a page only while in a group
	}
	return r.doneHere(message)
}

// putInGroup changes the membership that stands in the way, if one does, and otherwise adds one.
func (r *request) putInGroup() error {
	if r.id() == 0 {
		return manage.ErrNotFound
	}
	memberships, err := r.Admin.Memberships(r.ctx, store.MembershipFilter{User: r.id()}, store.Page{})
	if err != nil {
		return err
	}
	change, wanted := manage.Create, manage.MembershipRequest{User: manage.SetID(r.id()), Group: r.row("group"), ExpiresAt: r.expiry()}
	for _, m := range memberships.Items {
		if r.Admin.Org.MultipleGroups && itoa(m.Group.ID) != r.form.Get("group") {
			continue
		}
		change = manage.Patch(m.ID)
		if m.ExpiresAt != nil && day(*m.ExpiresAt) == r.form.Get("expires_at") { // the field does not show its time of day
			wanted.ExpiresAt.Given = false
		}
	}
	_, err = r.Admin.SaveMembership(r.ctx, change, wanted)
	return err
}
