package resilience_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"course-access-gateway/internal/localpg/pgtest"
	h "course-access-gateway/test/harness"
)

func TestAnOutageOfPostgres(t *testing.T) {
	t.Parallel()
	for name, outage := range map[string]struct{ begin, end func(*pgtest.Server) }{
		"stopped": {(*pgtest.Server).Stop, (*pgtest.Server).Start},
		"frozen":  {(*pgtest.Server).Freeze, (*pgtest.Server).Thaw},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pg := pgtest.Own(t)
			s := startSite(t, h.Options{Database: pg.URL()})
			patient := s.Gateway
			s.opts.Env = []string{"GATEWAY_CACHE_MAX_STALE=1s"}
			strict := h.Start(t, s.opts)
			s.opts.Env = nil
			late := h.New(t, s.opts)
			member, outsider, stranger := s.browser(1), s.browser(2), s.browser(3)
			membership := s.admin.Join(1)
			s.admin.Join(3)
			s.await("the grant arrives", strict, member, 200)
			h.Equal(t, s.about(patient, member), 200, "a member")
			h.Equal(t, s.about(patient, outsider), 404, "an outsider")

			outage.begin(pg)
			write := make(chan int, 1)
			request := s.admin.Request(http.MethodPost, "course-access-groups/", `{"name": "Lost"}`)
			go func() { write <- status(request) }()
			h.Equal(t, s.about(patient, stranger), 503, "a learner who is not cached")
			late.Start()
			h.Equal(t, s.get(late.Ops+"/readyz"), 503, "readiness of a replica that has no policy")
			for _, g := range []*h.Gateway{patient, strict} {
				h.Eventually(t, "the outage is noticed", func() bool { return strings.Contains(g.Logs(), "lost the database") })
				h.Equal(t, s.get(g.Ops+"/readyz"), 200, "readiness")
			}
			s.await("max_stale has passed", strict, member, 503)
			h.Equal(t, strict.Metric("gateway_policy_staleness_seconds") > 1, true, "staleness shows")

			h.Equal(t, s.about(patient, member), 200, "a cached member")
			h.Equal(t, s.about(patient, s.browser(1)), 200, "a cached member's new session")
			h.Equal(t, s.about(patient, outsider), 404, "a cached outsider")
			h.Equal(t, s.about(patient, nil), 404, "a visitor")
			h.Equal(t, h.Do(t, aboutPage(patient, public, stranger)).Status, 200, "a public course")
			h.Equal(t, h.Do(t, h.Request{URL: patient.Proxy + "/api/courses/v1/courses/", Header: member}).Status, 200, "a cached member's list")
			for _, g := range []*h.Gateway{strict, late} {
				for _, r := range []h.Request{aboutPage(g, private, member), aboutPage(g, private, nil), {URL: g.Proxy + "/api/courses/v1/courses/"}} {
					resp := h.Do(t, r)
					h.Equal(t, resp.Status, 503, r.URL+" without a policy")
					h.Equal(t, resp.Header.Get("Retry-After") != "", true, "it says when to try again")
				}
			}
			for _, g := range []*h.Gateway{patient, strict, late} {
				h.Equal(t, h.Do(t, h.Request{URL: g.Proxy + "/dashboard", Header: stranger}).Status, 200, "an unguarded page")
				h.Equal(t, s.get(g.Ops+"/healthz"), 200, "liveness")
				h.Equal(t, s.get(g.Ops+"/metrics"), 200, "metrics")
			}
			h.Equal(t, <-write, 503, "an admin's write")
			h.Equal(t, strict.Stop(), 0, "the exit code of a replica that is stopped meanwhile")

			outage.end(pg)
			for _, g := range []*h.Gateway{patient, late} {
				s.await("verdicts are back", g, stranger, 200)
				h.Eventually(t, "readiness is back", func() bool { return h.Do(t, h.Request{URL: g.Ops + "/readyz"}).Body == "ok\n" })
			}
			s.admin.Leave(membership)
			h.Equal(t, s.about(patient, member), 404, "a revocation after the outage")
			s.await("it reaches the replica that started in the outage", late, member, 404)
		})
	}
}

func TestARefusalOfPostgresIsNoOutage(t *testing.T) {
	t.Parallel()
	_, stderr, err := h.New(t, h.Options{Database: pgtest.URL(t) + "&password=wrong&user=nobody"}).Run("serve")
	if err == nil || !strings.Contains(stderr, "nobody") {
		t.Errorf("got %v and %q, want an exit that names the cause", err, stderr)
	}
}

func TestAPrivatePostgresThatCannotStartIsAnOutage(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := startSite(t, h.Options{Env: []string{"GATEWAY_DATABASE_URL=", "GATEWAY_DATA_DIR=" + dir}})
	s.admin.Join(1)
	s.Stop()
	// Postgres exits on this as it does on a full disk, which takes privileges to make.
	obstacle := filepath.Join(dir, "postgres", "data", "postgresql.auto.conf")
	h.Must(t, os.WriteFile(obstacle, []byte("no_such_setting = 1\n"), 0o600))
	s.Start()
	h.Equal(t, h.Do(t, h.Request{URL: s.Proxy + "/dashboard", Header: s.browser(1)}).Status, 200, "an unguarded page")
	h.Equal(t, s.about(s.Gateway, s.browser(1)), 503, "a guarded one")
	h.Equal(t, strings.Contains(s.Logs(), "no_such_setting"), true, "the log has the cause")
	h.Must(t, os.WriteFile(obstacle, nil, 0o600))
	s.await("it recovers", s.Gateway, s.browser(1), 200)
}
