package manage

import (
	"context"

	"course-access-gateway/internal/store"
)

// MaxGroupName is the longest name of a group, in characters.
const MaxGroupName = 32

// GroupRequest needs a name.
type GroupRequest struct{ Name, Description Field[string] }

var groupResource = resource[store.Group]{table: store.GroupsTable, get: store.Tenant.Group, put: store.TenantTx.SaveGroup}

// SaveGroup adds or changes a group.
func (a *Admin) SaveGroup(ctx context.Context, change Change, r GroupRequest) (store.Group, error) {
	return groupResource.save(ctx, a, change, func(c *check, _ store.TenantTx, g *store.Group) {
		c.text("name", r.Name, textRule{required: true, longest: MaxGroupName}, &g.Name)
		c.text("description", r.Description, textRule{longest: MaxText}, &g.Description)
	})
}

// Groups lists the groups that match every search term.
func (a *Admin) Groups(ctx context.Context, search []string, p store.Page) (store.List[store.Group], error) {
	return a.read().Groups(ctx, search, p)
}

// Group returns one group.
func (a *Admin) Group(ctx context.Context, id int64) (store.Group, error) {
	return a.read().Group(ctx, id)
}

// GroupSizes says how much each group holds. It leaves out those that do not exist.
func (a *Admin) GroupSizes(ctx context.Context, ids ...int64) ([]store.GroupSize, error) {
	return a.read().GroupSizes(ctx, ids)
}

// DeleteGroup removes a group with its memberships, links and rules.
func (a *Admin) DeleteGroup(ctx context.Context, id int64) error {
	return a.delete(ctx, store.GroupsTable, id)
}
