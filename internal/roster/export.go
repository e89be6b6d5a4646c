package roster

import (
	"cmp"
	"context"
	"io"
	"strconv"
	"time"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// exportBatch rows are read at a time, so that a slow download holds no connection to the database.
const exportBatch = 5000

// Export writes the members and waiting members of some groups, or of all groups for 0, as CSV that Read takes.
func Export(ctx context.Context, w io.Writer, org store.Tenant, groupIDs ...int64) error {
	groups, err := org.Groups(ctx, nil, store.Page{})
	if err != nil {
		return err
	}
	ended := map[int64]bool{}
	for _, g := range groups.Items {
		ended[g.ID] = g.Ended()
	}
	out := sheet.NewWriter(w)
	err = out.Write("email", "username", "group", "expires_at", "status", "automatic", "group_id")
	write := func(user store.UserRef, group store.GroupRef, expiresAt *time.Time, status string, automatic bool) {
		expires := ""
		if expiresAt != nil {
			expires = expiresAt.UTC().Format(time.RFC3339Nano)
		}
		err = cmp.Or(err, out.Write(user.Email, user.Username, group.Name, expires, status, strconv.FormatBool(automatic), strconv.FormatInt(group.ID, 10)))
	}
	var groupID, lastMember, lastWaiting int64
	members := func() (more bool) {
		var batch []store.Membership
		batch, err = org.MembershipsAfter(ctx, groupID, lastMember, exportBatch)
		for _, m := range batch {
			status := "member"
			if lastMember = m.ID; ended[m.Group.ID] || m.ExpiresAt != nil && !m.ExpiresAt.After(time.Now()) {
				status = "expired"
			}
			write(m.User, m.Group, m.ExpiresAt, status, m.Automatic)
		}
		return len(batch) > 0
	}
	waiting := func() (more bool) {
		var batch []store.WaitingMember
		batch, err = org.WaitingAfter(ctx, groupID, lastWaiting, exportBatch)
		for _, w := range batch {
			lastWaiting = w.ID
			write(store.UserRef{Email: w.Email}, w.Group, w.ExpiresAt, "waiting", false)
		}
		return len(batch) > 0
	}
	for _, groupID = range groupIDs {
		lastMember, lastWaiting = 0, 0
		// The last pass finds those who stopped waiting after the first.
		for _, batch := range []func() bool{members, waiting, members} {
			for more := true; more && err == nil; {
				more = batch()
			}
		}
	}
	if err != nil {
		return err
	}
	return out.Flush()
}
