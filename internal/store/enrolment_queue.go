package store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/jackc/pgx/v5"
)

// EnrolmentState is how far one user's automatic enrolment in one course has come.
type EnrolmentState string

// Enrolled and Left are final.
const (
	EnrolmentWaiting EnrolmentState = "waiting"
	EnrolmentFailed  EnrolmentState = "failed"
	Enrolled         EnrolmentState = "enrolled" // by the gateway, or already
	EnrolmentLeft    EnrolmentState = "left"     // they had left the course before their turn came
)

// sweepStep is how many members one statement queues, which bounds how long it holds their rows.
const sweepStep = 5000

// asked is what to ask the LMS for e, a row of enrolments. It has no row if nobody wants e any more.
// Of several groups, the one that asks for most has its way.
const asked = `(
	SELECT enrollment_mode, force_enrollment FROM wanted_enrolments WHERE user_id = e.user_id AND course_key = e.course_key
	ORDER BY force_enrollment DESC, enrollment_mode DESC LIMIT 1)`

// queueMissing queues the rows of a query "wanted". Someone who is waiting in a larger crowd moves up if $1.
const queueMissing = `
	missing AS (
		SELECT w.user_id, w.course_key, max(w.membership_id) AS membership_id FROM wanted w
		WHERE NOT EXISTS (SELECT FROM enrolments e WHERE e.user_id = w.user_id AND e.course_key = w.course_key AND (e.state <> 'waiting' OR NOT $1))
		GROUP BY 1, 2
	), queued AS (
		INSERT INTO enrolments AS e (user_id, course_key, membership_id, crowd)
		SELECT *, (SELECT count(DISTINCT user_id) FROM missing) FROM missing ORDER BY 2, 1
		ON CONFLICT (course_key, user_id) DO UPDATE SET crowd = excluded.crowd WHERE e.state = 'waiting' AND e.crowd > excluded.crowd
	)`

// QueueUsers brings the queue up to date for some users.
func (s *Store) QueueUsers(ctx context.Context, ids []int64) error {
	_, err := s.pool.Exec(ctx, `WITH wanted AS (SELECT * FROM wanted_enrolments WHERE user_id = ANY ($2)), `+queueMissing+` SELECT`, true, ids)
	if err != nil {
		return fmt.Errorf("queue enrolments: %w", err)
	}
	return s.reviewQueue(ctx, `e.user_id = ANY ($1)`, ids)
}

// QueueCourses brings the queue up to date for some courses, or all for nil.
func (s *Store) QueueCourses(ctx context.Context, keys []string) error {
	rows, _ := s.pool.Query(ctx, `SELECT DISTINCT group_id, course_key FROM group_courses WHERE auto_enroll AND ($1::text[] IS NULL OR course_key = ANY ($1))`, keys)
	pairs, err := pgx.CollectRows(rows, pgx.RowToStructByPos[struct {
		Group  int64
		Course string
	}])
	for _, pair := range pairs {
		for after, found := int64(math.MinInt64), sweepStep; found == sweepStep && err == nil; {
			err = s.pool.QueryRow(ctx, `
				WITH wanted AS (
					SELECT * FROM wanted_enrolments WHERE group_id = $2 AND course_key = $3 AND user_id > $4 ORDER BY user_id LIMIT $5
				), `+queueMissing+` SELECT count(*), coalesce(max(user_id), 0) FROM wanted`,
				false, pair.Group, pair.Course, after, sweepStep).Scan(&found, &after)
		}
	}
	if err != nil {
		return fmt.Errorf("queue enrolments: %w", err)
	}
	return s.reviewQueue(ctx, `($1::text[] IS NULL OR e.course_key = ANY ($1))`, keys)
}

// reviewQueue drops the work that nobody wants any more, and tries a failure again if something else is now asked for.
func (s *Store) reviewQueue(ctx context.Context, among string, arg any) error {
	for _, statement := range []string{
		`DELETE FROM enrolments e WHERE (state = 'waiting' OR state = 'failed')
			AND NOT EXISTS (SELECT FROM wanted_enrolments WHERE user_id = e.user_id AND course_key = e.course_key)`,
		`UPDATE enrolments e SET ` + tryAgain + ` WHERE state = 'failed' AND (tried_mode, tried_force) <> ` + asked,
	} {
		if _, err := s.pool.Exec(ctx, statement+" AND "+among, arg); err != nil {
			return fmt.Errorf("review the queue of enrolments: %w", err)
		}
	}
	return nil
}

const tryAgain = `state = 'waiting', tries = 0, due_at = now(), reason = ''`

// Enrolment is one piece of work.
type Enrolment struct {
	UserID           int64
	Username, Course string
	Crowd, Tries     int
	Mode             string
	Force            bool
}

// NextEnrolment returns the work whose turn it is, or ErrNotFound. Its user is a member at this moment.
func (s *Store) NextEnrolment(ctx context.Context) (e Enrolment, err error) {
	for wanted := false; !wanted && err == nil; {
		err = s.pool.QueryRow(ctx, `
			SELECT e.user_id, u.username, e.course_key, e.crowd, e.tries,
			       coalesce(a.enrollment_mode, ''), a.force_enrollment IS TRUE, a.force_enrollment IS NOT NULL
			FROM (SELECT * FROM enrolments WHERE state = 'waiting' AND due_at <= now() ORDER BY crowd, membership_id DESC LIMIT 1) e
			JOIN users u ON u.id = e.user_id LEFT JOIN LATERAL `+asked+` a ON true`,
		).Scan(&e.UserID, &e.Username, &e.Course, &e.Crowd, &e.Tries, &e.Mode, &e.Force, &wanted)
		if err == nil && !wanted {
			err = s.reviewQueue(ctx, `e.user_id = $1`, e.UserID)
		}
	}
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return e, ErrNotFound
	case err != nil:
		return e, fmt.Errorf("read the queue of enrolments: %w", err)
	}
	return e, nil
}

// Named is a user as the LMS's APIs know them.
type Named struct {
	ID       int64
	Username string
}

// NextInCourse returns those of the queue's first rows that are for the course, up to limit.
func (s *Store) NextInCourse(ctx context.Context, course string, limit int) ([]Named, error) {
	rows, _ := s.pool.Query(ctx, `
		SELECT u.id, u.username
		FROM (SELECT * FROM enrolments WHERE state = 'waiting' AND due_at <= now() ORDER BY crowd, membership_id DESC LIMIT 20 * $2) e
		JOIN users u ON u.id = e.user_id WHERE e.course_key = $1 ORDER BY crowd, membership_id DESC LIMIT $2`, course, limit)
	users, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Named])
	if err != nil {
		return nil, fmt.Errorf("read the queue of enrolments: %w", err)
	}
	return users, nil
}

// FinishEnrolment records a final state, even if the work left the queue while the LMS was doing it.
func (s *Store) FinishEnrolment(ctx context.Context, userID int64, course string, state EnrolmentState) error {
	_, err := s.pool.Exec(ctx, `
		INSERT INTO enrolments (user_id, course_key, state, crowd, membership_id)
		SELECT u.id, c.key, $3, 0, 0 FROM users u, courses c WHERE u.id = $1 AND c.key = $2
		ON CONFLICT (course_key, user_id) DO UPDATE SET state = excluded.state, reason = ''`, userID, course, state)
	if err != nil {
		return fmt.Errorf("record an enrolment: %w", err)
	}
	return nil
}

// FailEnrolment records a try that failed. The work is due again after wait, or with a wait of 0 when an admin says so.
func (s *Store) FailEnrolment(ctx context.Context, e Enrolment, reason string, wait time.Duration) error {
	state := EnrolmentWaiting
	if wait == 0 {
		state = EnrolmentFailed
	}
	_, err := s.pool.Exec(ctx, `
		UPDATE enrolments SET state = $3, tries = tries + 1, due_at = now() + $4::interval, reason = $5, tried_mode = $6, tried_force = $7
		WHERE user_id = $1 AND course_key = $2 AND state = 'waiting'`, e.UserID, e.Course, state, wait, reason, e.Mode, e.Force)
	if err != nil {
		return fmt.Errorf("record a failed enrolment: %w", err)
	}
	return nil
}

// EnrolmentBacklog counts the queue of all organizations.
func (s *Store) EnrolmentBacklog(ctx context.Context) (waiting, failed int64, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT (SELECT count(*) FROM enrolments WHERE state = 'waiting'), (SELECT count(*) FROM enrolments WHERE state = 'failed')`).Scan(&waiting, &failed)
	if err != nil {
		return 0, 0, fmt.Errorf("count the queue of enrolments: %w", err)
	}
	return waiting, failed, nil
}
