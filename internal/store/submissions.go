package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// Submission is one request that carries a form. Copies of the form share a Key, and differ in Attempt.
type Submission struct {
	Key     []byte
	Attempt string
}

// ClaimSubmission reports whether no other copy of the form has acted. It waits for one that is under way.
func (t *Tx) ClaimSubmission(ctx context.Context, s Submission) (bool, error) {
	tag, err := t.tx.Exec(ctx, `
		INSERT INTO submissions (key, attempt) VALUES ($1, $2)
		ON CONFLICT (key) DO UPDATE SET at = now() WHERE submissions.attempt = $2`, s.Key, s.Attempt)
	if err != nil {
		return false, fmt.Errorf("claim the form: %w", err)
	}
	return tag.RowsAffected() == 1, nil
}

// FinishSubmission notes where a form led, if this attempt acted. It forgets forms far older than any session.
func (s *Store) FinishSubmission(ctx context.Context, sub Submission, nextURL string) error {
	_, err := s.pool.Exec(ctx, `
		WITH pruned AS (DELETE FROM submissions WHERE at < now() - interval '7 days')
		UPDATE submissions SET next_url = $3 WHERE key = $1 AND attempt = $2`, sub.Key, sub.Attempt, nextURL)
	if err != nil {
		return fmt.Errorf("note where the form led: %w", err)
	}
	return nil
}

// SubmissionResult returns where a form led, or "" if that is not noted yet. It returns ErrNotFound if no copy
// of the form has acted.
func (s *Store) SubmissionResult(ctx context.Context, sub Submission) (nextURL string, err error) {
	err = s.pool.QueryRow(ctx, `SELECT coalesce(next_url, '') FROM submissions WHERE key = $1`, sub.Key).Scan(&nextURL)
	if errors.Is(err, pgx.ErrNoRows) {
		return "", ErrNotFound
	}
	if err != nil {
		return "", fmt.Errorf("look the form up: %w", err)
	}
	return nextURL, nil
}

// TakeTurn waits for any other transaction of the organization that has called it.
func (t TenantTx) TakeTurn(ctx context.Context) error {
	if _, err := t.db.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('gateway forms', $1))`, t.orgID); err != nil {
		return fmt.Errorf("wait for other forms: %w", err)
	}
	return nil
}
