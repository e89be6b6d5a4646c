package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// EnrolmentRead is how the latest reading of an organization's enrolments from the LMS stands.
type EnrolmentRead struct {
	StartedAt  time.Time
	Running    bool
	Enrolments int64  // so far
	Trouble    string // why it stopped short
}

// EnrolmentRead returns the latest one, or ErrNotFound.
func (t Tenant) EnrolmentRead(ctx context.Context) (r EnrolmentRead, err error) {
	err = t.db.QueryRow(ctx, `SELECT started_at, finished_at IS NULL, enrolments, trouble FROM enrolment_reads WHERE organization_id = $1`, t.orgID).
		Scan(&r.StartedAt, &r.Running, &r.Enrolments, &r.Trouble)
	if errors.Is(err, pgx.ErrNoRows) {
		err = ErrNotFound
	}
	return r, err
}

// StartEnrolmentRead takes the turn to read, unless another read is running or resting.
func (t Tenant) StartEnrolmentRead(ctx context.Context, lease time.Duration) (r EnrolmentRead, err error) {
	err = t.db.QueryRow(ctx, `
		INSERT INTO enrolment_reads AS r (organization_id, started_at, busy_until) VALUES ($1, now(), now() + $2)
		ON CONFLICT (organization_id) DO UPDATE SET started_at = now(), busy_until = now() + $2, finished_at = NULL, enrolments = 0, trouble = ''
		WHERE r.busy_until <= now() RETURNING started_at, true`, t.orgID, lease).Scan(&r.StartedAt, &r.Running)
	if errors.Is(err, pgx.ErrNoRows) {
		err = nil
	}
	return r, err
}

// SaveEnrolmentRead keeps other reads from starting for that long. It returns ErrNotFound if one has taken over.
func (t Tenant) SaveEnrolmentRead(ctx context.Context, r EnrolmentRead, busy time.Duration) error {
	return execOne(ctx, t.db, `
		UPDATE enrolment_reads SET finished_at = CASE WHEN NOT $3 THEN now() END, enrolments = $4, trouble = $5, busy_until = now() + $6
		WHERE organization_id = $1 AND started_at = $2`, t.orgID, r.StartedAt, r.Running, r.Enrolments, storable(r.Trouble), busy)
}

// PrivateCourses returns the keys of the courses that are not public.
func (t Tenant) PrivateCourses(ctx context.Context) (keys []string, err error) {
	err = t.db.QueryRow(ctx, `
		SELECT ARRAY(SELECT key FROM courses WHERE organization_id = $1 EXCEPT SELECT course_key FROM public_courses ORDER BY 1)`, t.orgID).Scan(&keys)
	return keys, err
}

// UnknownUsernames returns those that no user has.
func (t *Tx) UnknownUsernames(ctx context.Context, usernames []string) (unknown []string, err error) {
	err = t.tx.QueryRow(ctx, `
		SELECT ARRAY(SELECT DISTINCT n FROM unnest($1::text[]) n WHERE NOT EXISTS (SELECT FROM users WHERE lower(username) = lower(n)))`,
		each(usernames, storable)).Scan(&unknown)
	return unknown, err
}

// PutEnrolments records that each user is enrolled in the course at the same index. Of two accounts that
// have had a name, the later has it now.
func (t *Tx) PutEnrolments(ctx context.Context, usernames, keys []string) error {
	_, err := t.tx.Exec(ctx, `
		INSERT INTO known_enrolments (course_key, user_id, seen_at)
		SELECT DISTINCT c.key, u.id, now() FROM unnest($1::text[], $2::text[]) e (username, key) JOIN courses c USING (key),
			LATERAL (SELECT id FROM users WHERE lower(username) = lower(e.username) AND NOT retired ORDER BY id DESC LIMIT 1) u
		ORDER BY 1, 2 ON CONFLICT (course_key, user_id) DO UPDATE SET seen_at = excluded.seen_at`, each(usernames, storable), keys)
	if err != nil {
		return fmt.Errorf("save enrolments: %w", err)
	}
	return nil
}

// DropEnrolments forgets those of the courses' enrolments that have not been seen since then.
func (t *Tx) DropEnrolments(ctx context.Context, keys []string, since time.Time) error {
	if _, err := t.tx.Exec(ctx, `DELETE FROM known_enrolments WHERE course_key = ANY ($1) AND seen_at < $2`, keys, since); err != nil {
		return fmt.Errorf("forget enrolments: %w", err)
	}
	return nil
}
