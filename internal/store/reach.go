package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// ReportedDenial is a row of the shadow report.
type ReportedDenial struct {
	Denial
	CourseName string
	User       UserRef // zero for visitors, and for a user who is not the organization's
}

// DenialFilter narrows the shadow report. Zero fields do not.
type DenialFilter struct {
	User   int64
	Course string
}

// The report goes by the course's organization, as the mode does.
const ownCourse = "d.course_key IN (SELECT key FROM courses WHERE organization_id = ?)"

var denialView = view[ReportedDenial]{
	table: "shadow_denials", alias: "d", order: "d.last_at DESC, d.course_key, d.user_id, d.action",
	columns: `coalesce(d.user_id, 0), d.course_key, d.action, d.reason, d.count, d.last_at, c.name,
		coalesce(u.id, 0), coalesce(u.username, ''), coalesce(u.email, ''), coalesce(u.name, '')`,
	joins: "JOIN courses c ON c.key = d.course_key LEFT JOIN users u ON u.id = d.user_id AND u.organization_id = c.organization_id",
	fields: func(d *ReportedDenial) []any {
		return []any{&d.UserID, &d.CourseKey, &d.Action, &d.Reason, &d.Count, &d.LastAt, &d.CourseName,
			&d.User.ID, &d.User.Username, &d.User.Email, &d.User.Name}
	},
}

// Denials lists the shadow report, latest first.
func (t Tenant) Denials(ctx context.Context, f DenialFilter, p Page) (List[ReportedDenial], error) {
	w := new(where).and(ownCourse, t.orgID)
	if f.User != 0 {
		w.and("d.user_id = (SELECT id FROM users WHERE organization_id = $1 AND id = ?)", f.User)
	}
	if f.Course != "" {
		w.and("d.course_key = ?", f.Course)
	}
	return denialView.list(ctx, t.db, w, p)
}

// ClearDenials empties the shadow report.
func (t TenantTx) ClearDenials(ctx context.Context) error {
	w := new(where).and(ownCourse, t.orgID)
	if _, err := t.db.Exec(ctx, `DELETE FROM shadow_denials d`+w.String(), w.args...); err != nil {
		return fmt.Errorf("clear the shadow report: %w", err)
	}
	return nil
}

// unreachable is the condition on the alias c that a course is not public, and that no group of its has a
// learner now. Each group is asked once, and answers with its first member.
const unreachable = `NOT EXISTS (SELECT FROM public_courses WHERE course_key = c.key) AND NOT EXISTS (
	SELECT FROM links WHERE course_key = c.key AND group_id = ANY (ARRAY(
		SELECT g.id FROM groups g,
		LATERAL (SELECT FROM memberships m WHERE m.group_id = g.id AND NOT sidelined AND ` + liveMembership + ` ORDER BY m.user_id LIMIT 1) member
		WHERE g.organization_id = $1)))`

// UnreachableCourses lists the courses that enforcing hides from every learner.
func (t Tenant) UnreachableCourses(ctx context.Context, p Page) (List[Course], error) {
	return courseView.list(ctx, t.db, t.scope("c").and(unreachable), p)
}

// CourseNames lists the courses whose key or name holds every term, in the order of their keys.
func (t Tenant) CourseNames(ctx context.Context, search []string) ([]CourseRef, error) {
	w := t.courseConditions(CourseFilter{Search: search})
	rows, _ := t.db.Query(ctx, `SELECT key, name FROM courses c`+w.String()+` ORDER BY key`, w.args...)
	courses, err := pgx.CollectRows(rows, pgx.RowToStructByPos[CourseRef])
	if err != nil {
		return nil, fmt.Errorf("read courses: %w", err)
	}
	return courses, nil
}

// GroupsAmong returns the groups that have these ids.
func (t Tenant) GroupsAmong(ctx context.Context, ids []int64) ([]Group, error) {
	return groupView.page(ctx, t.db, t.scope("g").and("g.id = ANY (?)", ids), Page{})
}

// Reach says what enforcing hides, and from whom. Learners are the active users who are not admins.
type Reach struct {
	Courses            int64
	PublicCourses      int64 // all that visitors and learners with no group see
	UnreachableCourses int64
	Learners           int64
	LearnersInNoGroup  int64
	GroupCount         int64
	Groups             []GroupReach // the largest first
}

// GroupReach is what membership of one group gives.
type GroupReach struct {
	GroupRef
	Learners       int64
	VisibleCourses int64 // the public ones too
}

// Reach reads the summary, with at most that many groups.
func (t Tenant) Reach(ctx context.Context, groups int) (r Reach, err error) {
	// The sizes are countMembers, for all groups at once.
	err = t.db.QueryRow(ctx, `
		WITH sizes AS (
			SELECT group_id, sum(n) AS learners FROM (
				SELECT group_id, n FROM tallies WHERE organization_id = $1
				UNION ALL SELECT group_id, -1 FROM memberships m WHERE organization_id = $1 AND expires_at <= now()
				UNION ALL SELECT group_id, -1 FROM memberships m WHERE organization_id = $1 AND sidelined AND `+liveMembership+`
			) s GROUP BY 1
		), largest AS (
			SELECT g.id, g.name, coalesce(learners, 0) AS learners FROM groups g LEFT JOIN sizes ON group_id = g.id
			WHERE g.organization_id = $1 ORDER BY 3 DESC, 1 LIMIT $2
		), public AS (SELECT course_key FROM public_courses WHERE organization_id = $1)
		SELECT (SELECT count(*) FROM courses WHERE organization_id = $1),
		       (SELECT count(*) FROM public),
		       (SELECT count(*) FROM courses c WHERE organization_id = $1 AND `+unreachable+`),
		       `+countLearners+`, `+countLearners+` - `+countGrouped+`,
		       (SELECT count(*) FROM groups WHERE organization_id = $1),
		       (SELECT json_agg(json_build_object('ID', id, 'Name', name, 'Learners', learners, 'VisibleCourses',
		                   (SELECT count(*) FROM public) +
		                   (SELECT count(*) FROM links WHERE group_id = largest.id AND course_key NOT IN (TABLE public)))
		               ORDER BY learners DESC, id) FROM largest)`, t.orgID, groups).
		Scan(&r.Courses, &r.PublicCourses, &r.UnreachableCourses, &r.Learners, &r.LearnersInNoGroup, &r.GroupCount, &r.Groups)
	if err != nil {
		return r, fmt.Errorf("count what enforcing hides: %w", err)
	}
	return r, nil
}
