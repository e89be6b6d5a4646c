//go:build integration

package resilience_test

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"course-access-gateway/internal/localpg/pgtest"
	h "course-access-gateway/test/harness"
)

// startPgBouncer pools a database by transaction, with no support for prepared statements. It returns the
// URL to use, and a function that reads its log.
func startPgBouncer(t *testing.T, database string) (string, func() string) {
	pg, err := pgconn.ParseConfig(h.NewCable(t, database).URL) // Postgres's own socket is private to its account
	h.Must(t, err)
	binary, _ := exec.LookPath("pgbouncer")
	binary = cmp.Or(binary, "/usr/sbin/pgbouncer")
	version, err := exec.Command(binary, "--version").Output()
	h.Must(t, err)
	address := h.FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	settings := fmt.Sprintf(`[databases]
pooled = host=%s port=%d dbname=%s user=%s password=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 6
server_round_robin = 1
`, pg.Host, pg.Port, pg.Database, pg.User, pg.Password, port)
	if string(version) >= "PgBouncer 1.21" { // the first with the setting
		settings += "max_prepared_statements = 0\n"
	}
	if os.Geteuid() == 0 { // it will not run as root
		settings += "user = nobody\n"
	}
	dir := t.TempDir()
	h.Must(t, os.WriteFile(filepath.Join(dir, "pgbouncer.ini"), []byte(settings), 0o600))
	log, err := os.Create(filepath.Join(dir, "log"))
	h.Must(t, err)
	cmd := exec.Command(binary, filepath.Join(dir, "pgbouncer.ini"))
	cmd.Stderr = log
	h.Must(t, cmd.Start())
	readLog := func() string { text, _ := os.ReadFile(log.Name()); return string(text) }
	t.Cleanup(func() {
		_, _, _ = cmd.Process.Kill(), cmd.Wait(), log.Close()
		if t.Failed() {
			t.Logf("PgBouncer's log:\n%.3000s", readLog())
		}
	})
	h.Eventually(t, "PgBouncer listens", func() bool { return strings.Contains(readLog(), "process up") })
	return "postgres://gateway@" + address + "/pooled?sslmode=disable", readLog
}

func TestReplicasBehindPgBouncer(t *testing.T) {
	const learners = 12
	database, bouncerLog := startPgBouncer(t, pgtest.URL(t))
	lms := h.StartLMS(t, world(learners))
	opts := h.Options{LMS: lms.URL, Database: database}
	a, b := h.Start(t, opts), h.Start(t, opts)
	site := a.SingleSite(world(learners))
	site.Link(private)

	// Many learners at once make the pooler hand each connection's statements to different backends.
	everyone := func(g *h.Gateway, want int) bool {
		var requests sync.WaitGroup
		got := make([]int, learners)
		for i := range got {
			requests.Go(func() { got[i] = about(g.Proxy, lms.Browser(username(int64(i+1)))) })
		}
		requests.Wait()
		if slices.ContainsFunc(got, func(status int) bool { return status != 200 && status != 404 }) {
			t.Fatalf("not all got a verdict: %v", got)
		}
		return !slices.ContainsFunc(got, func(status int) bool { return status != want })
	}
	for writer, other := range map[*h.Gateway]*h.Gateway{a: b, b: a} {
		var memberships []int64
		for id := range int64(learners) {
			memberships = append(memberships, site.Through(writer).Join(id+1))
		}
		if !everyone(writer, 200) {
			t.Error("grants do not hold at once on their replica")
		}
		h.Eventually(t, "the grants reach the other", func() bool { return everyone(other, 200) })
		for _, id := range memberships {
			site.Through(writer).Leave(id)
		}
		if !everyone(writer, 404) {
			t.Error("revocations do not hold at once on their replica")
		}
		h.Eventually(t, "the revocations reach the other", func() bool { return everyone(other, 404) })
	}
	if logs := a.Logs() + b.Logs(); strings.Contains(logs, `"level":"error"`) {
		t.Errorf("errors were logged:\n%s", logs)
	}
	if strings.Contains(bouncerLog(), "when not linked") {
		t.Error("a LISTEN was left on a pooled connection")
	}
}
