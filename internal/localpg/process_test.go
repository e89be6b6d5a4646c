package localpg

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

const gatewayDirVariable = "LOCALPG_TEST_GATEWAY_DIR"

func TestMain(m *testing.M) {
	if dir := os.Getenv(gatewayDirVariable); dir != "" {
		if err := actAsGateway(dir); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	os.Exit(m.Run())
}

// actAsGateway prints the URL, reports a Ctrl-C, and drains until stdin closes.
func actAsGateway(dir string) error {
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	s, err := Start(context.Background(), Options{Dir: dir, Throwaway: true})
	if err != nil {
		return err
	}
	fmt.Println(s.URL())
	go func() { fmt.Println(<-interrupts) }()
	_, _ = io.Copy(io.Discard, os.Stdin)
	return s.Stop()
}

type gateway struct {
	t      *testing.T
	cmd    *exec.Cmd
	stdin  io.Closer
	stdout *bufio.Reader
}

func spawn(t *testing.T, dir string) *gateway {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	g := &gateway{t: t, cmd: exec.CommandContext(t.Context(), self)}
	g.cmd.Env = append(os.Environ(), gatewayDirVariable+"="+dir, "GORACE=atexit_sleep_ms=0")
	g.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	g.cmd.Stderr = os.Stderr
	g.stdin, err = g.cmd.StdinPipe()
	must(t, err)
	stdout, err := g.cmd.StdoutPipe()
	must(t, err)
	g.stdout = bufio.NewReader(stdout)
	must(t, g.cmd.Start())
	return g
}

func (g *gateway) line() string {
	g.t.Helper()
	line, err := g.stdout.ReadString('\n')
	must(g.t, err)
	return strings.TrimSpace(line)
}

func (g *gateway) exit() {
	g.t.Helper()
	must(g.t, g.stdin.Close())
	must(g.t, g.cmd.Wait())
}

func (g *gateway) kill() {
	g.t.Helper()
	must(g.t, g.cmd.Process.Kill())
	wantError(g.t, g.cmd.Wait(), "killed")
}

func postmaster(t *testing.T, dir string) int {
	t.Helper()
	pid, err := (&Server{home: filepath.Join(dir, "postgres")}).PID()
	must(t, err)
	return pid
}

func TestProcessesShareOneServer(t *testing.T) {
	t.Parallel()
	dir := openDir(t)
	gateways := []*gateway{spawn(t, dir), spawn(t, dir), spawn(t, dir)}
	url := gateways[0].line()
	for _, g := range gateways[1:] {
		if g.line() != url {
			t.Fatal("the gateways have different URLs")
		}
	}
	write(t, url)
	pid := postmaster(t, dir)
	last := spawn(t, dir)
	last.line()
	gateways[0].exit()
	gateways[1].kill()
	gateways[2].exit()

	must(t, syscall.Kill(-last.cmd.Process.Pid, syscall.SIGINT))
	last.line()
	wantKept(t, url)
	if now := postmaster(t, dir); now != pid {
		t.Errorf("Postgres was restarted: process %d, then %d", pid, now)
	}
	last.exit()
	if !stoppedCleanly(dir) {
		t.Error("Postgres outlived its last user")
	}
}

func TestKill9(t *testing.T) {
	t.Parallel()
	dir := openDir(t)
	g := spawn(t, dir)
	eventually(t, "initdb is at work", func() bool {
		return exists(filepath.Join(dir, "postgres", stagingName, "global")) || exists(filepath.Join(dir, "postgres", dataName))
	})
	g.kill()
	g = spawn(t, dir)
	write(t, g.line())
	g.kill()
	eventually(t, "the orphaned Postgres has stopped", func() bool { return stoppedCleanly(dir) })

	// The supervisor leads the postmaster's process group.
	for _, victims := range []string{"gateway", "gateway and supervisor", "all"} {
		g = spawn(t, dir)
		wantKept(t, g.line())
		pid := postmaster(t, dir)
		supervisor, err := syscall.Getpgid(pid)
		must(t, err)
		switch victims {
		case "gateway and supervisor":
			must(t, syscall.Kill(supervisor, syscall.SIGKILL))
		case "all":
			must(t, syscall.Kill(-supervisor, syscall.SIGKILL))
		}
		g.kill()
	}
	s := start(t, dir)
	wantKept(t, s.URL())
	must(t, s.Stop())
	if !stoppedCleanly(dir) {
		t.Error("Postgres outlived Stop")
	}
}

func TestStopsWithoutItsSupervisor(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := start(t, dir)
	// A second writer keeps the supervisor from acting, as its death would.
	leash, err := openFIFO(s.path(leashName), syscall.O_RDWR)
	must(t, err)
	defer func() { _ = leash.Close() }()
	must(t, s.Stop())
	if !stoppedCleanly(dir) {
		t.Error("Postgres outlived Stop")
	}
}

func TestKeepsTheLockOfAServerStartedByHand(t *testing.T) {
	t.Parallel()
	s := &Server{home: t.TempDir()}
	must(t, os.Mkdir(s.path(dataName), 0o700))
	pidFile := s.path(dataName, "postmaster.pid")
	must(t, os.WriteFile(pidFile, []byte(strconv.Itoa(os.Getpid())+"\n/data\n1\n5432\n/tmp\nlocalhost\n"), 0o600))
	must(t, s.removeStaleLocks())
	if !exists(pidFile) {
		t.Error("postmaster.pid was removed")
	}
}
