package upstream

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const okAnswer = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"

// scripted is a server that writes the bytes that a request's path asks for.
type scripted struct {
	url    *url.URL
	opened atomic.Int32
	last   atomic.Pointer[net.Conn]
	closed chan struct{}
}

func newScripted(t *testing.T, answers map[string]string) *scripted {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	s := &scripted{url: &url.URL{Scheme: "http", Host: l.Addr().String()}, closed: make(chan struct{}, 100)}
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			s.opened.Add(1)
			go func() {
				defer func() { _ = conn.Close(); s.closed <- struct{}{} }()
				in := bufio.NewReader(conn)
				for req, err := http.ReadRequest(in); err == nil; req, err = http.ReadRequest(in) {
					s.last.Store(&conn)
					answer, hangUp := strings.CutSuffix(answers[req.URL.Path], "<close>")
					if _, _ = io.WriteString(conn, answer); hangUp {
						return
					}
				}
			}()
		}
	}()
	return s
}

func (s *scripted) get(ctx context.Context, rt http.RoundTripper, path string, most int64) (string, error) {
	req, _ := http.NewRequestWithContext(ctx, http.MethodGet, s.url.String()+path, nil)
	resp, err := rt.RoundTrip(req)
	if err != nil {
		return "", err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, most))
	return string(body), err
}

func TestNoAnswerSpoilsTheNext(t *testing.T) {
	for name, c := range map[string]struct {
		answer      string
		connections int32
	}{
		"whole":            {okAnswer, 1},
		"chunked":          {"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n", 1},
		"early hints":      {"HTTP/1.1 103 Early Hints\r\n\r\n" + okAnswer, 1},
		"no body":          {"HTTP/1.1 304 Not Modified\r\n\r\n", 1},
		"read in part":     {"HTTP/1.1 200 OK\r\nContent-Length: 30\r\n\r\n" + strings.Repeat("x", 30), 2},
		"surplus bytes":    {okAnswer + "HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nsecret", 2},
		"closed unsaid":    {okAnswer + "<close>", 2},
		"ended by a close": {"HTTP/1.0 200 OK\r\n\r\nok<close>", 2},
	} {
		s := newScripted(t, map[string]string{"/first": c.answer, "/next": okAnswer})
		rt := NewTransport(time.Minute, time.Minute)
		if _, err := s.get(t.Context(), rt, "/first", 10); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if got, err := s.get(t.Context(), rt, "/next", 10); got != "ok" || err != nil || s.opened.Load() != c.connections {
			t.Errorf("after %s: %q, %v on %d connections, want ok on %d", name, got, err, s.opened.Load(), c.connections)
		}
	}
}

func TestOnlyGETsShareConnections(t *testing.T) {
	s := newScripted(t, map[string]string{"/": okAnswer})
	rt := NewTransport(time.Minute, time.Minute)
	for _, method := range []string{"GET", "HEAD", "POST", "POST", "GET"} {
		req, _ := http.NewRequestWithContext(t.Context(), method, s.url.String(), nil)
		resp, err := rt.RoundTrip(req)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = io.Copy(io.Discard, resp.Body)
		_ = resp.Body.Close()
	}
	if n := s.opened.Load(); n != 4 {
		t.Errorf("%d connections, want one for the GETs and three more", n)
	}
}

func TestWaitsAreBoundedAndConnectionsClosed(t *testing.T) {
	s := newScripted(t, map[string]string{
		"/": okAnswer, "/stalled": "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nok", "/cut": "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nok<close>",
	})
	if _, err := s.get(t.Context(), NewTransport(10*time.Millisecond, time.Minute), "/silent", 10); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a silent server: %v", err)
	}
	<-s.closed
	impatient := NewTransport(time.Minute, time.Minute).(*transport)
	impatient.stall = 10 * time.Millisecond
	if _, err := s.get(t.Context(), impatient, "/stalled", 10); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("an answer that stops: %v", err)
	}
	rt := NewTransport(time.Minute, 10*time.Millisecond)
	for _, path := range []string{"/silent", "/stalled"} {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(100*time.Millisecond, cancel)
		if _, err := s.get(ctx, rt, path, 10); !errors.Is(err, context.Canceled) {
			t.Errorf("leaving %s: %v", path, err)
		}
	}
	if _, err := s.get(t.Context(), rt, "/cut", 10); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a body that is cut off: %v", err)
	}
	if _, err := s.get(t.Context(), rt, "/", 10); err != nil {
		t.Error(err)
	}
	for range s.opened.Load() - 1 { // the last one, by the idle timeout
		<-s.closed
	}
}

func TestBytesOnAnIdleConnectionAreNobodysAnswer(t *testing.T) {
	s := newScripted(t, map[string]string{"/first": "HTTP/1.1 304 Not Modified\r\n\r\n", "/next": okAnswer})
	rt := NewTransport(time.Minute, time.Hour)
	if _, err := s.get(t.Context(), rt, "/first", 10); err != nil {
		t.Fatal(err)
	}
	_, _ = io.WriteString(*s.last.Load(), "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nstray")
	<-s.closed
	if got, err := s.get(t.Context(), rt, "/next", 10); got != "ok" {
		t.Errorf("the next caller got %q, %v", got, err)
	}
}

func TestAnUploadThatTheLMSNeverReadsEnds(t *testing.T) {
	frozen, err := net.Listen("tcp", "127.0.0.1:0") // the kernel accepts, and takes what its buffers hold
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = frozen.Close() }()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	req, _ := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+frozen.Addr().String(), rand.Reader)
	resp, err := NewTransport(100*time.Millisecond, time.Minute).RoundTrip(req)
	if err == nil {
		_ = resp.Body.Close()
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v, want the transport's own timeout", err)
	}
}
