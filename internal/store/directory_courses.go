package store

import (
	"context"
	"fmt"

	"course-access-gateway/internal/access"
)

// CourseFacts is what one source says of one course.
type CourseFacts struct {
	Key   string // canonical
	Name  string // empty: the stored one stands
	OrgID int64  // 0: the source names none, so a course stays where it is, and a new one goes to its claimant
}

const courseRows = `unnest($1::text[], $2::bigint[], $3::text[], $4::text[], $5::text[]) AS n (key, org, key_org, name, search)`

// courseArgs gives the parameters of courseRows.
func courseArgs(courses []CourseFacts) []any {
	return []any{
		each(courses, func(c CourseFacts) string { return c.Key }),
		each(courses, func(c CourseFacts) int64 { return c.OrgID }),
		each(courses, func(c CourseFacts) string { return access.Fold(access.KeyOrg(c.Key)) }),
		each(courses, func(c CourseFacts) string { return storable(c.Name) }),
		each(courses, func(c CourseFacts) string { return courseSearch(c.Key, storable(c.Name)) }),
	}
}

func (t *Tx) addCourses(ctx context.Context, args []any) (int, error) {
	tag, err := t.tx.Exec(ctx, `
		INSERT INTO courses (key, organization_id, org_named, key_org, name, search)
		SELECT key, coalesce(nullif(org, 0), claimant(key_org)), org <> 0, key_org, name, search FROM `+courseRows+`
		WHERE NOT EXISTS (SELECT FROM courses c WHERE c.key = n.key) ORDER BY key
		ON CONFLICT DO NOTHING`, args...)
	if err != nil {
		return 0, fmt.Errorf("add courses: %w", err)
	}
	return int(tag.RowsAffected()), nil
}

// PutCourses saves what is new about courses. One that changes organization goes without its links and public status.
// No key may be given twice.
func (t *Tx) PutCourses(ctx context.Context, courses []CourseFacts) (counts Counts, err error) {
	args := courseArgs(courses)
	counts.Read = len(courses)
	if counts.Added, err = t.addCourses(ctx, args); err != nil {
		return counts, err
	}
	for _, table := range []string{"links", "public_courses"} {
		_, err := t.tx.Exec(ctx, `
			DELETE FROM `+table+` g USING unnest($1::text[], $2::bigint[]) AS n (key, org)
			WHERE g.course_key = n.key AND n.org NOT IN (0, g.organization_id)`, args[:2]...)
		if err != nil {
			return counts, fmt.Errorf("close courses that changed organization: %w", err)
		}
	}
	tag, err := t.tx.Exec(ctx, `
		UPDATE courses c SET organization_id = coalesce(nullif(n.org, 0), c.organization_id), org_named = c.org_named OR n.org <> 0,
			name = coalesce(nullif(n.name, ''), c.name), search = CASE n.name WHEN '' THEN c.search ELSE n.search END
		FROM `+courseRows+`
		WHERE c.key = n.key AND (n.name NOT IN ('', c.name) OR n.org <> 0 AND (NOT c.org_named OR n.org IS DISTINCT FROM c.organization_id))`, args...)
	if err != nil {
		return counts, fmt.Errorf("update courses: %w", err)
	}
	counts.Changed = int(tag.RowsAffected())
	return counts, nil
}

// MarkCoursesListed notes that a source has listed the courses of the organizations that own these,
// whose admins may from now on name no others.
func (t *Tx) MarkCoursesListed(ctx context.Context, courses []CourseFacts) error {
	_, err := t.tx.Exec(ctx, `
		UPDATE organizations SET courses_listed = true
		WHERE NOT courses_listed AND id IN (SELECT organization_id FROM courses WHERE key = ANY ($1))`,
		each(courses, func(c CourseFacts) string { return c.Key }))
	if err != nil {
		return fmt.Errorf("mark courses as listed: %w", err)
	}
	return nil
}
