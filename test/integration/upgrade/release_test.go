//go:build integration

// Package upgrade_test runs the last release beside today's build, as a rollout does.
package upgrade_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
	"course-access-gateway/test/mariadb"
	"course-access-gateway/test/upgrade"
)

var record = flag.Bool("record", false, "rewrite the release's files in test/upgrade/testdata")

func TestMain(m *testing.M) { h.Main(m) }

const redHost = "red.example.com"

// buildRelease builds the last release from the repository's history.
func buildRelease(t *testing.T) string {
	dir := t.TempDir()
	archive := filepath.Join(dir, "source.tar")
	if out, err := exec.Command("git", "-C", h.Root(), "archive", "--output", archive, upgrade.Release).CombinedOutput(); err != nil {
		t.Fatalf("this test builds commit %s, so it needs a clone with history (in a shallow one, run `git fetch --unshallow`): %v\n%s", upgrade.Release, err, out)
	}
	h.Output(t, exec.Command("tar", "-C", dir, "-xf", archive))
	h.Output(t, exec.Command("go", "build", "-C", dir, "-buildvcs=false", "-ldflags=-s -w", "-o", "gateway", "./cmd/gateway"))
	return filepath.Join(dir, "gateway")
}

// call makes a call of the admin API that must succeed, and returns the id in its answer. Unlike those of
// api.Site, it does not hold the answer to today's OpenAPI document.
func call(s api.Site, method, path, body string, args ...any) (id int64) {
	s.T.Helper()
	contentType := "application/json"
	if strings.HasSuffix(path, "import/") {
		contentType = "text/csv"
	}
	got := h.Do(s.T, s.Request(method, path, contentType, fmt.Sprintf(body, args...)))
	if got.Status >= http.StatusMultipleChoices {
		s.T.Fatalf("%s %s: %d %s\n%s", method, path, got.Status, got.Body, s.Gateway.Logs())
	}
	var made struct{ ID int64 }
	_ = json.Unmarshal([]byte(got.Body), &made) // not every answer has one
	return made.ID
}

func group(s api.Site, name string, courses ...string) int64 {
	id := call(s, "POST", "course-access-groups/", `{"name": %q, "description": "Für «%[1]s»"}`, name)
	for _, course := range courses {
		call(s, "POST", "group-courses/", `{"group": %d, "course": %q}`, id, course)
	}
	return id
}

func importDirectory(s api.Site, text string) {
	file := filepath.Join(s.T.TempDir(), "directory.json")
	h.Must(s.T, os.WriteFile(file, []byte(text), 0o600))
	s.Gateway.Import(file)
}

// site is one replica, as three admins see it.
type site struct{ blue, red, staff api.Site }

func (s site) through(g *h.Gateway) site {
	s.blue.Gateway, s.red.Gateway, s.staff.Gateway = g, g, g
	return s
}

func (s site) tokens() map[string]string {
	return map[string]string{h.Host: s.blue.Token, redHost: s.red.Token}
}

// startRelease starts the release on an empty database, and has it put rows of every sort in every table.
func startRelease(t *testing.T) site {
	lms := h.StartLMS(t, upgrade.World(t))
	opts := h.Options{LMS: lms.URL, Binary: buildRelease(t)}
	g := h.New(t, opts)
	g.MustRun("token", "create", "--user", "installer", "--name", "A set-up token")

	plugin := mariadb.Start(t).Create(t, "plugin")
	plugin.Do(`INSERT INTO auth_user (id, username, email) VALUES (101, 'ali', 'ali@corp.example'), (104, 'zoe', 'zoe@corp.example');
		INSERT INTO course_overviews_courseoverview VALUES (?, 'SQL'), (?, 'Coding');
		INSERT INTO organizations_organization VALUES (1, 'Blue');
		INSERT INTO course_access_groups_courseaccessgroup VALUES (1, 'Employees', 'From the plugin', 1);
		INSERT INTO course_access_groups_membership VALUES (1, 101, 1, 0), (2, 104, 1, 1);
		INSERT INTO course_access_groups_membershiprule VALUES (1, 'Colleagues', 'corp.example', 1);
		INSERT INTO course_access_groups_groupcourse VALUES (1, ?, 1);
		INSERT INTO course_access_groups_publiccourse VALUES (1, ?)`, api.SQL, api.Coding, api.SQL, api.Coding)
	opts.Database, opts.Env = g.Database, []string{"GATEWAY_DIRECTORY_MYSQL_URL=" + plugin.URL("root", "")}
	h.New(t, opts).MustRun("directory", "import-plugin")
	g.Import(h.LoadWorld(t).File)
	g.Start()

	blue := api.Site{T: t, Gateway: g, LMS: lms}.As(h.Admin, h.Host)
	s := site{blue, blue.Red(), blue.As(h.Staff, h.Host)}
	s.fillBlue()
	s.fillOthers()
	return s
}

func (s site) fillBlue() {
	blue := s.blue
	customers := group(blue, "Customers", api.Python, "Blue/Legacy101/2014")
	partners := group(blue, "Partners", "course-v1:Blue+French+2021", api.Python)
	group(blue, "Empty", "course-v1:Blue+Web2.0+2021")
	call(blue, "POST", "membership-rules/", `{"name": "Partners", "domain": "Partner.example", "group": %d}`, partners)
	call(blue, "POST", "memberships/", `{"user": 102, "group": %d}`, customers)
	call(blue, "POST", "memberships/", `{"user": 103, "group": %d, "expires_at": "2099-01-31T17:00:00Z"}`, customers)
	call(blue, "POST", "memberships/import/", "email,group,expires_at\nj.garcia@customer.example,Customers,2001-01-01\n"+
		"kofi@customer.example,Customers,\nnina@customer.example,Customers,\npriya@corp.example,Partners,\nivy@corp.example,Partners,\n"+
		"awaited@new.example,Customers,\nZoë@new.example,Partners,2099-01-31\nlate@new.example,Partners,2001-01-01\n")
	call(blue, "DELETE", "memberships/"+h.Query(blue.T, blue.Gateway.Database, `SELECT id FROM memberships WHERE user_id = 129`)+"/", "")
	gone := group(blue, "Gone", api.SQL)
	call(blue, "POST", "memberships/", `{"user": 131, "group": %d}`, gone)
	call(blue, "DELETE", fmt.Sprintf("course-access-groups/%d/", gone), "")
	call(blue, "POST", "tokens/", `{"name": "CRM", "expires_at": "2099-01-01T00:00:00Z"}`)
	importDirectory(blue, `{"users": [
		{"id": 128, "username": "retired__user_1a", "email": "retired__user_1a@retired.invalid", "is_active": false},
		{"id": 121, "username": "kofi", "email": "kofi@customer.example", "is_active": false}]}`)
	blue.Sees(upgrade.WalkIn, api.Python)

	call(blue, "PATCH", "organizations/current/", `{"mode": "shadow"}`)
	for _, user := range []string{"Mike", "Mike", "rosa", ""} {
		blue.Sees(user, api.SQL)
	}
	h.Eventually(blue.T, "the denials are stored", func() bool {
		return h.Query(blue.T, blue.Gateway.Database, `SELECT sum(count)::int FROM shadow_denials`) == "4"
	})
	call(blue, "PATCH", "organizations/current/", `{"mode": "enforce"}`)
}

func (s site) fillOthers() {
	call(s.red, "PATCH", "organizations/current/", `{"multiple_groups": true}`)
	group(s.red, "Factory floor", api.Safety)
	group(s.red, "Machinists", "course-v1:Red+Python+2020")
	call(s.red, "POST", "memberships/import/", "username,group,expires_at\nrosa,Factory floor,\nrosa,Machinists,\nravi,Factory floor,\nravi,Machinists,2001-01-01\n")
	call(s.staff, "POST", "organizations/", `{"short_name": "Green", "hosts": ["green.example.com:8443"], "mode": "off", "admins": [14]}`)
	importDirectory(s.blue, fmt.Sprintf(`{"courses": [{"id": %q, "name": "Gardening"}]}`, upgrade.GreenCourse))
}

// save writes the files that test/upgrade reads.
func (s site) save(t *testing.T) {
	g := s.blue.Gateway
	signedIn := h.Do(t, h.Request{Method: "POST", URL: g.Admin + "/console/login", Host: h.Host,
		ContentType: "application/x-www-form-urlencoded", Body: url.Values{"token": {s.blue.Token}}.Encode()})
	session, _, _ := strings.Cut(signedIn.Header.Get("Set-Cookie"), ";")
	h.Query(t, g.Database, `UPDATE sessions SET expires_at = '2099-01-01'`)
	verdicts := upgrade.Verdicts(t, g, s.blue.LMS)
	answers := upgrade.Answers(t, g, s.tokens())
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	h.Must(t, encoder.Encode(upgrade.Recording{Tokens: s.tokens(), Session: session, Verdicts: verdicts, Answers: answers}))
	lines := regexp.MustCompile(`([\]}],)("[^"]*":\["|"\w+\.example\.com/)`).ReplaceAll(text.Bytes(), []byte("$1\n$2"))

	dump := h.Output(t, exec.Command("pg_dump", "--no-owner", "--no-privileges", "--no-comments", "--rows-per-insert=1000", g.Database))
	// Without comments, psql's own commands and newer servers' settings, any client can load it on any Postgres.
	dump = regexp.MustCompile(`(?m)^(--.*|\\.*|SET transaction_timeout.*)?\n`).ReplaceAllString(dump, "")
	h.Must(t, os.MkdirAll(upgrade.File(upgrade.Release, ""), 0o750),
		os.WriteFile(upgrade.File(upgrade.Release, "recording.json"), lines, 0o600),
		os.WriteFile(upgrade.File(upgrade.Release, "database.sql"), []byte(dump), 0o600))
}
