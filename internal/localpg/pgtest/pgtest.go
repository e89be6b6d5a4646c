// Package pgtest gives tests real Postgres databases, run by localpg.
package pgtest

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/localpg"
)

// shared is the test binary's one server.
var shared struct {
	once      sync.Once
	dir       string
	server    *localpg.Server
	err       error
	databases atomic.Int64
}

// Main runs the tests, then stops and removes the server if URL started one.
// Call it from TestMain: os.Exit(pgtest.Main(m)).
func Main(m *testing.M) int {
	code := m.Run()
	var err error
	if shared.server != nil {
		err = shared.server.Stop()
	}
	if err := errors.Join(err, os.RemoveAll(shared.dir)); err != nil {
		fmt.Fprintln(os.Stderr, "pgtest:", err)
		return max(code, 1)
	}
	return code
}

// URL returns a new, empty database that is dropped when the test ends. It is
// safe in parallel tests.
func URL(t testing.TB) string {
	t.Helper()
	shared.once.Do(func() {
		if shared.dir, shared.err = newDir(); shared.err == nil {
			shared.server, shared.err = start(shared.dir)
		}
	})
	must(t, shared.err)
	name := fmt.Sprintf("test_%d", shared.databases.Add(1))
	must(t, execute("CREATE DATABASE "+name))
	t.Cleanup(func() { must(t, execute("DROP DATABASE "+name+" WITH (FORCE)")) })
	u, err := url.Parse(shared.server.URL())
	must(t, err)
	u.Path = "/" + name
	return u.String()
}

// newDir keeps the path short enough for a socket, so that a restarted server
// has the same URL.
func newDir() (string, error) {
	parent := os.TempDir()
	if len(parent) > 50 {
		parent = "/tmp"
	}
	dir, err := os.MkdirTemp(parent, "pgtest-")
	if err != nil {
		return "", err
	}
	return dir, os.Chmod(dir, 0o711) //nolint:gosec // under root, Postgres's account passes through
}

func start(dir string) (*localpg.Server, error) {
	mirror := os.Getenv("GATEWAY_DATABASE_DOWNLOAD_MIRROR")
	return localpg.Start(context.Background(), localpg.Options{Dir: dir, Mirror: mirror, Progress: os.Stderr, Throwaway: true})
}

func execute(statement string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, shared.server.URL())
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, statement)
	return errors.Join(err, conn.Close(ctx))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("pgtest: %v", err)
	}
}
