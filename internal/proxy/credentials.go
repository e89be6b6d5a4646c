package proxy

import (
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/server"
)

const (
	jwtPayloadCookie   = "edx-jwt-cookie-header-payload"
	jwtSignatureCookie = "edx-jwt-cookie-signature"
	// jwtWholeCookie is the LMS's internal name for the two halves. It takes a client's as a credential too.
	jwtWholeCookie = "edx-jwt-cookie"
	apiKeyHeader   = "X-Edx-Api-Key"
)

// credentials are a request's ways of being signed in, each apart. An empty Value means none.
type credentials struct {
	header, session, jwt openedx.Credential
	apiKey               bool     // the configured one
	others               []string // the other cookies, as name=value
	err                  error
	keepForeign          bool // write leaves other API keys and schemes, which a route that we do not know may need
}

// readCredentials splits cookies as Django's parse_cookie does. Values keep their quoting, since the
// probe and the request then give the LMS the same bytes to decode.
func (p *proxy) readCredentials(h http.Header) credentials {
	var c credentials
	if values := h["Authorization"]; len(values) == 1 {
		c.header, _ = openedx.HeaderCredential(values[0])
	} else if len(values) > 1 {
		c.err = errTwoHeaders
	}
	if values := h[apiKeyHeader]; len(values) == 1 && p.cfg.LMS.APIKey != "" {
		c.apiKey = subtle.ConstantTimeCompare([]byte(values[0]), []byte(p.cfg.LMS.APIKey)) == 1
	}
	var session, payload, signature string
	for _, line := range h["Cookie"] {
		for cookie := range strings.SplitSeq(line, ";") {
			name, value, named := strings.Cut(cookie, "=")
			name, value = openedx.Strip(name), openedx.Strip(value)
			switch {
			case !named || !isToken(name) || name == jwtWholeCookie:
			case name == p.cfg.LMS.SessionCookie:
				session = value
			case name == jwtPayloadCookie:
				payload = value
			case name == jwtSignatureCookie:
				signature = value
			default:
				c.others = append(c.others, name+"="+value)
			}
		}
	}
	if session != "" {
		c.session = openedx.Credential{Header: "Cookie", Value: p.cfg.LMS.SessionCookie + "=" + session}
	}
	if payload != "" && signature != "" {
		c.jwt = openedx.Credential{
			Header: "Cookie", Value: jwtPayloadCookie + "=" + payload + "; " + jwtSignatureCookie + "=" + signature,
			JWT: strings.Trim(payload, `"`) + "." + strings.Trim(signature, `"`),
		}
	}
	return c
}

func (c credentials) all() []openedx.Credential {
	return slices.DeleteFunc([]openedx.Credential{c.header, c.session, c.jwt}, func(c openedx.Credential) bool { return c.Value == "" })
}

// write replaces a request's credentials and cookies with these.
func (c credentials) write(h http.Header) {
	if !c.keepForeign || isLMSScheme(h.Get("Authorization")) {
		delete(h, "Authorization")
	}
	delete(h, "Cookie")
	if !c.apiKey && !c.keepForeign {
		delete(h, apiKeyHeader)
	}
	cookies := c.others
	for _, cred := range c.all() {
		if cred.Header == "Cookie" {
			cookies = append(cookies, cred.Value)
		} else {
			h[cred.Header] = []string{cred.Value}
		}
	}
	if len(cookies) > 0 {
		h["Cookie"] = []string{strings.Join(cookies, "; ")}
	}
}

// identify returns the caller, or nil for a visitor, and drops each credential that is not theirs. Views
// differ in which one they prefer, so only then can the LMS run the request as nobody else.
func (x *exchange) identify(ctx context.Context, c *credentials) (*identity.User, error) {
	if c.err != nil {
		return nil, c.err
	}
	var chosen *identity.User
	for _, cred := range []*openedx.Credential{&c.header, &c.session, &c.jwt} {
		if cred.Value == "" {
			continue
		}
		if cred == &c.jwt && chosen != nil {
			c.settleJWT(chosen.Account())
			break
		}
		user, err := x.visit().Identify(ctx, *cred)
		switch {
		case errors.Is(err, identity.ErrOverspent):
			return nil, errOverspent
		case identity.Refused(err) && cred == &c.header: // the apps renew their token on the LMS's own words
			refused, _ := errors.AsType[*openedx.StatusError](err)
			return nil, earlyAnswer{answer: route.Answer{Status: refused.Status, ContentType: route.JSON, Body: string(refused.Body), Challenge: refused.Challenge}}
		case identity.Refused(err):
			*cred = openedx.Credential{}
		case err != nil:
			return nil, err
		case chosen == nil:
			chosen = user
		case user.Account().ID != chosen.Account().ID:
			return nil, errTwoUsers
		}
	}
	return chosen, nil
}

// settleJWT drops a JWT cookie that stands beside a credential of account, unless it names the same user.
// Forged or not, the LMS can then take it for nobody else, so it needs no question of its own.
func (c *credentials) settleJWT(account openedx.Account) {
	if c.jwt.Value != "" && (c.header.Value != "" || c.session.Value != "") && !c.jwt.Names(account) {
		c.jwt = openedx.Credential{}
	}
}

// expect returns whom identify is likely to find, or nil.
func (x *exchange) expect(ctx context.Context, c credentials) *identity.User {
	if c.header.Value != "" || c.session.Value != "" {
		c.jwt = openedx.Credential{}
	}
	if c.err != nil {
		return nil
	}
	return x.visit().Expect(ctx, c.all()...)
}

func (x *exchange) visit() *identity.Visit {
	if x.visiting == nil {
		x.visiting = x.identities.Visit(x.site, server.Subscriber(x.trusted.Client(x.in)))
	}
	return x.visiting
}

func isLMSScheme(authorization string) bool {
	scheme := strings.ToLower(openedx.Strip(authorization))
	return strings.HasPrefix(scheme, "jwt") || strings.HasPrefix(scheme, "bearer")
}

func isToken(s string) bool { return httpguts.ValidHeaderFieldName(s) }
