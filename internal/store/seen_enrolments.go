package store

import (
	"context"
	"fmt"
)

// SeeEnrolments notes that each user was enrolled in the course of the same index, leaving out unknown users
// and courses.
func (s *Store) SeeEnrolments(ctx context.Context, userIDs []int64, courseKeys []string) error {
	// Replicas lock rows in one order, so they cannot deadlock.
	_, err := s.pool.Exec(ctx, `
		INSERT INTO known_enrolments (course_key, user_id)
		SELECT DISTINCT c.key, u.id FROM unnest($1::bigint[], $2::text[]) AS e (user_id, course_key)
		JOIN courses c ON c.key = e.course_key JOIN users u ON u.id = e.user_id
		ORDER BY 1, 2
		ON CONFLICT (course_key, user_id) DO UPDATE SET seen_at = now()`, userIDs, courseKeys)
	if err != nil {
		return fmt.Errorf("save enrolments: %w", err)
	}
	return nil
}
