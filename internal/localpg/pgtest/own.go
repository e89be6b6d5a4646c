package pgtest

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"course-access-gateway/internal/localpg"
)

// Server is a Postgres that one test may stop and freeze. Its methods fail the
// test on error, and belong on the test's goroutine.
type Server struct {
	t       testing.TB
	dir     string
	url     string
	running *localpg.Server
	frozen  []int
}

// Own starts a server for this test alone, and removes it when the test ends.
func Own(t testing.TB) *Server {
	t.Helper()
	dir, err := newDir()
	must(t, err)
	s := &Server{t: t, dir: dir}
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	t.Cleanup(s.Stop)
	s.Start()
	s.url = s.running.URL()
	return s
}

// URL names the server's database. It stays the same across Stop and Start.
func (s *Server) URL() string { return s.url }

// Start returns once the server takes connections again, with its data.
func (s *Server) Start() {
	s.t.Helper()
	if s.running == nil {
		var err error
		s.running, err = start(s.dir)
		must(s.t, err)
	}
}

// Stop ends every connection and returns once the server has gone.
func (s *Server) Stop() {
	s.t.Helper()
	s.Thaw()
	if running := s.running; running != nil {
		s.running = nil
		must(s.t, running.Stop())
	}
}

// Freeze suspends every process of the server: connections stay open and silent.
func (s *Server) Freeze() {
	s.t.Helper()
	if s.running == nil {
		s.t.Fatal("pgtest: Freeze of a stopped server")
	}
	postmaster, err := s.running.PID()
	must(s.t, err)
	// The postmaster goes first, so that it forks no child that we miss.
	s.signal(postmaster, syscall.SIGSTOP)
	s.frozen = append(s.frozen, postmaster)
	pids, err := children(postmaster)
	must(s.t, err)
	s.frozen = append(s.frozen, pids...)
	for _, pid := range pids {
		s.signal(pid, syscall.SIGSTOP)
	}
}

// Thaw undoes Freeze.
func (s *Server) Thaw() {
	s.t.Helper()
	for _, pid := range s.frozen {
		s.signal(pid, syscall.SIGCONT)
	}
	s.frozen = nil
}

func (s *Server) signal(pid int, signal syscall.Signal) {
	s.t.Helper()
	if err := syscall.Kill(pid, signal); !errors.Is(err, syscall.ESRCH) {
		must(s.t, err)
	}
}

// children looks processes up by parent: each backend leads its own group.
func children(parent int) ([]int, error) {
	ppid := strconv.Itoa(parent)
	var found []string
	if runtime.GOOS == "linux" { // Small images have no pgrep.
		stats, _ := filepath.Glob("/proc/[0-9]*/stat")
		for _, path := range stats {
			stat, _ := os.ReadFile(path) //nolint:gosec // under /proc
			fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
			if len(fields) > 1 && fields[1] == ppid {
				found = append(found, filepath.Base(filepath.Dir(path)))
			}
		}
	} else {
		out, err := exec.CommandContext(context.Background(), "pgrep", "-P", ppid).Output() //nolint:gosec // a number
		if err != nil {
			return nil, err
		}
		found = strings.Fields(string(out))
	}
	pids := make([]int, len(found))
	for i, text := range found {
		var err error
		if pids[i], err = strconv.Atoi(text); err != nil {
			return nil, err
		}
	}
	return pids, nil
}
