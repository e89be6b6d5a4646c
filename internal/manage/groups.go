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

// DeleteGroup removes a group with its memberships, links and rules.
func (a *Admin) DeleteGroup(ctx context.Context, id int64) error {
	return a.delete(ctx, store.GroupsTable, id)
}
