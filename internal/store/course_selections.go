package store

import (
	"context"
	"fmt"
)

// CourseSelection is the courses that pass a filter: all of them, or only those among the keys.
type CourseSelection struct {
	CourseFilter
	All  bool
	Keys []string
}

// OpenCourses links the courses to a group, or for 0 makes them public. It returns how many were not so already.
func (t TenantTx) OpenCourses(ctx context.Context, s CourseSelection, groupID int64) (int64, error) {
	w := t.selectedCourses(s)
	into := `public_courses (organization_id, course_key) SELECT $1, c.key`
	if groupID != 0 {
		into = `links (organization_id, course_key, group_id) SELECT $1, c.key, ` + w.arg(groupID)
	}
	tag, err := t.db.Exec(ctx, `INSERT INTO `+into+` FROM courses c`+w.String()+` ORDER BY c.key ON CONFLICT DO NOTHING`, w.args...)
	if err != nil {
		return 0, fmt.Errorf("open courses: %w", err)
	}
	return tag.RowsAffected(), nil
}

// CloseCourses undoes OpenCourses.
func (t TenantTx) CloseCourses(ctx context.Context, s CourseSelection, groupID int64) (int64, error) {
	w, table := t.selectedCourses(s).and("x.course_key = c.key"), PublicCoursesTable
	if groupID != 0 {
		w, table = w.and("x.group_id = ?", groupID), LinksTable
	}
	tag, err := t.db.Exec(ctx, `DELETE FROM `+string(table)+` x USING courses c`+w.String(), w.args...)
	if err != nil {
		return 0, fmt.Errorf("close courses: %w", err)
	}
	return tag.RowsAffected(), nil
}

// SelectedCourses returns the courses that have these keys, by key.
func (t Tenant) SelectedCourses(ctx context.Context, keys []string) (map[string]Course, error) {
	courses, err := courseView.page(ctx, t.db, t.selectedCourses(CourseSelection{Keys: keys}), Page{})
	byKey := make(map[string]Course, len(courses))
	for _, c := range courses {
		byKey[c.Key] = c
	}
	return byKey, err
}

// RuledCourses counts those of the courses that a course rule gives to a group.
func (t Tenant) RuledCourses(ctx context.Context, s CourseSelection, groupID int64) (int64, error) {
	w := t.selectedCourses(s)
	w.exists(true, `SELECT FROM course_matches JOIN course_rules r ON r.id = rule_id WHERE course_key = c.key AND group_id = ?`, groupID)
	found, err := courseView.list(ctx, t.db, w, Page{Limit: 1})
	return found.Count, err
}

func (t Tenant) selectedCourses(s CourseSelection) *where {
	w := t.courseConditions(s.CourseFilter)
	if !s.All {
		w.and("c.key = ANY (?)", each(s.Keys, storable))
	}
	return w
}

// ForgetCourse deletes a course that no source has named, with all that refers to it, or returns ErrNotFound.
func (t TenantTx) ForgetCourse(ctx context.Context, key string) error {
	return execOne(ctx, t.db, `DELETE FROM courses WHERE organization_id = $1 AND key = $2 AND name = ''`, t.orgID, key)
}
