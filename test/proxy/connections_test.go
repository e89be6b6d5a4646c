package proxy_test

import (
	"bufio"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	h "course-access-gateway/test/harness"
)

// pageOf is the answer that belongs to one request alone.
func pageOf(id string, size int) string { return id + strings.Repeat("."+id, size/(len(id)+1)) }

func whole(status int, body string) string {
	return fmt.Sprintf("HTTP/1.1 %d X\r\nContent-Length: %d\r\n\r\n%s", status, len(body), body)
}

// misbehave serves one connection in the way that each request's path names.
func misbehave(conn *net.TCPConn) {
	defer func() { _ = conn.Close() }()
	in := bufio.NewReader(conn)
	say := func(text string) { _, _ = io.WriteString(conn, text) }
	for r, err := http.ReadRequest(in); err == nil; r, err = http.ReadRequest(in) {
		size, _ := strconv.Atoi(r.URL.Query().Get("size"))
		page := pageOf(r.URL.Query().Get("id"), size)
		digest := func() string {
			body, _ := io.ReadAll(r.Body)
			return fmt.Sprintf(" %08x", crc32.ChecksumIEEE(body))
		}
		switch fault := r.URL.Path[1:]; fault {
		case "refusal": // the body is left unread, so closing resets the connection
			say(whole(403, pageOf(r.URL.Query().Get("id"), 100)))
			return
		case "early":
			say(strings.TrimSuffix(whole(200, page+" 00000000"), " 00000000"))
			say(digest())
		case "early-chunks":
			say(fmt.Sprintf("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n", len(page), page))
			say("9\r\n" + digest() + "\r\n0\r\n\r\n")
		case "surplus":
			say(whole(200, page+digest()) + whole(200, "stray"))
		case "late":
			say(whole(200, page+digest()))
			time.Sleep(time.Millisecond)
			say("late bytes\r\n\r\n")
		case "half", "half-reset":
			answer := whole(200, page+digest())
			if say(answer[:len(answer)/2]); fault == "half-reset" {
				_ = conn.SetLinger(0)
			}
			return
		case "half-chunks":
			say(fmt.Sprintf("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n", len(page), page))
			return
		case "reset":
			_ = conn.SetLinger(0)
			return
		default:
			if say(whole(200, page+digest())); fault == "hang-up" {
				return
			}
		}
	}
}

func TestEachCallerGetsTheirOwnAnswerFromAnUpstreamThatMisbehaves(t *testing.T) {
	t.Parallel()
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	go func() {
		for conn, err := l.AcceptTCP(); err == nil; conn, err = l.AcceptTCP() {
			go misbehave(conn)
		}
	}()
	g := h.Start(t, h.Options{LMS: "http://" + l.Addr().String()})
	faults := []string{"none", "none", "refusal", "early", "early-chunks", "surplus", "surplus", "late", "hang-up", "half", "half-reset", "half-chunks", "reset"}
	upload := pageOf("upload", 3<<20)

	var callers sync.WaitGroup
	for seed := range uint64(8) {
		callers.Go(func() {
			random := rand.New(rand.NewPCG(15, seed))
			for n := range 150 {
				id, fault, size := fmt.Sprintf("%d-%d", seed, n), faults[random.IntN(len(faults))], random.IntN(1<<random.IntN(18))
				req := h.Request{Method: "GET", URL: fmt.Sprintf("%s/%s?id=%s&size=%d", g.Proxy, fault, id, size)}
				if random.IntN(2) == 0 {
					req.Method, req.Body = "POST", upload[:[]int{3, 3, 3, 3, 5000, 5000, 200_000, 300_000}[random.IntN(8)]]
					if (fault == "refusal" || fault == "early") && random.IntN(3) == 0 {
						req.Body = upload
					}
				}
				status, want := 200, fmt.Sprintf("%s %08x", pageOf(id, size), crc32.ChecksumIEEE([]byte(req.Body)))
				if fault == "refusal" {
					status, want = 403, pageOf(id, 100)
				}
				broken := strings.HasPrefix(fault, "half") || fault == "reset"
				got, err := h.Try(req)
				switch {
				case err == nil && got.Status == status && got.Body == want:
				case err != nil && strings.HasPrefix(fault, "half"):
				// A GET shares its connection, so another's late bytes can spoil it.
				case (broken || req.Method == "GET") && got.Status == 502 && strings.Contains(got.Body, "request_id"):
				default:
					t.Errorf("%s %s with %d bytes: got %d, %d bytes (%.30q), %v", req.Method, req.URL, len(req.Body), got.Status, len(got.Body), got.Body, err)
				}
			}
		})
	}
	callers.Wait()
}

func TestAClientsConnectionSurvivesAnAnswerBeforeItsBody(t *testing.T) {
	t.Parallel()
	g := inFrontOf(t, httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/read" {
			_, _ = io.Copy(io.Discard, r.Body)
		}
		w.Header().Set("Connection", "close") // or net/http would wait for the body
		w.WriteHeader(http.StatusForbidden)
	})))
	conn, err := net.Dial("tcp", strings.TrimPrefix(g.Proxy, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(h.Patience))
	in := bufio.NewReader(conn)
	const body = "GET /smuggled HTTP/1.1\r\n"
	for range 3 {
		for path, want := range map[string]int{"/refused-by-the-lms": 403, "/courses/" + h.Private + "/handler": 404, "/courses/../courses": 400} {
			_, _ = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n%s", path, len(body), body[:1])
			resp, err := http.ReadResponse(in, nil)
			if err != nil || resp.StatusCode != want || resp.Close {
				t.Fatalf("%s: got %+v, %v, want %d", path, resp, err, want)
			}
			_ = resp.Body.Close()
			_, _ = io.WriteString(conn, body[1:])
		}
	}

	// Such a client, as Python's, reads nothing until it has sent everything.
	for path, want := range map[string]int{"/refused-by-the-lms": 403, "/courses/" + h.Private + "/handler": 404, "/change_enrollment": 413} {
		conn, err := net.Dial("tcp", strings.TrimPrefix(g.Proxy, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		if _, err = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n%s", path, 16<<20, make([]byte, 16<<20)); err != nil {
			t.Errorf("a long upload to %s: %v", path, err)
		} else if line, _ := bufio.NewReader(conn).ReadString('\n'); !strings.Contains(line, strconv.Itoa(want)) {
			t.Errorf("a long upload to %s: got %q, want %d", path, line, want)
		}
		_ = conn.Close()
	}

	wantStatus(t, "malformed chunks", h.Raw(t, g.Proxy, "POST /read HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n"), 400)
	if n := g.Metric("gateway_upstream_failures_total"); n != 0 {
		t.Errorf("the LMS was blamed %v times", n)
	}
}

func TestABrowserGetsFailuresAsAPage(t *testing.T) {
	t.Parallel()
	g := h.Start(t, h.Options{})
	const browser, java = "text/html,application/xhtml+xml,*/*;q=0.8", "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2"
	for _, c := range []struct {
		path, accept string
		status       int
		contentType  string
	}{
		{"/dashboard", browser, 502, "text/html"},
		{aboutPage(h.Private), browser, 503, "text/html"},
		{"/dashboard", "*/*", 502, jsonType},
		{"/api/user/v1/me", java, 502, jsonType},
	} {
		got := h.Do(t, h.Request{URL: g.Proxy + c.path, Header: http.Header{"Accept": {c.accept}, "Cookie": {"sessionid=x"}}})
		id := got.Header.Get("X-Request-Id")
		if got.Status != c.status || !strings.HasPrefix(got.Header.Get("Content-Type"), c.contentType) || id == "" || !strings.Contains(got.Body, id) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}
