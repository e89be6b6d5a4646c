package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// SyncStatus is how syncs have gone, on any replica.
type SyncStatus struct {
	Age     time.Duration // since the last good sync, or else since the first try
	Outcome string        // of the last one that finished; empty if none has
	Source  string        // of the last good one
}

// SyncStatus reads the status, by the database's clock.
func (s *Store) SyncStatus(ctx context.Context) (st SyncStatus, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT now() - coalesce(succeeded_at, first_try_at, now()), coalesce(outcome, ''), coalesce(source, '')
		FROM directory_sync`).Scan(&st.Age, &st.Outcome, &st.Source)
	if err != nil {
		return st, fmt.Errorf("read the state of the sync: %w", err)
	}
	return st, nil
}

// TakeSyncTurn gives holder the turn to sync for the length of the lease, unless another has it, or a
// sync finished less than rest ago.
func (s *Store) TakeSyncTurn(ctx context.Context, holder string, lease, rest time.Duration) (bool, error) {
	tag, err := s.pool.Exec(ctx, `
		UPDATE directory_sync SET holder = $1, held_until = now() + $2::interval, first_try_at = coalesce(first_try_at, now())
		WHERE (holder IS NULL OR held_until < now()) AND (finished_at IS NULL OR finished_at <= now() - $3::interval)`, holder, lease, rest)
	if err != nil {
		return false, fmt.Errorf("take the turn to sync: %w", err)
	}
	return tag.RowsAffected() == 1, nil
}

// KeepSyncTurn renews holder's lease, and reports whether the turn was still theirs.
func (s *Store) KeepSyncTurn(ctx context.Context, holder string, lease time.Duration) (bool, error) {
	// The general pool may have no connection but the one that the sync is using.
	tag, err := s.policy.Exec(ctx, `UPDATE directory_sync SET held_until = now() + $2::interval WHERE holder = $1`, holder, lease)
	if err != nil {
		return false, fmt.Errorf("keep the turn to sync: %w", err)
	}
	return tag.RowsAffected() == 1, nil
}

// EndSyncTurn gives the turn up. An empty outcome leaves the status as it was; a source marks a good sync.
func (s *Store) EndSyncTurn(ctx context.Context, holder, outcome, goodSource string) error {
	_, err := s.pool.Exec(ctx, `
		UPDATE directory_sync SET holder = NULL, held_until = NULL,
			outcome = coalesce(nullif($2, ''), outcome), finished_at = CASE $2 WHEN '' THEN finished_at ELSE now() END,
			source = coalesce(nullif($3, ''), source), succeeded_at = CASE $3 WHEN '' THEN succeeded_at ELSE now() END
		WHERE holder = $1`, holder, outcome, goodSource)
	if err != nil {
		return fmt.Errorf("record the sync: %w", err)
	}
	return nil
}

// KnownUser is what a sync compares its source with.
type KnownUser struct {
	ID, OrgID              int64
	Username               string
	Listed, Staff, Retired bool
	Settled                bool // a source named the organization, or they have a group in it
}

// KnownUsers returns up to limit users, by id, from just after one id up to and including another.
func (t *Tx) KnownUsers(ctx context.Context, after, through int64, limit int) ([]KnownUser, error) {
	rows, _ := t.tx.Query(ctx, `
		SELECT id, coalesce(organization_id, 0), username, listed_active IS NOT NULL, staff, retired,
		       placed OR (SELECT true FROM memberships WHERE user_id = u.id LIMIT 1) IS TRUE
		FROM users u WHERE id > $1 AND id <= $2 ORDER BY id LIMIT $3`, after, through, limit)
	users, err := pgx.CollectRows(rows, pgx.RowToStructByPos[KnownUser])
	if err != nil {
		return nil, fmt.Errorf("read users: %w", err)
	}
	return users, nil
}

// RemoveUsers deletes users whom the LMS no longer has, and all that is held of them.
func (t *Tx) RemoveUsers(ctx context.Context, ids []int64) (int, error) {
	if len(ids) == 0 {
		return 0, nil
	}
	if err := t.forgetUsers(ctx, ids); err != nil {
		return 0, err
	}
	tag, err := t.tx.Exec(ctx, `DELETE FROM users WHERE id = ANY ($1)`, ids)
	if err != nil {
		return 0, fmt.Errorf("remove users: %w", err)
	}
	return int(tag.RowsAffected()), nil
}

// DropStaff ends the staff rights that were learnt on sight of a user.
func (t *Tx) DropStaff(ctx context.Context, id int64) error {
	if _, err := t.tx.Exec(ctx, `UPDATE users SET staff = false WHERE id = $1 AND listed_active IS NULL`, id); err != nil {
		return fmt.Errorf("end staff rights: %w", err)
	}
	return nil
}

// WaitingAddresses returns up to limit of an organization's waiting addresses that sort after the given one.
func (t *Tx) WaitingAddresses(ctx context.Context, orgID int64, after string, limit int) ([]string, error) {
	rows, _ := t.tx.Query(ctx, `
		SELECT DISTINCT email_lower FROM waiting_members WHERE organization_id = $1 AND email_lower > $2 ORDER BY 1 LIMIT $3`, orgID, after, limit)
	addresses, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("read waiting members: %w", err)
	}
	return addresses, nil
}

// KnownCourse is what a sync compares its source with.
type KnownCourse struct {
	Key     string
	OrgID   int64
	Opened  bool // it is public, or linked to a group
	Missing bool // a good sync has lacked it already
}

const courseOpened = `(EXISTS (SELECT FROM group_courses WHERE course_key = key) OR EXISTS (SELECT FROM public_courses WHERE course_key = key)
	OR EXISTS (SELECT FROM grants WHERE course_key = key))`

// KnownCourses returns every course.
func (t *Tx) KnownCourses(ctx context.Context) ([]KnownCourse, error) {
	rows, _ := t.tx.Query(ctx, `SELECT key, coalesce(organization_id, 0), `+courseOpened+`, missing_since IS NOT NULL FROM courses`)
	courses, err := pgx.CollectRows(rows, pgx.RowToStructByPos[KnownCourse])
	if err != nil {
		return nil, fmt.Errorf("read courses: %w", err)
	}
	return courses, nil
}

// SettleCourses ends a sync that listed every course of the LMS, which lacks the missing ones. They go at
// once, or after the grace if they are public or linked. It returns how many went.
func (t *Tx) SettleCourses(ctx context.Context, missing []string, grace time.Duration) (int, error) {
	if _, err := t.tx.Exec(ctx, `UPDATE organizations SET courses_listed = true WHERE NOT courses_listed`); err != nil {
		return 0, fmt.Errorf("mark courses as listed: %w", err)
	}
	missing = append([]string{}, missing...) // never null
	_, err := t.tx.Exec(ctx, `
		UPDATE courses SET missing_since = CASE WHEN missing_since IS NULL THEN now() END
		WHERE (key = ANY ($1)) = (missing_since IS NULL)`, missing)
	if err != nil {
		return 0, fmt.Errorf("mark missing courses: %w", err)
	}
	tag, err := t.tx.Exec(ctx, `DELETE FROM courses WHERE missing_since IS NOT NULL AND (missing_since <= now() - $1::interval OR NOT `+courseOpened+`)`, grace)
	if err != nil {
		return 0, fmt.Errorf("remove courses: %w", err)
	}
	return int(tag.RowsAffected()), nil
}
