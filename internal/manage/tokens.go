package manage

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"course-access-gateway/internal/store"
)

// tokenPrefix lets people and secret scanners recognize a gateway token.
const tokenPrefix = "cag_"

// TokenRequest needs no field.
type TokenRequest struct {
	Name      Field[string]
	ExpiresAt Field[*time.Time]
	ReadOnly  Field[bool]
}

// NewToken is a token that has just been made. Its secret cannot be had again.
type NewToken struct {
	store.Token
	Secret string
}

// HashSecret gives what is stored of a secret. It needs no salt or stretching, as one holds 128 random bits.
func HashSecret(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

// Operator returns whoever runs the command line. They have the database's password, so they count as staff.
func (s *Service) Operator() Actor {
	return s.As(Caller{Rights: store.Rights{Active: true, Staff: true}})
}

// IssueToken makes a token for a username, from the command line.
// While no source has listed the users, a name that nobody has gets a set-up token, whose UserID is 0.
func (s *Service) IssueToken(ctx context.Context, username string, r TokenRequest) (NewToken, error) {
	c := &check{}
	if c.text("user", Set(username), textRule{required: true, longest: MaxText}, &username); c.err() != nil {
		return NewToken{}, c.err()
	}
	switch users, err := s.usersNamed(ctx, username); {
	case err != nil:
		return NewToken{}, err
	case len(users) > 1:
		return NewToken{}, fmt.Errorf("several users are named %q: give the exact letter case, or sync the directory", username)
	case len(users) == 1:
		return s.Operator().addToken(ctx, users[0], r)
	}
	listed, err := s.store.UsersListed(ctx)
	if err != nil {
		return NewToken{}, err
	}
	if listed {
		return NewToken{}, fmt.Errorf("the directory has no user named %q: check the spelling, or import or sync the directory", username)
	}
	return s.Operator().addToken(ctx, store.Rights{Username: username}, r)
}

// CreateToken makes a token for the caller.
// What a set-up token makes ends with it, unless both pass to a user first.
func (a Actor) CreateToken(ctx context.Context, r TokenRequest) (NewToken, error) {
	return a.addToken(ctx, a.Rights, r)
}

func (a Actor) addToken(ctx context.Context, owner store.Rights, r TokenRequest) (NewToken, error) {
	token := store.Token{UserID: owner.UserID, Username: owner.Username}
	c := &check{}
	c.text("name", r.Name, textRule{longest: MaxText}, &token.Name)
	r.ReadOnly.into(c, "read_only", &token.ReadOnly)
	if c.moment("expires_at", r.ExpiresAt, &token.ExpiresAt); token.ExpiresAt != nil && token.ExpiresAt.Before(time.Now()) {
		c.reject("expires_at", MsgPast)
	}
	if err := c.err(); err != nil {
		return NewToken{}, err
	}
	made := NewToken{Secret: tokenPrefix + rand.Text()}
	err := a.transact(ctx, store.ByHand, func(tx *store.Tx) (err error) {
		if a.UserID == 0 && a.TokenID != 0 {
			made.Token, err = tx.AddChildToken(ctx, a.TokenID, token, HashSecret(made.Secret))
		} else {
			made.Token, err = tx.AddToken(ctx, token, HashSecret(made.Secret))
		}
		return err
	})
	if errors.Is(err, ErrNotFound) { // the set-up token has just been revoked
		err = ErrInactive
	}
	return made, err
}

// Tokens lists the caller's own tokens, or for staff everyone's.
func (a Actor) Tokens(ctx context.Context, p store.Page) (store.List[store.Token], error) {
	if a.Staff {
		return a.service.store.Tokens(ctx, 0, p)
	}
	return a.service.store.Tokens(ctx, a.UserID, p)
}

// Token returns one of those that Tokens lists.
func (a Actor) Token(ctx context.Context, id int64) (store.Token, error) {
	token, err := a.service.store.Token(ctx, id)
	if err == nil && !a.Staff && token.UserID != a.UserID {
		return store.Token{}, ErrNotFound
	}
	return token, err
}

// RevokeToken deletes one of those that Tokens lists.
func (a Actor) RevokeToken(ctx context.Context, id int64) error {
	if _, err := a.Token(ctx, id); err != nil {
		return err
	}
	return a.transact(ctx, store.ByHand, func(tx *store.Tx) error { return tx.DeleteToken(ctx, id) })
}
