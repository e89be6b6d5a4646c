package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// Session is what a console session stands on: one of the two kinds of token.
type Session struct {
	TokenID  int64
	LMSToken []byte
}

// AddSession stores a session that lasts for lifetime.
func (s *Store) AddSession(ctx context.Context, hash []byte, session Session, lifetime time.Duration) error {
	_, err := s.pool.Exec(ctx, `
		INSERT INTO sessions (hash, token_id, lms_token, expires_at) VALUES ($1, nullif($2::bigint, 0), $3, now() + $4::interval)`,
		hash, session.TokenID, session.LMSToken, lifetime)
	if err != nil {
		return fmt.Errorf("add session: %w", err)
	}
	return nil
}

// Session returns a session that has not ended, or ErrNotFound.
func (s *Store) Session(ctx context.Context, hash []byte) (session Session, err error) {
	err = s.pool.QueryRow(ctx, `SELECT coalesce(token_id, 0), lms_token FROM sessions WHERE hash = $1 AND expires_at > now()`, hash).
		Scan(&session.TokenID, &session.LMSToken)
	if errors.Is(err, pgx.ErrNoRows) {
		return session, ErrNotFound
	}
	if err != nil {
		return session, fmt.Errorf("read session: %w", err)
	}
	return session, nil
}

// DeleteSession ends a session, if there is one.
func (s *Store) DeleteSession(ctx context.Context, hash []byte) error {
	if _, err := s.pool.Exec(ctx, `DELETE FROM sessions WHERE hash = $1`, hash); err != nil {
		return fmt.Errorf("delete session: %w", err)
	}
	return nil
}

// PruneSessions deletes the sessions that have expired.
func (s *Store) PruneSessions(ctx context.Context) error {
	if _, err := s.pool.Exec(ctx, `DELETE FROM sessions WHERE expires_at <= now()`); err != nil {
		return fmt.Errorf("prune sessions: %w", err)
	}
	return nil
}

// SetUpload replaces the one file that a session holds. Nil clears it.
func (s *Store) SetUpload(ctx context.Context, hash, file []byte) error {
	if _, err := s.pool.Exec(ctx, `UPDATE sessions SET upload = $2 WHERE hash = $1`, hash, file); err != nil {
		return fmt.Errorf("keep the upload: %w", err)
	}
	return nil
}

// Upload returns the file that a session holds, or nil.
func (s *Store) Upload(ctx context.Context, hash []byte) (file []byte, err error) {
	if err := s.pool.QueryRow(ctx, `SELECT (SELECT upload FROM sessions WHERE hash = $1)`, hash).Scan(&file); err != nil {
		return nil, fmt.Errorf("read the upload: %w", err)
	}
	return file, nil
}
