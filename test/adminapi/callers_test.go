package adminapi_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/test/harness"
)

func TestSchemes(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	for scheme, issue := range map[string]func(string) string{"Bearer ": s.lms.Bearer, "JWT ": s.lms.JWT, "token ": s.Token} {
		s.with(t, scheme+issue("blue_admin")).get("users/").is(200)
		s.with(t, scheme+issue("ali")).get("users/").has(403, forbidden)
		s.with(t, scheme+issue("former_admin")).get("users/").is(401)
		s.with(t, scheme+"wrong").get("users/").has(401, badToken).hasHeader("WWW-Authenticate", `Token realm="api", Bearer realm="api"`)
	}
	s.as(t, "former_staff").get("users/").is(401)
	s.with(t, "Token").get("users/").has(401, `{"detail": "Invalid token header. No credentials provided."}`)
	s.with(t, "Token a b").get("users/").has(401, `{"detail": "Invalid token header. Token string should not contain spaces."}`)
	s.with(t, "Basic YTpi").sending("Cookie", "sessionid="+s.lms.Session("blue_admin")).get("users/").
		has(401, `{"detail": "Authentication credentials were not provided."}`)

	// The directory file, not the LMS, is where these rights come from.
	token, bearer := s.with(t, "Token "+s.Token("BLUE_ADMIN")), s.as(t, "blue_admin")
	for status, change := range map[int]map[string]any{403: {"is_org_admin": false}, 401: {"is_active": false}} {
		s.reimport(t, map[string]map[string]any{"blue_admin": change})
		token.get("users/").is(status)
		token.do("POST", "tokens/", "{}").is(status)
		harness.Eventually(t, "the Bearer token stops working", func() bool { return bearer.get("users/").Status == status })
	}
	if stdout, stderr, err := s.Run("token", "create", "--user", "nobody"); err == nil || stdout != "" || !strings.Contains(stderr, `no user named "nobody"`) {
		t.Errorf("a token for an unknown user: %v, %q, %q", err, stdout, stderr)
	}
}

func TestProbesUseAHostThatTheLMSAccepts(t *testing.T) {
	t.Parallel()
	s := startEmpty(t, []string{blue, "lms.example.com"}, "GATEWAY_LMS_PUBLIC_URL=https://lms.example.com")
	s.Import(harness.LoadWorld(t).File)
	s.as(t, "blue_admin").at(blue + ":8081").get("users/").is(200)
	s.as(t, "red_admin").at(red).get("users/").is(200)
	s.as(t, "staff").at("").get("users/?organization_uuid=" + redUUID).is(200)
	var hosts []string
	for _, r := range s.lms.Requests() {
		hosts = append(hosts, r.Host)
	}
	if got, want := strings.Join(hosts, " "), blue+" "+red+" lms.example.com lms.example.com"; got != want {
		t.Errorf("the LMS was asked as %s, want %s", got, want)
	}
}

func TestFailedSignInsCannotFloodTheLMS(t *testing.T) {
	t.Parallel()
	s := startWorld(t, "GATEWAY_CACHE_IDENTITY_TTL=1ms")
	known, token := s.as(t, "blue_admin"), s.with(t, "Token "+s.Token("blue_admin"))
	known.get("users/").is(200)
	flood := func(address func(i int) string, burst, rate float64) {
		t.Helper()
		s.lms.ClearRequests()
		began := time.Now()
		var requests []harness.Request
		for i := range 200 {
			requests = append(requests, s.with(t, fmt.Sprint("Bearer wrong", address(i), i)).sending("X-Forwarded-For", address(i)).request("GET", "users/", ""))
		}
		statuses := race(t, requests)
		probes, most := len(s.lms.Requests()), burst+4+rate*time.Since(began).Seconds()
		if float64(probes) > most || statuses[http.StatusUnauthorized] != probes || statuses[http.StatusTooManyRequests] != 200-probes {
			t.Errorf("%d probes, want at most %.0f; statuses %v", probes, most, statuses)
		}
	}
	flood(func(int) string { return "192.0.2.1" }, 20, 1)
	s.as(t, "red_admin").at(red).sending("X-Forwarded-For", "192.0.2.2").get("users/").is(200)
	flood(func(i int) string { return fmt.Sprint("198.51.100.", i) }, 50, 5)
	known.sending("X-Forwarded-For", "192.0.2.1").get("users/").is(200)
	token.sending("X-Forwarded-For", "192.0.2.1").get("users/").is(200)
}

func TestTokens(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	admin, other, staff := s.as(t, "blue_admin"), s.as(t, "red_admin").at(red), s.as(t, "staff")
	var made struct {
		ID    int64
		Token string
	}
	admin.do("POST", "tokens/", `{"name": "CRM", "expires_at": "2999-01-01T02:00:00+02:00", "user": 12}`).
		has(201, `{"name": "CRM", "user": {"id": 100, "username": "blue_admin"}, "expires_at": "2999-01-01T00:00:00Z", "last_used_at": null}`).JSON(t, &made)
	admin.do("POST", "tokens/", `{"expires_at": "2001-01-01T00:00:00Z"}`).has(400, `{"expires_at": ["This time has passed."]}`)
	holder, path := s.with(t, "Token "+made.Token), one("tokens/", made.ID)
	holder.get("users/").is(200)
	holder.at(red).get("users/").has(403, forbidden)
	admin.get("tokens/").has(200, `{"count": 1, "results": [{"id": %d}]}`, made.ID).lacks(made.Token).lacks(`"last_used_at":null`)

	db, err := pgx.Connect(t.Context(), s.Database)
	harness.Must(t, err)
	defer func() { _ = db.Close(t.Context()) }()
	var hashed bool
	harness.Must(t, db.QueryRow(t.Context(), `SELECT hash = sha256($1::text::bytea) AND strpos(t::text, $1) = 0 FROM tokens t`, made.Token).Scan(&hashed))
	if !hashed || strings.Contains(s.Logs(), made.Token) {
		t.Error("the secret is in the database or the log")
	}

	other.get("tokens/").has(200, `{"count": 0}`)
	other.get(path).has(404, notFound)
	other.do("DELETE", path, "").has(404, notFound)
	staff.get(path).has(200, `{"name": "CRM"}`)
	admin.do("DELETE", path, "").is(204)
	holder.get("users/").has(401, badToken)

	brief := s.with(t, "Token "+s.MustRun("token", "create", "--user", "staff", "--expires-in", "2s"))
	harness.Eventually(t, "the token expires", func() bool { return brief.get("users/").Status == http.StatusUnauthorized })

	lasting := s.with(t, "Token "+s.MustRun("token", "create", "--user", "root", "--name", "Nightly job"))
	lasting.get("users/").is(200)
	lines := strings.Split(s.MustRun("token", "list"), "\n")
	if len(lines) != 3 || !strings.Contains(lines[2], `"Nightly job"`) {
		t.Fatalf("token list printed %q", lines)
	}
	s.MustRun("token", "revoke", strings.Fields(lines[2])[0])
	lasting.get("users/").has(401, badToken)
}

func TestFirstTokenNeedsNoLMS(t *testing.T) {
	t.Parallel()
	g := harness.New(t, harness.Options{})
	stdout, stderr, err := g.Run("token", "create", "--user", "admin")
	if err != nil || len(strings.Fields(stdout)) != 1 || !strings.Contains(stderr, "set-up token") {
		t.Fatalf("token create: %v, %q, %q", err, stdout, stderr)
	}
	g.Start()
	s := site{Gateway: g, spec: loadSpec(t, g)}
	c := s.with(t, "Token "+strings.TrimSpace(stdout)).at("")
	c.create("group-courses/", `{"course": %q, "group": %d}`, sql, c.create(groups, `{"name": "First"}`))
	c.get("users/").has(200, `{"count": 0}`)
	c.get("tokens/").has(200, `{"results": [{"user": {"id": null, "username": "admin"}}]}`)
	s.with(t, "Bearer abc").get("users/").is(503).hasHeader("Retry-After", "5")
}

func TestSetUpTokenPassesToItsNamesake(t *testing.T) {
	t.Parallel()
	s := startEmpty(t, nil)
	ali, mike, staff := s.with(t, "Token "+s.Token("ali")), s.with(t, "Token "+s.Token("mike")), s.with(t, "Token "+s.Token("staff"))

	// Being met on sight gives a learner nothing, and takes nothing from the token.
	s.as(t, "ali").get("users/").has(403, forbidden)
	ali.get("users/").has(200, `{"results": [{"username": "ali"}]}`)
	s.with(t, "Token "+s.Token("ali")).get("users/").has(403, forbidden)

	s.as(t, "staff").get("tokens/").has(200, `{"results": [{"user": {"id": null}}, {}, {"user": {"id": 12}}, {}]}`)

	s.reimport(t, map[string]map[string]any{"staff": {"is_staff": false}})
	s.reimport(t, map[string]map[string]any{"staff": {"is_staff": false}, "Mike": {"username": "michael"}})
	for _, c := range []client{ali, mike, staff} {
		c.get("users/").has(403, forbidden)
	}
}
