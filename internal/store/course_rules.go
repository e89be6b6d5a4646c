package store

import (
	"context"
	"fmt"
	"slices"
)

// CourseRulesTable holds the course rules.
const CourseRulesTable Table = "course_rules"

// CourseRule gives a group every course of its organization whose key matches, now and later.
type CourseRule struct {
	ID            int64
	Group         GroupRef
	Pattern       string // a course key in which * is any text
	Except        []string
	AutoEnrolment AutoEnrolment
	Courses       int64 // how many match now
}

// CourseRuleRef is a rule, as a course that it matches sees it.
type CourseRuleRef struct {
	ID         int64
	Pattern    string
	Group      GroupRef
	AutoEnroll bool
}

var courseRuleView = view[CourseRule]{
	table: "course_rules", alias: "r", order: "r.id", joins: "JOIN groups g ON g.id = r.group_id",
	columns: `r.id, g.id, g.name, r.pattern, r.excepted, r.auto_enroll, r.enrollment_mode, r.force_enrollment,
		(SELECT count(*) FROM course_matches WHERE rule_id = r.id)`,
	fields: func(r *CourseRule) []any {
		how := &r.AutoEnrolment
		return []any{&r.ID, &r.Group.ID, &r.Group.Name, &r.Pattern, &r.Except, &how.On, &how.Mode, &how.Force, &r.Courses}
	},
}

// CourseRules lists the course rules of a group, or of all groups for 0.
func (t Tenant) CourseRules(ctx context.Context, groupID int64, p Page) (List[CourseRule], error) {
	return courseRuleView.list(ctx, t.db, t.inGroup("r", groupID), p)
}

// CourseRule returns one course rule.
func (t Tenant) CourseRule(ctx context.Context, id int64) (CourseRule, error) {
	return courseRuleView.one(ctx, t.db, t.scope("r").and("r.id = ?", id))
}

// SaveCourseRule adds a rule if its ID is 0, and otherwise updates it. It returns the ID.
func (t TenantTx) SaveCourseRule(ctx context.Context, r CourseRule) (id int64, err error) {
	how := r.AutoEnrolment
	err = t.foreseeCourses(ctx, r.ID, func() (int64, error) {
		id, err = t.save(ctx, CourseRulesTable, r.ID, "group_id, pattern, excepted, auto_enroll, enrollment_mode, force_enrollment",
			r.Group.ID, r.Pattern, append([]string{}, r.Except...), how.On, how.Mode, how.Force)
		return id, err
	})
	return id, err
}

// DeleteCourseRule removes a rule, or returns ErrNotFound.
func (t TenantTx) DeleteCourseRule(ctx context.Context, id int64) error {
	return t.foreseeCourses(ctx, id, func() (int64, error) { return id, t.Delete(ctx, CourseRulesTable, id) })
}

// foreseeCourses binds a confirmation to the courses that a change gives a rule, and takes from it.
func (t TenantTx) foreseeCourses(ctx context.Context, id int64, change func() (id int64, _ error)) (err error) {
	const matches = `SELECT course_key FROM course_matches WHERE rule_id = $1`
	var before []string
	if err := t.db.QueryRow(ctx, `SELECT ARRAY(`+matches+`)`, id).Scan(&before); err != nil {
		return fmt.Errorf("read the rule's courses: %w", err)
	}
	if id, err = change(); err == nil {
		t.foresee("courses_matched", matches, id)
		t.foresee("courses_no_longer_matched", `SELECT unnest($2::text[]) COLLATE "C" EXCEPT `+matches, id, before)
	}
	return err
}

// matches adds that a rule, saved or not, matches the course c; or that it does not.
func (w *where) matches(want bool, r *CourseRule) {
	if r != nil {
		w.and(`? = (c.key LIKE ANY (course_likes(?)) AND c.key NOT LIKE ALL (course_likes(?)))`, want, []string{r.Pattern}, r.Except)
	}
}

// Linked reports whether a link opens the course to a group.
func (c Course) Linked(groupID int64) bool {
	return slices.ContainsFunc(c.Links, func(l CourseLink) bool { return l.Group.ID == groupID })
}

// RulesOf returns the rules that open the course to a group.
func (c Course) RulesOf(groupID int64) []CourseRuleRef {
	return slices.DeleteFunc(slices.Clone(c.Rules), func(r CourseRuleRef) bool { return r.Group.ID != groupID })
}

// Groups returns each group that has the course, by a link or by a rule.
func (c Course) Groups() []GroupRef {
	groups := each(c.Links, func(l CourseLink) GroupRef { return l.Group })
	for _, r := range c.Rules {
		if !slices.Contains(groups, r.Group) {
			groups = append(groups, r.Group)
		}
	}
	return groups
}
