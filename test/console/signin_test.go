package console_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

func TestSignInWithAToken(t *testing.T) {
	t.Parallel()
	s := harness.StartSite(t, harness.Options{Env: []string{"GATEWAY_LOG_LEVEL=debug"}})
	token := s.Token(harness.Admin)
	b := newBrowser(t, s.Gateway, harness.Host)

	asked := b.get("/groups?q=emp").at("/login").says("!Open edX")
	harness.Equal(t, attr(asked.one("#sign-in"), "action"), "/console/login?next=%2Fconsole%2Fgroups%3Fq%3Demp")
	b.get("/login?token=" + token).at("/login")
	b.get("/oauth/start").status(http.StatusNotFound)
	b.post("/groups/new", "name", "Intruders").at("/login")
	for _, bad := range []string{"", token + "x", "\x00\xff", s.LMS.Bearer(harness.Admin)} {
		p := b.post("/login", "token", bad).status(http.StatusUnauthorized).says("unknown, revoked or expired")
		harness.Equal(t, attr(p.one("#token"), "value"), "")
	}
	b.post("/login", "token", s.Token(harness.Member)).status(http.StatusForbidden).says("not an admin")
	b.post("/login", "token", s.Token("red_admin")).status(http.StatusForbidden).says("not an admin")
	harness.Equal(t, len(b.cookies), 0)

	harness.Equal(t, b.post(asked.path, "token", " "+token+"\n").says("Employees", "!Customers", "!Intruders").path, "/groups?q=emp")
	first := b.as(t)
	b.post("/login", "token", s.Admin+"/console/login#token="+token).at("/")
	first.get("/").at("/login") // signing in replaces the session

	for _, next := range []string{"//evil.example", "https://evil.example/console/", "/console/../x", "/console/%2e%2e/x", `/\evil.example`} {
		harness.Equal(t, b.once(http.MethodPost, "/login?"+form("next", next), formType, form("token", token)).Header.Get("Location"), "/console/")
	}
	for proto, secure := range map[string]bool{"http": false, "https": true} {
		b.header.Set("X-Forwarded-Proto", proto)
		c, err := http.ParseSetCookie(b.once(http.MethodPost, "/login", formType, form("token", token)).Header.Get("Set-Cookie"))
		if err != nil || !c.HttpOnly || c.SameSite != http.SameSiteLaxMode || c.Secure != secure || c.Path != "/console/" {
			t.Errorf("cookie over %s: %v, %v", proto, c, err)
		}
	}
	kept := s.Logs() + harness.Dump(t, s.Database)
	for _, secret := range []string{token, b.cookies[sessionCookie]} {
		if strings.Contains(kept, secret) || strings.Contains(kept, fmt.Sprintf("%x", secret)) {
			t.Errorf("the log or the database holds %s", secret)
		}
	}

	for site, want := range map[string]bool{"none": true, "cross-site": false, "same-site": false} {
		b.header.Set("Sec-Fetch-Site", site)
		harness.Equal(t, strings.Contains(b.get("/login").Body, "data-trusted"), want)
	}
}

func TestSessionsAcrossReplicasAndTheirEnd(t *testing.T) {
	t.Parallel()
	s := harness.StartSite(t, harness.Options{})
	replica := harness.Start(t, harness.Options{LMS: s.LMS.URL, Database: s.Database})
	sql := func(statement string) func(*browser) {
		return func(b *browser) { harness.Query(b.t, s.Database, statement) }
	}
	for name, end := range map[string]func(*browser){
		"sign out": func(b *browser) { b.post("/logout").at("/login").says("You have signed out") },
		"revoke": func(b *browser) {
			path := "/tokens/" + harness.Query(b.t, s.Database, `SELECT max(id) FROM tokens`) + "/revoke"
			b.confirm(b.get(path).says("that includes you")).at("/login")
		},
		"token expires":   sql(`UPDATE tokens SET expires_at = now()`),
		"session expires": sql(`UPDATE sessions SET expires_at = now()`),
		"demoted":         sql(`UPDATE users SET org_admin = false WHERE id = 100`),
		"deactivated":     sql(`UPDATE users SET active = false WHERE id = 100`),
	} {
		t.Run(name, func(t *testing.T) {
			here := signIn(t, s.Gateway, harness.Host, s.Token(harness.Admin))
			there := here.as(t)
			there.origin = replica.Admin
			later := there.as(t)
			there.get("/groups").at("/groups").says("Employees")
			end(here)
			there.post("/groups/new", "name", "Late").at("/login").says("Your session has ended")
			harness.Query(t, s.Database, `UPDATE users SET org_admin = true, active = true WHERE id = 100`)
			later.get("/groups").at("/login")
			harness.Equal(t, harness.Query(t, s.Database, `SELECT count(*) FROM groups WHERE name = 'Late'`), "0")
		})
	}

	here := signIn(t, s.Gateway, harness.Host, s.Token(harness.Admin))
	preview := here.upload("email,group\nzoe@corp.example,Customers\n", "")
	here.origin = replica.Admin
	here.confirm(preview).at("/learners").says("Imported.")
}

func TestSignInThroughTheLMS(t *testing.T) {
	t.Parallel()
	const callback = "https://admin.example.com/console/oauth/callback"
	opts := harness.LoadWorld(t).LMSOptions()
	opts.AllowedHosts = []string{"learn.example.com"}
	opts.Clients = []demolms.Client{{ID: "console", Secret: "hush-hush", RedirectURI: callback}}
	lms := harness.StartLMS(t, opts)
	env := []string{
		"GATEWAY_ADMIN_PUBLIC_URL=https://admin.example.com", "GATEWAY_LMS_PUBLIC_URL=http://learn.example.com", "GATEWAY_CACHE_IDENTITY_TTL=50ms",
		"GATEWAY_ADMIN_OAUTH_CLIENT_ID=console", "GATEWAY_ADMIN_OAUTH_CLIENT_SECRET=hush-hush",
	}
	g := harness.Start(t, harness.Options{LMS: lms.URL, Env: env})
	// authorize goes as far as the LMS's redirect, and returns the callback's path.
	authorize := func(b *browser, username string) string {
		t.Helper()
		to, err := url.Parse(b.get("/oauth/start?next=/console/rules").Header.Get("Location"))
		if err != nil || to.Host != "learn.example.com" || to.Query().Get("code_challenge_method") != "S256" {
			t.Fatalf("sent to %v, %v", to, err)
		}
		back := harness.Do(t, harness.Request{URL: lms.URL + to.RequestURI(), Host: to.Host, Header: lms.Browser(username)})
		return "/oauth/callback" + strings.TrimPrefix(back.Header.Get("Location"), callback)
	}

	b := newBrowser(t, g, "admin.example.com")
	b.get("/login").says("Sign in with Open edX")
	b.get(authorize(b, harness.Member)).status(http.StatusForbidden).says("not an admin")
	path := authorize(b, harness.Staff)
	newBrowser(t, g, b.host).get(path).status(http.StatusBadRequest).says("began in another browser")
	b.get(strings.Replace(path, "state=", "state=x", 1)).status(http.StatusBadRequest)
	b.as(t).get(strings.Replace(path, "code=", "error=", 1)).status(http.StatusForbidden).says("did not sign you in")
	harness.Equal(t, b.cookies[sessionCookie], "")
	again := b.as(t)
	b.get(path).at("/rules")
	again.get(path).status(http.StatusForbidden)

	requests := lms.Requests()
	bearer := strings.TrimPrefix(requests[len(requests)-2].Header.Get("Authorization"), "Bearer ")
	if kept := g.Logs() + harness.Dump(t, g.Database); strings.Contains(kept, bearer) || strings.Contains(kept, fmt.Sprintf("%x", bearer)) {
		t.Errorf("the log or the database holds the LMS's token %q", bearer)
	}

	wrong := harness.Start(t, harness.Options{LMS: lms.URL, Database: g.Database, Env: append(env, "GATEWAY_ADMIN_OAUTH_CLIENT_SECRET=mistyped")})
	other := newBrowser(t, wrong, b.host)
	other.get(authorize(other, harness.Staff)).status(http.StatusServiceUnavailable).says("sign in with a token")
	harness.Eventually(t, "the log names the setting", func() bool { return strings.Contains(wrong.Logs(), "admin.oauth_client_secret") })
	harness.Equal(t, strings.Contains(wrong.Logs(), "mistyped"), false)

	b.origin = wrong.Admin
	b.get("/groups").at("/groups")
	lms.PutUser(demolms.User{ID: 12, Username: harness.Staff, Email: "staff@platform.example", Active: true})
	harness.Eventually(t, "the session ends with the LMS's staff flag", func() bool { return strings.HasPrefix(b.get("/groups").path, "/login") })
}
