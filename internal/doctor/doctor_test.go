package doctor

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/config"
	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/directory"
	"course-access-gateway/internal/localpg"
	"course-access-gateway/internal/localpg/pgtest"
	"course-access-gateway/internal/proxy"
	"course-access-gateway/internal/store"
	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// network serves each scheme://host from a handler. Everything else is unreachable.
type network map[string]http.Handler

func (n network) RoundTrip(r *http.Request) (*http.Response, error) {
	handler := n[r.URL.Scheme+"://"+r.URL.Host]
	if handler == nil {
		return nil, errors.New("connection refused")
	}
	server := httptest.NewServer(handler)
	defer server.Close()
	out := r.Clone(r.Context())
	if out.Host == "" {
		out.Host = r.URL.Host
	}
	out.URL.Scheme, out.URL.Host = "http", server.Listener.Addr().String()
	resp, err := server.Client().Transport.RoundTrip(out)
	if err != nil {
		return nil, err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(resp.Body)
	whole := *resp
	whole.Body = io.NopCloser(bytes.NewReader(body))
	return &whole, err
}

func reply(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(header); i += 2 {
			w.Header().Set(header[i], header[i+1])
		}
		w.WriteHeader(status)
		_, _ = fmt.Fprint(w, body)
	}
}

func except(path string, special, rest http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == path {
			special.ServeHTTP(w, r)
		} else {
			rest.ServeHTTP(w, r)
		}
	}
}

const (
	lmsURL    = "http://lms.example:8000"
	publicURL = "https://learn.example"
	secret    = "hunter2"
)

func migrated(t *testing.T) string {
	address := pgtest.URL(t)
	db, err := store.Open(address, 1)
	harness.Must(t, err)
	defer db.Close()
	harness.Must(t, db.Migrate(t.Context()))
	return address
}

func execute(t *testing.T, address, sql string) {
	conn, err := pgx.Connect(t.Context(), address)
	harness.Must(t, err)
	_, err = conn.Exec(t.Context(), sql)
	harness.Must(t, errors.Join(err, conn.Close(t.Context())))
}

func report(t *testing.T, results []Result) (text string) {
	for _, r := range results {
		if text += r.String() + "\n"; r.Status != OK && r.Remedy == "" {
			t.Errorf("no remedy: %s", r)
		}
	}
	if strings.Contains(text, secret) {
		t.Errorf("a secret shows:\n%s", text)
	}
	return text
}

func TestFindsEachFault(t *testing.T) {
	database := migrated(t)
	execute(t, database, `INSERT INTO courses (key, key_org, name, search, organization_id) SELECT 'course-v1:A+B+C', 'a', '', '', id FROM organizations;
		INSERT INTO public_courses (course_key, organization_id) SELECT key, organization_id FROM courses`)
	lms := except("/api/mfe_config/v1", reply(200, `{"BASE_URL": "apps.example"}`), demolms.New(demolms.Options{
		AllowedHosts: []string{"learn.example"},
		Users:        []demolms.User{{ID: 1, Username: "service", Active: true, Staff: true}},
		Courses:      []demolms.Course{{Key: "course-v1:A+B+C"}},
		Clients:      []demolms.Client{{ID: "client", Secret: secret, Owner: "service"}},
	}))
	gateway, lms404 := reply(200, proxy.Marker, proxy.MarkerScheme, "https"), reply(404, "", "Content-Language", "en")
	password := reply(401, "", "WWW-Authenticate", `Basic realm="staging"`)
	for want, c := range map[string]struct {
		env     string
		servers network
	}{
		"ok    ways round      none found by plain HTTP, learn.example:8000, apps.example": {},

		"warn  configuration   valid, but mode shadow":             {env: "MODE=shadow"},
		"FAIL  configuration   open absent.pem":                    {env: "ADMIN_TLS_CERT=absent.pem ADMIN_TLS_KEY=absent.pem"},
		"FAIL  database        examine the database: failed to":    {env: "DATABASE_URL=postgres://u:" + secret + "@/x?host=" + t.TempDir()},
		"password authentication failed":                           {env: "DATABASE_URL=" + database + "&password=" + secret},
		"warn  policy          no course is public":                {env: "DATABASE_URL=" + migrated(t)},
		"FAIL  LMS             " + lmsURL + ": connection refused": {servers: network{lmsURL: nil}},
		"leads to a gateway":                                       {servers: network{lmsURL: gateway}},
		"but not as an LMS does":                                   {servers: network{lmsURL: reply(200, "Welcome to nginx")}},
		"with 301 to https://learn.example/":                       {servers: network{lmsURL: reply(301, "", "Location", "https://learn.example/?"+secret)}},
		"-> Put the password in front of the gateway":              {servers: network{lmsURL: password}},
		"asks for an HTTP Basic password":                          {servers: network{lmsURL: except(proxy.MarkerPath, password, lms)}},
		"not checked: " + publicURL + " asks for a password":       {servers: network{publicURL: password}},
		"ALLOWED_HOSTS": {env: "LMS_PUBLIC_URL=https://other.example"},
		"FAIL  identity        /api/user/v1/accounts answers no":    {servers: network{lmsURL: except(accountsPath, reply(200, "[]"), lms)}},
		"warn  identity        the LMS took no notice":              {env: "LMS_SESSION_COOKIE=other"},
		"FAIL  directory       the LMS's API":                       {env: "DIRECTORY_CLIENT_SECRET=wrong" + secret},
		"FAIL  console         the LMS answers the OAuth client":    {env: "ADMIN_OAUTH_CLIENT_SECRET=wrong" + secret},
		"warn  public address  not checked":                         {env: "LMS_PUBLIC_URL= LMS_URL=http://learn.example", servers: network{"http://learn.example": lms}},
		"FAIL  public address  " + publicURL + ": connection":       {servers: network{publicURL: nil}},
		"learners may be reaching the LMS unguarded":                {servers: network{publicURL: lms}},
		"answers 200 OK, not as the gateway does":                   {servers: network{publicURL: reply(200, "<html>")}},
		"FAIL  forwarding      learners use HTTPS":                  {servers: network{publicURL: reply(200, proxy.Marker, proxy.MarkerScheme, "http")}},
		"-> Start the gateway":                                      {servers: network{publicURL: reply(502, "")}},
		"FAIL  ways round      plain HTTP leads to the LMS":         {servers: network{"http://learn.example": lms404}},
		"warn  ways round      learn.example:8000 leads to the LMS": {servers: network{"http://learn.example:8000": lms404}},
		"FAIL  ways round      apps.example leads to the LMS":       {servers: network{"https://apps.example": except("/doctor/../api/mfe_config/v1", lms404, lms)}},
	} {
		environ := strings.Fields("DATABASE_URL=" + database + " LMS_URL=" + lmsURL + " LMS_PUBLIC_URL=" + publicURL +
			" DIRECTORY_CLIENT_ID=client DIRECTORY_CLIENT_SECRET=" + secret + " ADMIN_OAUTH_CLIENT_ID=client ADMIN_OAUTH_CLIENT_SECRET=" + secret + " " + c.env)
		for i := range environ {
			environ[i] = "GATEWAY_" + environ[i]
		}
		cfg, err := config.Load("", environ)
		harness.Must(t, err)
		servers := network{lmsURL: lms, publicURL: gateway, "https://apps.example": reply(404, ""), "http://learn.example": reply(301, "")}
		maps.Copy(servers, c.servers)
		own, _ := url.Parse(cfg.LMS.URL)
		sources := directory.Sources{ClientID: "client", ClientSecret: cfg.Directory.ClientSecret, LMS: own, PublicURL: cfg.LMS.Site(), Transport: servers}
		got := report(t, (&Doctor{Config: cfg, Sources: sources, LMS: servers, Public: servers}).Run(t.Context()))
		if healthy := c.env == "" && c.servers == nil; !strings.Contains(got, want) || healthy && strings.Contains(got, "->") {
			t.Errorf("want %q in:\n%s", want, got)
		}
	}
}

func wantDatabase(t *testing.T, cfg config.Config, want string) {
	t.Helper()
	if got := report(t, (&Doctor{Config: cfg}).database(t.Context())); !strings.Contains(got, want) {
		t.Errorf("want %q in:\n%s", want, got)
	}
}

func TestDatabaseIsLeftAsItWas(t *testing.T) {
	at := func(address string) config.Config { return config.Config{Database: config.Database{URL: address}} }
	empty := pgtest.URL(t)
	for range 2 {
		wantDatabase(t, at(empty), "has schema version 0")
	}
	execute(t, empty, `CREATE TABLE schema_versions AS SELECT 9999 AS version_id`) // fails if doctor created it
	wantDatabase(t, at(empty), "-> Run the newer gateway")
	wantDatabase(t, at(empty+"&default_transaction_read_only=on"), "-> Point database.url at the primary")

	other := pgtest.URL(t)
	execute(t, other, `CREATE ROLE guest LOGIN PASSWORD 'guest'; REVOKE CREATE ON SCHEMA public FROM PUBLIC`)
	wantDatabase(t, at(other+"&user=guest&password=guest"), "may not create tables")
	execute(t, other, `GRANT CREATE ON SCHEMA public TO guest`)
	wantDatabase(t, at(other+"&user=guest&password=guest"), "pg_trgm cannot be installed")
}

func TestPrivateDatabaseIsNeverStarted(t *testing.T) {
	cfg := config.Config{DataDir: filepath.Join(t.TempDir(), "data")}
	wantDatabase(t, cfg, "there is no private Postgres")
	if _, err := os.Stat(cfg.DataDir); err == nil {
		t.Error("doctor created data_dir")
	}
	wantDatabase(t, config.Config{DataDir: filepath.Join(os.DevNull, "data")}, "FAIL  database        data_dir: ")

	server, err := localpg.Start(t.Context(), localpg.Options{Dir: cfg.DataDir, Mirror: os.Getenv("GATEWAY_DATABASE_DOWNLOAD_MIRROR"), Throwaway: true})
	harness.Must(t, err)
	wantDatabase(t, cfg, "has schema version 0")
	execute(t, server.URL(), "SELECT 1")
	harness.Must(t, server.Stop())
	wantDatabase(t, cfg, "is stopped")
}
