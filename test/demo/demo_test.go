package demo

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// run is `gateway demo` as a user would start it: outside the checkout, in a process group of its own.
type run struct {
	t           *testing.T
	cmd         *exec.Cmd
	tmp, output string
	exited      chan struct{}
}

func start(t *testing.T, env ...string) *run {
	tmp, err := os.MkdirTemp("", "demo-test-") // under root, Postgres's account could not enter t.TempDir
	harness.Must(t, err)
	harness.Must(t, os.Chmod(tmp, 0o711))
	r := &run{t: t, cmd: exec.Command(harness.Binary(t), "demo"), tmp: tmp, output: filepath.Join(t.TempDir(), "output"), exited: make(chan struct{})}
	output, err := os.Create(r.output)
	harness.Must(t, err)
	r.cmd.Dir, r.cmd.Stdout, r.cmd.Stderr, r.cmd.SysProcAttr = t.TempDir(), output, output, &syscall.SysProcAttr{Setpgid: true}
	r.cmd.Env = slices.Concat(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "GATEWAY_") }), []string{
		"TMPDIR=" + tmp, "GOCOVERDIR=" + os.Getenv("TEST_COVERDIR"),
		"GATEWAY_PROXY_LISTEN=127.0.0.1:0", "GATEWAY_ADMIN_LISTEN=127.0.0.1:0", "GATEWAY_OPS_LISTEN=127.0.0.1:0",
	}, env)
	harness.Must(t, r.cmd.Start())
	harness.Must(t, output.Close())
	go func() {
		_ = r.cmd.Wait()
		close(r.exited)
	}()
	t.Cleanup(func() {
		_ = r.cmd.Process.Signal(os.Interrupt)
		<-r.exited
		_ = os.RemoveAll(tmp)
	})
	return r
}

func (r *run) printed() string {
	text, _ := os.ReadFile(r.output)
	return string(text)
}

// await returns the first group of a pattern, once the demo has printed it.
func (r *run) await(pattern string) (found string) {
	r.t.Helper()
	harness.Eventually(r.t, "the demo prints "+pattern, func() bool {
		if m := regexp.MustCompile(pattern).FindStringSubmatch(r.printed()); m != nil {
			found = m[1]
			return true
		}
		select {
		case <-r.exited:
			r.t.Fatalf("the demo exited:\n%s", r.printed())
		default:
		}
		return false
	})
	return found
}

// ends waits for the exit, and checks that no file is left.
func (r *run) ends(code int) {
	r.t.Helper()
	select {
	case <-r.exited:
	case <-time.After(harness.Patience):
		_ = r.cmd.Process.Kill()
		r.t.Fatalf("the demo did not exit:\n%s", r.printed())
	}
	if got := r.cmd.ProcessState.ExitCode(); got != code {
		r.t.Errorf("exit code %d, want %d:\n%s", got, code, r.printed())
	}
	if left, _ := os.ReadDir(r.tmp); len(left) > 0 {
		r.t.Errorf("files were left: %v", left)
	}
}

// ctrlC waits until Postgres runs, interrupts the process group as a terminal does, and checks the end.
func (r *run) ctrlC() {
	r.t.Helper()
	var postgres int
	harness.Eventually(r.t, "Postgres runs in the demo's own directory", func() bool {
		if files, _ := filepath.Glob(r.tmp + "/*/postgres/data/postmaster.pid"); len(files) == 1 {
			text, _ := os.ReadFile(files[0])
			_, _ = fmt.Sscanln(string(text), &postgres)
		}
		return postgres > 0
	})
	harness.Must(r.t, syscall.Kill(-r.cmd.Process.Pid, syscall.SIGINT))
	r.ends(0)
	if syscall.Kill(postgres, 0) == nil {
		r.t.Error("Postgres was left running")
	}
}

const formType = "application/x-www-form-urlencoded"

// signIn presses a learner's button on the sign-in page, and returns the browser's headers.
func signIn(t *testing.T, site, username string) http.Header {
	header := http.Header{"Cookie": {"csrftoken=" + demolms.CSRFToken}, "X-Csrftoken": {demolms.CSRFToken}}
	if username != "" {
		resp := harness.Do(t, harness.Request{Method: "POST", URL: site + "/login", Header: header, ContentType: formType, Body: "username=" + username})
		for _, cookie := range resp.Header.Values("Set-Cookie") {
			header["Cookie"][0] += "; " + strings.Split(cookie, ";")[0]
		}
	}
	return header
}

func catalog(t *testing.T, site string, browser http.Header) string {
	var numbers []string
	page := harness.Do(t, harness.Request{URL: site + "/courses", Header: browser}).Body
	for _, m := range regexp.MustCompile(`id="course-v1:Blue\+(\w+)`).FindAllStringSubmatch(page, -1) {
		numbers = append(numbers, m[1])
	}
	return strings.Join(numbers, " ")
}

func TestTour(t *testing.T) {
	t.Parallel()
	// A real installation's settings lead nowhere, so the demo would fail if it used them.
	dataDir, nowhere := filepath.Join(t.TempDir(), "real"), harness.FreeAddress(t)
	r := start(t, "GATEWAY_DATA_DIR="+dataDir, "XDG_DATA_HOME="+dataDir, "GATEWAY_CONFIG="+dataDir+".yaml", "GATEWAY_LMS_URL=http://"+nowhere,
		"GATEWAY_DATABASE_URL=postgres://"+nowhere+"/real", "GATEWAY_DIRECTORY_MYSQL_URL=mysql://u:p@"+nowhere+"/real")
	r.await(`(Ctrl-C)`)
	site := r.await(`Learners' site +(\S+)`)

	const employees = "Coding Data Sales Security SQL Welcome"
	for username, want := range map[string]string{
		"": "Coding Data", "johnb": "Coding Data", "mike": "Cloud Coding Data Python Security", "ali": employees,
		"admin": "Cloud Coding Data Python Sales Security SQL Welcome",
	} {
		if got := catalog(t, site, signIn(t, site, username)); got != want {
			t.Errorf("%q sees %s, want %s", username, got, want)
		}
	}

	about := r.await(`(http\S+/about)`)
	enrol := url.Values{"enrollment_action": {"enroll"}, "course_id": {r.await(`/courses/(\S+)/about`)}}.Encode()
	for username, want := range map[string][2]int{"ali": {200, 200}, "mike": {404, 400}, "johnb": {404, 400}} {
		browser := signIn(t, site, username)
		got := [2]int{
			harness.Do(t, harness.Request{URL: about, Header: browser}).Status,
			harness.Do(t, harness.Request{Method: "POST", URL: site + "/change_enrollment", Header: browser, ContentType: formType, Body: enrol}).Status,
		}
		dashboard := harness.Do(t, harness.Request{URL: site + "/dashboard", Header: browser}).Body
		if enrolled := strings.Contains(dashboard, "Advanced Postgres"); got != want || enrolled != (username == "ali") {
			t.Errorf("%s: about page and enrolment gave %v, want %v; enrolled: %v", username, got, want, enrolled)
		}
	}

	added := harness.Do(t, harness.Request{
		Method: "POST", URL: r.await(`curl .* (\S+)\n`), Header: http.Header{"Authorization": {r.await(`curl -H 'Authorization: (.*)'`)}},
		ContentType: formType, Body: r.await(`-d (user=\d+)`) + "&" + r.await(`-d (group=\d+)`),
	})
	if got := catalog(t, site, signIn(t, site, "johnb")); added.Status != 201 || got != employees {
		t.Errorf("the printed command gave %d %s, and John sees %s", added.Status, added.Body, got)
	}
	if resp := harness.Do(t, harness.Request{URL: r.await(`Metrics +(\S+)`)}); !strings.Contains(resp.Body, "gateway_decisions_total") {
		t.Errorf("the metrics' address gave %d", resp.Status)
	}

	r.ctrlC()
	if _, err := os.Stat(dataDir); err == nil {
		t.Error("the demo wrote to the real data_dir")
	}
	if strings.Contains(r.printed(), `"level"`) {
		t.Errorf("logs are mixed into the tour:\n%s", r.printed())
	}
}

func TestCtrlCDuringTheStart(t *testing.T) {
	t.Parallel()
	start(t).ctrlC()
}

func TestBusyPort(t *testing.T) {
	t.Parallel()
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	harness.Must(t, err)
	defer func() { _ = busy.Close() }()
	r := start(t, "GATEWAY_OPS_LISTEN="+busy.Addr().String())
	r.ends(1)
	for _, want := range []string{busy.Addr().String(), "already in use", "set GATEWAY_OPS_LISTEN"} {
		if !strings.Contains(r.printed(), want) {
			t.Errorf("no %q in the error: %s", want, r.printed())
		}
	}
}
