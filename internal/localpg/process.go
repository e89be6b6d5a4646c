package localpg

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sys/unix"
)

const (
	maxLogBytes = 8 << 20
	// leashGrace is how long the supervisor has to stop Postgres before we do.
	leashGrace = 2 * time.Second
)

// supervisor runs Postgres until the leash on descriptor 5 has no writer left,
// which no user can fail to bring about, even by kill -9. TERM ends a server
// that has no handlers yet; INT makes the shutdown a fast one.
const supervisor = `"$@" 5<&- &
server=$!
{ read -r line <&5; kill -TERM $server; kill -INT $server; } 4<&- 2>/dev/null &
watcher=$!
wait $server
kill $watcher 2>/dev/null
wait`

// notUp is the failure of a server that was launched, as opposed to a fault in its set-up.
type notUp struct{ error }

func (e notUp) Unwrap() error { return e.error }

// diskNote names a cause that the log, on the same disk, cannot.
func (s *Server) diskNote() string {
	const walSegment = 16 << 20
	var disk unix.Statfs_t
	if unix.Statfs(s.home, &disk) == nil && disk.Bavail*uint64(disk.Bsize) < walSegment { //nolint:gosec // a size
		return ", and its disk is full"
	}
	return ""
}

// ensureReady starts Postgres unless it runs, and waits until it answers. It
// needs the turn lock.
func (s *Server) ensureReady(ctx context.Context) error {
	var deadline time.Time
	for launched := false; ; {
		lock, err := tryLock(s.path(serverLock), unix.LOCK_EX)
		switch {
		case err == nil && launched:
			unlock(lock)
			return notUp{fmt.Errorf("it exited while starting%s; %s ends:\n%s", s.diskNote(), logName, s.logTail())}
		case err == nil:
			if err := s.launch(ctx, lock); err != nil {
				unlock(lock)
				return err
			}
			_ = lock.Close() // Postgres holds it from here on.
			launched, deadline = true, time.Time{}
		case !errors.Is(err, errLocked):
			return err
		}
		if deadline.IsZero() {
			deadline = time.Now().Add(startTimeout)
		}
		pingErr := s.ping(ctx)
		if pingErr == nil {
			return nil
		}
		if !transient(pingErr) || time.Now().After(deadline) {
			return notUp{fmt.Errorf("it takes no connection%s: %w", s.diskNote(), pingErr)}
		}
		if err := sleep(ctx, pollEvery); err != nil {
			return notUp{fmt.Errorf("wait until it takes connections: %w", err)}
		}
	}
}

func (s *Server) ping(ctx context.Context) error {
	url, err := s.readURL()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	conn, err := pgconn.Connect(ctx, url)
	if err != nil {
		return err
	}
	return conn.Close(ctx)
}

// transient tells a server that is starting or stopping from one that refuses
// us, and from a password or PG* variable that cannot be read.
func transient(err error) bool {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return strings.HasPrefix(refusal.Code, "57")
	}
	_, unreadable := errors.AsType[*fs.PathError](err)
	_, malformed := errors.AsType[*pgconn.ParseConfigError](err)
	return !unreadable && !malformed
}

// launch starts Postgres, which inherits lock, creating its cluster if need be.
func (s *Server) launch(ctx context.Context, lock *os.File) error {
	a, err := chooseAccount(ctx, s.path(dataName))
	if err != nil {
		return err
	}
	bin, err := binDir(ctx, s.opts, a, s.path(dataName))
	if err != nil {
		return err
	}
	if _, err := os.Lstat(s.path(dataName)); errors.Is(err, fs.ErrNotExist) {
		if err := s.create(ctx, a, bin, lock); err != nil {
			return err
		}
	}
	c, err := openCluster(ctx, a, bin, s.path(dataName), lock)
	if err != nil {
		return err
	}
	defer func() { _ = c.dir.Close() }()
	if err := s.removeStaleLocks(); err != nil {
		return err
	}
	if err := s.ensurePassword(ctx, c); err != nil {
		return err
	}
	leash, err := openFIFO(s.path(leashName), unix.O_RDONLY)
	if err != nil {
		return err
	}
	defer func() { _ = leash.Close() }()
	log, err := openPrivate(s.path(logName), os.O_WRONLY|os.O_APPEND)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()

	args := []string{"-c", supervisor, "gateway-postgres", filepath.Join(bin, "postgres"), "-D", c.path}
	cmd := c.program(context.WithoutCancel(ctx), "/bin/sh", append(args, settings(s.opts)...)...)
	cmd.ExtraFiles = append(cmd.ExtraFiles, leash)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return err
	}
	go func() { _ = cmd.Wait() }()
	return nil
}

// pidFile returns the lines of postmaster.pid; the fifth is the socket directory.
func (s *Server) pidFile() []string {
	content, _ := os.ReadFile(s.path(dataName, "postmaster.pid"))
	return strings.Split(string(content), "\n")
}

// PID returns the process id that the running postmaster has recorded.
func (s *Server) PID() (int, error) {
	pid, err := strconv.Atoi(s.pidFile()[0])
	if err != nil || pid <= 1 {
		return 0, fmt.Errorf("no process id in %s", s.path(dataName, "postmaster.pid"))
	}
	return pid, nil
}

// removeStaleLocks needs the server lock, which proves that no Postgres of ours
// is left. Postgres itself would take any process that has the old id, as is
// usual in a restarted container, for a live server.
func (s *Server) removeStaleLocks() error {
	if lines := s.pidFile(); len(lines) > 5 && lines[4] != "" && lines[4] != "." {
		return nil // Started by hand and perhaps alive: Postgres must judge.
	}
	return errors.Join(os.RemoveAll(s.path(dataName, "postmaster.pid")), os.RemoveAll(s.path(dataName, socketName+".lock")))
}

// awaitExitIfUnused waits for the end of a Postgres or initdb that has no users.
// It needs the turn lock.
func (s *Server) awaitExitIfUnused(ctx context.Context) error {
	if used, err := held(s.path(usersLock)); used || err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for start, signalled := time.Now(), false; ; {
		if running, err := held(s.path(serverLock)); !running {
			return err
		}
		if !signalled && time.Since(start) > leashGrace {
			signalled = s.interrupt(ctx)
		}
		if err := sleep(ctx, pollEvery); err != nil {
			return fmt.Errorf("wait for the processes that hold %s to exit: %w", serverLock, err)
		}
	}
}

// interrupt stops a Postgres whose supervisor was killed. The recorded process
// id is stale unless the socket answers, and is signalled with no more rights
// than the account that wrote it.
func (s *Server) interrupt(ctx context.Context) bool {
	pid, err := s.PID()
	if err != nil {
		return false
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unix", filepath.Join(s.host, socketName))
	if err != nil {
		return false
	}
	_ = conn.Close()
	a, err := chooseAccount(ctx, s.path(dataName))
	return err == nil && a.command(ctx, "/bin/sh", "-c", `kill -INT "$1"`, "sh", strconv.Itoa(pid)).Run() == nil
}

func (s *Server) logTail() string {
	content, _ := os.ReadFile(s.path(logName))
	lines := strings.Split(strings.TrimSpace(string(content)), "\n")
	return strings.Join(lines[max(0, len(lines)-8):], "\n")
}

// trimLog copies and truncates, because Postgres keeps the file open.
func (s *Server) trimLog() {
	if info, err := os.Stat(s.path(logName)); err != nil || info.Size() <= maxLogBytes {
		return
	}
	log, err := openPrivate(s.path(logName), os.O_RDWR)
	if err != nil {
		return
	}
	defer func() { _ = log.Close() }()
	if content, err := io.ReadAll(log); err == nil && writePrivate(log.Name()+".old", content) == nil {
		_ = log.Truncate(0)
	}
}
