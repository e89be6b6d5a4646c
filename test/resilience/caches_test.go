package resilience_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	h "course-access-gateway/test/harness"
)

// inParallel calls work for each number below n, from several goroutines.
func inParallel(n int, work func(i int)) {
	var next atomic.Int64
	var workers sync.WaitGroup
	for range 8 {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				work(i)
			}
		})
	}
	workers.Wait()
}

func TestVerdictsAreRightWhateverTheCachesKeep(t *testing.T) {
	t.Parallel()
	for _, size := range []string{"1", "64MiB"} {
		t.Run(size, func(t *testing.T) {
			t.Parallel()
			s := startSite(t, h.Options{Env: []string{"GATEWAY_CACHE_SIZE=" + size}})
			s.admin.Join(1)
			// The API takes either credential. The two callers differ in nothing else.
			detail := s.Proxy + "/api/courses/v1/courses/" + private
			var callers []http.Header
			for _, credential := range []func(string) http.Header{
				s.lms.Browser,
				func(name string) http.Header { return http.Header{"Authorization": {"Bearer " + s.lms.Bearer(name)}} },
				func(name string) http.Header { return http.Header{"Authorization": {"JWT " + s.lms.JWT(name)}} },
			} {
				callers = append(callers, credential(username(1)), credential(username(2)))
			}
			inParallel(60, func(i int) {
				h.Equal(t, status(h.Request{URL: detail, Header: callers[i%6]}), []int{200, 404}[i%2], fmt.Sprint("interleaved caller ", i%6))
			})

			ana := s.browser(3)
			load, stop := context.WithCancel(t.Context())
			var readers sync.WaitGroup
			for range 3 {
				readers.Go(func() {
					for load.Err() == nil {
						status(aboutPage(s.Gateway, private, ana))
					}
				})
			}
			for range 8 {
				membership := s.admin.Join(3)
				h.Equal(t, s.about(s.Gateway, ana), 200, "granted mid-load")
				s.admin.Leave(membership)
				h.Equal(t, s.about(s.Gateway, ana), 404, "revoked mid-load")
			}
			stop()
			readers.Wait()
			h.Equal(t, s.Metric("gateway_cache_hits_total") > 0, size != "1", "the caches answered")
		})
	}
}

func TestIdentities(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: []string{"GATEWAY_CACHE_IDENTITY_TTL=1h", "GATEWAY_LMS_PROBE_TIMEOUT=1m"}})
	s.admin.Join(1)
	detail := s.Proxy + "/api/courses/v1/courses/" + private

	// A credential is valid for one host only.
	ana := s.browser(1)
	s.setFault(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Host == "other.example" && r.URL.Path == probePath {
			r.Header.Del("Cookie")
		}
		return false
	})
	h.Equal(t, h.Do(t, h.Request{URL: detail, Host: "lms.example", Header: ana}).Status, 200, "on its own host")
	h.Equal(t, h.Do(t, h.Request{URL: detail, Host: "other.example", Header: ana}).Status, 404, "on another")

	// A failed probe is no verdict, and is not remembered.
	for name, fail := range map[string]func(http.ResponseWriter){
		"500":       func(w http.ResponseWriter) { w.WriteHeader(http.StatusInternalServerError) },
		"404":       func(w http.ResponseWriter) { w.WriteHeader(http.StatusNotFound) },
		"429":       func(w http.ResponseWriter) { w.WriteHeader(http.StatusTooManyRequests) },
		"not JSON":  func(w http.ResponseWriter) { _, _ = fmt.Fprint(w, "<html>") },
		"a hang-up": func(http.ResponseWriter) { panic(http.ErrAbortHandler) },
	} {
		ana = s.browser(1)
		s.setFault(func(w http.ResponseWriter, r *http.Request) bool {
			if r.URL.Path == probePath {
				fail(w)
			}
			return r.URL.Path == probePath
		})
		h.Equal(t, s.about(s.Gateway, ana), 503, "a probe that gets "+name)
		s.fault.Store(nil)
		h.Equal(t, s.about(s.Gateway, ana), 200, "after "+name)
	}

	// Concurrent misses share a probe, which the caller who began it cannot cancel.
	ana = s.browser(1)
	var probes atomic.Int32
	first, leave := context.WithCancel(t.Context())
	answer := make(chan struct{})
	s.setFault(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == probePath {
			probes.Add(1)
			leave()
			<-answer
		}
		return false
	})
	req, err := http.NewRequestWithContext(first, http.MethodGet, detail, nil)
	h.Must(t, err)
	req.Header = ana.Clone()
	if resp, err := http.DefaultTransport.RoundTrip(req); err == nil {
		_ = resp.Body.Close()
		t.Errorf("got %d before the probe was answered", resp.StatusCode)
	}
	h.Eventually(t, "the gateway sees the caller leave", func() bool { return s.Metric("gateway_requests_total", `code="499"`) == 1 })
	misses := s.Metric("gateway_cache_misses_total", `cache="identities"`)
	var waiting sync.WaitGroup
	for range 6 {
		waiting.Go(func() {
			h.Equal(t, status(h.Request{URL: detail, Header: ana}), 200, "a caller who shared the probe")
		})
	}
	h.Eventually(t, "all are waiting", func() bool { return s.Metric("gateway_cache_misses_total", `cache="identities"`) >= misses+6 })
	close(answer)
	waiting.Wait()
	h.Equal(t, probes.Load(), 1, "probes")

	// An entry never outlives its token. Here only the probe looks at the expiry, so a 200 would be the cache's.
	expiry := time.Now().Add(3 * time.Second).Truncate(time.Second)
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"exp": expiry.Unix()}).SignedString([]byte(rand.Text()))
	h.Must(t, err)
	bearer := s.lms.Bearer(username(1))
	var expired atomic.Bool
	s.setFault(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != probePath || !expired.Load() {
			r.Header.Set("Authorization", "Bearer "+bearer)
		}
		return false
	})
	withToken := h.Request{URL: detail, Header: http.Header{"Authorization": {"JWT " + token}}}
	h.Equal(t, h.Do(t, withToken).Status, 200, "a valid token")
	time.Sleep(time.Until(expiry) + 100*time.Millisecond)
	expired.Store(true)
	h.Equal(t, h.Do(t, withToken).Status, 401, "an expired token")
}

func TestABusyIdentityStillExpires(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: []string{"GATEWAY_CACHE_IDENTITY_TTL=500ms"}})
	s.admin.Join(1)
	ana := s.browser(1)
	h.Equal(t, s.about(s.Gateway, ana), 200, "signed in")
	_, session, _ := strings.Cut(ana.Get("Cookie"), "sessionid=")
	s.lms.Revoke(session)
	s.await("the session that ended is a visitor's", s.Gateway, ana, 404)
}

func TestATTLOfZeroIsRefused(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"IDENTITY_TTL", "LIST_TTL", "MAX_STALE"} {
		g := h.New(t, h.Options{Database: "postgres://unused", Env: []string{"GATEWAY_CACHE_" + name + "=0s"}})
		if _, stderr, err := g.Run("serve", "--config-test"); err == nil || !strings.Contains(strings.ToUpper(stderr), name) {
			t.Errorf("%s=0s: got %v, %q", name, err, stderr)
		}
	}
}

func TestAFloodOfMadeUpCookiesAndKeys(t *testing.T) {
	t.Parallel()
	const size, flood, padding = 256 << 10, 800, 16 << 10
	s := startSite(t, h.Options{Env: []string{fmt.Sprint("GATEWAY_CACHE_SIZE=", size)}})
	s.admin.Join(1)
	s.setFault(func(w http.ResponseWriter, r *http.Request) bool { // the stand-in takes no head this large
		if len(r.Header.Get("Cookie")) < padding {
			return false
		}
		w.WriteHeader(http.StatusUnauthorized)
		return true
	})
	send := func(n int) {
		inParallel(n, func(i int) {
			cookie := http.Header{"Cookie": {"sessionid=" + rand.Text() + strings.Repeat("x", padding)}}
			h.Equal(t, status(aboutPage(s.Gateway, "course-v1:Acme+"+rand.Text()+"+2026", cookie)), 404, "a made-up request")
		})
	}
	// The goal of the next collection is twice what the last one found alive.
	alive := func() int { return int(s.Metric("gateway_go_memstats_next_gc_bytes") / 2) }
	send(flood / 4)
	before, series := alive(), strings.Count(h.Do(t, h.Request{URL: s.Ops + "/metrics"}).Body, "\n")
	send(flood)
	if grown := alive() - before; grown > flood*padding/3 {
		t.Errorf("%d bytes of cookies grew the heap by %d", flood*padding, grown)
	}
	h.Equal(t, strings.Count(h.Do(t, h.Request{URL: s.Ops + "/metrics"}).Body, "\n"), series, "lines of metrics")
	if used := s.Metric("gateway_cache_bytes"); used < size/64 || used > size/8 {
		t.Errorf("the caches hold %v bytes, with cache.size %d", used, size)
	}
	h.Equal(t, s.about(s.Gateway, s.browser(1)), 200, "a member afterwards")
}
