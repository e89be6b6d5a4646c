//go:build integration

package resilience_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"course-access-gateway/internal/localpg/pgtest"
	h "course-access-gateway/test/harness"
)

var soakTime = flag.Duration("soak", 16*time.Second, "how long the soak's load runs, apart from its outages")

const (
	// Learners up to toggled are granted and revoked without pause. The others are never members.
	toggled, outsiders = 4, 20
	maxStale           = 3 * time.Second
)

// replica keeps its addresses when it is started again, so that the load can read them at any time.
type replica struct {
	gateway    *h.Gateway
	proxy, ops string
	members    h.Request // POST memberships/
}

type soak struct {
	t        *testing.T
	lms      *h.LMS
	db       *pgxpool.Pool
	group    int64
	replicas [2]replica

	requests, writes, unacknowledged atomic.Int64

	mu   sync.Mutex
	lags []time.Duration // from a revocation's acknowledgement to the other replica's first denial
}

// TestSoak puts two replicas under load, with grants and revocations, while Postgres is restarted and one is killed.
func TestSoak(t *testing.T) {
	pg := pgtest.Own(t)
	s := &soak{t: t, lms: h.StartLMS(t, world(toggled+outsiders))}
	var err error
	s.db, err = pgxpool.New(t.Context(), pg.URL())
	h.Must(t, err)
	defer s.db.Close()
	var site h.SingleSite
	for i := range s.replicas {
		g := h.Start(t, h.Options{LMS: s.lms.URL, Database: pg.URL(), Env: []string{
			"GATEWAY_PROXY_LISTEN=" + h.FreeAddress(t), "GATEWAY_ADMIN_LISTEN=" + h.FreeAddress(t), "GATEWAY_OPS_LISTEN=" + h.FreeAddress(t),
			"GATEWAY_CACHE_SIZE=512KiB", "GATEWAY_CACHE_MAX_STALE=" + maxStale.String(),
		}})
		if i == 0 {
			site = g.SingleSite(world(toggled + outsiders))
			site.Link(private)
		}
		s.group, s.replicas[i] = site.Group, replica{g, g.Proxy, g.Ops, site.Through(g).Request(http.MethodPost, "memberships/", "")}
	}
	survivor, victim := s.replicas[0].gateway, s.replicas[1].gateway

	ctx, stop := context.WithCancel(t.Context())
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	for id := range int64(toggled) {
		load.Go(func() { s.toggle(ctx, id+1) })
	}
	for _, r := range s.replicas {
		load.Go(func() { s.browse(ctx, r) })
	}
	// calm lets the load run for a quarter of the time, and returns the least heap and goroutines that it saw.
	calm := func() (heap, goroutines float64) {
		writes := s.writes.Load()
		h.Eventually(t, "writes succeed", func() bool { return s.writes.Load() > writes+20 || t.Failed() })
		var heaps, counts []float64
		for range 10 {
			time.Sleep(*soakTime / 40)
			// The goal of the next collection is twice what the last one found alive.
			heaps, counts = append(heaps, survivor.Metric("gateway_go_memstats_next_gc_bytes")/2), append(counts, survivor.Metric("gateway_go_goroutines"))
		}
		return slices.Min(heaps), slices.Min(counts)
	}

	h.Eventually(t, "made-up cookies have filled their cache", func() bool {
		// Refusals have a twelfth of the 512 KiB to themselves, which a few hundred overflow.
		return survivor.Metric("gateway_identity_probes_total", `outcome="refused"`) > 500
	})
	firstHeap, firstGoroutines := calm()
	pg.Stop()
	time.Sleep(maxStale + time.Second)
	pg.Start()
	calm()
	victim.Kill()
	time.Sleep(time.Second)
	victim.Start()
	calm()
	lastHeap, lastGoroutines := calm()
	stop()
	load.Wait()

	slices.Sort(s.lags)
	if len(s.lags) < 20 || s.unacknowledged.Load() == 0 {
		t.Fatalf("the soak proved nothing: %d revocations were followed, and %d writes met an outage", len(s.lags), s.unacknowledged.Load())
	}
	median := s.lags[len(s.lags)/2]
	t.Logf("%d guarded requests; %d writes acknowledged and %d not; a revocation reached the other replica in %v (median), %v (99%%), %v (most); live heap with ballast %.1f to %.1f MiB; %v to %v goroutines",
		s.requests.Load(), s.writes.Load(), s.unacknowledged.Load(), median, s.lags[len(s.lags)*99/100], slices.Max(s.lags),
		firstHeap/(1<<20), lastHeap/(1<<20), firstGoroutines, lastGoroutines)
	if median > time.Second {
		t.Error("most revocations took more than a second")
	}
	if lastHeap > firstHeap+3<<20 || lastGoroutines > firstGoroutines+25 {
		t.Error("memory is not flat")
	}
}

func (s *soak) about(r replica, header http.Header) int {
	s.requests.Add(1)
	return about(r.proxy, header)
}

// browse sends those who must never be let in: outsiders, visitors and made-up sessions.
func (s *soak) browse(ctx context.Context, r replica) {
	callers := []http.Header{nil}
	for id := range int64(outsiders) {
		callers = append(callers, s.lms.Browser(username(toggled+id+1)))
	}
	for i := 0; ctx.Err() == nil; i++ {
		for _, caller := range []http.Header{callers[i%len(callers)], {"Cookie": {"sessionid=" + rand.Text()}}} {
			switch status := s.about(r, caller); status {
			case 404:
			case 0, 503:
				time.Sleep(5 * time.Millisecond)
			default:
				s.t.Errorf("an outsider got %d", status)
				return
			}
		}
	}
}

// toggle grants and revokes one learner's access, through each replica in turn, and checks what follows.
func (s *soak) toggle(ctx context.Context, id int64) {
	session := s.lms.Browser(username(id))
	var promised *int64 // the membership that the last write acknowledged; 0 for none
	for turn := id; !s.t.Failed(); time.Sleep(5 * time.Millisecond) {
		var membership int64
		err := s.db.QueryRow(context.WithoutCancel(ctx), `SELECT coalesce(max(id), 0) FROM memberships WHERE user_id = $1`, id).Scan(&membership)
		if err == nil && promised != nil && membership != *promised {
			s.t.Errorf("an acknowledged write was lost: user %d has membership %d, want %d", id, membership, *promised)
		}
		if ctx.Err() != nil {
			return
		}
		if err != nil {
			continue
		}
		turn++
		writer, other := s.replicas[turn/3%2], s.replicas[1-turn/3%2]
		write, want := writer.members, http.StatusCreated
		if write.Body = fmt.Sprintf(`{"user": %d, "group": %d}`, id, s.group); membership != 0 {
			write.Method, write.URL, write.Body, want = http.MethodDelete, fmt.Sprint(write.URL, membership, "/"), "", http.StatusNoContent
		}
		resp, _ := h.Try(write)
		acknowledged := time.Now()
		if resp.Status != want { // it may or may not have happened
			promised = nil
			s.unacknowledged.Add(1)
			continue
		}
		s.writes.Add(1)
		var made struct{ ID int64 }
		_ = json.Unmarshal([]byte(resp.Body), &made) // a revocation has no body
		promised = &made.ID

		old := map[bool]int{true: 404, false: 200}[made.ID != 0]
		if s.about(writer, session) == old {
			s.t.Errorf("%s for user %d does not hold on its own replica", write.Method, id)
		}
		if status := s.follow(other, session, old, acknowledged); status == 404 {
			s.mu.Lock()
			s.lags = append(s.lags, time.Since(acknowledged))
			s.mu.Unlock()
		}
	}
}

// follow asks a replica until its answer is no longer the old one. Beyond a second, only a replica that
// admits to not having reached the database since the write may give that, and none beyond max_stale.
func (s *soak) follow(r replica, session http.Header, old int, written time.Time) int {
	for ; ; time.Sleep(5 * time.Millisecond) {
		age := time.Since(written)
		mustKnow := age > maxStale || age > time.Second && r.staleness() < age
		status := s.about(r, session)
		if status == old && mustKnow {
			s.t.Errorf("the other replica still answered %d, %v after a write", old, age)
		}
		if status != old || mustKnow {
			return status
		}
	}
}

var stalenessLine = regexp.MustCompile(`(?m)^gateway_policy_staleness_seconds ([0-9.e-]+)$`)

func (r replica) staleness() time.Duration {
	resp, _ := h.Try(h.Request{URL: r.ops + "/metrics"})
	if m := stalenessLine.FindStringSubmatch(resp.Body); m != nil {
		seconds, _ := strconv.ParseFloat(m[1], 64)
		return time.Duration(seconds * float64(time.Second))
	}
	return time.Hour
}
