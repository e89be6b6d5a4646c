package manage

import (
	"context"
	"slices"

	"course-access-gateway/internal/store"
)

// Extension says which members lose an end of their own that is before their group's.
type Extension = string

// The extensions.
const (
	ExtendAll  Extension = "all"  // also those whose end has passed, who then take a seat again
	ExtendLive Extension = "live" // those whose end is yet to come
)

// MsgGroupEnded says why nobody is admitted.
const MsgGroupEnded Format = "“%s” has ended. Renew it first."

// Admitted is what became of those whom a rule is for.
type Admitted struct {
	Added      int
	TurnedAway int64
	Why        Message // zero unless some were turned away
}

// noteTurnedAway says that a group had no place for n more.
func (r *Admitted) noteTurnedAway(c store.Contract, n int64) {
	switch {
	case n == 0:
	case c.Ended():
		r.TurnedAway, r.Why = n, Msg(MsgGroupEnded, c.Name)
	case c.Seats != nil:
		r.TurnedAway, r.Why = n, Msg(MsgFull, c.Name, c.SeatsFree(), *c.Seats, n)
	}
}

// TurnedAway lists those whom a rule could not admit to a group, in the order in which they came.
func (a *Admin) TurnedAway(ctx context.Context, groupID int64, p store.Page) (store.List[store.TurnedAway], error) {
	if _, err := a.Group(ctx, groupID); err != nil {
		return store.List[store.TurnedAway]{}, err
	}
	return a.read().TurnedAway(ctx, groupID, p)
}

// Admit puts people whom TurnedAway lists in the group: all the given users or none, or if none are given,
// as many as there are seats for.
func (a *Admin) Admit(ctx context.Context, groupID int64, users Field[[]ID]) (r Admitted, err error) {
	err = a.transact(ctx, store.ByRule, func(t *store.Tx) error {
		tx := t.Tenant(a.Org.ID)
		group, err := tx.Contract(ctx, groupID)
		if err != nil {
			return err
		}
		if group.Ended() {
			return Invalid{NonField: {Msg(MsgGroupEnded, group.Name)}}
		}
		people, err := whomToAdmit(ctx, tx, group, users)
		if err != nil {
			return err
		}
		r = Admitted{}
		if r.Added, err = tx.AdmitTurnedAway(ctx, groupID, people); err != nil || users.Given {
			return err
		}
		group, err = tx.Contract(ctx, groupID)
		r.noteTurnedAway(group, group.TurnedAway)
		return err
	})
	return r, err
}

func whomToAdmit(ctx context.Context, tx store.TenantTx, group store.Contract, users Field[[]ID]) ([]store.TurnedAway, error) {
	if !users.Given {
		first := store.Page{Limit: MaxSelection}
		if group.Seats != nil && !group.Full() { // a full group is left to refuse them all
			first.Limit = min(group.SeatsFree(), MaxSelection)
		}
		list, err := tx.TurnedAway(ctx, group.ID, first)
		return list.Items, err
	}
	c := &check{}
	if !usableList(c, "users", users) {
		return nil, c.err()
	}
	var ids []int64
	for _, id := range users.Value {
		ids = append(ids, id.Number)
	}
	people, err := tx.TurnedAwayAmong(ctx, group.ID, ids)
	if err != nil {
		return nil, err
	}
	for _, id := range users.Value {
		if !slices.ContainsFunc(people, func(p store.TurnedAway) bool { return p.User.ID == id.Number }) {
			c.reject("users", "User %s is not among those whom this group turned away.", id.Text)
		}
	}
	return people, c.err()
}

// The kinds of Remedy for a group's own terms. Their notes say what else is needed.
const (
	RenewGroup RemedyKind = "renew_group"
	AddSeats   RemedyKind = "add_seats"
)

// heedContracts rewrites the remedies that a group's end or its seats would defeat, and notes each such group.
func (a *Admin) heedContracts(ctx context.Context, e *Explanation) error {
	var ids []int64
	for _, r := range e.Remedies {
		if r.Kind == JoinGroup || r.Kind == RenewMembership {
			ids = append(ids, r.Group.ID)
		}
	}
	if ids == nil {
		return nil
	}
	groups, err := a.Contracts(ctx, store.ContractFilter{Among: ids, Limited: true}, store.Page{})
	if err != nil || groups.Count == 0 {
		return err
	}
	user, err := a.read().Profile(ctx, e.User.ID)
	for _, g := range groups.Items {
		r := &e.Remedies[slices.IndexFunc(e.Remedies, func(r Remedy) bool { return r.Group.ID == g.ID })]
		holdsSeat := slices.ContainsFunc(user.Memberships, func(m store.UserMembership) bool { return m.Group.ID == g.ID && !m.Lapsed() })
		switch {
		case g.Ended() && holdsSeat:
			r.Kind, r.Note = RenewGroup, Msg("Renew “%s”, which has ended.", g.Name)
			e.Notes = append(e.Notes, Msg("The user’s group “%s” has the course, but has ended.", g.Name))
		case g.Ended() && g.Full():
			r.Kind, r.Note = RenewGroup, Msg("Renew “%s”, which has ended and is full. Then free or add a seat, and give it to the user.", g.Name)
		case g.Ended():
			r.Kind, r.Note = RenewGroup, Msg("Renew “%s”, which has ended. Then give the user a place in it.", g.Name)
		case g.Full():
			r.Kind, r.Note = AddSeats, Msg("Free or add a seat in “%s”, which is full, and give it to the user.", g.Name)
		}
	}
	return err
}
