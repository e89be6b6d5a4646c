package manage

import (
	"context"
	"slices"
	"strconv"

	"course-access-gateway/internal/store"
)

// UserIDs turns the usernames typed into a field into ids, in the same order. It is for staff, as it looks
// in every organization.
func (c Caller) UserIDs(ctx context.Context, field string, usernames []string) (ids []string, err error) {
	if !c.Staff {
		return nil, ErrForbidden
	}
	f := &form{fields: Fields{field: usernames}}
	usernames, _ = f.list(field, maxListItems)
	for _, username := range usernames {
		var users []store.Rights
		if storable(username) {
			if users, err = c.service.store.RightsByUsername(ctx, username); err != nil {
				return nil, err
			}
		}
		problem := MsgNoAccount
		if len(users) > 1 {
			problem = MsgNamesakes
			users = slices.DeleteFunc(users, func(r store.Rights) bool { return r.Username != username })
		}
		if len(users) != 1 {
			f.reject(field, problem, username)
			continue
		}
		ids = append(ids, strconv.FormatInt(users[0].UserID, 10))
	}
	return ids, f.err()
}
