package store

import (
	"context"
	"fmt"
)

// unreachable is the condition on the alias c that a course is not public, and that no learner has a grant of it or
// is in one of its groups now. Each group is asked once, and answers with its first member.
const unreachable = `NOT EXISTS (SELECT FROM public_courses WHERE course_key = c.key) AND NOT EXISTS (
	SELECT FROM grants r JOIN users u ON u.id = r.user_id WHERE r.course_key = c.key AND u.active AND NOT u.org_admin AND ` + liveGrant + `) AND NOT EXISTS (
	SELECT FROM group_courses WHERE course_key = c.key AND group_id = ANY (ARRAY(
		SELECT g.id FROM groups g,
		LATERAL (SELECT FROM memberships m WHERE m.group_id = g.id AND NOT sidelined AND ` + liveMembership + ` ORDER BY m.user_id LIMIT 1) member
		WHERE g.organization_id = $1)))`

// UnreachableCourses lists the courses that enforcing hides from every learner.
func (t Tenant) UnreachableCourses(ctx context.Context, p Page) (List[Course], error) {
	return courseView.list(ctx, t.db, t.scope("c").and(unreachable), p)
}

// Enforcement says what enforcing hides, and from whom. Learners are the active users who are not admins.
type Enforcement struct {
	Courses            int64
	PublicCourses      int64 // all that visitors and learners with no group see
	UnreachableCourses int64
	Learners           int64
	LearnersInNoGroup  int64
	Grants             int64 // that have not ended; each adds a course to what one user sees
	GroupCount         int64
	Groups             []GroupAudience // the largest first
}

// GroupAudience is what membership of one group gives.
type GroupAudience struct {
	GroupRef
	Learners       int64
	VisibleCourses int64 // the public ones too
}

// Enforcement reads the summary, with at most that many groups.
func (t Tenant) Enforcement(ctx context.Context, groups int) (r Enforcement, err error) {
	// The sizes are countMembers, for all groups at once.
	err = t.db.QueryRow(ctx, `
		WITH sizes AS (
			SELECT group_id, sum(n) AS learners FROM (
				SELECT group_id, n FROM tallies WHERE organization_id = $1
				UNION ALL SELECT group_id, -1 FROM memberships m WHERE organization_id = $1 AND expires_at <= now()
				UNION ALL SELECT group_id, -1 FROM memberships m WHERE organization_id = $1 AND sidelined AND `+liveMembership+`
			) m WHERE `+inLiveGroup+` GROUP BY 1
		), largest AS (
			SELECT g.id, g.name, coalesce(learners, 0) AS learners FROM groups g LEFT JOIN sizes ON group_id = g.id
			WHERE g.organization_id = $1 ORDER BY 3 DESC, 1 LIMIT $2
		), public AS (SELECT course_key FROM public_courses WHERE organization_id = $1)
		SELECT (SELECT count(*) FROM courses WHERE organization_id = $1),
		       (SELECT count(*) FROM public),
		       (SELECT count(*) FROM courses c WHERE organization_id = $1 AND `+unreachable+`),
		       `+countLearners+`, `+countLearners+` - `+countGrouped+`,
		       (SELECT count(*) FROM grants r WHERE organization_id = $1 AND `+liveGrant+`),
		       (SELECT count(*) FROM groups WHERE organization_id = $1),
		       (SELECT json_agg(json_build_object('ID', id, 'Name', name, 'Learners', learners, 'VisibleCourses',
		                   (SELECT count(*) FROM public) +
		                   (SELECT count(DISTINCT course_key) FROM group_courses WHERE group_id = largest.id AND course_key NOT IN (TABLE public)))
		               ORDER BY learners DESC, id) FROM largest)`, t.orgID, groups).
		Scan(&r.Courses, &r.PublicCourses, &r.UnreachableCourses, &r.Learners, &r.LearnersInNoGroup, &r.Grants, &r.GroupCount, &r.Groups)
	if err != nil {
		return r, fmt.Errorf("count what enforcing hides: %w", err)
	}
	return r, nil
}
