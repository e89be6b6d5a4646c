package store

import (
	"context"
	"time"
)

// Membership is a user's place in a group.
type Membership struct {
	ID         int64
	User       UserRef
	Group      GroupRef
	Automatic  bool       // made by a rule
	ExpiresAt  *time.Time // nil: never
	GroupEnded bool
}

// MembershipFilter narrows a list of memberships. Zero fields do not.
type MembershipFilter struct {
	Group, User int64
	Search      []string // as in UserFilter
	Among       []int64  // groups
}

var membershipView = view[Membership]{
	table: "memberships", alias: "m", order: "m.id",
	columns: "m.id, u.id, u.username, u.email, u.name, g.id, g.name, m.automatic, m.expires_at, coalesce(g.expires_at <= now(), false)",
	joins:   "JOIN users u ON u.id = m.user_id JOIN groups g ON g.id = m.group_id",
	fields: func(m *Membership) []any {
		return []any{&m.ID, &m.User.ID, &m.User.Username, &m.User.Email, &m.User.Name, &m.Group.ID, &m.Group.Name, &m.Automatic, &m.ExpiresAt, &m.GroupEnded}
	},
}

// Memberships lists memberships, those of inactive users and the expired too.
func (t Tenant) Memberships(ctx context.Context, f MembershipFilter, p Page) (List[Membership], error) {
	w := t.inGroup("m", f.Group)
	if f.User != 0 {
		w.and("m.user_id = ?", f.User)
	}
	if f.Among != nil {
		w.and("m.group_id = ANY (?)", f.Among)
	}
	if len(f.Search) > 0 {
		users := &where{args: w.args}
		users.userMatches(f.Search)
		w.args = users.args
		w.and("m.user_id IN (SELECT id FROM users u" + users.String() + ")")
		return membershipView.sifted(ctx, t.db, w, p)
	}
	if f.User != 0 || f.Among != nil {
		return membershipView.list(ctx, t.db, w, p)
	}
	return membershipView.counted(ctx, t.db, w, p, "SELECT "+countMemberships("$2::bigint IN (0, m.group_id)"), t.orgID, f.Group)
}

// Membership returns one membership.
func (t Tenant) Membership(ctx context.Context, id int64) (Membership, error) {
	return membershipView.one(ctx, t.db, t.scope("m").and("m.id = ?", id))
}

// MembershipsAfter reads the next memberships by id, of one group or of all for 0. It leaves out retired users.
func (t Tenant) MembershipsAfter(ctx context.Context, groupID, id, limit int64) ([]Membership, error) {
	w := t.inGroup("m", groupID).and("m.id > ?", id).and("NOT (SELECT retired FROM users WHERE id = m.user_id)")
	return membershipView.page(ctx, t.db, w, Page{Limit: limit})
}
