package store

import (
	"context"
	"fmt"
	"time"
)

// GrantsTable holds the grants.
const GrantsTable Table = "grants"

// liveGrant is the condition that the grant r has not ended.
const liveGrant = "(r.expires_at IS NULL OR r.expires_at > now())"

// grantWithoutGroup adds that its holder is in no group.
const grantWithoutGroup = liveGrant + " AND NOT EXISTS (SELECT FROM memberships m WHERE m.user_id = r.user_id AND " + liveMembership + ")"

// Grant opens one course to one user.
type Grant struct {
	ID     int64
	User   UserRef
	Course CourseRef
	GrantTerms
}

// GrantTerms is how long a grant lasts, and why it was given.
type GrantTerms struct {
	ExpiresAt *time.Time // nil: never
	Reason    string
}

// GrantFilter narrows a list of grants. Zero fields do not.
type GrantFilter struct {
	User   int64
	Course string
	Search []string // terms, each in the user's names or address, or in the course's key or name
}

var grantView = view[Grant]{
	table: "grants", alias: "r", order: "r.id",
	columns: "r.id, u.id, u.username, u.email, u.name, c.key, c.name, r.expires_at, r.reason",
	joins:   "JOIN users u ON u.id = r.user_id JOIN courses c ON c.key = r.course_key",
	fields: func(g *Grant) []any {
		return []any{&g.ID, &g.User.ID, &g.User.Username, &g.User.Email, &g.User.Name, &g.Course.Key, &g.Course.Name, &g.ExpiresAt, &g.Reason}
	},
}

// Grants lists grants, oldest first.
func (t Tenant) Grants(ctx context.Context, f GrantFilter, p Page) (List[Grant], error) {
	w := t.scope("r")
	if f.User != 0 {
		w.and("r.user_id = ?", f.User)
	}
	if f.Course != "" {
		w.and("r.course_key = ?", f.Course)
	}
	w.contains("(SELECT u.search || chr(10) || c.search FROM users u, courses c WHERE u.id = r.user_id AND c.key = r.course_key)", f.Search)
	return grantView.list(ctx, t.db, w, p)
}

// Grant returns one grant.
func (t Tenant) Grant(ctx context.Context, id int64) (Grant, error) {
	return grantView.one(ctx, t.db, t.scope("r").and("r.id = ?", id))
}

// SaveGrant adds a grant if its ID is 0, and otherwise updates it. It returns the ID. A grant of the same
// course to the same user gives way if it has ended.
func (t TenantTx) SaveGrant(ctx context.Context, g Grant) (int64, error) {
	_, err := t.db.Exec(ctx, `DELETE FROM grants r WHERE organization_id = $1 AND user_id = $2 AND course_key = $3 AND id <> $4 AND NOT `+liveGrant,
		t.orgID, g.User.ID, g.Course.Key, g.ID)
	if err != nil {
		return 0, fmt.Errorf("delete an ended grant: %w", err)
	}
	return t.save(ctx, GrantsTable, g.ID, "user_id, course_key, expires_at, reason", g.User.ID, g.Course.Key, g.ExpiresAt, g.Reason)
}
