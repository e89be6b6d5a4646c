//go:build integration

package mariadb_test

import (
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"course-access-gateway/internal/localpg"
	h "course-access-gateway/test/harness"
	"course-access-gateway/test/mariadb"
)

// BenchmarkSyncAMillionUsers times `gateway directory sync` into an empty directory, in which a rule admits
// one user in ten, and then again with no change. Run it with -benchtime=1x.
func BenchmarkSyncAMillionUsers(b *testing.B) {
	db := mariadb.Start(b).Create(b, "tahoe-new")
	db.Do(`INSERT INTO organizations_organization SELECT seq, CONCAT('Org', seq) FROM seq_1_to_10;
		INSERT INTO course_overviews_courseoverview SELECT CONCAT('course-v1:Org', 1 + seq % 10, '+C', seq, '+2026'), CONCAT('Course ', seq) FROM seq_1_to_20000`)
	sync := func(g *h.Gateway, name string) {
		cmd, began := g.Command("directory", "sync"), time.Now()
		if out, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("%v\n%s", err, out)
		}
		peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
		if runtime.GOOS == "linux" { // which counts KiB
			peak *= 1024
		}
		b.ReportMetric(time.Since(began).Seconds(), name+"-s")
		b.ReportMetric((cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), name+"-own-cpu-s")
		b.ReportMetric(peak/1e6, name+"-MB")
	}
	db.Do(`INSERT INTO auth_user (id, username, email)
			SELECT seq, CONCAT('user', LEFT(MD5(seq), 6), seq), CONCAT(LEFT(MD5(-seq), 10), '@domain', seq DIV 10 % 10, '.example') FROM seq_1_to_1000000;
		INSERT INTO auth_userprofile (user_id, name) SELECT seq, CONCAT(IF(seq % 7, 'Learner ', 'Élève '), LEFT(SHA1(seq), 8)) FROM seq_1_to_1000000;
		INSERT INTO tahoe_sites_userorganizationmapping (user_id, organization_id) SELECT seq, 1 + seq % 10 FROM seq_1_to_1000000`)
	for b.Loop() {
		g := h.New(b, h.Options{Database: durablePostgres(b), Env: []string{"GATEWAY_DIRECTORY_MYSQL_URL=" + db.URL("root", "")}})
		cmd := g.Command("directory", "import", "-")
		cmd.Stdin = strings.NewReader(`{"organizations": [{"short_name": "Org1"}]}`)
		if out, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("%v\n%s", err, out)
		}
		h.Query(b, g.Database, `INSERT INTO organizations (short_name) SELECT 'Org' || n FROM generate_series(2, 10) n`)
		h.Query(b, g.Database, `WITH g AS (INSERT INTO groups (organization_id, name, description) SELECT id, 'G', '' FROM organizations RETURNING *)
			INSERT INTO rules (organization_id, name, domain, group_id) SELECT organization_id, 'R', 'domain0.example', id FROM g`)
		const state = `SELECT count(*), sum(xmin::text::bigint)::text, (SELECT count(*) FROM memberships) FROM users`
		sync(g, "first")
		before := h.Query(b, g.Database, state)
		sync(g, "unchanged")
		if after := h.Query(b, g.Database, state); after != before || !strings.HasPrefix(after, "1000000 ") || !strings.HasSuffix(after, " 100000") {
			b.Errorf("users, their versions and memberships: %s, and then %s", before, after)
		}
	}
}

// durablePostgres runs with the settings of production, which tests' own Postgres does not.
func durablePostgres(b *testing.B) string {
	dir, err := os.MkdirTemp("", "gateway-bench-")
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = os.RemoveAll(dir) })
	server, err := localpg.Start(b.Context(), localpg.Options{Dir: dir})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = server.Stop() })
	return server.URL()
}
