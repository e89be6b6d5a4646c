package resilience_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	h "course-access-gateway/test/harness"
)

func TestAnLMSThatHangsOrDrops(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: []string{"GATEWAY_LMS_TIMEOUT=2s", "GATEWAY_LMS_PROBE_TIMEOUT=2s"}})
	s.admin.Join(1)
	known := s.browser(1)
	s.await("the member is known", s.Gateway, known, 200)
	goroutines := s.Metric("gateway_go_goroutines")
	list := h.Request{URL: s.Proxy + "/api/courses/v1/courses/", Header: known}

	for want, fail := range map[int]func(*http.Request){
		http.StatusGatewayTimeout: func(r *http.Request) { <-r.Context().Done() },
		http.StatusBadGateway:     func(*http.Request) { panic(http.ErrAbortHandler) },
	} {
		s.setFault(func(_ http.ResponseWriter, r *http.Request) bool { fail(r); return true })
		var crowd sync.WaitGroup
		send := func(what string, r h.Request, want int) {
			r.Header = r.Header.Clone()
			r.Header.Set("Connection", "close") // an idle connection has a goroutine too
			crowd.Go(func() { h.Equal(t, status(r), want, what) })
		}
		for i := range 100 {
			send("a caller who cannot be identified", aboutPage(s.Gateway, private, http.Header{"Cookie": {fmt.Sprint("sessionid=", i)}}), 503)
		}
		for range 5 {
			send("an unguarded page", h.Request{URL: s.Proxy + "/dashboard", Header: known}, want)
			send("a page that is allowed", aboutPage(s.Gateway, private, known), want)
			send("a list", list, want)
		}
		crowd.Wait()
		h.Equal(t, s.get(s.Ops+"/healthz")+s.get(s.Ops+"/readyz"), 400, "liveness and readiness")
		h.Eventually(t, "no goroutines are left over", func() bool { return s.Metric("gateway_go_goroutines") < goroutines+10 })
	}

	s.fault.Store(nil)
	h.Equal(t, s.about(s.Gateway, known), 200, "afterwards, a page")
	h.Equal(t, strings.Contains(h.Do(t, list).Body, private), true, "afterwards, a list")
	h.Equal(t, s.about(s.Gateway, http.Header{"Cookie": {"sessionid=0"}}), 404, "afterwards, a cookie that could not be probed")
	h.Equal(t, s.Metric("gateway_upstream_failures_total", `kind="timeout"`), 15, "timeouts")
	h.Equal(t, s.Metric("gateway_identity_probes_total", `outcome="error"`), 200, "failed probes")
}
