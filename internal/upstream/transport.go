// Package upstream holds the connections to the LMS.
package upstream

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"

	"course-access-gateway/internal/server"
)

const (
	dialTimeout = 5 * time.Second
	// readBufferSize is above the proxy's own reads, so that bytes beyond an answer's end land where turn sees them.
	readBufferSize = 40 << 10
	// maxIdleConns is high enough that a burst reuses its connections rather than running out of ports.
	maxIdleConns = 1024
)

// transport reuses connections for GETs alone, which are safe to repeat if one has gone stale. Other requests
// also spoil theirs: uWSGI hangs up, unannounced, after a body that the view left unread, and answers HEAD
// with a body, which would be read as the next caller's answer.
type transport struct {
	once, pooled *http.Transport
	stall        time.Duration
}

// NewTransport returns connections to the LMS that ignore HTTP_PROXY, leave compression alone and send
// nothing but a GET twice. timeout bounds the wait for an answer's headers, and for the LMS to take more of
// an upload. An idleTimeout of zero turns keep-alive off.
func NewTransport(timeout, idleTimeout time.Duration) http.RoundTripper {
	dialer := net.Dialer{Timeout: dialTimeout}
	pooled := &http.Transport{
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			c, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return &conn{Conn: c, timeout: timeout}, nil
		},
		TLSClientConfig:       &tls.Config{ClientSessionCache: tls.NewLRUClientSessionCache(0)},
		TLSHandshakeTimeout:   dialTimeout,
		ResponseHeaderTimeout: timeout,
		ExpectContinueTimeout: time.Second,
		IdleConnTimeout:       idleTimeout,
		DisableKeepAlives:     idleTimeout == 0,
		MaxIdleConnsPerHost:   maxIdleConns,
		DisableCompression:    true,
	}
	once := pooled.Clone()
	once.DisableKeepAlives, pooled.ReadBufferSize = true, readBufferSize
	return &transport{once: once, pooled: pooled, stall: server.StallTimeout}
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.Method == http.MethodGet && (req.Body == nil || req.Body == http.NoBody) && req.Header["Upgrade"] == nil {
		resp, stale, err := t.send(t.pooled, req)
		if !stale {
			return resp, err
		}
		if err == nil {
			_ = resp.Body.Close()
		}
	}
	resp, _, err := t.send(t.once, req)
	return resp, err
}

// send reports as stale an outcome that belongs to the connection's past, and not to this request.
func (t *transport) send(via *http.Transport, req *http.Request) (resp *http.Response, stale bool, err error) {
	use := &turn{}
	trace := &httptrace.ClientTrace{GotConn: use.begin, GotFirstResponseByte: use.answered}
	resp, err = via.RoundTrip(req.WithContext(httptrace.WithClientTrace(req.Context(), trace)))
	if err != nil {
		return nil, use.leftover.Load(), err
	}
	if resp.Body != http.NoBody && resp.StatusCode != http.StatusSwitchingProtocols {
		resp.Body = &body{ReadCloser: resp.Body, conn: use.conn.Load(), timeout: t.stall}
	}
	// A 408 is how some servers say that they are closing an idle connection.
	return resp, use.leftover.Load() || use.reused.Load() && resp.StatusCode == http.StatusRequestTimeout, nil
}

// turn is one request's use of a connection. net/http drops a connection on which the LMS wrote more than its
// answer, but only if no other request takes it first. That request would get the surplus as its own answer.
type turn struct {
	conn             atomic.Pointer[conn]
	received         atomic.Int64 // by conn, when the turn began
	reused, leftover atomic.Bool
}

func (u *turn) begin(info httptrace.GotConnInfo) {
	raw := info.Conn
	if secure, ok := raw.(*tls.Conn); ok {
		raw = secure.NetConn()
	}
	c := raw.(*conn)
	u.conn.Store(c)
	u.received.Store(c.received.Load())
	u.reused.Store(info.Reused)
}

func (u *turn) answered() {
	if c := u.conn.Load(); c.received.Load() == u.received.Load() {
		u.leftover.Store(true)
		_ = c.Close()
	}
}
