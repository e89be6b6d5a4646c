// Package localpg runs a private Postgres under a data directory, shared by
// every gateway process that uses that directory.
//
// The processes coordinate through file locks and a FIFO, which the kernel
// releases however a process ends, so no state goes stale after a kill -9.
package localpg

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Names inside <data_dir>/postgres.
const (
	dataName     = "data"         // the cluster, and its socket
	stagingName  = "data.partial" // the cluster until it is complete
	passwordName = "password"
	logName      = "postgres.log"
	turnLock     = "turn.lock"   // exclusive while a process joins, leaves or restarts
	usersLock    = "users.lock"  // shared by every process that uses the server
	serverLock   = "server.lock" // inherited by every Postgres process
	leashName    = "leash"       // a FIFO that users hold open; Postgres stops when none does
)

const (
	socketName = ".s.PGSQL.5432"
	// maxSocketPath is macOS's limit; Linux allows four bytes more.
	maxSocketPath = 103
	// startTimeout leaves room for crash recovery on a slow disk.
	startTimeout = 5 * time.Minute
	// lenientWait is how long a lenient Start waits for that.
	lenientWait = 20 * time.Second
	stopTimeout = time.Minute
	watchEvery  = 250 * time.Millisecond
	retryEvery  = 5 * time.Second
)

// Options says where the server lives and how to get its binaries.
type Options struct {
	// Dir is the data_dir setting. It is created if it is missing.
	Dir string
	// Mirror is the base URL of a Maven repository; "" means DefaultMirror.
	Mirror string
	// Progress gets lines for a person about downloads and restarts; nil is silent.
	Progress io.Writer
	// Lenient makes Start succeed although an existing server does not come up, as on a full disk. It is then
	// tried again until Stop.
	Lenient bool
	// Throwaway gives up durability for speed and allows more connections. For tests.
	Throwaway bool
}

func (o Options) say(format string, args ...any) {
	if o.Progress != nil {
		_, _ = fmt.Fprintf(o.Progress, format+"\n", args...)
	}
}

// Server is one process's share in the private Postgres. Its methods are safe
// for concurrent use.
type Server struct {
	opts    Options
	home    string // <data_dir>/postgres, absolute
	url     string
	host    string // the socket's directory as clients name it
	linkDir string // holds host when that is a link, else ""

	users, leash *os.File

	stopWatching context.CancelFunc
	watching     sync.WaitGroup
	stopOnce     sync.Once
	stopErr      error
}

// Start returns once the Postgres under o.Dir accepts connections. It creates
// and starts the server, or joins it if another process runs it, and restarts
// it if it dies before Stop. ctx bounds only the start.
func Start(ctx context.Context, o Options) (*Server, error) {
	if o.Dir == "" {
		return nil, errors.New("private Postgres: data_dir is empty")
	}
	home, err := filepath.Abs(filepath.Join(o.Dir, "postgres"))
	if err != nil {
		return nil, fmt.Errorf("private Postgres: %w", err)
	}
	s := &Server{opts: o, home: home}
	if err := s.join(ctx); err != nil {
		s.removeLink()
		return nil, fmt.Errorf("private Postgres in %s: %w", home, err)
	}
	ctx, s.stopWatching = context.WithCancel(context.WithoutCancel(ctx))
	s.watching.Go(func() { s.watch(ctx) })
	return s, nil
}

// Absent reports whether Start would create a new database under dir.
func Absent(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, "postgres", dataName))
	return errors.Is(err, fs.ErrNotExist)
}

// Running reports whether Start would join a server under dir rather than launch one.
func Running(dir string) (bool, error) {
	lock := filepath.Join(dir, "postgres", serverLock)
	if _, err := os.Stat(lock); errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return held(lock)
}

// URL names the database "gateway" in a form that pgx and psql both take. It
// holds the password, so it must not be logged.
func (s *Server) URL() string { return s.url }

// Stop gives up this share. The last one out stops Postgres and waits until it
// has gone. Further calls return the first result.
func (s *Server) Stop() error {
	s.stopOnce.Do(func() {
		s.stopWatching()
		s.watching.Wait()
		defer s.removeLink()
		ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
		defer cancel()
		turn, err := waitLock(ctx, s.path(turnLock))
		if err == nil {
			defer unlock(turn)
			err = s.leave(ctx)
		} else {
			s.release()
		}
		if err != nil {
			s.stopErr = fmt.Errorf("stop the private Postgres in %s: %w", s.home, err)
		}
	})
	return s.stopErr
}

func (s *Server) path(names ...string) string {
	return filepath.Join(s.home, filepath.Join(names...))
}

func (s *Server) join(ctx context.Context) (err error) {
	if err := os.MkdirAll(filepath.Dir(s.home), 0o711); err != nil { //nolint:gosec // under root, Postgres's account may have to pass
		return err
	}
	if err := os.MkdirAll(s.home, 0o700); err != nil {
		return err
	}
	if err := s.chooseHost(); err != nil {
		return err
	}
	turn, err := waitLock(ctx, s.path(turnLock))
	if err != nil {
		return err
	}
	defer unlock(turn)
	// A server whose users were all killed is on its way out: don't join it.
	if err := s.awaitExitIfUnused(ctx); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
			defer cancel()
			err = errors.Join(err, s.leave(ctx))
		}
	}()
	if s.users, err = tryLock(s.path(usersLock), unix.LOCK_SH); err != nil {
		return err
	}
	if s.leash, err = openFIFO(s.path(leashName), unix.O_RDWR); err != nil {
		return err
	}
	if err := s.awaitFirstReady(ctx); err != nil {
		return err
	}
	s.url, err = s.readURL()
	return err
}

func (s *Server) awaitFirstReady(ctx context.Context) error {
	if _, err := s.readURL(); err != nil || !s.opts.Lenient || Absent(s.opts.Dir) {
		return s.ensureReady(ctx)
	}
	waiting, cancel := context.WithTimeout(ctx, lenientWait)
	defer cancel()
	err := s.ensureReady(waiting)
	if ctx.Err() == nil && (errors.As(err, new(notUp)) || errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT)) {
		s.opts.say("The private Postgres is not up, and will be tried again: %v", err)
		return nil
	}
	return err
}

// leave needs the turn lock.
func (s *Server) leave(ctx context.Context) error {
	s.release()
	return s.awaitExitIfUnused(ctx)
}

func (s *Server) release() {
	if s.users != nil {
		unlock(s.users)
	}
	if s.leash != nil {
		_ = s.leash.Close()
	}
}

func (s *Server) removeLink() { _ = os.RemoveAll(s.linkDir) }

// watch restarts Postgres when it has died. Every user watches, so it does not
// matter which of them started it.
func (s *Server) watch(ctx context.Context) {
	for delay := watchEvery; sleep(ctx, delay) == nil; {
		delay = watchEvery
		if err := s.revive(ctx); err != nil && ctx.Err() == nil {
			s.opts.say("The private Postgres could not be restarted: %v", err)
			delay = retryEvery
		}
	}
}

func (s *Server) revive(ctx context.Context) error {
	turn, err := waitLock(ctx, s.path(turnLock))
	if err != nil {
		return err
	}
	defer unlock(turn)
	s.trimLog()
	if running, err := held(s.path(serverLock)); running || err != nil {
		return err
	}
	// Lost files must not be papered over with a new, empty database.
	if _, err := os.Stat(s.path(dataName, "PG_VERSION")); err != nil {
		return err
	}
	s.opts.say("The private Postgres stopped unexpectedly; restarting it (see %s).", s.path(logName))
	return s.ensureReady(ctx)
}

// chooseHost names the socket's directory directly if it can, and otherwise
// through a short link: socket paths are limited, and a comma separates hosts.
func (s *Server) chooseHost() (err error) {
	usable := func(dir string) bool {
		return len(filepath.Join(dir, socketName)) <= maxSocketPath && !strings.Contains(dir, ",")
	}
	if s.host = s.path(dataName); usable(s.host) {
		return nil
	}
	tmp, err := filepath.Abs(os.TempDir())
	if err != nil || !usable(filepath.Join(tmp, "gateway-pg-4294967295", dataName)) {
		tmp = "/tmp"
	}
	if s.linkDir, err = os.MkdirTemp(tmp, "gateway-pg-"); err != nil {
		return fmt.Errorf("data_dir is too deep for a socket, and a shorter link to it failed: %w", err)
	}
	s.host = filepath.Join(s.linkDir, dataName)
	return os.Symlink(s.path(dataName), s.host)
}

func (s *Server) readURL() (string, error) {
	password, err := os.ReadFile(s.path(passwordName))
	if err != nil {
		return "", err
	}
	// The port is spelt out so that PGPORT has no say. libpq reads + as itself.
	query := url.Values{"host": {s.host}, "port": {"5432"}, "sslmode": {"disable"}}
	u := url.URL{
		Scheme:   "postgres",
		User:     url.UserPassword("gateway", strings.TrimSpace(string(password))),
		Path:     "/gateway",
		RawQuery: strings.ReplaceAll(query.Encode(), "+", "%20"),
	}
	return u.String(), nil
}
