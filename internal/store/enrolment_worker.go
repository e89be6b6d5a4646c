package store

import (
	"context"
	"fmt"
	"time"
)

// HoldEnrolmentTurn gives holder the turn to call the LMS for the length of the lease, or renews it, unless
// another has it. A lease of 0 gives it up.
func (s *Store) HoldEnrolmentTurn(ctx context.Context, holder string, lease time.Duration) (bool, error) {
	// Imports may hold every connection of the general pool for longer than a lease.
	tag, err := s.policy.Exec(ctx, `
		UPDATE enrolment_worker SET holder = $1, held_until = now() + $2::interval
		WHERE holder IS NULL OR holder = $1 OR held_until < now()`, holder, lease)
	if err != nil {
		return false, fmt.Errorf("hold the turn to enrol: %w", err)
	}
	return tag.RowsAffected() == 1, nil
}

// WorkerStatus is what holds up the calls to the LMS, on any replica.
type WorkerStatus struct {
	Pause   time.Duration // what is left of the LMS's Retry-After
	Trouble string        // why no call succeeds; empty if the last one did
	Stalled time.Duration // since the trouble began
	Syncing bool          // the directory is being read
}

// WorkerStatus reads the status, by the database's clock.
func (s *Store) WorkerStatus(ctx context.Context) (w WorkerStatus, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT greatest(paused_until, now()) - now(), trouble, now() - coalesce(trouble_since, now()),
		       EXISTS (SELECT FROM directory_sync WHERE held_until > now())
		FROM enrolment_worker`).Scan(&w.Pause, &w.Trouble, &w.Stalled, &w.Syncing)
	if err != nil {
		return w, fmt.Errorf("read the state of automatic enrolment: %w", err)
	}
	return w, nil
}

// PauseWorker records a Retry-After, so that it also binds the next holder of the turn.
func (s *Store) PauseWorker(ctx context.Context, wait time.Duration) error {
	if _, err := s.pool.Exec(ctx, `UPDATE enrolment_worker SET paused_until = now() + $1::interval`, wait); err != nil {
		return fmt.Errorf("record the LMS's throttle: %w", err)
	}
	return nil
}

// SetWorkerTrouble records why nobody can be enrolled. An empty text says that the trouble is over.
func (s *Store) SetWorkerTrouble(ctx context.Context, trouble string) error {
	_, err := s.pool.Exec(ctx, `
		UPDATE enrolment_worker SET trouble = $1, trouble_since = CASE WHEN $1 <> '' THEN coalesce(trouble_since, now()) END
		WHERE trouble <> $1`, trouble)
	if err != nil {
		return fmt.Errorf("record the state of automatic enrolment: %w", err)
	}
	return nil
}

// AutoEnrolmentWanted reports whether any group has its members enrolled.
func (s *Store) AutoEnrolmentWanted(ctx context.Context) (wanted bool, err error) {
	if err := s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM group_courses WHERE auto_enroll)`).Scan(&wanted); err != nil {
		return false, fmt.Errorf("look for automatic enrolment: %w", err)
	}
	return wanted, nil
}
