package store

import (
	"context"
	"fmt"
	"time"
)

// Membership is a user's place in a group.
type Membership struct {
	ID        int64
	User      UserRef
	Group     GroupRef
	Automatic bool       // made by a rule
	ExpiresAt *time.Time // nil: never
}

// MembershipFilter narrows a list of memberships. Zero fields do not.
type MembershipFilter struct {
	Group, User int64
	Search      []string // as in UserFilter
}

var membershipView = view[Membership]{
	table: "memberships", alias: "m", order: "m.id",
	columns: "m.id, u.id, u.username, u.email, u.name, g.id, g.name, m.automatic, m.expires_at",
	joins:   "JOIN users u ON u.id = m.user_id JOIN groups g ON g.id = m.group_id",
	fields: func(m *Membership) []any {
		return []any{&m.ID, &m.User.ID, &m.User.Username, &m.User.Email, &m.User.Name, &m.Group.ID, &m.Group.Name, &m.Automatic, &m.ExpiresAt}
	},
}

// Memberships lists memberships, those of inactive users and the expired too.
func (t Tenant) Memberships(ctx context.Context, f MembershipFilter, p Page) (List[Membership], error) {
	w := t.scope("m")
	if f.Group != 0 {
		w.and("m.group_id = ?", f.Group)
	}
	if f.User != 0 {
		w.and("m.user_id = ?", f.User)
	}
	if len(f.Search) > 0 {
		users := &where{args: w.args}
		users.userMatches(f.Search)
		w.args = users.args
		w.and("m.user_id IN (SELECT id FROM users u" + users.String() + ")")
		return membershipView.sifted(ctx, t.db, w, p)
	}
	if f.User != 0 {
		return membershipView.list(ctx, t.db, w, p)
	}
	return membershipView.counted(ctx, t.db, w, p, "SELECT "+countMemberships("$2::bigint IN (0, m.group_id)"), t.orgID, f.Group)
}

// Membership returns one membership.
func (t Tenant) Membership(ctx context.Context, id int64) (Membership, error) {
	return membershipView.one(ctx, t.db, t.scope("m").and("m.id = ?", id))
}

// HoldMultipleGroups returns whether a user may be in several groups, and keeps that setting from changing
// until the transaction ends. Whoever adds memberships sets their column "exclusive" to its opposite.
func (t TenantTx) HoldMultipleGroups(ctx context.Context) (multiple bool, err error) {
	err = t.db.QueryRow(ctx, `SELECT coalesce((SELECT multiple_groups FROM organizations WHERE id = $1 FOR SHARE), false)`, t.orgID).Scan(&multiple)
	if err != nil {
		return false, fmt.Errorf("read the organization's setting: %w", err)
	}
	return multiple, nil
}

// SaveMembership adds a membership if its ID is 0, and otherwise updates it. It returns the ID. An expired
// membership that is in the way is deleted.
func (t TenantTx) SaveMembership(ctx context.Context, m Membership) (int64, error) {
	multiple, err := t.HoldMultipleGroups(ctx)
	if err != nil {
		return 0, err
	}
	_, err = t.db.Exec(ctx, `
		DELETE FROM memberships WHERE organization_id = $1 AND user_id = $2 AND id <> $3 AND expires_at <= now()
		AND (exclusive OR group_id = $4)`, t.orgID, m.User.ID, m.ID, m.Group.ID)
	if err != nil {
		return 0, fmt.Errorf("delete expired memberships: %w", err)
	}
	return t.save(ctx, MembershipsTable, m.ID, "user_id, group_id, automatic, expires_at, exclusive",
		m.User.ID, m.Group.ID, m.Automatic, m.ExpiresAt, !multiple)
}
