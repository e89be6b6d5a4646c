package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"course-access-gateway/internal/access"
)

// PolicyOrganizations implements access.Source.
func (s *Store) PolicyOrganizations(ctx context.Context) ([]access.Organization, error) {
	rows, _ := s.policy.Query(ctx, `
		SELECT id, implicit OR sole, coalesce(mode, ''), ARRAY(SELECT key_org FROM organization_claims WHERE organization_id = o.id), courses_listed,
		       members_only, contact
		FROM organizations o`)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[access.Organization])
}

// PolicyCourses implements access.Source.
func (s *Store) PolicyCourses(ctx context.Context, keys []string) ([]access.Course, error) {
	rows, _ := s.policy.Query(ctx, `
		SELECT key, name, coalesce(organization_id, 0), EXISTS (SELECT FROM public_courses WHERE course_key = key),
		       ARRAY(SELECT group_id FROM group_courses WHERE course_key = key)
		FROM courses WHERE $1::text[] IS NULL OR key = ANY ($1)`, keys)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (c access.Course, err error) {
		err = row.Scan(&c.Key, &c.Name, &c.OrgID, &c.Public, &c.Groups)
		return c, err
	})
}

// Learner implements access.Source.
func (s *Store) Learner(ctx context.Context, id int64) (*access.Learner, error) {
	return readLearner(ctx, s.policy, id)
}

func readLearner(ctx context.Context, db querier, id int64) (*access.Learner, error) {
	l := &access.Learner{ID: id}
	var groups []int64
	var granted []string
	var expiries, ends []pgtype.Timestamptz // null reads as the zero time
	err := db.QueryRow(ctx, `
		SELECT coalesce(organization_id, 0), username, email, name, active, listed_active IS NOT NULL,
		       listed_active IS FALSE, staff, org_admin, m.groups, m.expiries,
		       held.courses, held.expiries
		FROM users, (SELECT array_agg(group_id) AS groups, array_agg(least(m.expires_at, g.expires_at)) AS expiries
		             FROM memberships m JOIN groups g ON g.id = group_id WHERE user_id = $1) m,
		     (SELECT array_agg(course_key) AS courses, array_agg(expires_at) AS expiries FROM grants WHERE user_id = $1) held
		WHERE id = $1`, id).Scan(&l.OrgID, &l.Username, &l.Email, &l.Name, &l.Active, &l.Listed,
		&l.Suspended, &l.Staff, &l.OrgAdmin, &groups, &expiries, &granted, &ends)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, access.ErrUnknownLearner
	}
	if err != nil {
		return nil, fmt.Errorf("read user %d: %w", id, err)
	}
	for i, group := range groups {
		l.Memberships = append(l.Memberships, access.Membership{GroupID: group, ExpiresAt: expiries[i].Time})
	}
	if len(granted) > 0 {
		l.Grants = make(map[string]time.Time, len(granted))
	}
	for i, key := range granted {
		l.Grants[key] = ends[i].Time
	}
	return l, nil
}

// LearnerID finds the one user with that username, or else that e-mail address, in any letter case.
// It returns access.ErrUnknownLearner if there is none, or more than one.
func (s *Store) LearnerID(ctx context.Context, username, email string) (int64, error) {
	condition, arg := `lower(username) = lower($1)`, any(username)
	if username == "" {
		condition, arg = `email_folded = ANY ($1)`, foldedSpellings(email)
	}
	rows, _ := s.policy.Query(ctx, `SELECT id FROM users u WHERE `+condition+` AND NOT `+superseded+` LIMIT 2`, arg)
	id, err := pgx.CollectExactlyOneRow(rows, pgx.RowTo[int64])
	if errors.Is(err, pgx.ErrNoRows) || errors.Is(err, pgx.ErrTooManyRows) {
		return 0, access.ErrUnknownLearner
	}
	return id, err
}
