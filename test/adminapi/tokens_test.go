package adminapi_test

import (
	"testing"
	"time"
)

type madeToken struct {
	ID        int64
	Token     string
	ExpiresAt *time.Time `json:"expires_at"`
}

func (s site) makeToken(t *testing.T, secret, body string, args ...any) (made madeToken) {
	t.Helper()
	s.with(t, "Token "+secret).do("POST", "tokens/", body, args...).is(201).JSON(t, &made)
	return made
}

func TestWhatASetUpTokenMakesEndsWithIt(t *testing.T) {
	t.Parallel()
	s := startEmpty(t, nil)
	parent := s.MustRun("token", "create", "--user", "contractor", "--expires-in", "1h")
	other := s.Token("contractor")
	var first madeToken
	s.with(t, "Token "+parent).get("tokens/1/").JSON(t, &first)

	child := s.makeToken(t, parent, `{}`)
	grandchild := s.makeToken(t, child.Token, `{"expires_at": "2999-01-01T00:00:00Z"}`)
	for _, made := range []madeToken{child, grandchild} {
		if made.ExpiresAt == nil || !made.ExpiresAt.Equal(*first.ExpiresAt) {
			t.Errorf("token %d ends at %v, and its maker at %v", made.ID, made.ExpiresAt, first.ExpiresAt)
		}
		s.with(t, "Token "+made.Token).get("users/").is(200)
	}
	soon := time.Now().Add(30 * time.Minute).Truncate(time.Second)
	if brief := s.makeToken(t, parent, `{"expires_at": %q}`, soon.Format(time.RFC3339)); !brief.ExpiresAt.Equal(soon) {
		t.Errorf("got the end %v, want %v", brief.ExpiresAt, soon)
	}

	s.MustRun("token", "revoke", "1")
	for _, made := range []madeToken{child, grandchild} {
		s.with(t, "Token "+made.Token).get("users/").has(401, badToken)
	}
	s.with(t, "Token "+other).get("tokens/").has(200, `{"count": 1}`)
}

func TestWhatASetUpTokenMakesPassesToTheSameUser(t *testing.T) {
	t.Parallel()
	s := startEmpty(t, nil)
	admins, learners := s.makeToken(t, s.Token("blue_admin"), `{}`), s.makeToken(t, s.Token("ali"), `{}`)
	s.reimport(t, nil)
	s.MustRun("token", "revoke", "1")
	s.with(t, "Token "+admins.Token).get("tokens/").has(200, `{"count": 1, "results": [{"user": {"id": 100}}]}`)
	s.with(t, "Token "+learners.Token).get("users/").has(403, forbidden)
}
