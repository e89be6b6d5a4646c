package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// AutoEnrolment says whether a group's members are enrolled in a course by the gateway, and how.
type AutoEnrolment struct {
	On    bool
	Mode  string // empty: the course's free mode
	Force bool   // also by invitation only, and outside the enrolment dates
}

// CourseEnrolments is how far the automatic enrolment of a group's present members in a course has come.
type CourseEnrolments struct {
	Course CourseRef
	AutoEnrolment
	Waiting, Failed, Enrolled, Left int64
}

// Total is the number of members, if the enrolment is on.
func (c CourseEnrolments) Total() int64 { return c.Waiting + c.Failed + c.Enrolled + c.Left }

// coursesOfGroup has each course of the group $2 of the organization $1 once.
const coursesOfGroup = `(
	SELECT course_key, bool_or(auto_enroll) AS auto_enroll, max(enrollment_mode) AS enrollment_mode, bool_or(force_enrollment) AS force_enrollment
	FROM group_courses WHERE organization_id = $1 AND group_id = $2 GROUP BY 1)`

// GroupEnrolments lists a group's courses by name, or only the one with a key that is not empty.
func (t Tenant) GroupEnrolments(ctx context.Context, groupID int64, key string, p Page) (l List[CourseEnrolments], err error) {
	const from = ` FROM ` + coursesOfGroup + ` g JOIN courses c ON c.key = g.course_key WHERE $3 IN ('', c.key)`
	if err = t.db.QueryRow(ctx, `SELECT count(*)`+from, t.orgID, groupID, key).Scan(&l.Count); err == nil {
		rows, _ := t.db.Query(ctx, `
			SELECT key, name, auto_enroll, enrollment_mode, force_enrollment, n.* FROM (SELECT *`+from+` ORDER BY name, key`+p.sql()+`) g, LATERAL (
				SELECT count(*) FILTER (WHERE state IS NULL OR state = 'waiting'), count(*) FILTER (WHERE state = 'failed'),
				       count(*) FILTER (WHERE state = 'enrolled'), count(*) FILTER (WHERE state = 'left')
				FROM live_members m LEFT JOIN enrolments e ON e.user_id = m.user_id AND e.course_key = g.key
				WHERE m.group_id = $2 AND g.auto_enroll
			) n ORDER BY name, key`, t.orgID, groupID, key)
		l.Items, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (c CourseEnrolments, err error) {
			err = row.Scan(&c.Course.Key, &c.Course.Name, &c.On, &c.Mode, &c.Force, &c.Waiting, &c.Failed, &c.Enrolled, &c.Left)
			return c, err
		})
	}
	if err != nil {
		return l, fmt.Errorf("count a group's enrolments: %w", err)
	}
	return l, nil
}

// AutoEnrolmentOf returns in how many courses a group's members are enrolled automatically, and how many of those enrolments failed.
func (t Tenant) AutoEnrolmentOf(ctx context.Context, groupID int64) (courses, failed int64, err error) {
	failures, args := EnrolmentFilter{Group: groupID, State: EnrolmentFailed}.matching(t)
	err = t.db.QueryRow(ctx, `SELECT (SELECT count(*) FROM `+coursesOfGroup+` g WHERE auto_enroll), (SELECT count(*) FROM (`+failures+`) f)`, args...).Scan(&courses, &failed)
	if err != nil {
		return 0, 0, fmt.Errorf("count a group's enrolments: %w", err)
	}
	return courses, failed, nil
}

// MemberEnrolment is the automatic enrolment of a present member in a course.
type MemberEnrolment struct {
	User   UserRef
	Course CourseRef
	State  EnrolmentState
	Reason string // why the last try failed
}

// EnrolmentFilter narrows a list of automatic enrolments. Zero fields do not.
type EnrolmentFilter struct {
	Group, User int64
	Course      string
	State       EnrolmentState
}

// enrolmentView has a row for what the worker has yet to queue, too.
var enrolmentView = view[MemberEnrolment]{
	table: `(SELECT w.*, coalesce(e.state, 'waiting') AS state, coalesce(e.reason, '') AS reason
	         FROM wanted_enrolments w LEFT JOIN enrolments e ON e.user_id = w.user_id AND e.course_key = w.course_key)`,
	alias: "w", order: "w.course_key, w.user_id", columns: "u.id, u.username, u.email, u.name, c.key, c.name, w.state, w.reason",
	joins: "JOIN users u ON u.id = w.user_id JOIN courses c ON c.key = w.course_key",
	fields: func(e *MemberEnrolment) []any {
		return []any{&e.User.ID, &e.User.Username, &e.User.Email, &e.User.Name, &e.Course.Key, &e.Course.Name, &e.State, &e.Reason}
	},
}

// matching returns a query for the enrolments that match, each once however many groups ask for it.
// The organization is $1, and a group $2.
func (f EnrolmentFilter) matching(t Tenant) (string, []any) {
	w := t.scope("w")
	if f.Group != 0 {
		w.and("w.group_id = ?", f.Group)
	}
	if f.User != 0 {
		w.and("w.user_id = ?", f.User)
	}
	if f.Course != "" {
		w.and("w.course_key = ?", f.Course)
	}
	if f.State != "" {
		w.and("w.state = ?", f.State)
	}
	if f.State == EnrolmentFailed { // they are few, and have an index
		w.and("(w.course_key, w.user_id) IN (SELECT course_key, user_id FROM enrolments WHERE state = 'failed')")
	}
	return "SELECT DISTINCT course_key, user_id, state, reason" + enrolmentView.from(w), w.args
}

// Enrolments lists the automatic enrolments of present members.
func (t Tenant) Enrolments(ctx context.Context, f EnrolmentFilter, p Page) (l List[MemberEnrolment], err error) {
	query, args := f.matching(t)
	if err := t.db.QueryRow(ctx, `SELECT count(*) FROM (`+query+`) w`, args...).Scan(&l.Count); err != nil {
		return l, fmt.Errorf("count enrolments: %w", err)
	}
	if p.Offset < l.Count {
		l.Items, err = enrolmentView.read(ctx, t.db, query+" ORDER BY 1, 2"+p.sql(), args)
	}
	return l, err
}

// RetryEnrolments puts the failures that match back in the queue, and returns how many there were.
func (t TenantTx) RetryEnrolments(ctx context.Context, f EnrolmentFilter) (int64, error) {
	f.State = EnrolmentFailed
	query, args := f.matching(t.Tenant)
	tag, err := t.db.Exec(ctx, `
		WITH failed AS (`+query+`)
		UPDATE enrolments SET `+tryAgain+`, crowd = (SELECT count(DISTINCT user_id) FROM failed)
		WHERE state = 'failed' AND (course_key, user_id) IN (SELECT course_key, user_id FROM failed)`, args...)
	if err != nil {
		return 0, fmt.Errorf("retry enrolments: %w", err)
	}
	return tag.RowsAffected(), nil
}

// ForeseenEnrolments is the name in Effects.Foreseen of the automatic enrolments that a transaction calls for.
const ForeseenEnrolments = "enrollments"

// Enrolments returns their number.
func (e Effects) Enrolments() int64 { return e.Foreseen[ForeseenEnrolments] }

// enrolmentsToCome counts the enrolments that the transaction has called for, and hashes them: those of the users and
// courses that it changed, which the queue lacks or will try again. The LMS may have some of them already.
func (t *Tx) enrolmentsToCome(ctx context.Context) (count int64, hash string, err error) {
	var users []int64
	var courses []string
	var all bool
	err = t.tx.QueryRow(ctx, `
		SELECT array_agg(subject) FILTER (WHERE kind = 'user' AND subject IS NOT NULL)::bigint[], array_agg(subject) FILTER (WHERE kind = 'course'),
		       bool_or(subject IS NULL) IS TRUE
		FROM changes WHERE xid = pg_current_xact_id() AND EXISTS (SELECT FROM group_courses WHERE auto_enroll)`).Scan(&users, &courses, &all)
	if err == nil && (all || users != nil || courses != nil) {
		err = t.tx.QueryRow(ctx, `
			SELECT count(*), coalesce(sum(hashtextextended(course_key, user_id)), 0)::text FROM (
				SELECT course_key, user_id FROM wanted_enrolments WHERE $1 OR user_id = ANY ($2)
				UNION SELECT course_key, user_id FROM wanted_enrolments WHERE course_key = ANY ($3)
			) w
			WHERE NOT EXISTS (
				SELECT FROM enrolments e WHERE e.user_id = w.user_id AND e.course_key = w.course_key
				AND (state <> 'failed' OR (tried_mode, tried_force) = `+asked+`))`, all, users, courses).Scan(&count, &hash)
	}
	if err != nil {
		return 0, "", fmt.Errorf("count the enrolments to come: %w", err)
	}
	return count, hash, nil
}
