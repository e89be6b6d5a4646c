package store

import (
	"context"
	"fmt"

	"course-access-gateway/internal/openedx"
)

// SeeUser implements identity.Directory.
func (s *Store) SeeUser(ctx context.Context, a openedx.Account, host string) error {
	return s.Write(ctx, Actor{Via: ByProxy}, func(t *Tx) error {
		user := UserFacts{Account: a}
		if err := t.tx.QueryRow(ctx, `SELECT coalesce(`+hostOwner+`, 0)`, openedx.ParseHost(host)).Scan(&user.OrgID); err != nil {
			return fmt.Errorf("find the host's organization: %w", err)
		}
		_, err := t.PutUsers(ctx, []UserFacts{user})
		return err
	})
}

// SeeStaff implements identity.Directory.
func (s *Store) SeeStaff(ctx context.Context, userID int64, staff bool) error {
	return s.Write(ctx, Actor{Via: ByProxy}, func(t *Tx) error {
		_, err := t.tx.Exec(ctx, `UPDATE users SET staff = $2 WHERE id = $1 AND listed_active IS NULL AND staff <> $2`, userID, staff)
		return err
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
