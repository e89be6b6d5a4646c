package console

import (
	"cmp"
	"slices"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func listTokens(r *request) error { return r.showTokens("") }

func (r *request) showTokens(secret string) error {
	all, err := r.Admin.Tokens(r.ctx, store.Page{})
	if err != nil {
		return err
	}
	tokens, err := matching(all.Items, r.Query.Get("q"), func(t store.Token) []string { return []string{t.Name, t.Username} })
	if err != nil {
		return err
	}
	slices.Reverse(tokens)
	return r.show("tokens", data{"Tokens": pageOf(r, "page", pageSize, tokens), "Secret": secret})
}

// createToken answers with a page, as a redirect would have to keep the secret somewhere.
func createToken(r *request) error {
	token, err := r.Admin.CreateToken(r.ctx, manage.TokenRequest{Name: r.text("name"), ExpiresAt: r.expiry(), ReadOnly: manage.Set(r.form.Has("read_only"))})
	if err != nil {
		return r.retry(err, listTokens, "name", "expires_at")
	}
	clear(r.form)
	return r.showTokens(token.Secret)
}

func revokeToken(r *request) error {
	token, err := r.Admin.Token(r.ctx, r.id())
	if err != nil {
		return err
	}
	c := confirmation{
		Title: r.T("Revoke the token “%s”?", cmp.Or(token.Name, r.T("Unnamed"))), Button: r.T("Revoke the token"), Cancel: "/tokens",
		Text: r.T("Scripts that use this token of %s stop working, and whoever signed in with it is signed out.", token.Username),
	}
	if token.ID == r.Admin.TokenID {
		c.Points = []string{r.T("You signed in with this token, so that includes you.")}
	}
	if token.UserID == 0 {
		c.Points = append(c.Points, r.T("This is a set-up token, so every token that was made with it is revoked too."))
	}
	if err := r.Admin.RevokeToken(r.asking(nil, func(store.Effects) confirmation { return c }), token.ID); err != nil {
		return err
	}
	return r.done("/tokens", r.T("The token is revoked."))
}
