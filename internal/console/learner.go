package console

import (
	"errors"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func showVisitor(r *request) error { return r.showCatalog(0, data{}) }

func showLearner(r *request) error {
	learner, err := r.Admin.Profile(r.ctx, r.id())
	if err != nil {
		return err
	}
	groups, err := r.groupOptions()
	if err != nil {
		return err
	}
	inactive := learner.Status == store.StatusUnactivated || learner.Status == store.StatusDeactivated
	var waiting []store.WaitingMember
	if inactive {
		if waiting, err = r.Admin.WaitingAt(r.ctx, learner.Email); err != nil {
			return err
		}
	}
	grants, err := r.readGrants("grants", smallPageSize, store.GrantFilter{User: learner.ID})
	if err != nil {
		return err
	}
	return r.showCatalog(learner.ID, data{
		"User": learner.UserRef, "Profile": learner, "Inactive": inactive, "Waiting": waiting, "Targets": groups, "Grants": grants,
	})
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
	learner, err := r.Admin.Profile(r.ctx, r.id())
	if err != nil {
		return err
	}
	var message string
	if r.form.Has("remove") || r.form.Has("remove_waiting") {
		message, err = r.removeMember()
	} else {
		message, err = r.putInGroup(learner)
	}
	if err != nil {
		return r.retry(err, showLearner, "group", "expires_at")
	}
	return r.doneHere(message)
}
