package manage

import (
	"context"
	"io"
	"strconv"
	"time"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// exportBatch rows are read at a time, so that a slow download holds no connection to the database.
const exportBatch = 5000

// Export writes the members and waiting members of a group, or of all groups for 0, as CSV that Import
// takes. If it fails after writing, the caller must abort the answer, or a part would pass for the whole.
func (a *Admin) Export(ctx context.Context, w io.Writer, groupID int64) error {
	if groupID != 0 {
		if _, err := a.Group(ctx, groupID); err != nil {
			return err
		}
	}
	e := &export{org: a.read(), out: sheet.NewWriter(w), groupID: groupID}
	if err := e.out.Write("email", "username", "group", "expires_at", "status", "automatic", "group_id"); err != nil {
		return err
	}
	// The last pass finds those who stopped waiting after the first.
	for _, pass := range []func(context.Context) error{e.members, e.waiting, e.members} {
		if err := pass(ctx); err != nil {
			return err
		}
	}
	return e.out.Flush()
}

type export struct {
	org        store.Tenant
	out        *sheet.Writer
	groupID    int64
	lastMember int64
}

func (e *export) members(ctx context.Context) error {
	for {
		batch, err := e.org.MembershipsAfter(ctx, e.groupID, e.lastMember, exportBatch)
		if err != nil || len(batch) == 0 {
			return err
		}
		for _, m := range batch {
			status := "member"
			if m.ExpiresAt != nil && !m.ExpiresAt.After(time.Now()) {
				status = "expired"
			}
			if err := e.row(m.User, m.Group, m.ExpiresAt, status, m.Automatic); err != nil {
				return err
			}
			e.lastMember = m.ID
		}
	}
}

func (e *export) waiting(ctx context.Context) error {
	for last := int64(0); ; {
		batch, err := e.org.WaitingAfter(ctx, e.groupID, last, exportBatch)
		if err != nil || len(batch) == 0 {
			return err
		}
		for _, w := range batch {
			if err := e.row(store.UserRef{Email: w.Email}, w.Group, w.ExpiresAt, "waiting", false); err != nil {
				return err
			}
			last = w.ID
		}
	}
}

func (e *export) row(user store.UserRef, group store.GroupRef, expiresAt *time.Time, status string, automatic bool) error {
	expires := ""
	if expiresAt != nil {
		expires = expiresAt.UTC().Format(time.RFC3339Nano)
	}
	return e.out.Write(user.Email, user.Username, group.Name, expires, status, strconv.FormatBool(automatic), strconv.FormatInt(group.ID, 10))
}
