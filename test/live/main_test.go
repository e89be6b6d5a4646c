//go:build live

// Package live runs the built gateway in front of a real, disposable Open edX. See docs/compatibility.md.
package live

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	h "course-access-gateway/test/harness"
)

const (
	formType = "application/x-www-form-urlencoded"
	jsonType = "application/json"
)

var (
	lmsURL                       string
	staffUsername, staffPassword string
	public, private              string // course keys
	missing                      string // differs from private in its run alone

	// Every LMS has this client, with which it mints its JWT cookies.
	passwordClient = cmp.Or(os.Getenv("LIVE_PASSWORD_CLIENT_ID"), "login-service-client-id")
	// unique keeps this run's accounts apart from those of earlier runs.
	unique = strings.ToLower(rand.Text()[:8])
)

func TestMain(m *testing.M) {
	if problems := readSettings(); problems != nil {
		fmt.Fprintf(os.Stderr, "This suite registers and enrols users, so it needs a disposable Open edX (see docs/compatibility.md):\n  %s\n",
			strings.Join(problems, "\n  "))
		os.Exit(2)
	}
	h.Main(m)
}

func readSettings() (problems []string) {
	need := func(name, meaning string) string {
		if os.Getenv(name) == "" {
			problems = append(problems, name+" is not set: "+meaning)
		}
		return os.Getenv(name)
	}
	lmsURL = strings.TrimSuffix(need("LIVE_LMS_URL", "the LMS's address, with no gateway in front of it"), "/")
	staffUsername = need("LIVE_STAFF_USERNAME", "an active global staff account")
	staffPassword = need("LIVE_STAFF_PASSWORD", "its password")
	public = need("LIVE_PUBLIC_COURSE", "the key of a started course that anyone may find and join for free")
	private = need("LIVE_PRIVATE_COURSE", "another such course, with a problem in it")
	if problems != nil {
		return problems
	}
	if u, err := url.Parse(lmsURL); err != nil || u.Host == "" || u.Path != "" || u.Scheme != "http" && u.Scheme != "https" {
		problems = append(problems, "LIVE_LMS_URL must be http://host[:port] or https://host[:port]")
	}
	if !strings.HasPrefix(public, "course-v1:") || !strings.HasPrefix(private, "course-v1:") || public == private {
		problems = append(problems, "LIVE_PUBLIC_COURSE and LIVE_PRIVATE_COURSE must be two different course-v1: keys")
	}
	missing = private + unique
	return problems
}

// client sends requests with one credential, or none.
type client struct {
	name   string
	header http.Header
}

const csrfToken = "livelivelivelivelivelivelivelive"

func browser(name string, cookies ...string) client {
	return client{name, http.Header{
		"Cookie":      {strings.Join(append(cookies, "csrftoken="+csrfToken), "; ")},
		"X-Csrftoken": {csrfToken},
	}}
}

var visitor = browser("visitor")

// do sends "METHOD /path [body]" to the LMS or the gateway at base, and waits out the LMS's throttles.
func (c client) do(t *testing.T, base, request string) h.Response {
	t.Helper()
	method, rest, _ := strings.Cut(request, " ")
	path, body, _ := strings.Cut(rest, " ")
	scheme, host, _ := strings.Cut(lmsURL, "://")
	req := h.Request{Method: method, URL: base + path, Host: host, Header: c.header.Clone(), Body: body}
	req.Header.Set("X-Forwarded-Proto", scheme)
	req.Header.Set("Referer", lmsURL+"/") // Django's CSRF check wants it under HTTPS
	if strings.HasPrefix(body, "{") {
		req.ContentType = jsonType
	} else if body != "" {
		req.ContentType = formType
	}
	for deadline := time.Now().Add(h.Patience); ; time.Sleep(5 * time.Second) {
		if resp := h.Do(t, req); resp.Status != http.StatusTooManyRequests || time.Now().After(deadline) {
			return resp
		}
	}
}

// want is do for a request that must get one status.
func (c client) want(t *testing.T, status int, base, request string) h.Response {
	t.Helper()
	resp := c.do(t, base, request)
	if resp.Status != status {
		method, rest, _ := strings.Cut(request, " ")
		path, _, _ := strings.Cut(rest, " ") // the body may hold a password
		t.Fatalf("%s: %s %s%s: got %d, want %d: %.300s", c.name, method, base, path, resp.Status, status, resp.Body)
	}
	return resp
}

// person is an account of the LMS.
type person struct {
	username, password               string
	session, jwtCookies, bearer, jwt client
}

func (p *person) clients() []client { return []client{p.session, p.jwtCookies, p.bearer, p.jwt} }

// register makes an account, which is signed in at once but not yet active.
func register(t *testing.T, base, role, domain string) *person {
	t.Helper()
	p := &person{username: role + "_" + unique, password: rand.Text() + "a1!"}
	p.keepCookies(t, visitor.want(t, 200, base, "POST /api/user/v2/account/registration/ "+url.Values{
		"username": {p.username}, "email": {p.username + "@" + domain}, "name": {role}, "password": {p.password},
		"honor_code": {"true"}, "terms_of_service": {"true"},
	}.Encode()))
	return p
}

// activate opens the link of the activation e-mail, whose key staff can read.
func (p *person) activate(t *testing.T, base string, staff *person) {
	t.Helper()
	var account struct {
		Key string `json:"activation_key"`
	}
	staff.jwt.want(t, 200, base, "GET /api/user/v1/accounts/"+p.username).JSON(t, &account)
	if account.Key == "" {
		t.Fatal("the LMS shows staff no activation_key, so the suite cannot activate its accounts")
	}
	p.session.want(t, 302, base, "GET /activate/"+account.Key)
}

// signIn gets each kind of credential.
func (p *person) signIn(t *testing.T, base string) {
	t.Helper()
	p.keepCookies(t, visitor.want(t, 200, base, "POST /api/user/v2/account/login_session/ "+
		url.Values{"email_or_username": {p.username}, "password": {p.password}}.Encode()))
	for scheme, c := range map[string]*client{"Bearer": &p.bearer, "JWT": &p.jwt} {
		var token struct {
			Value string `json:"access_token"`
		}
		visitor.want(t, 200, base, "POST /oauth2/access_token "+url.Values{
			"grant_type": {"password"}, "client_id": {passwordClient}, "token_type": {strings.ToLower(scheme)},
			"username": {p.username}, "password": {p.password},
		}.Encode()).JSON(t, &token)
		*c = client{p.username + " by " + scheme, http.Header{"Authorization": {scheme + " " + token.Value}}}
	}
}

func (p *person) keepCookies(t *testing.T, resp h.Response) {
	t.Helper()
	cookie := func(name string) string {
		for _, line := range resp.Header["Set-Cookie"] {
			if pair, _, _ := strings.Cut(strings.TrimSpace(line), ";"); strings.HasPrefix(pair, name+"=") {
				return pair
			}
		}
		t.Fatalf("the LMS set no cookie %s for %s", name, p.username)
		return ""
	}
	p.session = browser(p.username+" by session", cookie("sessionid"))
	p.jwtCookies = browser(p.username+" by JWT cookies", cookie("edx-jwt-cookie-header-payload"), cookie("edx-jwt-cookie-signature"))
}

// enrolled asks the LMS itself.
func (p *person) enrolled(t *testing.T, key string) bool {
	t.Helper()
	return strings.Contains(p.jwt.want(t, 200, lmsURL, "GET /api/enrollment/v1/enrollment/"+key).Body, `"is_active":true`)
}
