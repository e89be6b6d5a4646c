package store

import (
	"context"
	"fmt"

	"course-access-gateway/internal/openedx"
)

// SeeUser implements identity.Directory.
func (s *Store) SeeUser(ctx context.Context, a openedx.Account, host string) error {
	return s.writeForLearner(ctx, func(t *Tx) error {
		facts, err := t.seenAt(ctx, a, host)
		if err == nil {
			_, err = t.PutUsers(ctx, facts)
		}
		return err
	})
}

func (t *Tx) seenAt(ctx context.Context, a openedx.Account, host string) ([]UserFacts, error) {
	user := UserFacts{Account: a}
	if err := t.tx.QueryRow(ctx, `SELECT coalesce(`+hostOwner+`, 0)`, openedx.ParseHost(host)).Scan(&user.OrgID); err != nil {
		return nil, fmt.Errorf("find the host's organization: %w", err)
	}
	return []UserFacts{user}, nil
}

// SeeStaff implements identity.Directory.
func (s *Store) SeeStaff(ctx context.Context, userID int64, staff bool) error {
	return s.writeForLearner(ctx, func(t *Tx) error {
		_, err := t.tx.Exec(ctx, `UPDATE users SET staff = $2 WHERE id = $1 AND listed_active IS NULL AND staff <> $2`, userID, staff)
		return err
	})
}

// writeForLearner is Write for a learner who is waiting. It queues behind no admin, and soon gives up on a
// row that a long transaction holds.
func (s *Store) writeForLearner(ctx context.Context, fn func(*Tx) error) error {
	apart := &Store{pool: s.learners, policy: s.policy, AfterWrite: s.AfterWrite}
	return apart.Write(ctx, Actor{Via: ByProxy}, func(t *Tx) error {
		if _, err := t.tx.Exec(ctx, `SET LOCAL lock_timeout = '100ms'`); err != nil {
			return fmt.Errorf("bound the wait for locks: %w", err)
		}
		return fn(t)
	})
}

// SeeCourses records courses (canonical key → name) that the LMS has shown in a list. A known course
// takes the name only if it has none, or if no source lists its organization's courses.
func (s *Store) SeeCourses(ctx context.Context, names map[string]string) error {
	courses := make([]CourseFacts, 0, len(names))
	for key, name := range names {
		courses = append(courses, CourseFacts{Key: key, Name: name})
	}
	args := courseArgs(courses)
	return s.Write(ctx, Actor{Via: ByProxy}, func(t *Tx) error {
		if _, err := t.addCourses(ctx, args); err != nil {
			return err
		}
		_, err := t.tx.Exec(ctx, `
			UPDATE courses c SET name = n.name, search = n.search FROM `+courseRows+`
			WHERE c.key = n.key AND n.name NOT IN ('', c.name)
			  AND (c.name IN ('', c.key) OR NOT EXISTS (SELECT FROM organizations WHERE id = c.organization_id AND courses_listed))`, args...)
		if err != nil {
			return fmt.Errorf("name courses: %w", err)
		}
		return nil
	})
}
