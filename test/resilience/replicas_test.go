package resilience_test

import (
	"sync"
	"testing"

	h "course-access-gateway/test/harness"
)

func TestReplicasAgree(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{})
	a, b, db := s.Gateway, h.Start(t, s.opts), connect(t, s.Database)
	ana, ben := s.browser(1), s.browser(2)
	s.admin.Join(2)

	grantAndRevoke := func(when string) {
		for writer, other := range map[*h.Gateway]*h.Gateway{a: b, b: a} {
			membership := s.admin.Through(writer).Join(1)
			h.Equal(t, s.about(writer, ana), 200, when+", a grant on its replica")
			s.await(when+", a grant reaches the other", other, ana, 200)
			s.admin.Through(writer).Leave(membership)
			h.Equal(t, s.about(writer, ana), 404, when+", a revocation on its replica")
			s.await(when+", a revocation reaches the other", other, ana, 404)
		}
	}
	listeners := func() (n int) {
		h.Must(t, db.QueryRow(t.Context(), `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN %'`).Scan(&n))
		return n
	}

	grantAndRevoke("normally")
	h.Equal(t, s.about(b, ben), 200, "another learner")
	grantAndRevoke("again")
	misses := b.Metric("gateway_cache_misses_total", `cache="learners"`)
	h.Equal(t, s.about(b, ben), 200, "another learner")
	h.Equal(t, b.Metric("gateway_cache_misses_total", `cache="learners"`), misses, "look-ups for another learner after those changes")

	h.Eventually(t, "both replicas listen", func() bool { return listeners() == 2 })
	execute(t, db, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()`)
	execute(t, db, `DELETE FROM memberships WHERE user_id = 2`)
	s.await("a write made while disconnected arrives", a, ben, 404)
	s.await("a write made while disconnected arrives", b, ben, 404)
	h.Eventually(t, "both listen again", func() bool { return listeners() == 2 })

	execute(t, db, `DO $$ BEGIN EXECUTE replace(pg_get_functiondef('note_change'::regproc), 'pg_notify', 'concat'); END $$`)
	for _, g := range []*h.Gateway{a, b} {
		h.Eventually(t, "the admin API has new connections", func() bool { return status(s.admin.Through(g).Request("GET", "memberships/", "")) == 200 })
	}
	grantAndRevoke("without notifications")
}

func TestAReplicaRecoversFromSilentlyDeadConnections(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{})
	line := h.NewCable(t, s.Database)
	far := h.Start(t, h.Options{LMS: s.opts.LMS, Database: line.URL})
	ana, membership := s.browser(1), s.admin.Join(1)
	s.await("the grant arrives", far, ana, 200)
	burst := func(from int64) { // takes every connection of the pool
		var requests sync.WaitGroup
		for id := from; id < from+10; id++ {
			header := s.browser(id)
			requests.Go(func() {
				if got := status(aboutPage(far, private, header)); got != 404 && got != 503 {
					t.Errorf("an outsider got %d", got)
				}
			})
		}
		requests.Wait()
	}
	burst(2)

	line.Cut()
	s.admin.Leave(membership)
	burst(12)
	s.await("the revocation arrives", far, ana, 404)
	h.Eventually(t, "the admin API works", func() bool { return status(s.admin.Through(far).Request("GET", "memberships/", "")) == 200 })
	s.admin.Through(far).Join(1)
	h.Equal(t, s.about(far, ana), 200, "a grant on that replica")
}
