package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
)

// SCIMGroup is a group as its provider describes it.
type SCIMGroup struct {
	ID                      string
	DisplayName, ExternalID string
	Created, Modified       time.Time
	Group                   GroupRef // ours; zero if an admin has deleted it
	GivenName               string   // the name that ours was given for it

	row int64
}

// SCIMMembers is a change to a group's members, who are named by their ids. No id is in both lists.
type SCIMMembers struct {
	Add, Remove []string
	OnlyThese   bool // everyone but Add is removed
}

// UnknownSCIMMember is the id of a new member who is none of the connection's users.
type UnknownSCIMMember string

func (UnknownSCIMMember) Error() string { return "a member is not one of the connection's users" }

// ourGroups joins each provider's group s to our group g, unless that is gone.
const ourGroups = `groups g ON g.id = s.group_id AND g.organization_id = (SELECT organization_id FROM scim_connections WHERE id = s.connection_id)`

var scimGroupView = view[SCIMGroup]{
	table: "scim_groups", alias: "s", order: "s.id", joins: "LEFT JOIN " + ourGroups,
	columns: "s.id, s.uuid::text, s.display_name, s.external_id, s.created_at, s.modified_at, coalesce(g.id, 0), coalesce(g.name, ''), s.given_name",
	fields: func(g *SCIMGroup) []any {
		return []any{&g.row, &g.ID, &g.DisplayName, &g.ExternalID, &g.Created, &g.Modified, &g.Group.ID, &g.Group.Name, &g.GivenName}
	},
}

// Groups lists the groups that meet every condition, oldest first.
func (r SCIMReader) Groups(ctx context.Context, conditions []SCIMCondition, p Page) (List[SCIMGroup], error) {
	return scimList(ctx, r.db, scimGroupView, r.matching(false, conditions...), p)
}

// Group returns one group.
func (r SCIMReader) Group(ctx context.Context, id string) (SCIMGroup, error) {
	return scimGroupView.one(ctx, r.db, r.matching(false, SCIMCondition{Attribute: SCIMID, Value: id}))
}

// Members returns the ids of a group's users, oldest user first.
func (r SCIMReader) Members(ctx context.Context, g SCIMGroup) ([]string, error) {
	rows, _ := r.db.Query(ctx, `
		SELECT u.uuid::text FROM scim_members m JOIN scim_users u ON u.id = m.scim_user_id WHERE m.scim_group_id = $1 ORDER BY u.id`, g.row)
	ids, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("read the members of a SCIM group: %w", err)
	}
	return ids, nil
}

// GroupNames returns the names of the organization's groups but one. Until the transaction ends, no other
// connection names a group.
func (t SCIMTx) GroupNames(ctx context.Context, except int64) (names []string, err error) {
	if _, err = t.db.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('gateway group names', $1))`, t.org.orgID); err == nil {
		err = t.db.QueryRow(ctx, `SELECT ARRAY(SELECT name FROM groups WHERE organization_id = $1 AND id <> $2)`, t.org.orgID, except).Scan(&names)
	}
	if err != nil {
		return nil, fmt.Errorf("read the names of groups: %w", err)
	}
	return names, nil
}

// Organization returns the writer of the connection's organization.
func (t SCIMTx) Organization() TenantTx { return t.org }

// PutGroup stores g in place of was, which is zero for a new group, and changes its members. Unless they are
// all replaced, the cost does not depend on how many it has.
func (t SCIMTx) PutGroup(ctx context.Context, was, g SCIMGroup, members SCIMMembers) (SCIMGroup, error) {
	sql := `INSERT INTO scim_groups (connection_id, display_name, external_id, display_name_key, group_id, given_name)
		VALUES ($1, $2, $3, $4, nullif($5::bigint, 0), $6)`
	if was.row != 0 {
		sql = `UPDATE scim_groups SET (display_name, external_id, display_name_key, group_id, given_name, modified_at) =
			($2, $3, $4, coalesce(nullif($5::bigint, 0), group_id), $6, now()) WHERE id = $1`
	}
	err := t.db.QueryRow(ctx, sql+` RETURNING id, uuid::text, created_at, modified_at`, cmp.Or(was.row, t.id),
		g.DisplayName, g.ExternalID, scimKey(g.DisplayName), g.Group.ID, g.GivenName).Scan(&g.row, &g.ID, &g.Created, &g.Modified)
	if Duplicate(err) {
		return g, ErrSCIMTaken
	}
	var added, removed []int64
	if err == nil {
		added, removed, err = t.changeGroupMembers(ctx, g.row, members)
	}
	if err == nil && g.Group.ID != was.Group.ID {
		added, err = t.ids(ctx, `SELECT scim_user_id FROM scim_members WHERE scim_group_id = $1`, g.row)
	}
	if err == nil && len(removed) > 0 {
		removed, err = t.withNamesakes(ctx, removed...)
	}
	if err != nil {
		return g, fmt.Errorf("save a SCIM group: %w", err)
	}
	slices.Sort(added)
	return g, t.derive(ctx, derivation{users: slices.Concat(added, removed), asked: func(user, group int64) bool {
		_, named := slices.BinarySearch(added, user)
		return named && group == g.Group.ID
	}})
}

// changeGroupMembers returns the users who were removed, and those who were added. Someone who was a member
// already counts as added if the provider named them apart from the whole list.
func (t SCIMTx) changeGroupMembers(ctx context.Context, group int64, m SCIMMembers) (added, removed []int64, err error) {
	if err = t.org.prepareFor(ctx, len(m.Add)+len(m.Remove)); err != nil {
		return nil, nil, err
	}
	// Each id is looked up in the index of ids, whatever the statistics say of the connection's size.
	const found = `unnest($2::uuid[]) WITH ORDINALITY n (uuid, place)
		LEFT JOIN LATERAL (SELECT id, connection_id FROM scim_users WHERE uuid = n.uuid OFFSET 0) u ON u.connection_id = $1`
	var named []int64
	if len(m.Add) > 0 {
		var unknown *int
		err = t.db.QueryRow(ctx, `
			SELECT array_agg(u.id) FILTER (WHERE u.id IS NOT NULL),
				min(place) FILTER (WHERE u.id IS NULL AND NOT EXISTS (SELECT FROM scim_erased e WHERE e.uuid = n.uuid AND e.connection_id = $1))
			FROM `+found, t.id, each(m.Add, asUUID)).Scan(&named, &unknown)
		if err == nil && unknown != nil {
			err = UnknownSCIMMember(m.Add[*unknown-1])
		}
	}
	if err == nil && m.OnlyThese {
		removed, err = t.ids(ctx, `
			DELETE FROM scim_members WHERE scim_group_id = $1 AND scim_user_id = ANY (ARRAY(
				SELECT scim_user_id FROM scim_members WHERE scim_group_id = $1 EXCEPT SELECT unnest($2::bigint[])))
			RETURNING scim_user_id`, group, named)
	} else if err == nil && len(m.Remove) > 0 {
		removed, err = t.ids(ctx, `
			DELETE FROM scim_members WHERE scim_group_id = $3 AND scim_user_id = ANY (ARRAY(SELECT u.id FROM `+found+`))
			RETURNING scim_user_id`, t.id, each(m.Remove, asUUID), group)
	}
	if err == nil && len(named) > 0 {
		added, err = t.ids(ctx, `INSERT INTO scim_members SELECT $1, unnest($2::bigint[]) ON CONFLICT DO NOTHING RETURNING scim_user_id`, group, named)
	}
	if !m.OnlyThese {
		added = named
	}
	return added, removed, err
}

// DeleteGroup removes a provider's group and the memberships that came of it. Ours goes too if it then holds nothing.
func (t SCIMTx) DeleteGroup(ctx context.Context, id string) error {
	g, err := t.Group(ctx, id)
	if err != nil {
		return err
	}
	users, err := t.ids(ctx, `DELETE FROM scim_members WHERE scim_group_id = $1 RETURNING scim_user_id`, g.row)
	if err == nil {
		err = execOne(ctx, t.db, `DELETE FROM scim_groups WHERE id = $1`, g.row)
	}
	if err == nil {
		err = t.derive(ctx, derivation{users: users})
	}
	if err == nil {
		err = t.org.deleteUnusedGroups(ctx, []int64{g.Group.ID})
	}
	return err
}

// deleteUnusedGroups deletes those of the groups that nothing refers to: no course, member, rule or whatever
// else a group can have. The schema's own list of references is the one that cannot be out of date.
func (t TenantTx) deleteUnusedGroups(ctx context.Context, ids []int64) error {
	var unused string
	_, err := t.db.Exec(ctx, `SELECT FROM groups WHERE organization_id = $1 AND id = ANY ($2) ORDER BY id FOR UPDATE`, t.orgID, ids)
	if err == nil {
		err = t.db.QueryRow(ctx, `
			SELECT string_agg(format('NOT EXISTS (SELECT FROM %s WHERE %I = g.id)', k.conrelid::regclass, own.attname), ' AND ')
			FROM pg_constraint k JOIN pg_attribute target ON target.attrelid = k.confrelid AND target.attname = 'id'
			JOIN pg_attribute own ON own.attrelid = k.conrelid AND own.attnum = k.conkey[array_position(k.confkey, target.attnum)]
			WHERE k.confrelid = 'groups'::regclass`).Scan(&unused)
	}
	if err == nil {
		_, err = t.db.Exec(ctx, `DELETE FROM groups g WHERE organization_id = $1 AND id = ANY ($2)
			AND NOT EXISTS (SELECT FROM scim_connections WHERE group_id = g.id) AND `+unused, t.orgID, ids)
	}
	if err != nil {
		return fmt.Errorf("delete unused groups: %w", err)
	}
	return nil
}
