package resilience_test

import (
	"net/http"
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
			equal(t, "a member", s.about(patient, member), 200)
			equal(t, "an outsider", s.about(patient, outsider), 404)

			outage.begin(pg)
			write := make(chan int, 1)
			request := s.admin.Request(http.MethodPost, "course-access-groups/", `{"name": "Lost"}`)
			go func() { write <- status(request) }()
			equal(t, "a learner who is not cached", s.about(patient, stranger), 503)
			late.Start()
			equal(t, "readiness of a replica that has no policy", s.get(late.Ops+"/readyz"), 503)
			for _, g := range []*h.Gateway{patient, strict} {
				h.Eventually(t, "the outage is noticed", func() bool { return strings.Contains(g.Logs(), "lost the database") })
				equal(t, "readiness", s.get(g.Ops+"/readyz"), 200)
			}
			s.await("max_stale has passed", strict, member, 503)
			equal(t, "staleness shows", strict.Metric("gateway_policy_staleness_seconds") > 1, true)

			equal(t, "a cached member", s.about(patient, member), 200)
			equal(t, "a cached member's new session", s.about(patient, s.browser(1)), 200)
			equal(t, "a cached outsider", s.about(patient, outsider), 404)
			equal(t, "a visitor", s.about(patient, nil), 404)
			equal(t, "a public course", h.Do(t, aboutPage(patient, public, stranger)).Status, 200)
			equal(t, "a cached member's list", h.Do(t, h.Request{URL: patient.Proxy + "/api/courses/v1/courses/", Header: member}).Status, 200)
			for _, g := range []*h.Gateway{strict, late} {
				for _, r := range []h.Request{aboutPage(g, private, member), aboutPage(g, private, nil), {URL: g.Proxy + "/api/courses/v1/courses/"}} {
					resp := h.Do(t, r)
					equal(t, r.URL+" without a policy", resp.Status, 503)
					equal(t, "it says when to try again", resp.Header.Get("Retry-After") != "", true)
				}
			}
			for _, g := range []*h.Gateway{patient, strict, late} {
				equal(t, "an unguarded page", h.Do(t, h.Request{URL: g.Proxy + "/dashboard", Header: stranger}).Status, 200)
				equal(t, "liveness", s.get(g.Ops+"/healthz"), 200)
				equal(t, "metrics", s.get(g.Ops+"/metrics"), 200)
			}
			equal(t, "an admin's write", <-write, 503)
			equal(t, "the exit code of a replica that is stopped meanwhile", strict.Stop(), 0)

			outage.end(pg)
			for _, g := range []*h.Gateway{patient, late} {
				s.await("verdicts are back", g, stranger, 200)
				h.Eventually(t, "readiness is back", func() bool { return h.Do(t, h.Request{URL: g.Ops + "/readyz"}).Body == "ok\n" })
			}
			s.admin.Leave(membership)
			equal(t, "a revocation after the outage", s.about(patient, member), 404)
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
