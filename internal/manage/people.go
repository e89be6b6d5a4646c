package manage

import (
	"context"
	"slices"
	"strings"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// MaxSelection bounds the people and memberships that one action moves or removes.
const MaxSelection = 100_000

func checkShow(show store.Show) error {
	if !slices.Contains(store.Shows, show) {
		return Invalid{"show": {Msg(MsgBadChoice, string(show))}}
	}
	return nil
}

// People lists accounts, however they stand, and then waiting members. It stops counting a broad search, and
// then reports that there are more.
func (a *Admin) People(ctx context.Context, f store.PeopleFilter, p store.Page) (l store.List[store.Profile], more bool, err error) {
	if err := checkShow(f.Show); err != nil {
		return l, false, err
	}
	return a.read().People(ctx, f, p)
}

// Profile returns one account, however it stands.
func (a *Admin) Profile(ctx context.Context, userID int64) (store.Profile, error) {
	a.expectUser(ctx, userID)
	return a.read().Profile(ctx, userID)
}

// WaitingAt returns the waiting members that have exactly this address.
func (a *Admin) WaitingAt(ctx context.Context, email string) ([]store.WaitingMember, error) {
	if !strings.Contains(email, "@") || !storable(email) {
		return nil, nil
	}
	waiting, err := a.read().WaitingMembers(ctx, store.WaitingFilter{Search: []string{email}}, store.Page{})
	return slices.DeleteFunc(waiting.Items, func(w store.WaitingMember) bool { return openedx.AddressKey(w.Email) != openedx.AddressKey(email) }), err
}

// Handled counts the people of an action on a selection. It is set with an *Unconfirmed too.
type Handled struct {
	People  int64
	LeftOut int64 // inactive accounts, which cannot be given a membership
}

func selected(ctx context.Context, tx store.TenantTx, s store.Selection) ([]store.Selected, error) {
	if err := checkShow(s.Show); err != nil {
		return nil, err
	}
	rows, err := tx.Selected(ctx, s, MaxSelection+1)
	if len(rows) > MaxSelection {
		return nil, Invalid{NonField: {Msg(MsgTooMany, MaxSelection)}}
	}
	return rows, err
}

// MovePeople puts people in a group, all or none. The memberships that the selection's filter means move there,
// each with its end, even one that has passed. With keep they stay instead, where a learner can have several.
func (a *Admin) MovePeople(ctx context.Context, s store.Selection, to Field[ID], keep bool) (h Handled, err error) {
	err = a.write(ctx, func(tx store.TenantTx) error {
		var group store.GroupRef
		c := &check{}
		if c.group(ctx, tx, to, &group); c.err() != nil {
			return c.err()
		}
		rows, err := selected(ctx, tx, s)
		if err != nil {
			return err
		}
		change := store.MemberChange{Source: store.FromHand, OnConflict: store.Move}
		seen := map[store.Person]bool{}
		h = Handled{}
		for _, row := range rows {
			moves := row.ID != 0 && !keep
			if moves {
				change.Leave = append(change.Leave, row.Member)
			}
			if seen[row.Person()] {
				continue
			}
			if seen[row.Person()] = true; row.Inactive && !moves {
				h.LeftOut++
				continue
			}
			change.Join = append(change.Join, store.Joiner{
				Member: store.Member{UserID: row.UserID, Email: row.Email, GroupID: group.ID}, KeepLiveEnd: true, KeepPastEnd: true,
			})
		}
		h.People = int64(len(change.Join))
		_, err = tx.ChangeMembers(ctx, change)
		return err
	})
	return h, err
}

// RemovePeople deletes the memberships and waiting members that the selection's filter means. Handled counts
// those who had one.
func (a *Admin) RemovePeople(ctx context.Context, s store.Selection) (h Handled, err error) {
	err = a.write(ctx, func(tx store.TenantTx) error {
		rows, err := selected(ctx, tx, s)
		if err != nil {
			return err
		}
		change := store.MemberChange{Source: store.FromHand}
		people := map[store.Person]bool{}
		for _, row := range rows {
			if row.ID != 0 {
				change.Leave, people[row.Person()] = append(change.Leave, row.Member), true
			}
		}
		h.People = int64(len(people))
		_, err = tx.ChangeMembers(ctx, change)
		return err
	})
	return h, err
}
