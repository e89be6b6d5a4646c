package signin

import (
	"context"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// BySCIMToken returns the connection that a token opens, or store.ErrNotFound. No other token opens one.
func (s *Service) BySCIMToken(ctx context.Context, secret string) (store.SCIMConnection, error) {
	ctx, cancel := context.WithTimeout(ctx, firstQueryTimeout)
	defer cancel()
	return s.opts.Store.SCIMConnectionByToken(ctx, manage.HashSecret(secret))
}

// NoteSCIMCall records the use of that token and, unless it is empty, how the call failed.
func (s *Service) NoteSCIMCall(ctx context.Context, c store.SCIMConnection, secret, failure string) error {
	return s.opts.Store.NoteSCIMCall(ctx, c.ID, manage.HashSecret(secret), failure)
}
