//go:build integration

package tutor

import (
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
	"course-access-gateway/test/mariadb"
)

const (
	lmsHost     = "learn.example.com"
	consoleHost = "access.learn.example.com"
	mfeHost     = "apps.learn.example.com"
)

// initTask returns the plugin's script for one job container, having checked that it follows Tutor's own.
func initTask(t *testing.T, calls [][]string, job string) string {
	migrated := false
	for _, call := range calls {
		script := call[len(call)-1]
		migrated = migrated || strings.Contains(script, "manage.py lms migrate")
		if slices.Contains(call, job) && strings.Contains(script, "course_access_gateway") {
			if !migrated {
				t.Errorf("the task of %s runs before the LMS has its tables", job)
			}
			return script
		}
	}
	t.Fatalf("init has no task of the plugin's for %s", job)
	return ""
}

// oauthClients runs the LMS task with a manage.py that records its arguments.
func oauthClients(t *testing.T, script string) (clients []demolms.Client) {
	cmd := exec.Command("sh", "-e", "-c", script)
	cmd.Dir = t.TempDir()
	write(t, filepath.Join(cmd.Dir, "manage.py"), "#!/bin/sh\necho \"$@\"\n")
	for line := range strings.Lines(harness.Output(t, cmd)) {
		words := strings.Fields(strings.ReplaceAll(line, "=", " "))
		flag := func(name string) string {
			if i := slices.Index(words, name); i >= 0 {
				return words[i+1]
			}
			return ""
		}
		if words[1] == "create_dot_application" {
			clients = append(clients, demolms.Client{ID: flag("--client-id"), Secret: flag("--client-secret"), RedirectURI: flag("--redirect-uris"), Owner: words[len(words)-1]})
		}
	}
	return clients
}

// mysqlAccount runs the MySQL task, twice, on a real server, and returns address as it is there.
func mysqlAccount(t *testing.T, script, address string, users []demolms.User) string {
	server := mariadb.Start(t)
	db := server.Create(t)
	db.Do(`INSERT INTO course_overviews_courseoverview (id) VALUES (?)`, harness.Private)
	for _, u := range users {
		db.Do(`INSERT INTO auth_user (id, username, email, is_active, is_staff) VALUES (?, ?, ?, ?, ?)`, u.ID, u.Username, u.Email, u.Active, u.Staff)
	}
	bin := t.TempDir()
	write(t, filepath.Join(bin, "mysql"), "#!/bin/sh\n"+
		`exec mariadb --no-defaults "$@" --host=localhost --protocol=socket --socket=`+server.Socket+" --password= --database="+db.Name)
	for range 2 {
		cmd := exec.Command("sh", "-e", "-c", script)
		cmd.Env = append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
		harness.Output(t, cmd)
	}
	u, err := url.Parse(address)
	harness.Must(t, err)
	password, _ := u.User.Password()
	for _, forbidden := range []string{"SELECT password FROM auth_user", "UPDATE auth_user SET is_staff = 1"} {
		out, _ := exec.Command("mariadb", "--no-defaults", "--socket="+server.Socket, "--user="+u.User.Username(), "--password="+password, "-e", forbidden, db.Name).CombinedOutput()
		if !strings.Contains(string(out), "command denied") {
			t.Errorf("%s: got %q, want a denial", forbidden, out)
		}
	}
	return db.URL(u.User.Username(), password)
}

// caddy runs a rendered Caddyfile on a free loopback port, with addresses replaced in pairs.
func caddy(t *testing.T, file string, addresses ...string) string {
	address := harness.FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	text := strings.NewReplacer(append(addresses, "\n:8002 {", "\n:"+port+" {")...).Replace("\n" + read(t, file))
	listen := "\n{\nadmin off\ndefault_bind 127.0.0.1\nhttp_port " + port + "\n"
	if strings.Contains(text, "\n{\n") {
		text = strings.Replace(text, "\n{\n", listen, 1)
	} else {
		text = listen + "}\n" + text
	}
	dir := t.TempDir()
	write(t, filepath.Join(dir, "Caddyfile"), text)
	cmd := exec.Command("caddy", "run", "--config", filepath.Join(dir, "Caddyfile"))
	cmd.Env = append(os.Environ(), "default_site_port=:"+port, "XDG_DATA_HOME="+dir, "XDG_CONFIG_HOME="+dir)
	harness.Daemon(t, cmd, func(output string) bool { return strings.Contains(output, "serving initial configuration") })
	return address
}

func checkRunning(t *testing.T, s site) {
	init := s.docker(t, "local", "do", "init")
	options := harness.LoadWorld(t).LMSOptions()
	options.AllowedHosts = []string{lmsHost, "lms"}
	options.Users = append(options.Users, demolms.User{ID: 9000, Username: "course_access_gateway", Email: "course_access_gateway@openedx", Active: true, Staff: true})
	options.Clients = oauthClients(t, initTask(t, init, "lms-job"))
	lms := harness.StartLMS(t, options)

	env := s.environment(t)
	for _, address := range []string{"LMS_URL", "DATABASE_URL", "PROXY_LISTEN", "ADMIN_LISTEN", "OPS_LISTEN"} {
		delete(env, "GATEWAY_"+address)
	}
	env["GATEWAY_DIRECTORY_MYSQL_URL"] = mysqlAccount(t, initTask(t, init, "mysql-job"), env["GATEWAY_DIRECTORY_MYSQL_URL"], options.Users)
	host := func(address string) string { return strings.TrimPrefix(address, "http://") }
	mfe := caddy(t, s.path("plugins/mfe/apps/mfe/Caddyfile"), "lms:8000", host(lms.URL))
	front := func(g *harness.Gateway) string {
		nowhere := harness.FreeAddress(t)
		return caddy(t, s.path("apps/caddy/Caddyfile"), "lms:8000", host(lms.URL), "mfe:8002", mfe,
			name+":8080", host(g.Proxy), name+":8081", host(g.Admin), "cms:8000", nowhere, "meilisearch:7700", nowhere)
	}
	about := "/courses/" + harness.Private + "/about"
	want := func(address, site, path string, status int) harness.Response {
		t.Helper()
		got := harness.Do(t, harness.Request{URL: "http://" + address + path, Host: site, Header: http.Header{"X-Forwarded-For": {"192.0.2.1"}}})
		if got.Status != status {
			t.Errorf("%s%s: got %d, want %d", site, path, got.Status, status)
		}
		return got
	}

	shadow := harness.Start(t, harness.Options{LMS: lms.URL, Env: entries(env)})
	want(front(shadow), lmsHost, about, http.StatusOK)
	harness.Eventually(t, "the gateway notes what it would deny", func() bool {
		return shadow.Metric("gateway_decisions_total", `outcome="shadow_deny"`) == 1
	})
	shadow.Stop()

	env["GATEWAY_MODE"] = "enforce"
	g := harness.Start(t, harness.Options{LMS: lms.URL, Database: shadow.Database, Env: entries(env)})
	public := front(g)
	harness.Eventually(t, "the directory is synced", func() bool { return g.Metric("gateway_directory_last_sync", `outcome="ok"`) == 1 })
	lms.ClearRequests()
	want(public, lmsHost, about, http.StatusNotFound)
	want(public, lmsHost, "/courses", http.StatusOK)
	want(public, lmsHost, "/metrics", http.StatusNotFound)
	want(public, consoleHost, "/metrics", http.StatusNotFound)
	want(public, consoleHost, harness.API+"course-access-groups/", http.StatusUnauthorized)
	if got := want(public, consoleHost, "/scim/v2/Users", http.StatusUnauthorized); got.Header.Get("Content-Type") != "application/scim+json" {
		t.Errorf("SCIM was not reached: %s", got.Body)
	}
	for _, detour := range []string{about + "/../../../api/mfe_config/v1", about + "/%2e%2e/%2E%2E%2f../API/MFE_CONF%C4%B0G/v1", "/api/mfe_config/v1" + about,
		about + "/../../../api/frontend_site_config/v1/"} {
		want(public, mfeHost, detour, http.StatusNotFound)
		want(mfe, mfeHost, detour, http.StatusNotFound)
	}
	harness.Do(t, harness.Request{URL: "http://" + public + "/api/mfe_config/v1?mfe=learning", Host: mfeHost})

	received := map[string]http.Header{}
	for _, r := range lms.Requests() {
		if received[r.Path] = r.Header; strings.Contains(r.Path, about) {
			t.Errorf("the LMS received %s", r.Path)
		}
	}
	if received["/api/mfe_config/v1"] == nil {
		t.Error("the micro-frontends' configuration did not reach the LMS")
	}
	if h := received["/metrics"]; h.Get("X-Forwarded-Port") != "80" || h.Get("X-Forwarded-Proto") != "http" || !strings.HasPrefix(h.Get("X-Forwarded-For"), "127.0.0.1") {
		t.Errorf("the LMS received the headers %v", h)
	}
	harness.Eventually(t, "staff see the hidden course", func() bool { // on a busy machine a look-up may time out
		return harness.Do(t, harness.Request{URL: "http://" + public + about, Host: lmsHost, Header: lms.Browser(harness.Staff)}).Status == http.StatusOK
	})

	// Caddy stands in for DNS: as doctor's HTTP proxy it routes by host, as it does for a browser.
	doctor := g.Command("doctor")
	doctor.Env = append(doctor.Env, "HTTP_PROXY=http://"+public, "NO_PROXY=none.invalid")
	report := harness.Output(t, doctor)
	for _, line := range []string{"passes through the gateway", "knows the console's OAuth client", "ok    directory       the LMS's API", "ok    directory       the LMS's database"} {
		if !strings.Contains(report, line) {
			t.Errorf("doctor's report lacks %q:\n%s", line, report)
		}
	}
	checkAPIAddress(t, g, public)
}

// checkAPIAddress uses the API at the one host that Caddy sends to the admin port, while one site becomes two.
func checkAPIAddress(t *testing.T, g *harness.Gateway, caddy string) {
	want := func(token, method, path, body string, status int, text string) {
		t.Helper()
		got := harness.Do(t, harness.Request{
			Method: method, URL: "http://" + caddy + harness.API + path, Host: consoleHost,
			Header: http.Header{"Authorization": {"Token " + token}}, ContentType: "application/json", Body: body,
		})
		if got.Status != status || !strings.Contains(got.Body, text) {
			t.Errorf("%s %s: got %d %s, want %d with %s", method, path, got.Status, got.Body, status, text)
		}
	}
	const current = "organizations/current/"
	staff := g.Token(harness.Staff)
	want(staff, "POST", "organizations/", `{"short_name": "Blue", "hosts": ["`+lmsHost+`"], "admins": [100]}`, http.StatusCreated, "")
	blue := g.Token(harness.Admin)
	want(staff, "GET", current, "", http.StatusOK, `"short_name":"Blue"`)
	want(blue, "POST", "course-access-groups/", `{"name": "Sales"}`, http.StatusCreated, "")

	want(staff, "POST", "organizations/", `{"short_name": "Red", "admins": [101], "move_users": [101]}`, http.StatusCreated, "")
	want(staff, "GET", current, "", http.StatusNotFound, "Name one with `organization_uuid`")
	want(blue, "GET", current, "", http.StatusOK, `"short_name":"Blue"`)
	want(g.Token(harness.Member), "GET", current, "", http.StatusOK, `"short_name":"Red"`)
}
