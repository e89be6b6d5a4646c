package lms

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
)

const defaultScope = "read write email profile"

// grant is what an authorization code stands for.
type grant struct {
	user                                       *account
	client, redirect, scope, challenge, method string
}

func (c *call) client(id string) (Client, bool) {
	i := slices.IndexFunc(c.opts.Clients, func(client Client) bool { return client.ID == id })
	if i < 0 {
		return Client{}, false
	}
	return c.opts.Clients[i], true
}

// authorize is AuthorizationView, for an application that skips the consent page.
func (c *call) authorize() *reply {
	q := c.query
	client, known := c.client(q.get("client_id"))
	to, err := url.Parse(client.RedirectURI)
	switch {
	case !known:
		return c.textPage(400, "Error: invalid_request", "Invalid client_id parameter value.")
	case err != nil || client.RedirectURI == "" || q["redirect_uri"] != nil && q.get("redirect_uri") != client.RedirectURI:
		return c.textPage(400, "Error: invalid_request", "Mismatching redirect URI.")
	}
	answer := to.Query()
	if q["state"] != nil {
		answer.Set("state", q.get("state"))
	}
	if q.get("response_type") == "code" {
		code := rand.Text()
		c.codes[code] = grant{c.caller, client.ID, q.get("redirect_uri"), q.get("scope"), q.get("code_challenge"), q.get("code_challenge_method")}
		answer.Set("code", code)
	} else {
		answer.Set("error", "unsupported_response_type")
	}
	to.RawQuery = answer.Encode()
	return c.redirect(302, to.String())
}

// authenticClient reads the application's credentials from Basic authentication or from the form.
func (c *call) authenticClient() (Client, bool) {
	id, secret, basic := c.r.BasicAuth()
	if id, secret = unquote(id), unquote(secret); !basic {
		id, secret = c.form.get("client_id"), c.form.get("client_secret")
	}
	client, known := c.client(id)
	return client, known && secret == client.Secret
}

func oauthError(status int, code string) *reply { return jsonReply(status, object{"error": code}) }

// accessToken is AccessTokenView.
func (c *call) accessToken() *reply {
	client, authentic := c.authenticClient()
	if !authentic {
		return oauthError(401, "invalid_client")
	}
	var g grant
	kind := c.form.get("grant_type")
	switch kind {
	case "client_credentials":
		g = grant{user: c.user(client.Owner), scope: c.form.get("scope")}
	case "authorization_code":
		g = c.codes[c.form.get("code")]
		delete(c.codes, c.form.get("code"))
		proof := c.form.get("code_verifier")
		if g.method == "S256" {
			sum := sha256.Sum256([]byte(proof))
			proof = base64.RawURLEncoding.EncodeToString(sum[:])
		}
		if g.client != client.ID || g.redirect != c.form.get("redirect_uri") || g.challenge != proof {
			g.user = nil
		}
	default:
		return oauthError(400, "unsupported_grant_type")
	}
	if g.user == nil {
		return oauthError(400, "invalid_grant")
	}
	if g.scope == "" {
		g.scope = defaultScope
	}
	c.header.Set("Cache-Control", "no-store")
	if strings.EqualFold(c.form.get("token_type"), "jwt") {
		token := c.newJWT(g.user, strings.ReplaceAll(kind, "_", "-"), g.scope)
		return jsonReply(200, object{"access_token": token, "token_type": "JWT", "expires_in": 3600, "scope": g.scope})
	}
	return jsonReply(200, object{"access_token": c.newBearer(g.user), "token_type": "Bearer", "expires_in": 36000, "scope": g.scope})
}

// revokeToken is RevokeTokenView.
func (c *call) revokeToken() *reply {
	if _, authentic := c.authenticClient(); !authentic {
		return oauthError(401, "invalid_client")
	}
	delete(c.bearers, c.form.get("token"))
	return textReply(200, "")
}
