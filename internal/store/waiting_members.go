package store

import (
	"context"
	"time"
)

// WaitingTable holds the waiting members.
const WaitingTable Table = "waiting_members"

// WaitingMember is an address that joins a group when an active account with that address appears.
type WaitingMember struct {
	ID        int64
	Email     string
	Group     GroupRef
	ExpiresAt *time.Time // of the membership that it becomes; nil: never
}

// WaitingFilter narrows a list of waiting members. Zero fields do not.
type WaitingFilter struct {
	Group  int64
	Search []string // terms, each in the address
	Among  []int64  // groups
}

var waitingView = view[WaitingMember]{
	table: "waiting_members", alias: "w", order: "w.id",
	columns: "w.id, w.email, g.id, g.name, w.expires_at",
	joins:   "JOIN groups g ON g.id = w.group_id",
	fields: func(w *WaitingMember) []any {
		return []any{&w.ID, &w.Email, &w.Group.ID, &w.Group.Name, &w.ExpiresAt}
	},
}

// WaitingMembers lists waiting members, oldest first.
func (t Tenant) WaitingMembers(ctx context.Context, f WaitingFilter, p Page) (List[WaitingMember], error) {
	w := t.inGroup("w", f.Group)
	if f.Among != nil {
		w.and("w.group_id = ANY (?)", f.Among)
	}
	w.contains("w.email_folded", f.Search)
	return waitingView.list(ctx, t.db, w, p)
}

// WaitingMember returns one waiting member.
func (t Tenant) WaitingMember(ctx context.Context, id int64) (WaitingMember, error) {
	return waitingView.one(ctx, t.db, t.scope("w").and("w.id = ?", id))
}

// WaitingAfter reads the next waiting members by id, of one group or of all for 0.
func (t Tenant) WaitingAfter(ctx context.Context, groupID, id, limit int64) ([]WaitingMember, error) {
	return waitingView.page(ctx, t.db, t.inGroup("w", groupID).and("w.id > ?", id), Page{Limit: limit})
}
