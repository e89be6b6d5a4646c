package store

import (
	"context"
	"fmt"
)

// ManagedGroups returns the groups of which a user is a manager, by id.
func (t Tenant) ManagedGroups(ctx context.Context, userID int64) ([]Group, error) {
	return groupView.page(ctx, t.db, t.scope("g").and("g.id IN (SELECT group_id FROM managers WHERE user_id = ?)", userID), Page{})
}

// SetManagers makes exactly these users the managers of a group.
func (t TenantTx) SetManagers(ctx context.Context, groupID int64, users []UserRef) error {
	_, err := t.db.Exec(ctx, `
		WITH gone AS (DELETE FROM managers WHERE organization_id = $1 AND group_id = $2 AND user_id <> ALL (coalesce($3::bigint[], '{}')))
		INSERT INTO managers (organization_id, group_id, user_id) SELECT $1, $2, unnest($3::bigint[]) ON CONFLICT DO NOTHING`,
		t.orgID, groupID, each(users, func(u UserRef) int64 { return u.ID }))
	if err != nil {
		return fmt.Errorf("set the group's managers: %w", err)
	}
	return nil
}
