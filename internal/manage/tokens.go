package manage

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"course-access-gateway/internal/store"
)

// tokenPrefix lets people and secret scanners recognize a gateway token.
const tokenPrefix = "cag_"

// NewToken is a token that has just been made. Its secret cannot be had again.
type NewToken struct {
	store.Token
	Secret string
}

// hashToken needs no salt or stretching, as a secret holds 128 random bits.
func hashToken(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

// Operator returns whoever runs the command line. They have the database's password, so they count as staff.
func (s *Service) Operator() Caller {
	return Caller{Rights: store.Rights{Active: true, Staff: true}, service: s}
}

// IssueToken makes a token for a username, from the command line. It takes the fields of CreateToken.
// While no source has listed the users, a name that nobody has gets a set-up token, whose UserID is 0.
func (s *Service) IssueToken(ctx context.Context, username string, fields Fields) (NewToken, error) {
	f := &form{fields: Fields{"user": username}}
	if f.text("user", textRule{required: true, longest: MaxText}, &username); f.err() != nil {
		return NewToken{}, f.err()
	}
	users, err := s.store.RightsByUsername(ctx, username)
	if err != nil {
		return NewToken{}, err
	}
	if len(users) > 1 {
		if users = slices.DeleteFunc(users, func(r store.Rights) bool { return r.Username != username }); len(users) != 1 {
			return NewToken{}, fmt.Errorf("several users are named %q: give the exact letter case, or sync the directory", username)
		}
	}
	if len(users) == 1 {
		return s.Operator().addToken(ctx, users[0], fields)
	}
	listed, err := s.store.UsersListed(ctx)
	if err != nil {
		return NewToken{}, err
	}
	if listed {
		return NewToken{}, fmt.Errorf("the directory has no user named %q: check the spelling, or import or sync the directory", username)
	}
	return s.Operator().addToken(ctx, store.Rights{Username: username}, fields)
}

// CreateToken makes a token for the caller. It takes the optional fields name and expires_at.
// What a set-up token makes ends with it, unless both pass to a user first.
func (c Caller) CreateToken(ctx context.Context, fields Fields) (NewToken, error) {
	return c.addToken(ctx, c.Rights, fields)
}

func (c Caller) addToken(ctx context.Context, owner store.Rights, fields Fields) (NewToken, error) {
	token := store.Token{UserID: owner.UserID, Username: owner.Username}
	f := &form{fields: fields}
	f.text("name", textRule{longest: MaxText}, &token.Name)
	if f.moment("expires_at", &token.ExpiresAt); token.ExpiresAt != nil && token.ExpiresAt.Before(time.Now()) {
		f.reject("expires_at", MsgPast)
	}
	if err := f.err(); err != nil {
		return NewToken{}, err
	}
	made := NewToken{Secret: tokenPrefix + rand.Text()}
	err := c.transact(ctx, store.ByHand, func(tx *store.Tx) (err error) {
		if c.UserID == 0 && c.TokenID != 0 {
			made.Token, err = tx.AddChildToken(ctx, c.TokenID, token, hashToken(made.Secret))
		} else {
			made.Token, err = tx.AddToken(ctx, token, hashToken(made.Secret))
		}
		return err
	})
	if errors.Is(err, ErrNotFound) {
		err = ErrBadCredential
	}
	return made, err
}

// Tokens lists the caller's own tokens, or for staff everyone's.
func (c Caller) Tokens(ctx context.Context, p store.Page) (store.List[store.Token], error) {
	if c.Staff {
		return c.service.store.Tokens(ctx, 0, p)
	}
	return c.service.store.Tokens(ctx, c.UserID, p)
}

// Token returns one of those that Tokens lists.
func (c Caller) Token(ctx context.Context, id int64) (store.Token, error) {
	token, err := c.service.store.Token(ctx, id)
	if err == nil && !c.Staff && token.UserID != c.UserID {
		return store.Token{}, ErrNotFound
	}
	return token, err
}

// RevokeToken deletes one of those that Tokens lists.
func (c Caller) RevokeToken(ctx context.Context, id int64) error {
	if _, err := c.Token(ctx, id); err != nil {
		return err
	}
	return c.transact(ctx, store.ByHand, func(tx *store.Tx) error { return tx.DeleteToken(ctx, id) })
}
