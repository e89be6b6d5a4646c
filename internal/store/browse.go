package store

import (
	"context"
	"slices"
)

// countedUsers is how far BrowseUsers counts, unless the page lies beyond.
const countedUsers = 10_000

// BrowseUsers is Users for a person, who is better served quickly than with an exact count of a broad
// search. If more is set, more users match than the list's Count.
func (t Tenant) BrowseUsers(ctx context.Context, f UserFilter, p Page) (l List[User], more bool, err error) {
	if len(f.Search) == 0 && !f.Automatic && f.ExpiresBefore.IsZero() { // the tallies count these
		l, err = t.Users(ctx, f, p)
		return l, false, err
	}
	most := max(countedUsers, p.Offset+2*p.Limit)
	ids, err := t.UserIDs(ctx, f, nil, int(most)+1)
	if err != nil {
		return l, false, err
	}
	l.Count, more = min(int64(len(ids)), most), int64(len(ids)) > most
	if more { // among so many, the first in order are soon found
		l.Items, err = userView.page(ctx, t.db, t.userConditions(f), p)
		return l, true, err
	}
	slices.Sort(ids)
	ids = ids[min(p.Offset, l.Count):min(p.Offset+p.Limit, l.Count)]
	l.Items, err = userView.page(ctx, t.db, t.scope("u").and("u.id = ANY (?)", ids), Page{})
	return l, false, err
}
