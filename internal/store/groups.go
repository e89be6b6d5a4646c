package store

import (
	"context"
	"slices"
	"strings"
	"time"

	"course-access-gateway/internal/access"
)

// Group is a set of learners who see the same courses.
type Group struct {
	ID                int64
	Name, Description string
	Seats             *int64     // nil: no limit
	ExpiresAt         *time.Time // nil: never
}

// GroupRef names a group within another row.
type GroupRef struct {
	ID   int64
	Name string
}

var groupView = view[Group]{
	table: "groups", alias: "g", order: "g.id", columns: "g.id, g.name, g.description, g.seats, g.expires_at",
	fields: func(g *Group) []any { return []any{&g.ID, &g.Name, &g.Description, &g.Seats, &g.ExpiresAt} },
}

// Groups lists the groups whose name or description holds every search term.
func (t Tenant) Groups(ctx context.Context, search []string, p Page) (List[Group], error) {
	w := t.scope("g")
	if len(search) > 0 { // groups are few and keep no folded text, so they are matched here
		all, err := groupView.page(ctx, t.db, w, Page{})
		if err != nil {
			return List[Group]{}, err
		}
		var ids []int64
		for _, g := range all {
			text := access.Fold(g.Name + "\n" + g.Description)
			if !slices.ContainsFunc(search, func(term string) bool { return !strings.Contains(text, access.Fold(term)) }) {
				ids = append(ids, g.ID)
			}
		}
		w.and("g.id = ANY (?)", ids)
	}
	return groupView.list(ctx, t.db, w, p)
}

// Group returns one group.
func (t Tenant) Group(ctx context.Context, id int64) (Group, error) {
	return groupView.one(ctx, t.db, t.scope("g").and("g.id = ?", id))
}

// SaveGroup adds a group if its ID is 0, and otherwise updates it. It returns the ID.
func (t TenantTx) SaveGroup(ctx context.Context, g Group) (int64, error) {
	if err := t.passOnEnd(ctx, g.ID, `$3::timestamptz`, `c.group_id = $2`, g.ExpiresAt); err != nil {
		return 0, err
	}
	return t.save(ctx, GroupsTable, g.ID, "name, description, seats, expires_at", g.Name, g.Description, g.Seats, g.ExpiresAt)
}

// GroupsAmong returns the groups that have these ids.
func (t Tenant) GroupsAmong(ctx context.Context, ids []int64) ([]Group, error) {
	return groupView.page(ctx, t.db, t.scope("g").and("g.id = ANY (?)", ids), Page{})
}
