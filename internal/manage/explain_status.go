package manage

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// ExplainAddress is Explain for whoever has an address: an account however it stands, or else a waiting member,
// who until then is a visitor.
func (a *Admin) ExplainAddress(ctx context.Context, email, courseKey string) (Explanation, error) {
	if email = strings.TrimSpace(email); !strings.Contains(email, "@") {
		return Explanation{}, ErrNotFound
	}
	accounts, err := a.AccountsNamed(ctx, email)
	if err != nil {
		return Explanation{}, err
	}
	var found store.Account
	for _, account := range accounts {
		if openedx.AddressKey(account.Email) == openedx.AddressKey(email) && !found.Active {
			found = account
		}
	}
	return a.explain(ctx, found.ID, email, courseKey)
}

var statusNotes = map[store.Status]Message{
	store.StatusUnactivated: Msg("The account has not been activated."),
	store.StatusDeactivated: Msg("The account has been deactivated in the LMS."),
	store.StatusEnded:       Msg("Each of the user’s memberships has ended."),
	store.StatusWaiting:     Msg("The address has no account yet, and waits for one."),
}

// addStatus says how one of the organization's people stands. It puts first the remedies that restore what they
// had or were promised, since any other group may be another customer's.
func (a *Admin) addStatus(ctx context.Context, e *Explanation, course access.Course, email string) (err error) {
	person := store.Profile{UserRef: store.UserRef{Email: email}, Status: store.StatusWaiting}
	if e.User.ID != 0 {
		if person, err = a.Profile(ctx, e.User.ID); err != nil {
			return err
		}
	}
	var waiting []store.WaitingMember
	if person.Status != store.StatusActive && person.Status != store.StatusEnded {
		if waiting, err = a.WaitingAt(ctx, person.Email); err != nil {
			return err
		}
	}
	if person.ID == 0 && len(waiting) == 0 {
		return ErrNotFound
	}
	if e.Status = person.Status; e.Status != store.StatusActive {
		e.Notes = append(e.Notes, statusNotes[e.Status])
	}
	var own []Remedy
	for _, w := range waiting {
		if w.ExpiresAt != nil && w.ExpiresAt.Before(time.Now()) {
			e.Notes = append(e.Notes, Msg("The address waited to join “%s”, but that place has ended.", w.Group.Name))
			continue
		}
		group, err := a.Group(ctx, w.Group.ID)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
		if group.Ended() {
			e.Notes = append(e.Notes, Msg("The address waits to join “%s”, which has ended.", w.Group.Name))
			continue
		}
		e.Notes = append(e.Notes, Msg("The address joins “%s” once it has an active account.", w.Group.Name))
		if slices.Contains(course.Groups, w.Group.ID) {
			own = append(own, Remedy{ActivateAccount, w.Group, Msg("Have the user activate an account with this address, which then joins “%s”.", w.Group.Name)})
		}
	}
	others := slices.DeleteFunc(e.Remedies, func(r Remedy) bool {
		theirs := slices.ContainsFunc(person.Memberships, func(m store.UserMembership) bool { return m.Group.ID == r.Group.ID })
		renews := r.Kind == RenewGrant || theirs && r.Kind != LinkGroup
		if renews {
			own = append(own, r)
		}
		return renews
	})
	if person.Status == store.StatusEnded && len(own) == 0 {
		for _, m := range person.Memberships {
			note := Msg("Renew the user’s membership of “%s”, and give the course to that group.", m.Group.Name)
			if m.GroupEnded {
				note = Msg("Renew “%s”, which has ended, with the user’s place in it, and give it the course.", m.Group.Name)
			}
			own = append(own, Remedy{RenewAndLink, m.Group, note})
		}
	}
	if !e.Allowed {
		e.Remedies = append(own, others...)
	}
	return nil
}
