package lms

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// CSRFToken is well formed. A session's POST needs such a token twice: as the cookie csrftoken, and as the
// header X-CSRFToken or the field csrfmiddlewaretoken.
const CSRFToken = "0123456789abcdefghijABCDEFGHIJxy"

const (
	sessionCookie   = "sessionid"
	jwtBodyCookie   = "edx-jwt-cookie-header-payload"
	jwtSignedCookie = "edx-jwt-cookie-signature"
	csrfAlphabet    = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
)

// Session signs the user in anew and returns the value of the cookie sessionid.
func (l *LMS) Session(username string) string { return l.issue(username, l.newSession) }

// Bearer returns a new opaque token, to be sent as "Authorization: Bearer <token>".
func (l *LMS) Bearer(username string) string { return l.issue(username, l.newBearer) }

// JWT returns a new JWT that lasts an hour, to be sent as "Authorization: JWT <token>", or cut at its last
// dot into the cookies edx-jwt-cookie-header-payload and edx-jwt-cookie-signature.
func (l *LMS) JWT(username string) string {
	return l.issue(username, func(a *account) string { return l.newJWT(a, "password", "user_id email profile") })
}

func (l *LMS) issue(username string, mint func(*account) string) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return mint(l.mustUser(username))
}

// Revoke ends a session or an opaque token. A JWT, which the LMS cannot revoke, counts as expired.
func (l *LMS) Revoke(credential string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.sessions, credential)
	delete(l.bearers, credential)
	l.revoked[credential] = true
}

func (l *LMS) sign(text string) string {
	mac := hmac.New(sha256.New, l.key)
	mac.Write([]byte(text))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

// checksum stands for a session's signature. It has no key, so that a browser's cookie from an earlier run
// reads as an ended session.
func checksum(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

func sessionID() string {
	value := "1|" + strings.ToLower(rand.Text()) + "|" + rand.Text()[:12]
	return value + "|" + checksum(value)
}

func (l *LMS) newSession(a *account) string {
	value := sessionID()
	l.sessions[value] = a
	return value
}

func (l *LMS) newBearer(a *account) string {
	token := rand.Text()
	l.bearers[token] = a
	return token
}

func (l *LMS) newJWT(a *account, grantType, scope string) string {
	now, scopes := l.now(), strings.Fields(scope)
	claims := jwt.MapClaims{
		"iss": "http://lms/oauth2", "aud": "openedx", "iat": now.Unix(), "exp": now.Add(time.Hour).Unix(), "jti": rand.Text(),
		"preferred_username": a.Username, "sub": l.sign(a.Username)[:32], "email_verified": a.Active, "version": "1.2.0",
		"grant_type": grantType, "scopes": scopes, "filters": []string{}, "is_restricted": false,
	}
	if slices.Contains(scopes, "user_id") {
		claims["user_id"] = a.ID
	}
	if slices.Contains(scopes, "email") {
		claims["email"] = a.Email
	}
	if slices.Contains(scopes, "profile") {
		claims["name"], claims["administrator"], claims["superuser"] = a.Name, a.Staff, a.Superuser
	}
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(l.key)
	if err != nil {
		panic(err) // the key and the claims are ours
	}
	return token
}

// readJWT returns the user that a token names, even if it is invalid, and what is wrong with it.
func (l *LMS) readJWT(token string) (*account, string) {
	claims := jwt.MapClaims{}
	_, err := jwt.ParseWithClaims(token, claims, func(*jwt.Token) (any, error) { return l.key, nil },
		jwt.WithValidMethods([]string{"HS256"}), jwt.WithTimeFunc(l.now))
	name, _ := claims["preferred_username"].(string)
	switch a := l.user(name); {
	case errors.Is(err, jwt.ErrTokenExpired) || l.revoked[token]:
		return a, "Token has expired."
	case err != nil:
		return a, "Invalid token."
	case a == nil:
		return l.putUser(User{Username: name, Active: true}), "" // JwtAuthentication creates the row
	default:
		return a, ""
	}
}

// openSession is SafeSessionMiddleware: a well-signed session that has ended is anonymous.
func (c *call) openSession() *reply {
	value := c.cookies[sessionCookie]
	if c.session = c.sessions[value]; c.session != nil || value == "" {
		return nil
	}
	if c.opts.Teak && (strings.Count(value, "|") != 3 || !strings.HasPrefix(value, "1|")) {
		return textReply(500, "Encountered error while rendering error page.")
	}
	if i := strings.LastIndex(value, "|"); i < 0 || value[i+1:] != checksum(value[:i]) {
		return c.endSession()
	}
	return nil
}

func (c *call) signOut() {
	delete(c.sessions, c.cookies[sessionCookie])
	for _, name := range []string{sessionCookie, jwtBodyCookie, jwtSignedCookie, "edxloggedin"} {
		c.setCookie(name, "", -1)
	}
}

func (c *call) endSession() *reply {
	c.signOut()
	if strings.Contains(c.meta("Accept"), "text/html") {
		return c.toLogin()
	}
	return textReply(401, "")
}

func (c *call) toLogin() *reply {
	quote := func(s string) string { return strings.NewReplacer("%2F", "/", "+", "%20").Replace(url.QueryEscape(s)) }
	next := strings.NewReplacer("%3A", ":", "%2B", "+", "%40", "@").Replace(quote(c.path)) // get_full_path
	if c.r.URL.RawQuery != "" {
		next += "?" + c.r.URL.RawQuery
	}
	return c.redirect(302, "/login?next="+quote(next))
}

func (c *call) setCookie(name, value string, seconds int) {
	cookie := http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: seconds, SameSite: http.SameSiteLaxMode,
		Secure: c.secure(), HttpOnly: name == sessionCookie || name == jwtSignedCookie,
	}
	c.header.Add("Set-Cookie", cookie.String())
}

// authenticate runs REST framework's classes in the LMS's order: JWT header, Bearer, JWT cookie, session.
func (c *call) authenticate() (*account, *reply) {
	if c.route.is(noAuth) {
		return nil, nil
	}
	header := c.meta("Authorization")
	scheme, token, _ := strings.Cut(header, " ")
	words := strings.Fields(header)
	twoWords := strings.Count(header, " ") == 1
	if twoWords && strings.EqualFold(scheme, "JWT") && !c.route.is(noJWT) {
		a, fault := c.readJWT(token)
		if fault != "" {
			return nil, c.apiError(401, fault)
		}
		return a, nil
	}
	if token := c.jwtCookie(); token != "" && !twoWords && !c.route.is(noJWT) {
		a, fault := c.readJWT(token)
		switch {
		case fault == "":
			return c.withCSRF(a)
		case c.session == nil || a != c.session:
			return nil, c.apiError(401, fault)
		}
	}
	if len(words) > 0 && strings.EqualFold(words[0], "Bearer") && c.route.is(api) {
		if a := c.bearers[words[len(words)-1]]; a != nil && len(words) == 2 {
			return a, nil
		}
		return nil, c.apiError(401, object{"error_code": "token_nonexistent", "developer_message": "The provided access token does not match any valid tokens."})
	}
	if c.session == nil || !c.session.Active && c.route.is(apiDefault) {
		return nil, nil
	}
	return c.withCSRF(c.session)
}

func (c *call) jwtCookie() string {
	if body, signature := c.cookies[jwtBodyCookie], c.cookies[jwtSignedCookie]; body != "" && signature != "" {
		return body + "." + signature
	}
	return c.cookies["edx-jwt-cookie"]
}

func (c *call) withCSRF(a *account) (*account, *reply) {
	if fault := c.csrfFault(); fault != "" {
		return nil, c.apiError(403, "CSRF Failed: "+fault)
	}
	return a, nil
}

// csrfFault is CsrfViewMiddleware's reason to refuse, if it has one.
func (c *call) csrfFault() string {
	if slices.Contains([]string{"GET", "HEAD", "OPTIONS", "TRACE"}, c.method) {
		return ""
	}
	trusted := func(origin string) bool { return origin == c.origin() || slices.Contains(c.opts.CORSOrigins, origin) }
	if origin := c.meta("Origin"); origin != "" && !trusted(origin) {
		return "Origin checking failed - " + origin + " does not match any trusted origins."
	} else if origin == "" && c.secure() {
		if referer, err := url.Parse(c.meta("Referer")); err != nil || !trusted(referer.Scheme+"://"+referer.Host) {
			return "Referer checking failed - no Referer."
		}
	}
	token := c.form.get("csrfmiddlewaretoken")
	if token == "" {
		token = c.meta("X-CSRFToken")
	}
	switch secret := csrfSecret(c.cookies["csrftoken"]); {
	case secret == "":
		return "CSRF cookie not set."
	case token == "":
		return "CSRF token missing."
	case csrfSecret(token) != secret:
		return "CSRF token from the 'X-Csrftoken' HTTP header incorrect."
	}
	return ""
}

// csrfSecret unmasks a token. A malformed one has no secret.
func csrfSecret(token string) string {
	if strings.Trim(token, csrfAlphabet) != "" || len(token) != 32 && len(token) != 64 {
		return ""
	}
	secret, n := []byte(token[len(token)-32:]), len(csrfAlphabet)
	for i := range len(token) - 32 {
		secret[i] = csrfAlphabet[(strings.IndexByte(csrfAlphabet, secret[i])-strings.IndexByte(csrfAlphabet, token[i])+n)%n]
	}
	return string(secret)
}

// csrfToken returns the caller's token, and sets its cookie if there is none.
func (c *call) csrfToken() string {
	if csrfSecret(c.cookies["csrftoken"]) == "" {
		c.cookies["csrftoken"] = (rand.Text() + rand.Text())[:32]
		c.setCookie("csrftoken", c.cookies["csrftoken"], 364*24*3600)
	}
	return c.cookies["csrftoken"]
}
