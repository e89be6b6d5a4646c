package store

import (
	"context"
	"fmt"
	"time"

	"course-access-gateway/internal/access"
)

// Denial is how often mode "shadow" would have denied one user one action on one course.
type Denial struct {
	UserID    int64 // 0: visitors
	CourseKey string
	Attempts
}

// Attempts counts the denials of one action.
type Attempts struct {
	Action access.Action
	Reason string // the latest
	Count  int64
	LastAt time.Time
}

// AddDenials adds to the shadow report, leaving out unknown courses and users. No two denials may share
// their user, course and action.
func (s *Store) AddDenials(ctx context.Context, denials []Denial) error {
	n := len(denials)
	users, counts, times := make([]int64, n), make([]int64, n), make([]time.Time, n)
	keys, actions, reasons := make([]string, n), make([]string, n), make([]string, n)
	for i, d := range denials {
		users[i], keys[i], actions[i], reasons[i], counts[i], times[i] = d.UserID, d.CourseKey, string(d.Action), d.Reason, d.Count, d.LastAt
	}
	// Replicas lock rows in one order, so they cannot deadlock.
	_, err := s.pool.Exec(ctx, `
		INSERT INTO shadow_denials AS s (user_id, course_key, action, reason, count, last_at)
		SELECT u.id, c.key, d.action, d.reason, d.count, d.last_at
		FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::bigint[], $6::timestamptz[])
			AS d (user_id, course_key, action, reason, count, last_at)
		JOIN courses c ON c.key = d.course_key
		LEFT JOIN users u ON u.id = d.user_id
		WHERE d.user_id = 0 OR u.id IS NOT NULL
		ORDER BY 2, 1, 3
		ON CONFLICT (course_key, coalesce(user_id, 0), action) DO UPDATE
		SET reason = excluded.reason, count = s.count + excluded.count, last_at = greatest(s.last_at, excluded.last_at)`,
		users, keys, actions, reasons, counts, times)
	if err != nil {
		return fmt.Errorf("save denials: %w", err)
	}
	return nil
}

// TrimDenials deletes all but the latest rows of the shadow report.
func (s *Store) TrimDenials(ctx context.Context, keep int) error {
	_, err := s.pool.Exec(ctx, `
		DELETE FROM shadow_denials WHERE ctid = ANY (ARRAY(
			SELECT ctid FROM shadow_denials
			WHERE last_at <= (SELECT last_at FROM shadow_denials ORDER BY last_at DESC OFFSET $1 LIMIT 1)
			FOR UPDATE SKIP LOCKED))`, keep)
	if err != nil {
		return fmt.Errorf("trim denials: %w", err)
	}
	return nil
}
