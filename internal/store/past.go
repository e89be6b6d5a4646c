package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/access"
)

// asThen is a query for the states, as JSON, that some rows had at the time in $2. It goes back from today:
// the first later entry about a row holds what it was before, and a row with no such entry is as it was.
// entries narrows the history h, and today gives each present row's key and state.
func asThen(kind Kind, key, entries, today string) string {
	return `(WITH later AS MATERIALIZED (
			SELECT DISTINCT ON (` + key + `) ` + key + ` AS id, before::jsonb FROM history h
			WHERE organization_id = $1 AND kind = '` + string(kind) + `' AND at > $2 AND (` + entries + `) ORDER BY ` + key + `, h.id)
		SELECT before AS state FROM later WHERE before IS NOT NULL
		UNION ALL SELECT state FROM (` + today + `) r (id, state) WHERE NOT EXISTS (SELECT FROM later WHERE id = r.id))`
}

// ofCourseThen is asThen for a table whose rows name the course in $3.
func ofCourseThen(kind Kind, table Table, fields string) string {
	return `(SELECT state FROM ` + asThen(kind, "object_id", "course_key = $3 OR former_course = $3",
		`SELECT id, jsonb_build_object('course', course_key`+fields+`) FROM `+string(table)+` WHERE organization_id = $1 AND course_key = $3`) +
		` s WHERE state ->> 'course' = $3)`
}

const (
	lastedThen = `coalesce((state ->> 'expires_at')::timestamptz > $2, true)`
	// touchesGroups is the condition that the index history_groups serves. An array of groups follows it.
	touchesGroups = `group_id IS NOT NULL AND array_remove(ARRAY[group_id, former_group_id], NULL) && `
)

// CourseThen is what the history knows of a course at one time.
type CourseThen struct {
	HistoryBegins *time.Time // nil: it is empty
	Recorded      bool       // it has an entry about the course
	Elsewhere     bool       // the course was then another organization's, or nobody's
	Public        bool
	Mode          access.Mode // the organization's own; empty for the configured one
	MembersOnly   bool
	Groups        []int64 // that had it, and had not ended
}

var courseThen = `
	WITH settings AS ` + asThen(KindOrganization, "object_id", "true",
	`SELECT id, jsonb_build_object('mode', mode, 'members_only', members_only) FROM organizations WHERE id = $1`) + `,
	moves AS (SELECT * FROM history WHERE organization_id = $1 AND course_key = $3 AND kind = 'course'),
	linked AS (
		SELECT (state ->> 'group')::bigint AS id FROM ` + ofCourseThen(KindLink, LinksTable, `, 'group', group_id`) + ` l
		UNION SELECT (state ->> 'group')::bigint FROM ` + asThen(KindCourseRule, "object_id", "true",
	`SELECT id, jsonb_build_object('group', group_id, 'pattern', pattern, 'except', excepted) FROM course_rules WHERE organization_id = $1`) + ` r
		WHERE $3 LIKE ANY (course_likes(ARRAY[state ->> 'pattern']))
		  AND $3 NOT LIKE ALL (course_likes(ARRAY(SELECT jsonb_array_elements_text(state -> 'except'))))
	)
	SELECT (SELECT at FROM history WHERE organization_id = $1 ORDER BY id LIMIT 1),
	       EXISTS (SELECT FROM history WHERE organization_id = $1 AND course_key = $3),
	       coalesce((SELECT before IS NULL FROM moves WHERE at > $2 ORDER BY id LIMIT 1), (SELECT after IS NULL FROM moves ORDER BY id DESC LIMIT 1), false),
	       EXISTS ` + ofCourseThen(KindPublicCourse, PublicCoursesTable, "") + `,
	       coalesce((SELECT state ->> 'mode' FROM settings), ''), coalesce((SELECT (state ->> 'members_only')::boolean FROM settings), false),
	       ARRAY(SELECT id FROM linked WHERE EXISTS (SELECT FROM ` + asThen(KindGroup, "object_id", "object_id = linked.id",
	`SELECT id, jsonb_build_object('expires_at', expires_at) FROM groups WHERE id = linked.id`) + ` g WHERE ` + lastedThen + `))`

// CourseAt reads what the history knows of a course at a time.
func (t Tenant) CourseAt(ctx context.Context, key string, at time.Time) (c CourseThen, err error) {
	err = t.db.QueryRow(ctx, courseThen, t.orgID, at, key).Scan(&c.HistoryBegins, &c.Recorded, &c.Elsewhere, &c.Public, &c.Mode, &c.MembersOnly, &c.Groups)
	if err != nil {
		return c, fmt.Errorf("read a course's past: %w", err)
	}
	return c, nil
}

// Holder is a user who had a course, and the line of the rule that said so.
type Holder struct {
	User   UserRef // only the id, of one who is no longer the organization's
	Reason string
	Groups []GroupRef
}

// holdersThen ranks reasons as the rule does. $4 holds the course's groups.
var holdersThen = `
	SELECT user_id, (ARRAY['org_admin', 'member', 'grant'])[min(rank)] AS reason, array_remove(array_agg(group_id), NULL) AS groups FROM (
		SELECT (state ->> 'user')::bigint AS user_id, 1 AS rank, NULL::bigint AS group_id
		FROM ` + asThen(KindAdmin, "user_id", "true", `SELECT id, jsonb_build_object('user', id) FROM users WHERE organization_id = $1 AND org_admin`) + ` a
		UNION ALL SELECT (state ->> 'user')::bigint, 2, (state ->> 'group')::bigint
		FROM ` + asThen(KindMembership, "object_id", touchesGroups+"$4::bigint[]", `
			SELECT id, jsonb_build_object('user', user_id, 'group', group_id, 'expires_at', expires_at) FROM memberships WHERE group_id = ANY ($4)`) + ` m
		WHERE (state ->> 'group')::bigint = ANY ($4) AND ` + lastedThen + `
		UNION ALL SELECT (state ->> 'user')::bigint, 3, NULL
		FROM ` + ofCourseThen(KindGrant, GrantsTable, `, 'user', user_id, 'expires_at', expires_at`) + ` g WHERE ` + lastedThen + `
	) had GROUP BY user_id`

// HoldersAt lists, by id, who had a course at a time. For a public one, that is all of today's users.
func (t Tenant) HoldersAt(ctx context.Context, key string, at time.Time, c CourseThen, p Page) (l List[Holder], err error) {
	if c.Elsewhere {
		return l, nil
	}
	holders, args := holdersThen, []any{t.orgID, at, key, c.Groups}
	if c.Public {
		holders, args = `SELECT id AS user_id, 'public' AS reason, '{}'::bigint[] AS groups FROM users WHERE organization_id = $1 AND NOT retired`, args[:1]
	}
	rows, _ := t.db.Query(ctx, `
		WITH holders AS (`+holders+`)
		SELECT total.n, coalesce(h.user_id, 0), coalesce(u.username, ''), coalesce(u.email, ''), coalesce(u.name, ''), coalesce(h.reason, ''),
			(SELECT json_agg(json_build_object('ID', id, 'Name', name) ORDER BY id) FROM (SELECT `+groupNameInHistory("g")+` FROM unnest(h.groups) g) named (id, name))
		FROM (SELECT count(*) FROM holders) total (n)
		LEFT JOIN (SELECT *, $1::bigint AS organization_id FROM holders ORDER BY user_id`+p.sql()+`) h ON true
		LEFT JOIN users u ON u.id = h.user_id AND u.organization_id = $1 ORDER BY h.user_id`, args...)
	var h Holder
	_, err = pgx.ForEachRow(rows, []any{&l.Count, &h.User.ID, &h.User.Username, &h.User.Email, &h.User.Name, &h.Reason, &h.Groups}, func() error {
		if h.User.ID != 0 { // an empty page still gives the count
			l.Items = append(l.Items, h)
		}
		h.Groups = nil
		return nil
	})
	if err != nil {
		return l, fmt.Errorf("read who had a course: %w", err)
	}
	return l, nil
}

// Headcount is a group's live members and waiting members, from a moment on.
type Headcount struct {
	At               time.Time
	Members, Waiting int64
}

// headcounts takes the group in $2 and the period in $3 and $4. Each state of a row lasts from one entry about
// it to the next, or to its end date. While the group itself has ended, nobody counts.
const headcounts = `
	WITH states AS (
		SELECT kind, object_id, h.id, at AS until, (before ->> 'expires_at')::timestamptz AS ends,
		       before IS NOT NULL AND coalesce(former_group_id, group_id) = $2 AS counts
		FROM history h
		WHERE organization_id = $1 AND kind IN ('membership', 'waiting_member', 'group') AND at > $3 AND ` + touchesGroups + `ARRAY[$2::bigint]
		UNION ALL SELECT 'membership', id, NULL, 'infinity', expires_at, true FROM memberships WHERE organization_id = $1 AND group_id = $2
		UNION ALL SELECT 'waiting_member', id, NULL, 'infinity', expires_at, true FROM waiting_members WHERE organization_id = $1 AND group_id = $2
		UNION ALL SELECT 'group', id, NULL, 'infinity', expires_at, true FROM groups WHERE organization_id = $1 AND id = $2
	), spans AS (
		SELECT kind, counts, lag(until, 1, $3::timestamptz) OVER (PARTITION BY kind, object_id ORDER BY id) AS since, least(until, ends) AS until FROM states
	), steps AS (
		SELECT at, sum(n) FILTER (WHERE kind = 'membership') AS members, sum(n) FILTER (WHERE kind = 'waiting_member') AS waiting,
		       sum(n) FILTER (WHERE kind = 'group') AS open
		FROM spans, LATERAL (VALUES (since, 1), (until, -1)) step (at, n) WHERE counts AND since < until AND at <= $4 GROUP BY at
	)
	SELECT at, coalesce(sum(members) OVER w * least(coalesce(sum(open) OVER w, 0), 1), 0)::bigint, coalesce(sum(waiting) OVER w * least(coalesce(sum(open) OVER w, 0), 1), 0)::bigint
	FROM steps WINDOW w AS (ORDER BY at) ORDER BY at`

// EachHeadcount visits each change of a group's size in a period, oldest first. Before the first, it is empty.
func (t Tenant) EachHeadcount(ctx context.Context, groupID int64, since, until time.Time, visit func(Headcount)) error {
	rows, _ := t.db.Query(ctx, headcounts, t.orgID, groupID, since, until)
	var h Headcount
	if _, err := pgx.ForEachRow(rows, []any{&h.At, &h.Members, &h.Waiting}, func() error { visit(h); return nil }); err != nil {
		return fmt.Errorf("read a group's past: %w", err)
	}
	return nil
}

// EachEntry visits every entry that passes a filter, newest first.
func (t Tenant) EachEntry(ctx context.Context, f HistoryFilter, visit func(Entry) error) error {
	const chunk = 2000
	for w := t.historyConditions(f); ; {
		entries, err := historyView.page(ctx, t.db, w, Page{Limit: chunk})
		for i := 0; i < len(entries) && err == nil; i++ {
			err = visit(entries[i])
		}
		if err != nil || len(entries) < chunk {
			return err
		}
		w = t.historyConditions(f).and("h.id < ?", entries[chunk-1].ID)
	}
}
