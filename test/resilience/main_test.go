// Package resilience_test runs real gateways through outages, floods and shutdowns.
package resilience_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	private   = "course-v1:Acme+Weld+2026"
	public    = "course-v1:Acme+Safety+2026"
	probePath = "/api/user/v1/accounts"
	learners  = 24

	enrolmentsPath = "/api/enrollment/v1/enrollment"
)

// patient settings let no answer expire, and no question time out, while a test runs.
var patient = []string{"GATEWAY_CACHE_IDENTITY_TTL=1h", "GATEWAY_LMS_PROBE_TIMEOUT=1m"}

// site is a gateway whose one group, which has no members yet, may see the private course.
type site struct {
	*h.Gateway
	admin h.SingleSite
	t     *testing.T
	lms   *h.LMS
	opts  h.Options
	// fault, if set, gets each request to the LMS first, and reports whether it has answered.
	fault atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
}

func username(id int64) string { return fmt.Sprint("learner", id) }

func startSite(t *testing.T, opts h.Options) *site {
	t.Helper()
	world := demolms.Options{Courses: []demolms.Course{{Key: private, Name: "Welding"}, {Key: public, Name: "Safety"}}}
	for id := int64(1); id <= learners; id++ {
		world.Users = append(world.Users, demolms.User{ID: id, Username: username(id), Email: username(id) + "@acme.example", Active: true})
	}
	s := &site{t: t, lms: &h.LMS{LMS: demolms.New(world)}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if fault := s.fault.Load(); fault == nil || !(*fault)(w, r) {
			s.lms.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	opts.LMS = server.URL
	s.Gateway = h.Start(t, opts)
	s.opts, s.opts.Database = opts, s.Database
	s.admin = s.SingleSite(world)
	s.admin.Link(private)
	s.admin.Publish(public)
	return s
}

func (s *site) setFault(fault func(http.ResponseWriter, *http.Request) bool) { s.fault.Store(&fault) }

// browser signs a learner in.
func (s *site) browser(id int64) http.Header { return s.lms.Browser(username(id)) }

func aboutPage(g *h.Gateway, key string, header http.Header) h.Request {
	return h.Request{URL: g.Proxy + "/courses/" + key + "/about", Header: header}
}

// about returns the status of the private course's page: 200 if allowed, 404 if denied, 503 without a verdict.
func (s *site) about(g *h.Gateway, header http.Header) int {
	s.t.Helper()
	return h.Do(s.t, aboutPage(g, private, header)).Status
}

func (s *site) await(what string, g *h.Gateway, header http.Header, status int) {
	s.t.Helper()
	h.Eventually(s.t, what, func() bool { return s.about(g, header) == status })
}

func (s *site) get(url string) int {
	s.t.Helper()
	return h.Do(s.t, h.Request{URL: url}).Status
}

// connect opens the test's own connection to a database.
func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	h.Must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func execute(t *testing.T, conn *pgx.Conn, sql string, args ...any) {
	t.Helper()
	_, err := conn.Exec(t.Context(), sql, args...)
	h.Must(t, err)
}

// status is for goroutines other than the test's. It returns 0 for a request that got no answer.
func status(r h.Request) int {
	resp, _ := h.Try(r)
	return resp.Status
}
