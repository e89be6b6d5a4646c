package store

import (
	"context"
	"fmt"
	"strings"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// SeeUser implements identity.Directory.
func (s *Store) SeeUser(ctx context.Context, a openedx.Account, host string) error {
	return s.Write(ctx, Actor{Via: BySight}, func(t *Tx) error {
		_, err := t.tx.Exec(ctx, `
			INSERT INTO users AS u (id, organization_id, username, email, name, email_folded, search, active)
			VALUES ($2, `+hostOwner+`, $3, $4, $5, $6, $7, $8)
			ON CONFLICT (id) DO UPDATE SET username = $3, email = $4, name = $5, email_folded = $6, search = $7, active = $8
			WHERE (u.username, u.email, u.name, u.active) <> ($3, $4, $5, $8)`,
			strings.ToLower(host), a.ID, a.Username, a.Email, a.Name, access.Fold(a.Email), userSearch(a.Username, a.Email, a.Name), a.Active)
		if err != nil {
			return fmt.Errorf("save user: %w", err)
		}
		return nil
	})
}

// SeeStaff implements identity.Directory.
func (s *Store) SeeStaff(ctx context.Context, userID int64, staff bool) error {
	return s.Write(ctx, Actor{Via: BySight}, func(t *Tx) error {
		_, err := t.tx.Exec(ctx, `UPDATE users SET staff = $2 WHERE id = $1 AND listed_active IS NULL AND staff <> $2`, userID, staff)
		return err
	})
}

// SeeCourses records courses (canonical key → name) that the LMS has shown in a list.
func (s *Store) SeeCourses(ctx context.Context, names map[string]string) error {
	return s.Write(ctx, Actor{Via: BySight}, func(t *Tx) error {
		for key, name := range names {
			_, err := t.tx.Exec(ctx, `
				INSERT INTO courses (key, organization_id, key_org, name, search) VALUES ($1, claimant($2), $2, $3, $4)
				ON CONFLICT DO NOTHING`, key, access.Fold(access.KeyOrg(key)), name, courseSearch(key, name))
			if err != nil {
				return fmt.Errorf("save course: %w", err)
			}
		}
		return nil
	})
}
