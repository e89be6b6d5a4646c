package resilience_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	h "course-access-gateway/test/harness"
)

const (
	rolesPath = "/api/enrollment/v1/roles/"
	aboutPath = "/courses/" + private + "/about"
	shortTTL  = 300 * time.Millisecond
)

// paused sends r once all that the LMS said has expired. The LMS answers no question about an account until it
// has had the calls in together, so a gateway that made them in turn would never finish. It returns the answer,
// the other paths that were called before that one answer, and those called after it.
func (s *site) paused(r h.Request, together ...string) (got h.Response, beside, after []string) {
	s.t.Helper()
	time.Sleep(shortTTL)
	var mu sync.Mutex
	answered, release := false, make(chan struct{})
	s.setFault(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == probePath {
			<-release
			return false
		}
		mu.Lock()
		if answered {
			after = append(after, r.URL.Path)
		} else {
			beside = append(beside, r.URL.Path)
		}
		mu.Unlock()
		if r.URL.Path != aboutPath {
			return false
		}
		w.Header().Set("Link", "</secret.css>; rel=preload")
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Set("Set-Cookie", "secret=1")
		_, _ = fmt.Fprint(w, "the secret page")
		return true
	})
	misses := s.Metric("gateway_cache_misses_total", `cache="identities"`)
	var click sync.WaitGroup
	click.Go(func() { got, _ = h.Try(r) })
	h.Eventually(s.t, fmt.Sprint("the LMS has ", together, " beside the question"), func() bool {
		asking := s.Metric("gateway_cache_misses_total", `cache="identities"`) > misses
		mu.Lock()
		defer mu.Unlock()
		answered = asking && !slices.ContainsFunc(together, func(path string) bool { return !slices.Contains(beside, path) })
		return answered
	})
	close(release)
	click.Wait()
	s.fault.Store(nil)
	mu.Lock()
	defer mu.Unlock()
	return got, slices.Sorted(slices.Values(beside)), slices.Clone(after)
}

func TestAfterAPause(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: []string{"GATEWAY_CACHE_IDENTITY_TTL=" + shortTTL.String(), "GATEWAY_LMS_PROBE_TIMEOUT=2m"}})
	membership := s.admin.Join(1)
	s.admin.Join(4)
	s.lms.Enrol(username(2), private)
	member, enrolled, outsider, leaver := s.browser(1), s.browser(2), s.browser(3), s.browser(4)
	for _, browser := range []http.Header{member, enrolled, outsider, leaver} {
		s.about(s.Gateway, browser)
	}
	ahead := func(outcome string) float64 { return s.Metric("gateway_sent_ahead_total", `outcome="`+outcome+`"`) }
	click := func(what string, browser http.Header, status int, together []string, then ...string) {
		t.Helper()
		got, beside, after := s.paused(aboutPage(s.Gateway, private, browser), together...)
		h.Equal(t, got.Status, status, what)
		h.Equal(t, beside, together, what, "beside the question")
		h.Equal(t, after, then, what, "after it")
		h.Equal(t, strings.Contains(fmt.Sprint(got), "secret"), status == 200, what, "gets the page or its cookie")
		h.Equal(t, strings.Contains(got.Header.Get("Cache-Control"), "private"), true, what, "is private")
	}
	click("a member", member, 200, []string{aboutPath})
	click("an enrolled learner", enrolled, 200, []string{enrolmentsPath, aboutPath})
	click("an outsider", outsider, 404, []string{enrolmentsPath, rolesPath}, "/404")
	h.Equal(t, ahead("released"), 2)

	s.lms.Unenrol(username(2), private)
	got, _, _ := s.paused(aboutPage(s.Gateway, private, enrolled), enrolmentsPath, aboutPath)
	h.Equal(t, got.Status == 404 && !strings.Contains(fmt.Sprint(got), "secret"), true, "one who has been unenrolled:", fmt.Sprint(got))

	// Raw returns the first answer, so an early hint would show.
	_, session, _ := strings.Cut(leaver.Get("Cookie"), "sessionid=")
	s.lms.Revoke(session)
	time.Sleep(shortTTL)
	sent := make(chan struct{})
	s.setFault(func(w http.ResponseWriter, r *http.Request) bool {
		switch r.URL.Path {
		case aboutPath:
			w.Header().Set("Link", "</secret.css>; rel=preload")
			w.WriteHeader(http.StatusEarlyHints)
			w.Header().Set("Set-Cookie", "secret=1")
			_, _ = fmt.Fprint(w, "the secret page")
			_ = http.NewResponseController(w).Flush()
			close(sent)
		case probePath:
			<-sent
		}
		return r.URL.Path == aboutPath
	})
	got = h.Raw(t, s.Proxy, "GET "+aboutPath+" HTTP/1.1\r\nHost: "+strings.TrimPrefix(s.Proxy, "http://")+"\r\nCookie: "+leaver.Get("Cookie")+"\r\n\r\n")
	h.Equal(t, got.Status == 404 && !strings.Contains(fmt.Sprint(got), "secret"), true, "a session that has ended:", fmt.Sprint(got))
	h.Equal(t, ahead("discarded"), 2)

	for what, r := range map[string]h.Request{
		"a POST":             {Method: http.MethodPost, URL: aboutPath},
		"a GET with a body":  {URL: aboutPath, Body: "x"},
		"enrolment":          {URL: "/course_modes/choose/" + private + "/"},
		"a handler":          {URL: "/courses/" + private + "/xblock/block-v1:Acme+Weld+2026+type@a+block@b/handler/x"},
		"a catch-all":        {URL: "/courses/" + private + "/course_wiki"},
		"the last rule":      {URL: "/api/new/v1/" + private},
		"a list":             {URL: "/api/courses/v1/courses/"},
		"acting for another": {URL: "/api/courses/v1/courses/" + private + "?username=" + username(2)},
	} {
		r.URL, r.Header = s.Proxy+r.URL, member
		_, beside, _ := s.paused(r)
		h.Equal(t, beside, nil, what)
	}
	s.admin.Leave(membership)
	click("a member who has been removed", member, 404, []string{enrolmentsPath, rolesPath}, "/404")
	h.Equal(t, ahead("released")+ahead("discarded"), 4, "requests that went ahead")
}

// countCalls returns a function that gives the LMS's requests since its last call.
func (s *site) countCalls() func() []*http.Request {
	var mu sync.Mutex
	var calls []*http.Request
	s.setFault(func(_ http.ResponseWriter, r *http.Request) bool {
		mu.Lock()
		defer mu.Unlock()
		calls = append(calls, r.Clone(r.Context()))
		return false
	})
	return func() (since []*http.Request) {
		mu.Lock()
		defer mu.Unlock()
		since, calls = calls, nil
		return since
	}
}

func jwtCookies(token string) string {
	dot := strings.LastIndexByte(token, '.')
	return "edx-jwt-cookie-header-payload=" + token[:dot] + "; edx-jwt-cookie-signature=" + token[dot+1:]
}

func TestAJWTCookieBesideASessionCostsNoCall(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: patient})
	s.admin.Join(1)
	calls := s.countCalls()
	forged := jwtCookies(s.lms.JWT(username(1)) + "AAAA")
	for what, c := range map[string]struct {
		cookies string
		kept    bool
	}{
		"her own":        {jwtCookies(s.lms.JWT(username(1))), true},
		"a forged one":   {forged, true},
		"another user's": {jwtCookies(s.lms.JWT(username(2))), false},
		"no token":       {jwtCookies("a.b.c"), false},
	} {
		browser := s.browser(1)
		browser.Set("Cookie", browser.Get("Cookie")+"; "+c.cookies)
		h.Equal(t, s.about(s.Gateway, browser), 200, what)
		got := calls()
		h.Equal(t, len(got), 2, what, "calls")
		h.Equal(t, strings.Contains(got[len(got)-1].Header.Get("Cookie"), c.cookies), c.kept, what, "is forwarded")
	}
	h.Equal(t, s.about(s.Gateway, http.Header{"Cookie": {forged}}), 404, "the forged one, alone")
}
