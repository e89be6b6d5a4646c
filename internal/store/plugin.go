package store

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// PluginKind is one of the plugin's five tables, by the name of ours.
type PluginKind string

// The kinds, in the order in which they must be brought over.
const (
	PluginGroups      PluginKind = "groups"
	PluginRules       PluginKind = "rules"
	PluginLinks       PluginKind = "links"
	PluginPublic      PluginKind = "public_courses"
	PluginMemberships PluginKind = "memberships"
)

// idHeadroom keeps the gateway's own ids clear of those that the plugin gives out until it is switched off.
const idHeadroom = 1_000_000

// PluginRow is a row of any of those tables. Fields that its kind lacks are zero.
type PluginRow struct {
	ID, OrgID, GroupID, UserID int64
	Course, Name, Detail       string // Detail is a group's description or a rule's domain
	Automatic                  bool
}

// Refusal is a row of the plugin that cannot be taken.
type Refusal struct {
	ID     int64
	Reason string
}

// A check is an SQL expression that gives the reason why row i cannot be taken, or null.
const (
	checkGroup = `CASE
		WHEN NOT EXISTS (SELECT FROM plugin_rows WHERE kind = 'groups' AND id = i.group_id) THEN format('its group %s was not taken', i.group_id)
		WHEN NOT EXISTS (SELECT FROM groups WHERE id = i.group_id) THEN format('its group %s has been deleted in the gateway', i.group_id) END`
	checkCourse = `CASE
		WHEN NOT EXISTS (SELECT FROM courses WHERE key = i.course) THEN format('the LMS has no course %s', i.course)
		WHEN EXISTS (SELECT FROM courses WHERE key = i.course AND organization_id IS NULL) THEN format('no organization has the course %s', i.course) END`
)

// pluginPlans says how each kind is brought over from the table incoming.
var pluginPlans = map[PluginKind]struct {
	checks  []string
	replace string // picks the gateway's own rows that the plugin's stand for
	insert  string // memberships go through ChangeMembers instead
}{
	PluginGroups: {
		checks: []string{`CASE
			WHEN i.org = 0 THEN 'its organization is not defined in the gateway'
			WHEN EXISTS (SELECT FROM groups WHERE id = i.id AND organization_id <> i.org) THEN 'it is in another organization in the gateway' END`},
		insert: `INSERT INTO groups (id, organization_id, name, description) SELECT id, org, name, detail FROM incoming
			ON CONFLICT (id) DO UPDATE SET name = excluded.name, description = excluded.description`,
	},
	PluginRules: {
		checks: []string{checkGroup},
		insert: `INSERT INTO rules (id, organization_id, name, domain, group_id)
			SELECT i.id, g.organization_id, i.name, i.detail, g.id FROM incoming i JOIN groups g ON g.id = i.group_id`,
	},
	PluginLinks: {
		checks: []string{checkGroup, checkCourse,
			`(SELECT format('the course %s is not of its group''s organization', i.course) FROM courses c, groups g
			  WHERE c.key = i.course AND g.id = i.group_id AND c.organization_id <> g.organization_id)`,
			`(SELECT format('it repeats link %s', min(id)) FROM (
			      SELECT id FROM incoming WHERE (course, group_id) = (i.course, i.group_id) AND id < i.id UNION ALL
			      SELECT id FROM links JOIN plugin_rows USING (id) WHERE kind = 'links' AND (course_key, group_id) = (i.course, i.group_id)
			  ) twins HAVING count(*) > 0)`},
		replace: `(course_key, group_id) IN (SELECT course, group_id FROM incoming)`,
		insert: `INSERT INTO links (id, organization_id, course_key, group_id)
			SELECT i.id, g.organization_id, i.course, g.id FROM incoming i JOIN groups g ON g.id = i.group_id`,
	},
	PluginPublic: {
		checks: []string{checkCourse,
			`(SELECT format('it repeats public course %s', min(id)) FROM (
			      SELECT id FROM incoming WHERE course = i.course AND id < i.id UNION ALL
			      SELECT id FROM public_courses JOIN plugin_rows USING (id) WHERE kind = 'public_courses' AND course_key = i.course
			  ) twins HAVING count(*) > 0)`},
		replace: `course_key IN (SELECT course FROM incoming)`,
		insert: `INSERT INTO public_courses (id, organization_id, course_key)
			SELECT i.id, c.organization_id, c.key FROM incoming i JOIN courses c ON c.key = i.course`,
	},
	PluginMemberships: {
		checks: []string{checkGroup, `CASE
			WHEN NOT EXISTS (SELECT FROM users WHERE id = i.user_id) THEN format('the LMS has no user %s', i.user_id)
			WHEN (SELECT organization_id FROM users WHERE id = i.user_id) IS DISTINCT FROM (SELECT organization_id FROM groups WHERE id = i.group_id)
				THEN format('user %s is not of its group''s organization', i.user_id) END`,
			`(SELECT format('an admin of the gateway has put user %s in group %s', i.user_id, group_id) FROM memberships
			  WHERE user_id = i.user_id AND exclusive AND NOT automatic AND group_id <> i.group_id)`},
		replace: `id IN (SELECT m.id FROM memberships m JOIN incoming i USING (user_id) WHERE m.automatic OR m.group_id = i.group_id)`,
	},
}

// incomingState is all that the plugin says in a row.
const incomingState = `md5(row(i.group_id, i.user_id, i.course, i.name, i.detail, i.automatic)::text)`

// TakePluginRows brings over one whole table of the plugin, with its ids. read gives it in batches to put.
// What has not changed there since the last time is left as the gateway has it; what has gone from there goes.
// The rows that it cannot take are tried again next time. Call ReservePluginIDs first.
func (t *Tx) TakePluginRows(ctx context.Context, kind PluginKind, read func(put func([]PluginRow) error) error) (counts Counts, refused []Refusal, err error) {
	run := func(statement string) int {
		if err != nil || statement == "" {
			return 0
		}
		tag, execErr := t.tx.Exec(ctx, statement)
		err = execErr
		return int(tag.RowsAffected())
	}
	// Its checks cost enough to wake the JIT compiler, which then takes longer than they do.
	run(`SET LOCAL jit = off`)
	for _, table := range []string{"scim_connections", "scim_groups"} { // an incoming group may have a deleted one's id
		run(`UPDATE ` + table + ` SET group_id = NULL WHERE group_id NOT IN (SELECT id FROM groups)`)
	}
	run(`CREATE TEMPORARY TABLE incoming (id bigint, org bigint, group_id bigint, user_id bigint,
		course text COLLATE "C", name text, detail text, automatic boolean, again boolean NOT NULL DEFAULT false)`)
	if err == nil {
		err = read(func(rows []PluginRow) error {
			counts.Read += len(rows)
			return t.stagePluginRows(ctx, rows)
		})
	}
	run(`CREATE INDEX ON incoming (course)`)
	run(`ANALYZE incoming`)

	table, plan := string(kind), pluginPlans[kind]
	taken := `p.kind = '` + table + `'`
	remove := func(condition string) {
		if kind != PluginMemberships {
			run(`DELETE FROM ` + table + ` WHERE ` + condition)
		} else if err == nil {
			_, err = t.removeWhere(ctx, FromPlugin, condition)
		}
	}
	// forget deletes the rows that an earlier run brought over, and that meet a condition.
	forget := func(condition string) int {
		remove(`id IN (SELECT id FROM plugin_rows p WHERE ` + taken + ` AND ` + condition + `)`)
		return run(`DELETE FROM plugin_rows p WHERE ` + taken + ` AND ` + condition)
	}
	counts.Removed = forget(`NOT EXISTS (SELECT FROM incoming WHERE id = p.id)`)
	run(`DELETE FROM incoming i USING plugin_rows p WHERE ` + taken + ` AND p.id = i.id AND p.state = ` + incomingState)
	run(`UPDATE incoming i SET again = true FROM plugin_rows p WHERE ` + taken + ` AND p.id = i.id`)
	if kind != PluginGroups { // which are changed in place, as other rows hang on them
		forget(`EXISTS (SELECT FROM incoming WHERE id = p.id)`)
	}
	if kind == PluginMemberships { // a stock LMS gives users no organization, but their group does
		run(`UPDATE users u SET organization_id = g.organization_id, admitted = u.active
			FROM incoming i JOIN groups g ON g.id = i.group_id JOIN plugin_rows p ON p.kind = 'groups' AND p.id = g.id
			WHERE u.id = i.user_id AND u.organization_id IS NULL AND NOT u.placed`)
	}
	refuse := func(check string) {
		if err != nil {
			return
		}
		rows, _ := t.tx.Query(ctx, `
			WITH judged AS MATERIALIZED (SELECT id, `+check+` AS reason FROM incoming i)
			DELETE FROM incoming USING judged WHERE incoming.id = judged.id AND reason IS NOT NULL RETURNING judged.id, reason`)
		refused, err = pgx.AppendRows(refused, rows, pgx.RowToStructByPos[Refusal])
	}
	for _, check := range plan.checks {
		refuse(check)
	}
	if kind == PluginGroups {
		refuse(`(SELECT format('the gateway''s own group %L has that id', name) FROM groups WHERE id = i.id AND NOT i.again)`)
	} else {
		remove(cmp.Or(plan.replace, "false"))
		// Nothing refers to these rows, so the gateway's own can give way.
		run(`UPDATE ` + table + ` SET id = DEFAULT WHERE id IN (SELECT id FROM incoming)`)
	}
	if run(plan.insert); kind == PluginMemberships && err == nil {
		_, err = t.changeQueried(ctx, `SELECT g.organization_id, i.id, i.user_id, g.id, i.automatic FROM incoming i JOIN groups g ON g.id = i.group_id`, nil,
			func(org TenantTx, members []Member) (MembersChanged, error) {
				return org.ChangeMembers(ctx, MemberChange{Source: FromPlugin, Join: joiners(members), SkipFull: true})
			})
		refuse(`CASE WHEN NOT EXISTS (SELECT FROM memberships WHERE id = i.id) THEN format('its group %s is full', i.group_id) END`)
	}
	run(`INSERT INTO plugin_rows SELECT '` + table + `', id, ` + incomingState + ` FROM incoming i
		ON CONFLICT (kind, id) DO UPDATE SET state = excluded.state`)
	if err == nil {
		err = t.tx.QueryRow(ctx, `SELECT count(*) FILTER (WHERE NOT again), count(*) FILTER (WHERE again) FROM incoming`).Scan(&counts.Added, &counts.Changed)
	}
	if run(`DROP TABLE incoming`); err != nil {
		return counts, nil, fmt.Errorf("bring over %s: %w", kind, err)
	}
	return counts, refused, nil
}

func (t *Tx) stagePluginRows(ctx context.Context, rows []PluginRow) error {
	_, err := t.tx.CopyFrom(ctx, pgx.Identifier{"incoming"}, []string{"id", "org", "group_id", "user_id", "course", "name", "detail", "automatic"},
		pgx.CopyFromSlice(len(rows), func(i int) ([]any, error) {
			r := rows[i]
			return []any{r.ID, r.OrgID, r.GroupID, r.UserID, storable(r.Course), storable(r.Name), storable(r.Detail), r.Automatic}, nil
		}))
	return err
}

// ReservePluginIDs makes the gateway's next ids of a kind well above the plugin's highest. Unlike setval,
// a restart is undone by a rollback, and keeps other writers from taking an id meanwhile.
func (t *Tx) ReservePluginIDs(ctx context.Context, kind PluginKind, highest int64) error {
	var sequence string
	var last int64
	err := t.tx.QueryRow(ctx, `SELECT pg_get_serial_sequence($1, 'id')`, string(kind)).Scan(&sequence)
	if err == nil {
		err = t.tx.QueryRow(ctx, `SELECT last_value FROM `+sequence).Scan(&last)
	}
	if err == nil && last < highest+idHeadroom/2 {
		_, err = t.tx.Exec(ctx, fmt.Sprint(`ALTER SEQUENCE `, sequence, ` RESTART `, highest+idHeadroom))
	}
	if err != nil {
		return fmt.Errorf("reserve the ids of %s: %w", kind, err)
	}
	return nil
}

// SwitchOffOnce puts an organization that has no mode of its own, no group and no public course in mode off,
// unless an earlier call has. It reports whether it did.
func (t *Tx) SwitchOffOnce(ctx context.Context, orgID int64) (bool, error) {
	tag, err := t.tx.Exec(ctx, `
		WITH first AS (INSERT INTO plugin_rows VALUES ('organizations', $1, '') ON CONFLICT DO NOTHING RETURNING id)
		UPDATE organizations o SET mode = 'off' WHERE id IN (TABLE first) AND mode IS NULL
		AND NOT EXISTS (SELECT FROM groups WHERE organization_id = o.id UNION ALL SELECT FROM public_courses WHERE organization_id = o.id)`, orgID)
	if err != nil {
		return false, fmt.Errorf("set an organization's mode: %w", err)
	}
	return tag.RowsAffected() > 0, nil
}
