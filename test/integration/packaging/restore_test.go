//go:build integration

package packaging

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"course-access-gateway/internal/localpg/pgtest"
	"course-access-gateway/test/harness"
)

// A plain pg_restore runs these sections in turn, each statement in its own transaction.
func TestAReplicaThatRunsThroughARestore(t *testing.T) {
	t.Parallel()
	site := harness.StartSite(t, harness.Options{})
	dump := filepath.Join(t.TempDir(), "gateway.dump")
	harness.Output(t, exec.Command("pg_dump", "--format=custom", "--file="+dump, site.Database))
	about := func(g *harness.Gateway, user string) int {
		return harness.Do(t, harness.Request{URL: g.Proxy + "/courses/" + harness.Private + "/about", Header: site.LMS.Browser(user)}).Status
	}
	ready := func(g *harness.Gateway) bool {
		return harness.Do(t, harness.Request{URL: g.Ops + "/readyz"}).Body == "ok\n"
	}
	harness.Eventually(t, "the member is cached", func() bool { return about(site.Gateway, harness.Member) == 200 })

	harness.Query(t, site.Database, `DROP SCHEMA public CASCADE`)
	harness.Query(t, site.Database, `CREATE SCHEMA public`)
	harness.Eventually(t, "the loss is noticed", func() bool { return !ready(site.Gateway) })
	harness.Output(t, exec.Command("pg_restore", "--dbname="+site.Database, "--section=pre-data", "--section=data", dump))
	late := harness.Start(t, harness.Options{LMS: site.LMS.URL, Database: site.Database})
	if !strings.Contains(late.Logs(), "a restore is running") || ready(late) || about(late, harness.Member) != 503 {
		t.Errorf("a replica that starts in a restore takes it for whole:\n%s", late.Logs())
	}
	if ready(site.Gateway) || about(site.Gateway, harness.Member) != 200 {
		t.Error("during the restore: want the cached verdicts, and no word of being ready")
	}
	if report, _, _ := site.Run("doctor"); !strings.Contains(report, "FAIL  database        the database lacks its triggers") {
		t.Errorf("doctor says:\n%s", report)
	}
	// As if the backup were from before the member joined.
	harness.Query(t, site.Database, `DELETE FROM memberships`)
	harness.Output(t, exec.Command("pg_restore", "--dbname="+site.Database, "--section=post-data", dump))
	for _, g := range []*harness.Gateway{site.Gateway, late} {
		harness.Eventually(t, "the restored rows hold", func() bool { return ready(g) && about(g, harness.Member) == 404 })
	}
}

// TestMoveToAHostedDatabase runs the commands of docs/operations.md.
func TestMoveToAHostedDatabase(t *testing.T) {
	t.Parallel()
	site := harness.StartSite(t, harness.Options{})
	hosted := pgtest.URL(t)
	harness.Output(t, exec.Command("psql", hosted, "-c", `CREATE SCHEMA extensions; CREATE EXTENSION pg_trgm SCHEMA extensions;
		CREATE ROLE tenant LOGIN PASSWORD 'tenant'; GRANT CREATE ON SCHEMA public TO tenant; GRANT USAGE ON SCHEMA extensions TO tenant`))
	hosted += "&user=tenant&password=tenant"
	harness.Output(t, in(t.TempDir(), []string{"FROM=" + site.Database, "URL=" + hosted}, "sh", "-e", "-c", `
		pg_dump --format=custom "$FROM" >gateway.dump
		pg_restore --no-owner --no-privileges --no-comments --file=- gateway.dump |
			sed '/^CREATE INDEX/s/public.gin_trgm_ops/extensions.gin_trgm_ops/' |
			psql --single-transaction --set=ON_ERROR_STOP=1 "$URL"`))
	moved := harness.Start(t, harness.Options{LMS: site.LMS.URL, Database: hosted})
	if got := harness.Do(t, harness.Request{URL: moved.Proxy + "/courses/" + harness.Private + "/about", Header: site.LMS.Browser(harness.Member)}); got.Status != 200 {
		t.Errorf("a member got %d", got.Status)
	}
}
