package manage

import (
	"cmp"
	"context"

	"course-access-gateway/internal/store"
)

// MaxSelection bounds the learners that one action moves or removes.
const MaxSelection = 100_000

// BrowseUsers is Users, except that it stops counting a broad search, and then reports that there are more.
func (a *Admin) BrowseUsers(ctx context.Context, f store.UserFilter, p store.Page) (l store.List[store.User], more bool, err error) {
	return a.read().BrowseUsers(ctx, f, p)
}

// Selection is the learners who pass Filter and, unless IDs is nil, are among IDs.
type Selection struct {
	Filter store.UserFilter
	IDs    []int64
}

func (s Selection) users(ctx context.Context, tx store.TenantTx) ([]int64, error) {
	ids, err := tx.UserIDs(ctx, s.Filter, s.IDs, MaxSelection+1)
	if len(ids) > MaxSelection {
		return nil, Invalid{NonField: {Msg(MsgTooMany, MaxSelection)}}
	}
	return ids, err
}

// MoveLearners puts learners in a group, all or none, and returns their number. With keep, and
// if the organization allows it, they stay in their other groups.
func (a *Admin) MoveLearners(ctx context.Context, s Selection, to Field[ID], keep bool) (moved int64, err error) {
	err = a.write(ctx, func(tx store.TenantTx) error {
		var group store.GroupRef
		c := &check{}
		if c.group(ctx, tx, to, &group); c.err() != nil {
			return c.err()
		}
		ids, err := s.users(ctx, tx)
		if err != nil {
			return err
		}
		change := store.MemberChange{Source: store.FromHand, OnConflict: store.Move}
		for _, id := range ids {
			change.Join = append(change.Join, store.Joiner{Member: store.Member{UserID: id, GroupID: group.ID}, KeepLiveEnd: true})
			if !keep {
				change.Leave = append(change.Leave, store.Member{UserID: id})
			}
		}
		moved = int64(len(ids))
		_, err = tx.ChangeMembers(ctx, change)
		return err
	})
	return moved, err
}

// RemoveLearners takes learners out of the group that the filter names, or else out of all their groups.
// It returns how many were in one.
func (a *Admin) RemoveLearners(ctx context.Context, s Selection) (removed int64, err error) {
	err = a.write(ctx, func(tx store.TenantTx) error {
		ids, err := s.users(ctx, tx)
		if err != nil {
			return err
		}
		change := store.MemberChange{Source: store.FromHand}
		for _, id := range ids {
			change.Leave = append(change.Leave, store.Member{UserID: id, GroupID: *cmp.Or(s.Filter.Group, new(int64))})
		}
		did, err := tx.ChangeMembers(ctx, change)
		users := map[int64]bool{}
		for _, m := range did.Removed {
			users[m.UserID] = true
		}
		removed = int64(len(users))
		return err
	})
	return removed, err
}
