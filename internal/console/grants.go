package console

import (
	"errors"
	"net/url"
	"strings"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func listGrants(r *request) error {
	terms, err := r.terms()
	if err != nil {
		return err
	}
	grants, err := r.readGrants("page", pageSize, store.GrantFilter{Search: terms})
	if err != nil {
		return err
	}
	return r.show("grants", data{"Grants": grants})
}

func (r *request) readGrants(parameter string, size int64, f store.GrantFilter) (paged[store.Grant], error) {
	return readPage(r, parameter, size, func(p store.Page) (store.List[store.Grant], error) { return r.Admin.Grants(r.ctx, f, p) })
}

// newGrant takes the learner and the course from the address, if a link has put them there.
func newGrant(r *request) error {
	if !r.posted() {
		r.form = url.Values{"user": {r.Query.Get("user")}, "course": {r.Query.Get("course")}}
	}
	choices, err := r.courseChoices(0)
	if err != nil {
		return err
	}
	return r.show("grant_form", data{"Choices": choices})
}

func createGrant(r *request) error {
	user, err := r.findLearner("user")
	if err != nil {
		return r.retry(err, newGrant, "user")
	}
	return r.saveGrant(newGrant, manage.Create, manage.GrantRequest{User: user, Course: r.text("course"), GrantTerms: r.grantTerms()})
}

// findLearner reads a field that holds a username or an address.
func (r *request) findLearner(name string) (manage.Field[manage.ID], error) {
	id := manage.ID{Text: strings.TrimSpace(r.form.Get(name))}
	for _, f := range []store.UserFilter{{Username: id.Text, WithAdmins: true}, {Email: id.Text, WithAdmins: true}} {
		if id.Number != 0 || id.Text == "" {
			break
		}
		users, err := r.Admin.Users(r.ctx, f, onlyCount)
		if err != nil {
			return manage.Set(id), err
		}
		if users.Count == 1 && len(users.Items) == 1 {
			id.Number = users.Items[0].ID
		}
	}
	return manage.Set(id), nil
}

func (r *request) grantTerms() manage.GrantTerms {
	return manage.GrantTerms{ExpiresAt: r.expiry(), Reason: r.text("reason")}
}

func storedGrant(r *request, a *manage.Admin) (url.Values, error) {
	grant, err := a.Grant(r.ctx, r.id())
	values := url.Values{"reason": {grant.Reason}, "expires_at": {""}}
	if grant.ExpiresAt != nil {
		values.Set("expires_at", day(*grant.ExpiresAt))
	}
	return values, err
}

func editGrant(r *request) error {
	grant, err := r.Admin.Grant(r.ctx, r.id())
	if err != nil {
		return err
	}
	return r.show("grant_form", data{"Grant": grant})
}

func updateGrant(r *request) error {
	was, err := r.Admin.Grant(r.ctx, r.id())
	if err != nil {
		return err
	}
	terms := manage.GrantTerms{Reason: r.text("reason")}
	if !r.showsEnd(was.ExpiresAt) {
		terms.ExpiresAt = r.expiry()
	}
	return r.saveGrant(editGrant, manage.Patch(was.ID), manage.GrantRequest{GrantTerms: terms})
}

func (r *request) saveGrant(page handler, change manage.Change, request manage.GrantRequest) error {
	grant, err := r.Admin.SaveGrant(r.ctx, change, request)
	if err != nil {
		return r.retry(err, page, "user", "course", "expires_at", "reason")
	}
	message := r.T("Saved. It applies at once.")
	if change == manage.Create {
		message = r.T("“%s” is open to %s.", runName(grant.Course), personName(grant.User))
	}
	return r.done(learnerPath(grant.User.ID), message+r.endsAt(" ", grant.ExpiresAt))
}

func deleteGrant(r *request) error {
	grant, err := r.Admin.Grant(r.ctx, r.id())
	if errors.Is(err, manage.ErrNotFound) && r.posted() {
		return r.done("/grants", r.T("That was removed already."))
	}
	if err != nil {
		return err
	}
	home := learnerPath(grant.User.ID)
	err = r.Admin.DeleteGrant(r.asking(nil, func(store.Effects) confirmation {
		return confirmation{
			Title: r.T("Take back the grant of “%s” to %s?", runName(grant.Course), personName(grant.User)),
			Text:  r.T("They can no longer find the course, unless it is public or their group has it."), Button: r.T("Take it back"), Cancel: home,
		}
	}), grant.ID)
	if err != nil {
		return err
	}
	return r.done(home, r.T("The grant is taken back."))
}
