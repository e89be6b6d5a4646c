//go:build integration

package packaging

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"course-access-gateway/internal/localpg/pgtest"
	"course-access-gateway/test/harness"
)

// TestBackupRestoreAndMove runs the commands of docs/operations.md.
func TestBackupRestoreAndMove(t *testing.T) {
	t.Parallel()
	private := func() harness.Options {
		return harness.Options{Env: []string{"GATEWAY_DATABASE_URL=", "GATEWAY_DATA_DIR=" + t.TempDir()}}
	}
	site := harness.StartSite(t, private())
	token := site.Token(harness.Admin)
	dump := filepath.Join(t.TempDir(), "gateway.dump")
	harness.Must(t, os.WriteFile(dump, []byte(site.MustRun("database", "run", "pg_dump", "--format=custom")), 0o600))
	if report := site.MustRun("doctor"); !strings.Contains(report, "ok    database") {
		t.Errorf("doctor beside a running private Postgres:\n%s", report)
	}
	site.Stop()

	works := func(g *harness.Gateway) {
		t.Helper()
		g.Start()
		defer g.Stop()
		for user, want := range map[string]int{harness.Member: 200, harness.Outsider: 404} {
			if got := harness.Do(t, harness.Request{URL: g.Proxy + "/courses/" + harness.Private + "/about", Header: site.LMS.Browser(user)}); got.Status != want {
				t.Errorf("%s got %d, want %d", user, got.Status, want)
			}
		}
		got := harness.Do(t, harness.Request{Method: "POST", URL: g.Admin + harness.API + "course-access-groups/", Host: harness.Host,
			Header: http.Header{"Authorization": {"Token " + token}}, ContentType: "application/json", Body: `{"name": "New", "description": "d"}`})
		if got.Status != http.StatusCreated {
			t.Errorf("a write with the old token got %d %s", got.Status, got.Body)
		}
	}
	restore := []string{"--no-owner", "--no-privileges", "--single-transaction", dump}

	options := private()
	options.LMS = site.LMS.URL
	restored := harness.New(t, options)
	if _, stderr, err := restored.Run("database", "run", "pg_dump"); err == nil || !strings.Contains(stderr, "no private Postgres") {
		t.Errorf("a backup of nothing: got %v, %s", err, stderr)
	}
	restored.MustRun(append([]string{"database", "run", "--create", "pg_restore", "--dbname=gateway"}, restore...)...)
	works(restored)
	if _, stderr, err := restored.Run("database", "run", "--", "psql", "-c", "SELECT nonsense"); err == nil || !strings.Contains(stderr, "nonsense") {
		t.Errorf("a failing program: got %v, %s", err, stderr)
	}

	// On a server, the gateway's role owns its database and is no superuser.
	server := pgtest.URL(t)
	harness.Output(t, exec.Command("psql", server, "-c", `CREATE ROLE owner LOGIN PASSWORD 'owner'`, "-c", `CREATE DATABASE moved OWNER owner`))
	server += "&user=owner&password=owner&dbname=moved"
	harness.Output(t, exec.Command("pg_restore", append([]string{"--dbname=" + server}, restore...)...))
	moved := harness.New(t, harness.Options{LMS: site.LMS.URL, Database: server})
	works(moved)

	doctor := moved.Command("doctor", "--lms", "http://"+harness.FreeAddress(t))
	if out, err := doctor.Output(); err == nil || !strings.Contains(string(out), "FAIL  LMS") || !strings.Contains(string(out), "ok    database") {
		t.Errorf("doctor without an LMS: got %v\n%s", err, out)
	}
}
