package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// GroupSize is a group and how much it holds, which is also what goes when it is deleted.
type GroupSize struct {
	Group
	Members, Waiting, Courses, Rules int64
}

// GroupSizes describes groups in the order of their ids in the list.
func (t Tenant) GroupSizes(ctx context.Context, ids []int64) ([]GroupSize, error) {
	rows, _ := t.db.Query(ctx, `
		SELECT g.id, g.name, g.description, g.seats, g.expires_at,
			`+countMemberships("m.group_id = g.id")+`::bigint,
			(SELECT count(*) FROM waiting_members WHERE organization_id = $1 AND group_id = g.id),
			(SELECT count(*) FROM links WHERE group_id = g.id),
			(SELECT count(*) FROM rules WHERE organization_id = $1 AND group_id = g.id)
		FROM groups g WHERE g.organization_id = $1 AND g.id = ANY ($2) ORDER BY array_position($2, g.id)`, t.orgID, ids)
	sizes, err := pgx.CollectRows(rows, pgx.RowToStructByPos[GroupSize])
	if err != nil {
		return nil, fmt.Errorf("measure groups: %w", err)
	}
	return sizes, nil
}
