package console

import (
	"errors"
	"net/url"
	"strings"
	"time"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func learnerPath(id int64) string { return "/learners/" + itoa(id) }

func showAddMembers(r *request) error {
	group, err := r.keeper.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	return r.show("group_members", data{"Group": group})
}

func addMembers(r *request) error {
	message, err := r.addMembers(r.id())
	if err != nil {
		return r.retry(err, showAddMembers, "member", "expires_at")
	}
	return r.done(groupPath(r.id()), message)
}

// addMembers adds whoever the field member names. It asks first, unless it only adds one person.
func (r *request) addMembers(groupID int64) (string, error) {
	ends := r.expiry()
	needed := func(e store.Effects) bool {
		return altersAnything(e) || e.Count(store.KindMembership)+e.Count(store.KindWaitingMember) > 1
	}
	report, err := r.keeper.AddMember(r.asking(needed, r.askToJoin(groupID, ends.Value)), groupID, r.text("member"), ends)
	if err != nil {
		return "", err
	}
	member := strings.TrimSpace(r.form.Get("member"))
	message := r.T("%s is in this group.", member)
	switch {
	case report.Added+report.Moved+report.Updated+report.Unchanged+report.Waiting > 1 || len(member) > manage.MaxText:
		message = r.T("Added: %d. Moved: %d. New end date: %d. Unchanged: %d. Waiting: %d.",
			report.Added, report.Moved, report.Updated, report.Unchanged, report.Waiting)
	case report.Waiting > 0:
		message = r.T("%s has no active account yet, and will join on getting one.", member)
	case report.Moved > 0:
		message = r.T("%s has moved here from another group.", member)
	}
	return message + r.endsAt(" ", ends.Value), nil
}

// endsAt says when access ends, after a prefix, or nothing for nil.
func (r *request) endsAt(prefix string, end *time.Time) string {
	if end == nil {
		return ""
	}
	return prefix + r.T("Access ends at %s.", r.moment(*end))
}

func (r *request) askToJoin(groupID int64, end *time.Time) func(store.Effects) confirmation {
	return func(e store.Effects) confirmation {
		c := confirmation{
			Title: r.T("Put them in “%s”?", r.groupName(groupID)), Button: r.T("Put them in the group"), Text: r.endsAt("", end),
			Cancel: r.herePath(), Harmless: true,
		}
		if end == nil {
			c.Text = r.T("You gave no end date. A membership keeps one that is yet to come, and otherwise never ends.")
		}
		if n := e.Count(store.KindMembership, store.Moved) + e.Count(store.KindWaitingMember, store.Moved); n > 0 {
			c.Harmless = false
			c.Points = []string{r.N("A learner can be in one group, so %d leaves another.", "A learner can be in one group, so %d leave another.", n)}
		}
		return c
	}
}

// removeMember deletes the membership in the field remove, or the waiting member in the field remove_waiting.
// One that has gone already is no fault.
func (r *request) removeMember() (message string, err error) {
	if r.form.Has("remove_waiting") {
		message, err = r.removeWaiting(parseID(r.form.Get("remove_waiting")))
	} else {
		message, err = r.removeMembership(parseID(r.form.Get("remove")))
	}
	if errors.Is(err, manage.ErrNotFound) {
		return r.T("That was removed already."), nil
	}
	return message, err
}

func (r *request) askToRemove(who, group, text string) func(store.Effects) confirmation {
	return func(store.Effects) confirmation {
		return confirmation{Title: r.T("Remove %s from “%s”?", who, group), Text: text, Button: r.T("Remove"), Cancel: r.herePath()}
	}
}

func (r *request) removeMembership(id int64) (string, error) {
	m, err := r.keeper.Membership(r.ctx, id)
	if err == nil {
		err = r.keeper.DeleteMembership(r.asking(changesAnything, r.askToRemove(personName(m.User), m.Group.Name, r.afterLeaving())), id)
	}
	return r.T("%s is no longer in “%s”.", personName(m.User), m.Group.Name), err
}

func (r *request) removeWaiting(id int64) (string, error) {
	w, err := r.keeper.WaitingMember(r.ctx, id)
	if err == nil {
		ask := r.askToRemove(w.Email, w.Group.Name, r.T("They will not join on getting an account."))
		err = r.keeper.DeleteWaitingMember(r.asking(changesAnything, ask), id)
	}
	return r.T("%s no longer waits to join “%s”.", w.Email, w.Group.Name), err
}

// putInGroup changes the learner's membership that stands in the way, if one does, and otherwise adds one.
// An empty date leaves an end that is yet to come as it is.
func (r *request) putInGroup(learner store.Profile) (string, error) {
	groupID, ends := parseID(r.form.Get("group")), r.expiry()
	change, wanted := manage.Create, manage.MembershipRequest{User: manage.SetID(learner.ID), Group: r.row("group"), ExpiresAt: ends}
	for _, m := range learner.Memberships {
		if live := !past(m.ExpiresAt); m.Group.ID == groupID || live && !m.GroupEnded && !r.Admin.Org.MultipleGroups {
			change = manage.Patch(m.ID)
			wanted.ExpiresAt.Given = !live || ends.Value != nil && !r.showsEnd(m.ExpiresAt)
		}
	}
	saved, err := r.Admin.SaveMembership(r.asking(altersAnything, r.askToJoin(groupID, ends.Value)), change, wanted)
	return r.T("Saved. It applies at once.") + r.endsAt(" ", saved.ExpiresAt), err
}

// showsEnd reports whether the field expires_at holds an end's day. It cannot show the time of day.
func (r *request) showsEnd(end *time.Time) bool {
	return end != nil && day(*end) == r.form.Get("expires_at")
}

func storedMembership(r *request, a *manage.Admin) (url.Values, error) {
	m, err := a.Membership(r.ctx, r.id())
	values := url.Values{"expires_at": {""}}
	if m.ExpiresAt != nil {
		values.Set("expires_at", day(*m.ExpiresAt))
	}
	return values, err
}

func editMembership(r *request) error {
	m, err := r.Admin.Membership(r.ctx, r.id())
	if err != nil {
		return err
	}
	return r.show("membership", data{"Membership": m})
}

// saveMembership sets or clears an end date, and asks first if access then ends sooner.
func saveMembership(r *request) error {
	m, err := r.Admin.Membership(r.ctx, r.id())
	if err != nil {
		return err
	}
	var wanted manage.MembershipRequest
	if !r.showsEnd(m.ExpiresAt) {
		wanted.ExpiresAt = r.expiry()
	}
	end := wanted.ExpiresAt.Value
	sooner := func(store.Effects) bool { return end != nil && (m.ExpiresAt == nil || end.Before(*m.ExpiresAt)) }
	saved, err := r.Admin.SaveMembership(r.asking(sooner, func(store.Effects) confirmation {
		return confirmation{
			Title: r.T("Change when %s leaves “%s”?", personName(m.User), m.Group.Name), Text: r.endsAt("", end),
			Button: r.T("Change the end"), Cancel: r.herePath(),
		}
	}), manage.Patch(m.ID), wanted)
	if err != nil {
		return r.retry(err, editMembership, "expires_at")
	}
	return r.done(learnerPath(m.User.ID), r.T("Saved. It applies at once.")+r.endsAt(" ", saved.ExpiresAt))
}
