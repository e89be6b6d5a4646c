package store

import (
	"context"
	"fmt"
)

// UserIDs returns at most limit of the users who pass the filter and, unless among is nil, are in it.
func (t Tenant) UserIDs(ctx context.Context, f UserFilter, among []int64, limit int) (ids []int64, err error) {
	w := t.userConditions(f)
	if among != nil {
		w.and("u.id = ANY (?)", among)
	}
	sql := fmt.Sprintf(`SELECT ARRAY(SELECT u.id FROM users u%s LIMIT %d)`, w, limit)
	if err := t.db.QueryRow(ctx, sql, w.args...).Scan(&ids); err != nil {
		return nil, fmt.Errorf("choose users: %w", err)
	}
	return ids, nil
}

// PutInGroup puts users in a group. They leave their other groups, unless keep is set and the organization
// allows several. A membership that moves keeps its end.
func (t TenantTx) PutInGroup(ctx context.Context, userIDs []int64, groupID int64, keep bool) error {
	multiple, err := t.HoldMultipleGroups(ctx)
	if err != nil {
		return err
	}
	const theirs = `organization_id = $1 AND user_id = ANY ($2)`
	statements := []string{`DELETE FROM memberships WHERE ` + theirs + ` AND expires_at <= now() AND (exclusive OR group_id = $3)`}
	if !keep || !multiple {
		statements = append(statements, `
			DELETE FROM memberships WHERE id IN (
				SELECT id FROM (
					SELECT id, row_number() OVER (PARTITION BY user_id ORDER BY group_id = $3 DESC, expires_at DESC, id) AS place
					FROM memberships WHERE `+theirs+`) ranked
				WHERE place > 1)`,
			`UPDATE memberships m SET group_id = $3, automatic = false WHERE `+theirs+` AND group_id <> $3 AND `+liveMembership)
	}
	statements = append(statements, fmt.Sprintf(`
		INSERT INTO memberships (organization_id, user_id, group_id, exclusive)
		SELECT $1, unnest($2::bigint[]), $3, %t ON CONFLICT (user_id, group_id) DO NOTHING`, !multiple))
	for _, statement := range statements {
		if _, err := t.db.Exec(ctx, statement, t.orgID, userIDs, groupID); err != nil {
			return fmt.Errorf("put users in a group: %w", err)
		}
	}
	return nil
}

// TakeOutOfGroup takes users out of a group, or out of all for nil. It returns how many were in one.
func (t TenantTx) TakeOutOfGroup(ctx context.Context, userIDs []int64, groupID *int64) (users int64, err error) {
	err = t.db.QueryRow(ctx, `
		WITH gone AS (
			DELETE FROM memberships WHERE organization_id = $1 AND user_id = ANY ($2) AND group_id = coalesce($3, group_id)
			RETURNING user_id)
		SELECT count(DISTINCT user_id) FROM gone`, t.orgID, userIDs, groupID).Scan(&users)
	if err != nil {
		return 0, fmt.Errorf("take users out of groups: %w", err)
	}
	return users, nil
}
