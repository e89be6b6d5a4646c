package adminapi

import (
	"net/http"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type tokenJSON struct {
	ID         int64      `json:"id"`
	Name       string     `json:"name"`
	User       tokenOwner `json:"user"`
	CreatedAt  time.Time  `json:"created_at"`
	ExpiresAt  *time.Time `json:"expires_at"`
	LastUsedAt *time.Time `json:"last_used_at"`
	ReadOnly   bool       `json:"read_only"`
	Secret     string     `json:"token,omitempty"`
}

type tokenOwner struct {
	ID       *int64 `json:"id"` // null for a set-up token
	Username string `json:"username"`
}

var tokenRoutes = []route{
	{path: "tokens/", name: "Token List", global: true, methods: methods{http.MethodGet: listTokens, http.MethodPost: createToken}},
	{path: "tokens/" + idPath, name: "Token Instance", global: true, methods: methods{
		http.MethodGet:    getToken,
		http.MethodDelete: func(c *call) error { return c.deleted(c.actor.RevokeToken(c.r.Context(), c.id())) },
	}},
}

func listTokens(c *call) error {
	return replyPage(c, func(p store.Page) (store.List[store.Token], error) { return c.actor.Tokens(c.r.Context(), p) }, showToken)
}

func getToken(c *call) error {
	return replyRow(c, http.StatusOK, func() (store.Token, error) { return c.actor.Token(c.r.Context(), c.id()) }, showToken)
}

func createToken(c *call) error {
	return replySaved(c, http.StatusCreated, func(b drf.Body) (manage.NewToken, error) {
		return c.actor.CreateToken(c.r.Context(), manage.TokenRequest{Name: b.Text("name"), ExpiresAt: b.Time("expires_at"), ReadOnly: b.Bool("read_only")})
	}, func(made manage.NewToken) tokenJSON {
		shown := showToken(made.Token)
		shown.Secret = made.Secret
		return shown
	})
}

func showToken(t store.Token) tokenJSON {
	shown := tokenJSON{
		ID: t.ID, Name: t.Name, ReadOnly: t.ReadOnly, User: tokenOwner{Username: t.Username},
		CreatedAt: t.CreatedAt.UTC(), ExpiresAt: inUTC(t.ExpiresAt), LastUsedAt: inUTC(t.LastUsedAt),
	}
	if t.UserID != 0 {
		shown.User.ID = &t.UserID
	}
	return shown
}
