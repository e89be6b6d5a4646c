package signin

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// SessionLifetime is the longest that a console session lasts.
const SessionLifetime = 12 * time.Hour

// Session is the secret in a console cookie. It stands for the token that began it, which is checked
// again on every request.
type Session string

func (id Session) hash() []byte { return manage.HashSecret(string(id)) }

// sealer's key comes from the cookie, so the database alone gives away no token of the LMS.
func (id Session) sealer() (cipher.AEAD, error) {
	key, err := hkdf.Key(sha256.New, []byte(id), nil, "lms token", 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// StartSession begins a session for a caller who came with a gateway token, or else with lmsToken.
func (s *Service) StartSession(ctx context.Context, c manage.Caller, lmsToken openedx.Credential) (Session, error) {
	id, session := Session(rand.Text()), store.Session{TokenID: c.TokenID}
	if c.TokenID == 0 {
		sealer, err := id.sealer()
		if err != nil {
			return "", fmt.Errorf("seal the LMS's token: %w", err)
		}
		session.LMSToken = sealer.Seal(nil, nil, []byte(lmsToken.Value), nil)
	}
	err := s.opts.Store.AddSession(ctx, id.hash(), session, SessionLifetime)
	if store.Raced(err) { // the token has just been revoked
		return "", ErrBadCredential
	}
	return id, err
}

// BySession returns the owner of a session, as ByToken or ByLMS would. One whose owner is refused ends
// for good, with ErrBadCredential.
func (s *Service) BySession(ctx context.Context, id Session, host string, client netip.Addr) (manage.Caller, error) {
	first, cancel := context.WithTimeout(ctx, firstQueryTimeout)
	defer cancel()
	session, err := s.opts.Store.Session(first, id.hash())
	if errors.Is(err, store.ErrNotFound) {
		return manage.Caller{}, ErrBadCredential
	}
	if err != nil {
		return manage.Caller{}, err
	}
	c, err := s.sessionOwner(ctx, id, session, host, client)
	if errors.Is(err, ErrBadCredential) || errors.Is(err, manage.ErrInactive) || errors.Is(err, manage.ErrForbidden) {
		return manage.Caller{}, errors.Join(ErrBadCredential, s.EndSession(ctx, id))
	}
	return c, err
}

func (s *Service) sessionOwner(ctx context.Context, id Session, session store.Session, host string, client netip.Addr) (manage.Caller, error) {
	if session.TokenID != 0 {
		token, err := s.opts.Store.Token(ctx, session.TokenID)
		return s.holder(ctx, token, err)
	}
	sealer, err := id.sealer()
	if err != nil {
		return manage.Caller{}, fmt.Errorf("unseal the LMS's token: %w", err)
	}
	authorization, err := sealer.Open(nil, nil, session.LMSToken, nil)
	cred, ok := openedx.HeaderCredential(string(authorization))
	if err != nil || !ok {
		return manage.Caller{}, ErrBadCredential
	}
	return s.ByLMS(ctx, cred, host, client)
}

// EndSession signs out.
func (s *Service) EndSession(ctx context.Context, id Session) error {
	return s.opts.Store.DeleteSession(ctx, id.hash())
}
