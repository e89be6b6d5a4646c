package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// GroupSize is a group and how much it holds. Each membership counts under one of the first four numbers.
type GroupSize struct {
	Group
	Members                 int64 // active learners, whose membership has not ended
	Ended, Inactive, Admins int64
	Waiting, Courses, Rules int64
}

// GroupSizes describes groups in the order of their ids in the list.
func (t Tenant) GroupSizes(ctx context.Context, ids ...int64) ([]GroupSize, error) {
	rows, _ := t.db.Query(ctx, `
		SELECT g.id, g.name, g.description, g.seats, g.expires_at,
			total - ended - inactive - admins, ended, inactive, admins,
			(SELECT count(*) FROM waiting_members WHERE organization_id = $1 AND group_id = g.id),
			(SELECT count(DISTINCT course_key) FROM group_courses WHERE group_id = g.id),
			(SELECT count(*) FROM rules WHERE organization_id = $1 AND group_id = g.id)
		FROM groups g,
		LATERAL (SELECT `+countMemberships("m.group_id = g.id")+`::bigint AS total OFFSET 0) a,
		LATERAL (SELECT CASE WHEN g.expires_at <= now() THEN total ELSE (
		         SELECT count(*) FROM memberships m WHERE m.organization_id = $1 AND m.group_id = g.id AND m.expires_at <= now()) END AS ended OFFSET 0) e,
		LATERAL (SELECT count(*) FILTER (WHERE NOT (`+activeUser+`)) AS inactive, count(*) FILTER (WHERE `+activeUser+`) AS admins
		         FROM memberships m JOIN users u ON u.id = m.user_id
		         WHERE m.organization_id = $1 AND m.group_id = g.id AND m.sidelined AND `+liveMembership+`) s
		WHERE g.organization_id = $1 AND g.id = ANY ($2) ORDER BY array_position($2, g.id)`, t.orgID, ids)
	sizes, err := pgx.CollectRows(rows, pgx.RowToStructByPos[GroupSize])
	if err != nil {
		return nil, fmt.Errorf("measure groups: %w", err)
	}
	return sizes, nil
}
