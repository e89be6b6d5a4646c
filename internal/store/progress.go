package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// Standing is how far a member has come in a course.
type Standing string

// The standings.
const (
	NotStarted Standing = "not_started" // not enrolled, or with a grade of zero
	Started    Standing = "started"
	Passed     Standing = "passed"
	Unknown    Standing = "unknown" // not read, or the LMS could not grade them
)

// standing is that of r, a row of results that may be absent.
const standing = `CASE WHEN r.passed IS NULL THEN 'unknown' WHEN r.passed THEN 'passed' WHEN r.percent > 0 THEN 'started' ELSE 'not_started' END`

// CourseProgress sums up the results of a group's present members in one course.
type CourseProgress struct {
	Course                               CourseRef
	NotStarted, Started, Passed, Unknown int64
	Unread                               int64      // those of Unknown whom the LMS has not been asked about
	ReadAt                               *time.Time // of the oldest result; nil if there is none
	Age                                  time.Duration

	Reading   bool
	Done      int    // percent of the read
	Failure   string // why the last read failed
	FailedAgo time.Duration
}

// Members is the number of the group's present members.
func (c CourseProgress) Members() int64 { return c.NotStarted + c.Started + c.Passed + c.Unknown }

// GroupProgress describes each of a group's courses, by name.
func (t Tenant) GroupProgress(ctx context.Context, groupID int64) ([]CourseProgress, error) {
	rows, _ := t.db.Query(ctx, `
		WITH member AS MATERIALIZED (SELECT user_id FROM live_members WHERE organization_id = $1 AND group_id = $2),
		course AS MATERIALIZED `+coursesOfGroup+`,
		tally AS (
			SELECT course_key, count(*) AS read, min(read_at) AS read_at, count(*) FILTER (WHERE `+standing+` = 'not_started') AS not_started,
			       count(*) FILTER (WHERE `+standing+` = 'started') AS started, count(*) FILTER (WHERE r.passed) AS passed
			FROM results r JOIN member USING (user_id) WHERE course_key = ANY (ARRAY(SELECT course_key FROM course)) GROUP BY 1
		)
		SELECT c.key, c.name, (SELECT count(*) FROM member), coalesce(t.read, 0), coalesce(t.not_started, 0), coalesce(t.started, 0),
		       coalesce(t.passed, 0), t.read_at, now() - coalesce(t.read_at, now()),
		       d.group_id IS NOT NULL AND d.failed_at IS NULL, coalesce(d.done, 0), coalesce(d.failure, ''), now() - coalesce(d.failed_at, now())
		FROM course g JOIN courses c ON c.key = g.course_key LEFT JOIN tally t ON t.course_key = c.key
		LEFT JOIN result_reads d ON d.group_id = $2 AND d.course_key = c.key
		ORDER BY c.name, c.key`, t.orgID, groupID)
	courses, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (c CourseProgress, err error) {
		var members, read int64
		err = row.Scan(&c.Course.Key, &c.Course.Name, &members, &read, &c.NotStarted, &c.Started, &c.Passed, &c.ReadAt, &c.Age,
			&c.Reading, &c.Done, &c.Failure, &c.FailedAgo)
		c.Unknown, c.Unread = members-c.NotStarted-c.Started-c.Passed, members-read
		return c, err
	})
	if err != nil {
		return nil, fmt.Errorf("sum up a group's progress: %w", err)
	}
	return courses, nil
}

// AskForResults has the worker read those results in a group's courses that are missing, or older than maxAge.
// A read that is under way is left to finish. This is a request to a cache, and no change that the history tells of.
func (t Tenant) AskForResults(ctx context.Context, groupID int64, keys []string, maxAge time.Duration) error {
	_, err := t.db.Exec(ctx, `
		INSERT INTO result_reads AS d (group_id, course_key, since)
		SELECT $2, course_key, now() - $4::interval FROM `+coursesOfGroup+` g WHERE course_key = ANY ($3) ORDER BY 2
		ON CONFLICT (group_id, course_key) DO UPDATE SET since = excluded.since, asked_at = now(), done = 0, failed_at = NULL
		WHERE d.failed_at IS NOT NULL`, t.orgID, groupID, keys, maxAge)
	if err != nil && !Raced(err) { // a group or a course that has just gone needs no results
		return fmt.Errorf("ask for results: %w", err)
	}
	return nil
}

// MemberProgress is one member in one course.
type MemberProgress struct {
	User   UserRef
	Course CourseRef
	CourseResult
	Standing Standing
	ReadAt   *time.Time // nil: not read
}

// CourseResults lists the present members of a group in one of its courses, by username.
func (t Tenant) CourseResults(ctx context.Context, groupID int64, course CourseRef, only Standing, p Page) ([]MemberProgress, error) {
	rows, _ := t.db.Query(ctx, `
		SELECT u.id, u.username, u.email, u.name, r.enrolled_at, r.percent, r.passed, `+standing+`, r.read_at
		FROM live_members m JOIN users u ON u.id = m.user_id LEFT JOIN results r ON r.user_id = m.user_id AND r.course_key = $3
		WHERE m.organization_id = $1 AND m.group_id = $2 AND $4 IN ('', `+standing+`)
		ORDER BY lower(u.username), u.id`+p.sql(), t.orgID, groupID, course.Key, only)
	members, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (m MemberProgress, err error) {
		m.Course = course
		err = row.Scan(&m.User.ID, &m.User.Username, &m.User.Email, &m.User.Name, &m.EnrolledAt, &m.Percent, &m.Passed, &m.Standing, &m.ReadAt)
		return m, err
	})
	if err != nil {
		return nil, fmt.Errorf("read a group's results: %w", err)
	}
	return members, nil
}

// Count returns the number of members of one standing, or of all for "".
func (c CourseProgress) Count(only Standing) int64 {
	return map[Standing]int64{"": c.Members(), NotStarted: c.NotStarted, Started: c.Started, Passed: c.Passed, Unknown: c.Unknown}[only]
}
