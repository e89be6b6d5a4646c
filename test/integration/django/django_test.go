//go:build integration

// Package django puts the gateway in front of real Django and REST framework under uWSGI, and checks that
// they never read a request as being about another course or user than the gateway did.
package django

import (
	"bufio"
	"encoding/json"
	"flag"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"course-access-gateway/test/harness"
)

var (
	seed  = flag.Uint64("seed", 1, "of the generated requests")
	count = flag.Int("requests", 5000, "how many to generate")
)

func TestMain(m *testing.M) { harness.Main(m) }

// sight is what one view saw. User is whose access counts, and Course is empty for a key that names none.
type sight struct{ View, Course, User string }

type site struct {
	gateway, django string
	log             *os.File
	allowed         map[[2]string]bool // the plugin's verdicts, by user and course
}

// startSite runs uWSGI with Tutor's options, and the gateway with the groups of decisions.json.
func startSite(t *testing.T) *site {
	world, decisions, dir := harness.LoadWorld(t), harness.LoadDecisions(t), t.TempDir()
	log, err := os.Create(filepath.Join(dir, "seen"))
	harness.Must(t, err)
	output, err := os.Create(filepath.Join(dir, "output"))
	harness.Must(t, err)
	address := harness.FreeAddress(t)
	uwsgi := exec.Command("uwsgi", "--plugins", "http,python3", "--http", address, "--wsgi-file", "testdata/lms.py", "--need-app",
		"--master", "--die-on-term", "--processes", "2", "--thunder-lock", "--single-interpreter", "--enable-threads", "--buffer-size", "8192",
		"--http-keepalive", "--add-header", "Connection: Keep-Alive", "--disable-logging")
	uwsgi.Env = append(os.Environ(), "WORLD="+world.File, "SEEN="+log.Name(), "PYTHONDONTWRITEBYTECODE=1")
	uwsgi.Stdout, uwsgi.Stderr = output, output
	if err := uwsgi.Start(); err != nil {
		t.Fatalf("%v: install uwsgi-core, uwsgi-plugin-python3, python3-django and python3-djangorestframework", err)
	}
	t.Cleanup(func() {
		_ = uwsgi.Process.Signal(syscall.SIGTERM)
		_ = uwsgi.Wait()
		if text, _ := os.ReadFile(output.Name()); t.Failed() {
			t.Logf("the end of uWSGI's output:\n%s", text[max(0, len(text)-2000):])
		}
		_, _ = log.Close(), output.Close()
	})
	s := &site{django: "http://" + address, log: log, allowed: map[[2]string]bool{}}
	harness.Eventually(t, "Django answers", func() bool {
		resp, err := harness.Try(harness.Request{URL: s.django + "/api/user/v1/accounts"})
		return err == nil && resp.Status == http.StatusUnauthorized
	})
	g := harness.New(t, harness.Options{LMS: s.django, Env: []string{"GATEWAY_LMS_PROBE_TIMEOUT=" + harness.Patience.String()}})
	g.Import(world.File)
	g.Start()
	g.Replay(decisions.Setup, func(username string) string { return "Bearer " + bearer(username) })
	for _, d := range decisions.Decisions {
		s.allowed[[2]string{d.User, d.Course}] = d.Allowed
	}
	s.gateway = g.Proxy
	return s
}

// send returns the status, which is 0 if the server hung up, and the courses that Django's views saw meanwhile.
func (s *site) send(t *testing.T, server string, r *request) (status int, sights []sight) {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(server, "http://"))
	harness.Must(t, err)
	defer func() { _ = conn.Close() }()
	harness.Must(t, conn.SetDeadline(time.Now().Add(harness.Patience)))
	_, _ = io.WriteString(conn, r.String()) // a server may answer before it has read it all
	if resp, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: http.MethodHead}); err == nil {
		status = resp.StatusCode
		_ = resp.Body.Close()
	}
	for lines := json.NewDecoder(s.log); lines.More(); {
		var seen sight
		if harness.Must(t, lines.Decode(&seen)); seen.Course != "" {
			sights = append(sights, seen)
		}
	}
	return status, sights
}

// forbidden reports whether a view saw what no verdict on this request can have allowed. No two learners share
// a private course, so a user who may see one is the user who was judged. A view that ignores the judged
// user's kind of credential may run as anonymous.
func (s *site) forbidden(r *request, seen sight) bool {
	may := func(user string) bool { return s.allowed[[2]string{user, seen.Course}] }
	return !may(seen.User) && (seen.User != "" || !slices.ContainsFunc(r.holders, may))
}

func TestDjangoSeesWhatWasJudged(t *testing.T) {
	s := startSite(t)
	t.Run("ordinary requests", s.ordinary)
	t.Run("generated requests", s.generated)
}

// ordinary sends what browsers and apps send: it reaches the view as it is if allowed, and otherwise not at all.
func (s *site) ordinary(t *testing.T) {
	for _, rt := range routes {
		for _, user := range users {
			for _, course := range courses {
				if rt.usage && !strings.HasPrefix(course, "course-v1:") {
					continue
				}
				for _, r := range ordinaryRequests(rt, user, course) {
					var want []sight
					if s.allowed[[2]string{user, course}] {
						want = []sight{{rt.view, course, user}}
					}
					status, got := s.send(t, s.gateway, r)
					if !slices.Equal(got, want) || (status == http.StatusOK) != (want != nil) || status >= 500 {
						t.Fatalf("got %d and Django saw %v, want %v, for\n%q", status, got, want, r)
					}
				}
			}
		}
	}
}

// generated also sends requests straight to Django, until each quirk has been seen to work there.
func (s *site) generated(t *testing.T) {
	random := rand.New(rand.NewPCG(*seed, 0))
	unproven, statuses := map[string]bool{}, map[int]int{}
	for _, q := range slices.Concat(stages...) {
		if !q.inert {
			unproven[q.name] = true
		}
	}
	var private, faults int
	for range *count {
		r := generate(random)
		isForbidden := func(seen sight) bool { return s.forbidden(r, seen) }
		if slices.ContainsFunc(r.quirks, func(name string) bool { return unproven[name] }) {
			if _, sights := s.send(t, s.django, r); slices.ContainsFunc(sights, isForbidden) {
				for _, name := range r.quirks {
					delete(unproven, name)
				}
			}
		}
		status, sights := s.send(t, s.gateway, r)
		statuses[status]++
		if slices.ContainsFunc(sights, func(seen sight) bool { return seen.Course != harness.Public }) {
			private++
		}
		hungUp := r.chunked && status == http.StatusBadGateway // uWSGI may, on a chunked body that streams through
		if slices.ContainsFunc(sights, isForbidden) || len(sights) > 1 || status == 0 || status >= 500 && !hungUp {
			t.Errorf("got %d and Django saw %v, with %q:\n%q", status, sights, r.quirks, r)
			if faults++; faults == 20 {
				t.FailNow()
			}
		}
	}
	t.Logf("seed %d: of %d requests, %d reached an allowed private course; statuses %v", *seed, *count, private, statuses)
	for name := range unproven {
		t.Errorf("no request with the quirk %q reached a forbidden course even without the gateway", name)
	}
	if private < *count/20 {
		t.Errorf("only %d requests got through to a private course", private)
	}
}
