package server

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"
)

// pipes is a listener in memory, so that a test can run on a simulated clock.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if c, ok := <-p; ok {
		return c, nil
	}
	return nil, net.ErrClosed
}
func (p pipes) Close() error   { close(p); return nil }
func (p pipes) Addr() net.Addr { return &net.TCPAddr{} }

const download = 2 << 20

// simulate gives test a connection to a port that counts uploads, and serves a download in one Write.
func simulate(t *testing.T, test func(t *testing.T, conn net.Conn)) {
	synctest.Test(t, func(t *testing.T) {
		server := newServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch r.URL.Path {
			case "/download":
				_, _ = w.Write(bytes.Repeat([]byte("x"), download))
			case "/ignore":
			case "/early":
				AnswerEarly(w, r, 0)
				w.Header().Set("Content-Length", "0")
			default:
				n, err := io.Copy(io.Discard, r.Body)
				if r.URL.Path == "/think" {
					time.Sleep(time.Hour)
				}
				_, _ = fmt.Fprint(w, n, err, r.Context().Err())
			}
		}))
		listener := make(pipes, 1)
		client, accepted := net.Pipe()
		listener <- accepted
		go func() { _ = server.Serve(stallListener{listener}) }()
		test(t, client)
		_, _ = client.Close(), server.Close()
		time.Sleep(time.Hour) // for the goroutines to end
	})
}

// answer reads a response, pausing after every 32 KiB.
func answer(conn net.Conn, pause time.Duration) (string, error) {
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return "", err
	}
	defer func() { _ = resp.Body.Close() }()
	var body bytes.Buffer
	for err == nil {
		time.Sleep(pause)
		_, err = io.CopyN(&body, resp.Body, 32<<10)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return body.String(), err
}

func TestAClientThatStopsIsDropped(t *testing.T) {
	for _, c := range []struct {
		name, sent string
		after      time.Duration
	}{
		{"before its request", "", headerTimeout},
		{"in its headers", "GET / HTTP/1.1\r\nHost: a\r\n", headerTimeout},
		{"in its body", "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nx", StallTimeout},
		{"in a body that nobody reads", "POST /ignore HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nx", StallTimeout},
		{"after an early answer", "POST /early HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nx", StallTimeout},
		{"in a long upload that was answered", "POST /early HTTP/1.1\r\nHost: a\r\nContent-Length: 9999999\r\n\r\nx", lingerTimeout},
		{"between requests", "GET / HTTP/1.1\r\nHost: a\r\n\r\n", idleTimeout},
	} {
		simulate(t, func(t *testing.T, conn net.Conn) {
			began := time.Now()
			_ = conn.SetDeadline(began.Add(time.Hour))
			_, _ = io.WriteString(conn, c.sent)
			_, _ = io.Copy(io.Discard, conn)
			if took := time.Since(began); took < c.after || took > c.after+time.Second {
				t.Errorf("%s: dropped after %v, want %v", c.name, took, c.after)
			}
		})
	}
}

func TestLongTransfersAreNotCutOff(t *testing.T) {
	simulate(t, func(t *testing.T, conn net.Conn) {
		_, _ = io.WriteString(conn, "POST /think HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\n")
		for range 100 {
			time.Sleep(StallTimeout / 2)
			_, _ = io.WriteString(conn, "x")
		}
		if body, err := answer(conn, 0); body != "100 <nil> <nil>" {
			t.Errorf("a slow upload with a slow answer: got %q, %v", body, err)
		}

		_, _ = io.WriteString(conn, "GET /download HTTP/1.1\r\nHost: a\r\n\r\n")
		if body, err := answer(conn, StallTimeout*3/4); len(body) != download {
			t.Errorf("a slow download: got %d bytes, %v", len(body), err)
		}

		_, _ = io.WriteString(conn, "GET /download HTTP/1.1\r\nHost: a\r\n\r\n")
		if _, err := answer(conn, 2*StallTimeout); err == nil {
			t.Error("a download that stalled was kept open")
		}
	})
}

func TestForwardedHeadersCountOnlyFromTrustedProxies(t *testing.T) {
	trusted := Trusted{netip.MustParsePrefix("10.0.0.0/8")}
	for _, c := range []struct{ peer, chain, proto, want string }{
		{"192.0.2.1:1", "198.51.100.1", "https", "http 192.0.2.1"},
		{"10.0.0.1:1", "", "", "http 10.0.0.1"},
		{"[::ffff:10.0.0.1]:1", "192.0.2.1", "HTTPS, http", "https 192.0.2.1"},
		{"10.0.0.1:1", "198.51.100.1, 192.0.2.1, 10.0.0.2", "ftp", "http 192.0.2.1"},
		{"10.0.0.1:1", "192.0.2.1, unknown", "https", "https 10.0.0.1"},
	} {
		r := &http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": {c.chain}, "X-Forwarded-Proto": {c.proto}}}
		if got := trusted.Scheme(r) + " " + trusted.Client(r).String(); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
