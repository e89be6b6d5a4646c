package store

import (
	"context"
	"fmt"
	"time"
)

// Token is a gateway token, without its secret.
type Token struct {
	ID                    int64
	Name                  string
	UserID                int64 // 0: a set-up token
	Username              string
	CreatedAt             time.Time
	ExpiresAt, LastUsedAt *time.Time // nil: never
	ReadOnly              bool
}

// TokenRef names a token within another row.
type TokenRef struct {
	ID   int64
	Name string
}

// Rights is what the directory holds of a user's powers.
type Rights struct {
	UserID        int64
	Username      string
	Active, Staff bool
	AdminOf       int64 // an organization, or 0
	ManagesIn     int64 // the organization in which they are the manager of a group, or 0
}

var tokenView = view[Token]{
	table: "tokens", alias: "t", order: "t.id", joins: "LEFT JOIN users u ON u.id = t.user_id",
	columns: "t.id, t.name, coalesce(u.id, 0), coalesce(u.username, t.setup_name), t.created_at, t.expires_at, t.last_used_at, t.read_only",
	fields: func(t *Token) []any {
		return []any{&t.ID, &t.Name, &t.UserID, &t.Username, &t.CreatedAt, &t.ExpiresAt, &t.LastUsedAt, &t.ReadOnly}
	},
}

var rightsView = view[Rights]{
	table: "users", alias: "u", order: "u.id",
	columns: "u.id, u.username, " + activeUser + ", u.staff, CASE WHEN u.org_admin THEN coalesce(u.organization_id, 0) ELSE 0 END, " +
		"coalesce((SELECT min(organization_id) FROM managers WHERE user_id = u.id), 0)",
	fields: func(r *Rights) []any {
		return []any{&r.UserID, &r.Username, &r.Active, &r.Staff, &r.AdminOf, &r.ManagesIn}
	},
}

// Rights returns a user's rights.
func (s *Store) Rights(ctx context.Context, userID int64) (Rights, error) {
	return rightsView.one(ctx, s.pool, new(where).and("u.id = ?", userID))
}

// RightsByUsername returns the rights of every user with that name, in any letter case.
func (s *Store) RightsByUsername(ctx context.Context, username string) ([]Rights, error) {
	return rightsView.page(ctx, s.pool, new(where).and("lower(u.username) = lower(?) AND NOT "+superseded, username), Page{})
}

// UsersListed reports whether an import or the LMS's database has listed any user.
func (s *Store) UsersListed(ctx context.Context) (listed bool, err error) {
	if err := s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM users WHERE listed_active IS NOT NULL)`).Scan(&listed); err != nil {
		return false, fmt.Errorf("look for listed users: %w", err)
	}
	return listed, nil
}

// Tokens lists a user's tokens, or everyone's for 0, the expired too.
func (s *Store) Tokens(ctx context.Context, userID int64, p Page) (List[Token], error) {
	w := new(where)
	if userID != 0 {
		w.and("t.user_id = ?", userID)
	}
	return tokenView.list(ctx, s.pool, w, p)
}

// Token returns one token, expired or not.
func (s *Store) Token(ctx context.Context, id int64) (Token, error) {
	return tokenView.one(ctx, s.pool, new(where).and("t.id = ?", id))
}

// TokenByHash returns the token with that secret, expired or not.
func (s *Store) TokenByHash(ctx context.Context, hash []byte) (Token, error) {
	return tokenView.one(ctx, s.pool, new(where).and("t.hash = ?", hash))
}

// TouchToken notes that a token was used. It never waits for a lock.
func (s *Store) TouchToken(ctx context.Context, id int64) error {
	_, err := s.pool.Exec(ctx, `UPDATE tokens SET last_used_at = now() WHERE id = (SELECT id FROM tokens WHERE id = $1 FOR UPDATE SKIP LOCKED)`, id)
	if err != nil {
		return fmt.Errorf("note the token's use: %w", err)
	}
	return nil
}

// AddToken stores a token of the user UserID, or if that is 0 a set-up token for Username.
func (t *Tx) AddToken(ctx context.Context, token Token, hash []byte) (Token, error) {
	err := t.tx.QueryRow(ctx, `
		INSERT INTO tokens (hash, user_id, setup_name, name, expires_at, read_only)
		VALUES ($1, nullif($2::bigint, 0), CASE WHEN $2 = 0 THEN $3 END, $4, $5, $6) RETURNING id, created_at`,
		hash, token.UserID, token.Username, token.Name, token.ExpiresAt, token.ReadOnly).Scan(&token.ID, &token.CreatedAt)
	if err != nil {
		return Token{}, fmt.Errorf("add token: %w", err)
	}
	return token, nil
}

// AddChildToken stores a token that a set-up token makes. It has the same owner, and lasts no longer.
// It returns ErrNotFound if that one has been revoked.
func (t *Tx) AddChildToken(ctx context.Context, parentID int64, token Token, hash []byte) (Token, error) {
	err := execOne(ctx, t.tx, `
		INSERT INTO tokens (hash, user_id, setup_name, name, expires_at, parent_id, read_only)
		SELECT $2, user_id, setup_name, $3, least(expires_at, $4), CASE WHEN user_id IS NULL THEN id END, $5
		FROM tokens WHERE id = $1 FOR SHARE`, parentID, hash, token.Name, token.ExpiresAt, token.ReadOnly)
	if err != nil {
		return Token{}, err
	}
	return tokenView.one(ctx, t.tx, new(where).and("t.hash = ?", hash))
}

// DeleteToken revokes a token and, if it is a set-up token, those that it made, or returns ErrNotFound.
func (t *Tx) DeleteToken(ctx context.Context, id int64) error {
	return execOne(ctx, t.tx, `DELETE FROM tokens WHERE id = $1`, id)
}
