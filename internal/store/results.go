package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
)

// ResultsKept is how long a result is kept if nobody asks for it again.
const ResultsKept = 7 * 24 * time.Hour

// ResultRead is the work of reading one course's results for one group.
type ResultRead struct {
	Group  int64
	Course string
	Since  time.Time
}

// ResultReads returns the next read of each of the groups that have waited longest, up to limit.
func (s *Store) ResultReads(ctx context.Context, limit int) ([]ResultRead, error) {
	rows, _ := s.pool.Query(ctx, `
		SELECT group_id, course_key, since FROM (
			SELECT DISTINCT ON (group_id) * FROM result_reads WHERE failed_at IS NULL ORDER BY group_id, asked_at, course_key
		) r ORDER BY asked_at LIMIT $1`, limit)
	reads, err := pgx.CollectRows(rows, pgx.RowToStructByPos[ResultRead])
	if err != nil {
		return nil, fmt.Errorf("list the results to read: %w", err)
	}
	return reads, nil
}

// UnreadMembers returns the members whom a read has to ask about, and the database's time.
func (s *Store) UnreadMembers(ctx context.Context, r ResultRead) (members []Named, now time.Time, err error) {
	if err = s.pool.QueryRow(ctx, `SELECT now()`).Scan(&now); err == nil {
		rows, _ := s.pool.Query(ctx, `
			SELECT u.id, u.username FROM live_members m JOIN users u ON u.id = m.user_id
			WHERE m.group_id = $1 AND NOT EXISTS (SELECT FROM results WHERE course_key = $2 AND user_id = m.user_id AND read_at >= $3)
			ORDER BY u.id`, r.Group, r.Course, r.Since)
		members, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Named])
	}
	if err != nil {
		return nil, now, fmt.Errorf("list the members to read: %w", err)
	}
	return members, now, nil
}

// CourseResult is what the LMS says of a user in a course.
type CourseResult struct {
	EnrolledAt *time.Time // nil: not enrolled
	Percent    *float64   // 0 to 1; nil: no grade
	Passed     *bool      // nil: unknown
}

// NoteResultRead records how many percent of a read are done.
func (s *Store) NoteResultRead(ctx context.Context, r ResultRead, done int) error {
	if _, err := s.pool.Exec(ctx, `UPDATE result_reads SET done = $3 WHERE group_id = $1 AND course_key = $2 AND done <> $3`, r.Group, r.Course, done); err != nil {
		return fmt.Errorf("record a read of results: %w", err)
	}
	return nil
}

// FailResultRead ends a read that failed. Earlier results stay.
func (s *Store) FailResultRead(ctx context.Context, r ResultRead, failure string) error {
	if _, err := s.pool.Exec(ctx, `UPDATE result_reads SET failure = $3, failed_at = now() WHERE group_id = $1 AND course_key = $2`, r.Group, r.Course, failure); err != nil {
		return fmt.Errorf("record a read of results: %w", err)
	}
	return nil
}

// FinishResultRead saves results, one for each of the users, and ends the read unless younger ones have been asked for.
func (s *Store) FinishResultRead(ctx context.Context, r ResultRead, readAt time.Time, users []Named, results map[int64]CourseResult) error {
	for some := range slices.Chunk(users, sweepStep) {
		var ids []int64
		var enrolled []*time.Time
		var percents []*float64
		var passed []*bool
		for _, u := range some {
			result := results[u.ID]
			ids, enrolled = append(ids, u.ID), append(enrolled, result.EnrolledAt)
			percents, passed = append(percents, result.Percent), append(passed, result.Passed)
		}
		_, err := s.pool.Exec(ctx, `
			INSERT INTO results (course_key, read_at, user_id, enrolled_at, percent, passed)
			SELECT c.key, $2, r.* FROM unnest($3::bigint[], $4::timestamptz[], $5::float8[], $6::boolean[]) r (id, enrolled_at, percent, passed)
			JOIN users u ON u.id = r.id JOIN courses c ON c.key = $1
			ON CONFLICT (course_key, user_id) DO UPDATE
			SET read_at = excluded.read_at, enrolled_at = excluded.enrolled_at, percent = excluded.percent, passed = excluded.passed
			WHERE results.read_at < excluded.read_at`, r.Course, readAt, ids, enrolled, percents, passed)
		if err != nil {
			return fmt.Errorf("save results: %w", err)
		}
	}
	if _, err := s.pool.Exec(ctx, `DELETE FROM result_reads WHERE group_id = $1 AND course_key = $2 AND since = $3`, r.Group, r.Course, r.Since); err != nil {
		return fmt.Errorf("record a read of results: %w", err)
	}
	return nil
}

// PruneResults deletes old results, and those of retired users.
func (s *Store) PruneResults(ctx context.Context) error {
	_, err := s.pool.Exec(ctx, `DELETE FROM results WHERE read_at < now() - $1::interval OR user_id IN (SELECT id FROM users WHERE retired)`, ResultsKept)
	if err != nil {
		return fmt.Errorf("prune results: %w", err)
	}
	return nil
}
