package localpg

import (
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(pollEvery) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting until %s", what)
		}
	}
}

func start(t *testing.T, dir string) *Server {
	t.Helper()
	s, err := Start(t.Context(), Options{Dir: dir, Throwaway: true})
	must(t, err)
	t.Cleanup(func() { must(t, s.Stop()) })
	return s
}

// query returns the first value of the last statement's result.
func query(url, sql string) (string, error) {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close(ctx) }()
	results, err := conn.PgConn().Exec(ctx, sql).ReadAll()
	if err != nil {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

func wantValue(t *testing.T, url, sql, want string) {
	t.Helper()
	if got, err := query(url, sql); err != nil || got != want {
		t.Fatalf("%s: got %q, %v; want %q", sql, got, err, want)
	}
}

func write(t *testing.T, url string) {
	t.Helper()
	wantValue(t, url, "CREATE TABLE kept AS SELECT 'é' AS v; TABLE kept", "é")
}

func wantKept(t *testing.T, url string) {
	t.Helper()
	wantValue(t, url, "TABLE kept", "é")
}

// stoppedCleanly relies on Postgres removing postmaster.pid as its last act.
func stoppedCleanly(dir string) bool {
	running, err := held(filepath.Join(dir, "postgres", serverLock))
	return err == nil && !running && !exists(filepath.Join(dir, "postgres", dataName, "postmaster.pid"))
}

func wantMode(t *testing.T, path string, want fs.FileMode) {
	t.Helper()
	info, err := os.Stat(path)
	must(t, err)
	if got := info.Mode().Perm(); got != want {
		t.Errorf("%s has mode %o, want %o", path, got, want)
	}
}

// openDir returns a directory that every account may enter.
func openDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("/tmp", "localpg-") //nolint:usetesting // t.TempDir is private
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	must(t, os.Chmod(dir, 0o755))
	return dir
}

func TestPrivateAndDurable(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.Chmod(dir, 0o700))
	s, err := Start(t.Context(), Options{Dir: dir})
	must(t, err)
	t.Cleanup(func() { must(t, s.Stop()) })
	for sql, want := range map[string]string{
		"SELECT current_database()": "gateway",
		"SHOW listen_addresses":     "",
		"SHOW fsync":                "on",
		"SHOW server_encoding":      "UTF8",
		"SELECT datcollate FROM pg_database WHERE datname = 'gateway'": "C",
		"CREATE EXTENSION pg_trgm; SELECT similarity('word', 'word')":  "1",
	} {
		wantValue(t, s.URL(), sql, want)
	}
	wantMode(t, dir, 0o700)
	wantMode(t, s.path(dataName), 0o700)
	wantMode(t, s.path(dataName, socketName), 0o700)
	wantMode(t, s.path(passwordName), 0o600)

	wrong, err := url.Parse(s.URL())
	must(t, err)
	wrong.User = url.UserPassword("gateway", "wrong")
	_, err = query(wrong.String(), "SELECT 1")
	wantError(t, err, "password authentication failed")

	write(t, s.URL())
	must(t, s.Stop())
	if !stoppedCleanly(dir) {
		t.Fatal("Postgres outlived Stop")
	}
	must(t, os.Remove(s.path(passwordName)))
	wantKept(t, start(t, dir).URL())
}

func TestAwkwardDirectories(t *testing.T) {
	parent := openDir(t)
	t.Chdir(parent)
	t.Setenv("PGPORT", "1")
	// One cluster is moved from name to name, as a user may move it.
	last := `it's "a" $dir+%20&é`
	s := start(t, last)
	write(t, s.URL())
	for _, dir := range []string{last, "a,b", strings.Repeat("deep ", 40) + "dir"} {
		must(t, s.Stop())
		if dir != last {
			must(t, os.Rename(last, dir))
		}
		s, last = start(t, dir), dir
		wantKept(t, s.URL())
		// A downloaded build has no psql; libpq must still get %20, not +.
		if strings.Contains(s.URL(), "+") {
			t.Errorf("libpq would misread the URL for %q", dir)
		}
		bin, err := BinDir(t.Context(), Options{Dir: dir})
		must(t, err)
		if psql := filepath.Join(bin, "psql"); exists(psql) {
			out, err := exec.CommandContext(t.Context(), psql, "-XAtc", "SELECT count(*) FROM kept", s.URL()).Output()
			if err != nil || string(out) != "1\n" {
				t.Errorf("psql in %q: got %q, %v", dir, out, err)
			}
		}
	}
	must(t, s.Stop())
	if s.linkDir == "" || exists(s.linkDir) {
		t.Errorf("want a link that is removed, got %q", s.linkDir)
	}
}

func TestWithoutProc(t *testing.T) {
	swap(t, &inheritedDir, "/nonexistent")
	dir := openDir(t)
	s := start(t, filepath.Join(dir, "new"))
	write(t, s.URL())
	must(t, s.Stop())

	must(t, os.Chmod(dir, 0o700))
	a, err := chooseAccount(t.Context(), "")
	must(t, err)
	if a.drop == nil {
		wantKept(t, start(t, filepath.Join(dir, "new")).URL())
	} else {
		_, err := Start(t.Context(), Options{Dir: filepath.Join(dir, "new")})
		wantError(t, err, "may not enter", "choose a data_dir")
	}
	wantMode(t, dir, 0o700)
}

func TestRecoversFromDamage(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := start(t, dir)
	write(t, s.URL())

	// Postgres dies under its owner.
	pid, err := s.PID()
	must(t, err)
	must(t, syscall.Kill(pid, syscall.SIGKILL))
	eventually(t, "Postgres is back", func() bool {
		now, _ := s.PID()
		_, err := query(s.URL(), "SELECT 1")
		return now != pid && err == nil
	})
	wantKept(t, s.URL())

	// The log is bounded.
	must(t, os.Truncate(s.path(logName), maxLogBytes+1))
	eventually(t, "the log is trimmed", func() bool {
		info, err := os.Stat(s.path(logName))
		return err == nil && info.Size() < maxLogBytes && exists(s.path(logName+".old"))
	})
	lines := s.pidFile()
	must(t, s.Stop())

	// After a reboot, the old process id belongs to something else.
	a, err := chooseAccount(t.Context(), s.path(dataName))
	must(t, err)
	bystander := a.command(context.Background(), "/bin/sh", "-c", "read -r line")
	stdin, err := bystander.StdinPipe()
	must(t, err)
	must(t, bystander.Start())
	lines[0] = strconv.Itoa(bystander.Process.Pid)
	for _, stale := range []string{strings.Join(lines, "\n"), ""} {
		for _, name := range []string{"postmaster.pid", socketName + ".lock"} {
			must(t, os.WriteFile(s.path(dataName, name), []byte(stale), 0o644))
		}
		s = start(t, dir)
		wantKept(t, s.URL())
		must(t, s.Stop())
	}
	_, err = stdin.Write([]byte("\n"))
	must(t, errors.Join(err, bystander.Wait()))

	// A restored copy belongs to whoever restored it.
	must(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		return errors.Join(err, os.Lchown(path, os.Geteuid(), os.Getegid()))
	}))
	s = start(t, dir)
	wantKept(t, s.URL())
	must(t, s.Stop())

	// What cannot be repaired is explained, and nothing is overwritten.
	must(t, os.WriteFile(s.path(dataName, "postgresql.auto.conf"), []byte("no_such_setting = 1\n"), 0o600))
	_, err = Start(t.Context(), Options{Dir: dir})
	wantError(t, err, "no_such_setting")
	must(t, os.Remove(s.path(dataName, "PG_VERSION")))
	_, err = Start(t.Context(), Options{Dir: dir})
	wantError(t, err, "not a readable Postgres cluster")
	if !exists(s.path(dataName, "global", "pg_control")) {
		t.Error("the damaged cluster was removed")
	}
}

func TestBadDataDir(t *testing.T) {
	t.Parallel()
	_, err := Start(t.Context(), Options{})
	wantError(t, err, "data_dir is empty")
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	_, err = Start(t.Context(), Options{Dir: file})
	wantError(t, err, file, "not a directory")
}
