package manage

import (
	"context"
	"slices"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// expectedManagers bounds the unknown ids of one request about which the LMS is asked.
const expectedManagers = 10

// managers checks a group's new list. One who is on it already may stay, although their account is inactive.
func (c *check) managers(ctx context.Context, tx store.TenantTx, f Field[[]ID], target *[]store.UserRef) {
	if !usableList(c, "managers", f) {
		return
	}
	var users []store.UserRef
	for _, id := range f.Value {
		if !slices.ContainsFunc(*target, func(u store.UserRef) bool { return u.ID == id.Number }) {
			_, err := tx.User(ctx, id.Number, store.UserFilter{WithAdmins: true})
			c.found("managers", id.Text, MsgBadUser, err)
		}
		users = append(users, store.UserRef{ID: id.Number})
	}
	*target = users
}

// AddManager makes the active account that has an address a manager of a group.
func (a *Admin) AddManager(ctx context.Context, groupID int64, address Field[string]) (store.UserRef, error) {
	var email string
	c := &check{}
	if c.text("manager", address, textRule{required: true, longest: MaxText}, &email); c.err() != nil {
		return store.UserRef{}, c.err()
	}
	users, err := a.Users(ctx, store.UserFilter{Email: email, WithAdmins: true}, store.Page{})
	// The search overlooks accents, and an address that only looks alike is someone else's.
	found := slices.DeleteFunc(users.Items, func(u store.User) bool { return openedx.AddressKey(u.Email) != openedx.AddressKey(email) })
	switch {
	case err != nil:
		return store.UserRef{}, err
	case len(found) == 0:
		return store.UserRef{}, Invalid{"manager": {Msg("No active account of this site has the address “%s”. A manager must register first.", email)}}
	case len(found) > 1:
		return store.UserRef{}, Invalid{"manager": {Msg("Several accounts have the address “%s”.", email)}}
	}
	return found[0].UserRef, a.changeManagers(ctx, groupID, func(users []store.UserRef) []store.UserRef { return append(users, found[0].UserRef) })
}

// RemoveManager ends a user's rights over a group, if they have any.
func (a *Admin) RemoveManager(ctx context.Context, groupID, userID int64) error {
	return a.changeManagers(ctx, groupID, func(users []store.UserRef) []store.UserRef {
		return slices.DeleteFunc(users, func(u store.UserRef) bool { return u.ID == userID })
	})
}

func (a *Admin) changeManagers(ctx context.Context, groupID int64, change func([]store.UserRef) []store.UserRef) error {
	return a.write(ctx, func(tx store.TenantTx) error {
		if err := tx.Lock(ctx, store.GroupsTable, groupID); err != nil {
			return err
		}
		group, err := tx.Contract(ctx, groupID)
		if err != nil {
			return err
		}
		return tx.SetManagers(ctx, groupID, change(group.Managers))
	})
}
