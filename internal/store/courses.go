package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/access"
)

// CourseRef names a course. The name is empty until a source has given one.
type CourseRef struct{ Key, Name string }

// Course is a course and whom it is open to.
type Course struct {
	CourseRef
	PublicID int64 // 0: not public
	Links    []CourseLink
	Rules    []CourseRuleRef
}

// CourseLink is a link, as its course sees it.
type CourseLink struct {
	ID    int64
	Group GroupRef
}

// CourseFilter narrows a list of courses. Zero fields do not.
type CourseFilter struct {
	Search                []string // terms, each in the key or the name
	Group                 *int64
	NoGroup, Public       *bool
	NotInGroup            int64
	KeyBelow              string
	Rule                  int64 // a course rule that has it
	Matching, NotMatching *CourseRule
}

var courseView = view[Course]{
	table: "courses", alias: "c", order: "c.key",
	columns: `c.key, c.name, coalesce((SELECT id FROM public_courses WHERE course_key = c.key), 0),
		(SELECT json_agg(json_build_object('ID', l.id, 'Group', json_build_object('ID', g.id, 'Name', g.name)) ORDER BY l.id)
		 FROM links l JOIN groups g ON g.id = l.group_id WHERE l.course_key = c.key),
		(SELECT json_agg(json_build_object('ID', r.id, 'Pattern', pattern, 'AutoEnroll', auto_enroll,
		                 'Group', json_build_object('ID', g.id, 'Name', g.name)) ORDER BY r.id)
		 FROM course_matches JOIN course_rules r ON r.id = rule_id JOIN groups g ON g.id = r.group_id WHERE course_key = c.key)`,
	fields: func(c *Course) []any { return []any{&c.Key, &c.Name, &c.PublicID, &c.Links, &c.Rules} },
}

func (t Tenant) courseConditions(f CourseFilter) *where {
	w := t.scope("c")
	w.contains("c.search", f.Search)
	if f.Group != nil {
		w.exists(true, "SELECT FROM group_courses WHERE course_key = c.key AND group_id = ?", *f.Group)
	}
	if f.NotInGroup != 0 {
		w.exists(false, "SELECT FROM group_courses WHERE course_key = c.key AND group_id = ?", f.NotInGroup)
	}
	if f.Rule != 0 {
		w.exists(true, "SELECT FROM course_matches WHERE course_key = c.key AND rule_id = ?", f.Rule)
	}
	w.matches(true, f.Matching)
	w.matches(false, f.NotMatching)
	if f.KeyBelow != "" {
		w.and("c.key < ?", storable(f.KeyBelow))
	}
	if f.NoGroup != nil {
		w.exists(!*f.NoGroup, "SELECT FROM group_courses WHERE course_key = c.key")
	}
	if f.Public != nil {
		w.exists(*f.Public, "SELECT FROM public_courses WHERE course_key = c.key")
	}
	return w
}

// Courses lists courses in the order of their keys.
func (t Tenant) Courses(ctx context.Context, f CourseFilter, p Page) (List[Course], error) {
	return courseView.list(ctx, t.db, t.courseConditions(f), p)
}

// Course returns the course with a canonical key, if it passes the filter. Like the LMS, it finds a
// course in another letter case, but only one whose spelling a source has confirmed by naming it.
func (t Tenant) Course(ctx context.Context, key string, f CourseFilter) (Course, error) {
	return courseView.one(ctx, t.db, t.courseConditions(f).and(`c.key = coalesce(
		(SELECT key FROM courses WHERE organization_id = $1 AND key = ?),
		(SELECT min(key) FROM courses WHERE organization_id = $1 AND starts_with(search, ?) AND name <> ''))`,
		key, courseSearch(key, "")))
}

// NameCourse is Course, but first adds a course that is the organization's to name: no source has
// listed its courses, it claims the key's org part, and no spelling of the key is another's.
func (t TenantTx) NameCourse(ctx context.Context, key string) (Course, error) {
	if c, err := t.Course(ctx, key, CourseFilter{}); !errors.Is(err, ErrNotFound) {
		return c, err
	}
	_, err := t.db.Exec(ctx, `
		INSERT INTO courses (key, organization_id, key_org, name, search)
		SELECT $2, id, $3, '', $4 FROM organizations WHERE id = $1 AND NOT courses_listed AND claimant($3) = id
		AND NOT EXISTS (SELECT FROM courses WHERE starts_with(search, $4) AND organization_id IS DISTINCT FROM $1)
		ON CONFLICT DO NOTHING`, t.orgID, key, access.Fold(access.KeyOrg(key)), courseSearch(key, ""))
	if err != nil {
		return Course{}, fmt.Errorf("add course: %w", err)
	}
	return t.Course(ctx, key, CourseFilter{})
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
