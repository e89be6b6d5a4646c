package proxy_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/net/websocket"

	h "course-access-gateway/test/harness"
)

// inFrontOf starts a gateway before any server. With GATEWAY_MODE=off guarded routes reach it too.
func inFrontOf(t *testing.T, upstream *httptest.Server, env ...string) *h.Gateway {
	t.Helper()
	t.Cleanup(upstream.Close)
	return h.Start(t, h.Options{LMS: upstream.URL, Env: env})
}

func echoHeaders(w http.ResponseWriter, r *http.Request) {
	r.Header.Set("Host", r.Host+r.RequestURI)
	_ = json.NewEncoder(w).Encode(r.Header)
}

func TestForwardedHeaders(t *testing.T) {
	t.Parallel()
	const sent = "Host: lms.example\r\nX-Forwarded-For: 203.0.113.7\r\nX-Forwarded-Proto: https\r\nX-Forwarded-Port: 443\r\nX-Forwarded-Host: public.example\r\n" +
		"X-Real-Ip: 203.0.113.7\r\nX_Forwarded_For: 6.6.6.6\r\nx-forwarded_host: evil.example\r\nSCRIPT_NAME: /x\r\nMy_Own: 1\r\n" +
		"Connection: X-Forwarded-For, X-Forwarded-Proto, X-Forwarded-Port, Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n\r\n"
	for trusted, want := range map[string]string{
		"127.0.0.0/8": `{"Host":["lms.example/a%2Fb|c"],"My_own":["1"],"X-Forwarded-For":["203.0.113.7, 127.0.0.1"],"X-Forwarded-Host":["public.example"],` +
			`"X-Forwarded-Port":["443"],"X-Forwarded-Proto":["https"],"X-Real-Ip":["203.0.113.7"]}`,
		"192.0.2.1/32": `{"Host":["lms.example/a%2Fb|c"],"My_own":["1"],"X-Forwarded-For":["127.0.0.1"],"X-Forwarded-Host":["lms.example"],"X-Forwarded-Proto":["http"]}`,
	} {
		g := inFrontOf(t, httptest.NewServer(http.HandlerFunc(echoHeaders)), "GATEWAY_PROXY_TRUSTED_PROXIES="+trusted)
		if got := strings.TrimSpace(h.Raw(t, g.Proxy, "GET /a%2Fb|c HTTP/1.1\r\n"+sent).Body); got != want {
			t.Errorf("trusting %s:\n got %s\nwant %s", trusted, got, want)
		}
	}
}

func TestStreamsAndWebSockets(t *testing.T) {
	t.Parallel()
	more := make(chan struct{})
	upstream := http.NewServeMux()
	upstream.HandleFunc("/", echoHeaders)
	upstream.Handle("/socket", websocket.Handler(func(c *websocket.Conn) { _, _ = io.Copy(c, c) }))
	upstream.HandleFunc("/download", func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["Content-Type"] = nil
		_, _ = io.WriteString(w, "<html>first\n")
		_ = http.NewResponseController(w).Flush()
		<-more
	})
	upstream.HandleFunc("/upload", func(w http.ResponseWriter, r *http.Request) {
		body := bufio.NewReader(r.Body)
		_, _ = body.ReadString('\n')
		more <- struct{}{}
		_, _ = io.Copy(w, body)
	})
	g := inFrontOf(t, httptest.NewServer(upstream), "GATEWAY_MODE=off")

	resp, err := http.Get(g.Proxy + "/download")
	if err != nil {
		t.Fatal(err)
	}
	if line, _ := bufio.NewReader(resp.Body).ReadString('\n'); line != "<html>first\n" || resp.Header["Content-Type"] != nil {
		t.Errorf("a download began with %q and %v", line, resp.Header)
	}
	more <- struct{}{}
	_ = resp.Body.Close()

	body, sender := io.Pipe()
	go func() {
		_, _ = io.WriteString(sender, "first\n")
		<-more // the upstream has the start before the rest is written
		_, _ = io.WriteString(sender, "rest")
		_ = sender.Close()
	}()
	if resp, err = http.Post(g.Proxy+"/upload", "text/plain", body); err != nil {
		t.Fatal(err)
	}
	if got, _ := io.ReadAll(resp.Body); string(got) != "rest" {
		t.Errorf("an upload ended with %q", got)
	}
	_ = resp.Body.Close()

	socket, err := websocket.Dial("ws"+g.Proxy[4:]+"/socket", "", g.Proxy)
	if err != nil {
		t.Fatal(err)
	}
	var echo string
	_ = websocket.Message.Send(socket, "ping")
	if err := websocket.Message.Receive(socket, &echo); err != nil || echo != "ping" {
		t.Errorf("a WebSocket echoed %q, %v", echo, err)
	}
	_ = socket.Close()

	upgrade := http.Header{"Connection": {"Upgrade"}, "Upgrade": {"websocket"}}
	if got := h.Do(t, h.Request{URL: g.Proxy + aboutPage(h.Private), Header: upgrade}); got.Status != 200 || strings.Contains(got.Body, "Upgrade") {
		t.Errorf("an upgrade on a guarded route: %d %s", got.Status, got.Body)
	}
}

func TestABurstReusesConnections(t *testing.T) {
	t.Parallel()
	const clients = 16
	for keepAlive, want := range map[string]func(int32) bool{"true": func(n int32) bool { return n <= 2*clients }, "false": func(n int32) bool { return n == 20*clients }} {
		var opened atomic.Int32
		upstream := httptest.NewUnstartedServer(http.HandlerFunc(echoHeaders))
		upstream.Config.ConnState = func(_ net.Conn, state http.ConnState) {
			if state == http.StateNew {
				opened.Add(1)
			}
		}
		upstream.Start()
		g := inFrontOf(t, upstream, "GATEWAY_LMS_KEEP_ALIVE="+keepAlive, "GATEWAY_LMS_IDLE_TIMEOUT=1m")
		var all sync.WaitGroup
		for range clients {
			all.Go(func() {
				for range 20 {
					if got, err := h.Try(h.Request{URL: g.Proxy + "/dashboard"}); err != nil || got.Status != 200 {
						t.Errorf("got %d, %v", got.Status, err)
					}
				}
			})
		}
		all.Wait()
		if n := opened.Load(); !want(n) {
			t.Errorf("keep_alive %s: %d connections for %d requests", keepAlive, n, 20*clients)
		}
	}
}

// The upstream hangs up on each connection's second request, as one does that has just timed it out.
func TestAConnectionThatClosesAsItIsReused(t *testing.T) {
	t.Parallel()
	type served struct{}
	var enrolments atomic.Int32
	upstream := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			enrolments.Add(1)
		}
		if r.Context().Value(served{}).(*atomic.Int32).Add(1) > 1 || r.URL.RawQuery == "crash" {
			panic(http.ErrAbortHandler)
		}
	}))
	upstream.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context {
		return context.WithValue(ctx, served{}, new(atomic.Int32))
	}
	upstream.Start()
	g := inFrontOf(t, upstream, "GATEWAY_MODE=off", "GATEWAY_LMS_IDLE_TIMEOUT=1m")
	for _, c := range []struct {
		query string
		want  int
	}{{"", 200}, {"?crash", 502}} {
		for range 3 {
			wantStatus(t, "a GET", h.Do(t, h.Request{URL: g.Proxy + "/dashboard"}), 200)
		}
		enrolments.Store(0)
		wantStatus(t, "an enrolment", h.Do(t, h.Request{
			Method: "POST", URL: g.Proxy + "/course_modes/choose/" + h.Private + "/" + c.query, Header: http.Header{"Idempotency-Key": {"1"}},
		}), c.want)
		if n := enrolments.Load(); n != 1 {
			t.Errorf("the enrolment was sent %d times", n)
		}
	}
}

func TestTheFrontPageStillRedirectsWithoutADatabase(t *testing.T) {
	t.Parallel()
	lms := h.StartLMS(t, h.LoadWorld(t).LMSOptions())
	g := h.Start(t, h.Options{LMS: lms.URL, Database: "postgres://gateway@" + h.FreeAddress(t) + "/none"})
	wantStatus(t, "a learner, who is sent to the dashboard", h.Do(t, h.Request{URL: g.Proxy, Header: lms.Browser(h.Member)}), 302)
	wantStatus(t, "a visitor's page, which has cards", h.Do(t, h.Request{URL: g.Proxy}), 503)
}

func TestFailuresOfTheLMS(t *testing.T) {
	t.Parallel()
	arrived := make(chan struct{}, 8)
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/api/user/v1/accounts" {
			_, _ = fmt.Fprint(w, "<html>a maintenance page")
			return
		}
		arrived <- struct{}{}
		<-r.Context().Done()
	}))
	g := inFrontOf(t, upstream, "GATEWAY_LMS_TIMEOUT=2s")

	conn, err := net.Dial("tcp", strings.TrimPrefix(g.Proxy, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	_, _ = io.WriteString(conn, "GET /slow HTTP/1.1\r\nHost: x\r\n\r\n")
	<-arrived
	_ = conn.Close()
	h.Eventually(t, "the client that left is counted", func() bool { return g.Metric("gateway_requests_total") == 1 })
	if g.Metric("gateway_requests_total", `code="499"`) != 1 || g.Metric("gateway_upstream_failures_total") != 0 {
		t.Error("a client that left was counted as a failure")
	}

	wantStatus(t, "a slow LMS", h.Do(t, h.Request{URL: g.Proxy + "/slow"}), 504)
	signedIn := h.Request{URL: g.Proxy + aboutPage(h.Private), Header: http.Header{"Cookie": {"sessionid=x"}}}
	wantStatus(t, "an odd answer to a probe", h.Do(t, signedIn), 503)
	upstream.Close()
	wantStatus(t, "an LMS that is down", h.Do(t, h.Request{URL: g.Proxy + "/dashboard"}), 502)
	wantStatus(t, "a probe that fails", h.Do(t, signedIn), 503)
	for _, kind := range []string{"timeout", "unreachable"} {
		if n := g.Metric("gateway_upstream_failures_total", `kind="`+kind+`"`); n != 1 {
			t.Errorf("%v failures of kind %s, want 1", n, kind)
		}
	}
}

// What is missing from want is what docs/routes.md says that a guarded route drops.
func TestAGuardedRouteKeepsTheRestOfARequest(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{})
	session := "sessionid=" + s.LMS.Session(h.Member)
	header := http.Header{
		"Cookie": {`theme="a b"; odd name=1; nameless; ` + session, `prefs={"a":1}`}, "Under_score": {"1"},
		"X-Own": {"1", "2"}, "Range": {"bytes=0-"}, "Accept-Encoding": {"br"}, "Referer": {"http://a/b"}, "User-Agent": {"own"},
	}
	want := maps.Clone(header)
	want["Cookie"], want["Under_score"] = []string{`theme="a b"; prefs={"a":1}; ` + session}, nil
	for _, c := range []struct{ method, path, query, contentType, body, wantQuery, wantBody string }{
		{"PUT", "/courses/" + h.Private + "/upload", "b=%zz;&a", "image/png; charset=cp037", "\x89PNG", "b=%zz;&a", "\x89PNG"},
		{"GET", "/courses/" + h.Private + "/upload", "", "text/plain", "text", "", "text"},
		{"POST", "/change_enrollment", "b=2&a=%C3%A9&b=1", formType, changeForm("enroll", h.Private) + "&z=&z=%26", "a=%C3%A9&b=2&b=1", changeForm("enroll", h.Private) + "&z=&z=%26"},
		{"POST", "/api/enrollment/v1/enrollment", "", jsonType, enrolJSON(h.Private, `,"n":[12345678901234567890.10,null,{}]`), "", enrolJSON(h.Private, `,"n":[12345678901234567890.10,null,{}]`)},
		{"GET", "/api/courses/v1/courses/" + h.Private, "a=1", jsonType, "{}", "a=1", ""},
	} {
		s.LMS.ClearRequests()
		got := h.Do(t, h.Request{Method: c.method, URL: s.Proxy + c.path + "?" + c.query, Header: header, ContentType: c.contentType, Body: c.body})
		all := s.LMS.Requests()
		sent := all[len(all)-1]
		if sent.Method != c.method || sent.Path != c.path || sent.RawQuery != c.wantQuery || string(sent.Body) != c.wantBody {
			t.Errorf("%+v arrived as %+v", c, sent)
		}
		for name, values := range want {
			if !slices.Equal(sent.Header[name], values) {
				t.Errorf("%s: %s arrived as %q, want %q", c.path, name, sent.Header[name], values)
			}
		}
		if control := got.Header.Get("Cache-Control"); control != "private" {
			t.Errorf("%s: the answer's Cache-Control is %q", c.path, control)
		}
	}
}
