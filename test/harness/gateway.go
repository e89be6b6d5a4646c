// Package harness runs the built gateway, with a real Postgres and the stand-in LMS, for black-box tests.
package harness

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"course-access-gateway/internal/localpg/pgtest"
)

// Patience is how long a test waits for what should take a moment. It allows for a busy machine.
const Patience = 90 * time.Second

var buildDir string

// Main runs a suite's tests, cleans up and exits. Call it from TestMain.
func Main(m *testing.M) {
	code := pgtest.Main(m)
	_ = os.RemoveAll(buildDir)
	os.Exit(code)
}

// Root returns the directory of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(file, "..", "..", "..")
}

var build = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("TEST_BINARY"); path != "" { // make builds it once for all suites
		return path, nil
	}
	var err error
	if buildDir, err = os.MkdirTemp("", "gateway-test-"); err != nil {
		return "", err
	}
	path := filepath.Join(buildDir, "gateway")
	cmd := exec.Command("go", "build", "-ldflags=-s -w", "-o", path, "./cmd/gateway")
	cmd.Dir = Root()
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build the gateway: %w\n%s", err, out)
	}
	return path, nil
})

// Binary returns the path of the built gateway.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	Must(t, err)
	return path
}

// Options describes a gateway. It listens on free loopback ports unless Env says otherwise.
type Options struct {
	LMS      string   // empty: an address where nothing listens
	Database string   // empty: a new database
	Env      []string // such as GATEWAY_MODE=shadow
	Config   string   // the text of a configuration file
	Binary   string   // empty: today's build
}

// Gateway is one installation's commands, and its server once started.
type Gateway struct {
	Proxy, Admin, Ops string // http://127.0.0.1:port
	Database          string

	t      testing.TB
	binary string
	env    []string
	server *exec.Cmd
	exited chan struct{}
	log    lockedBuffer
}

// New prepares a gateway without starting it. It is stopped when the test ends.
func New(t testing.TB, opts Options) *Gateway {
	t.Helper()
	g := &Gateway{t: t, Database: opts.Database, binary: opts.Binary}
	if g.Database == "" {
		g.Database = pgtest.URL(t)
	}
	g.env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "GATEWAY_") })
	g.env = append(g.env, "GATEWAY_DATABASE_URL="+g.Database, "GATEWAY_LMS_URL="+cmp.Or(opts.LMS, "http://"+FreeAddress(t)),
		"GATEWAY_PROXY_LISTEN=127.0.0.1:0", "GATEWAY_ADMIN_LISTEN=127.0.0.1:0", "GATEWAY_OPS_LISTEN=127.0.0.1:0",
		"GORACE=atexit_sleep_ms=0", "GOCOVERDIR="+os.Getenv("TEST_COVERDIR"))
	if opts.Config != "" {
		file := filepath.Join(t.TempDir(), "gateway.yaml")
		Must(t, os.WriteFile(file, []byte(opts.Config), 0o600))
		g.env = append(g.env, "GATEWAY_CONFIG="+file)
	}
	g.env = append(g.env, opts.Env...)
	t.Cleanup(func() {
		g.Stop()
		logs := g.Logs()
		if i := max(strings.Index(logs, "WARNING: DATA RACE"), strings.Index(logs, "panic serving")); i >= 0 {
			t.Errorf("the gateway has a bug:\n%s", logs[i:min(i+6000, len(logs))])
		} else if t.Failed() {
			t.Logf("the end of the gateway's log:\n%s", logs[max(0, len(logs)-1500):])
		}
	})
	return g
}

// Start is New, then Gateway.Start.
func Start(t testing.TB, opts Options) *Gateway {
	t.Helper()
	g := New(t, opts)
	g.Start()
	return g
}

// Command prepares one of the gateway's commands with this installation's settings.
func (g *Gateway) Command(args ...string) *exec.Cmd {
	cmd := exec.Command(cmp.Or(g.binary, Binary(g.t)), args...)
	cmd.Env = g.env
	return cmd
}

// Run runs a command to its end.
func (g *Gateway) Run(args ...string) (stdout, stderr string, err error) {
	var out, errOut strings.Builder
	cmd := g.Command(args...)
	cmd.Stdout, cmd.Stderr = &out, &errOut
	err = cmd.Run()
	return out.String(), errOut.String(), err
}

// MustRun runs a command that has to succeed, and returns its output without the last newline.
func (g *Gateway) MustRun(args ...string) string {
	g.t.Helper()
	stdout, stderr, err := g.Run(args...)
	if err != nil {
		g.t.Fatalf("gateway %s: %v\n%s", strings.Join(args, " "), err, stderr)
	}
	return strings.TrimSuffix(stdout, "\n")
}

// Import reads a directory file.
func (g *Gateway) Import(file string) { g.t.Helper(); g.MustRun("directory", "import", file) }

// Token returns a new gateway token.
func (g *Gateway) Token(username string) string {
	g.t.Helper()
	return g.MustRun("token", "create", "--user", username)
}

// Start runs `gateway serve` and waits until its ports are open. After a stop it may be called again.
func (g *Gateway) Start() {
	g.t.Helper()
	offset := len(g.Logs())
	server, exited := g.Command("serve"), make(chan struct{})
	server.Stdout, server.Stderr = &g.log, &g.log
	Must(g.t, server.Start())
	g.server, g.exited = server, exited
	go func() {
		_ = server.Wait()
		close(exited)
	}()
	addresses := map[string]string{}
	Eventually(g.t, "the gateway opens its ports", func() bool {
		select {
		case <-exited:
			g.t.Fatalf("the gateway exited:\n%s", g.Logs()[offset:])
		default:
		}
		for line := range strings.Lines(g.Logs()[offset:]) {
			var entry struct{ Msg, Port, Address string }
			if json.Unmarshal([]byte(line), &entry) == nil && entry.Msg == "listening" {
				addresses[entry.Port] = "http://" + entry.Address
			}
		}
		return len(addresses) == 3
	})
	g.Proxy, g.Admin, g.Ops = addresses["proxy"], addresses["admin"], addresses["ops"]
}

// Pid returns the server's process id.
func (g *Gateway) Pid() int { return g.server.Process.Pid }

// Stop asks the server to shut down, waits, and returns its exit code.
func (g *Gateway) Stop() int { return g.end(syscall.SIGTERM) }

// Kill ends the server without warning.
func (g *Gateway) Kill() { g.end(syscall.SIGKILL) }

func (g *Gateway) end(signal os.Signal) int {
	if g.server == nil {
		return 0
	}
	client.CloseIdleConnections() // net/http waits five seconds for one that was opened and never used
	_ = g.server.Process.Signal(signal)
	select {
	case <-g.exited:
	case <-time.After(Patience):
		g.t.Errorf("the gateway did not exit on %v", signal)
		_ = g.server.Process.Kill()
		<-g.exited
	}
	return g.server.ProcessState.ExitCode()
}

// Logs returns all that the server has written.
func (g *Gateway) Logs() string { return g.log.String() }

// Metric sums a metric's series that have all the given labels, each written as name="value".
func (g *Gateway) Metric(name string, labels ...string) float64 {
	g.t.Helper()
	var sum float64
	for line := range strings.Lines(Do(g.t, Request{URL: g.Ops + "/metrics"}).Body) {
		named := strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{")
		if named && !slices.ContainsFunc(labels, func(label string) bool { return !strings.Contains(line, label) }) {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
			Must(g.t, err)
			sum += value
		}
	}
	return sum
}

type lockedBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// Eventually waits until done reports true, and fails the test after Patience.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
