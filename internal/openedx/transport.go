package openedx

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"time"
)

const (
	dialTimeout    = 5 * time.Second
	readBufferSize = 16 << 10
	// maxIdleConns is high enough that a burst reuses its connections rather than running out of ports.
	maxIdleConns = 1024
)

var dialer = net.Dialer{Timeout: dialTimeout}

// transport reuses connections for GETs alone, which are safe to repeat if one has gone stale. Other requests
// also spoil theirs: uWSGI hangs up, unannounced, after a body that the view left unread, and answers HEAD
// with a body, which would be read as the next caller's answer.
type transport struct{ once, pooled, direct http.RoundTripper }

// NewTransport returns connections to the LMS that ignore HTTP_PROXY, leave compression alone and send
// nothing but a GET twice. timeout bounds the wait for an answer's headers, and for the LMS to take more of
// an upload. An idleTimeout of zero turns keep-alive off.
func NewTransport(timeout, idleTimeout time.Duration) http.RoundTripper {
	pooled := &http.Transport{
		DialContext:           dialer.DialContext,
		TLSClientConfig:       &tls.Config{ClientSessionCache: tls.NewLRUClientSessionCache(0)},
		TLSHandshakeTimeout:   dialTimeout,
		ResponseHeaderTimeout: timeout,
		ExpectContinueTimeout: time.Second,
		IdleConnTimeout:       idleTimeout,
		MaxIdleConnsPerHost:   maxIdleConns,
		DisableCompression:    true,
		ReadBufferSize:        readBufferSize,
	}
	once := pooled.Clone()
	once.DisableKeepAlives = true
	once.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dialer.DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return uploadConn{conn, timeout}, nil
	}
	if idleTimeout == 0 {
		return once
	}
	return &transport{once: once, pooled: pooled, direct: &direct{timeout: timeout, idleTimeout: idleTimeout}}
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	switch {
	case req.Method != http.MethodGet || req.Body != nil && req.Body != http.NoBody || req.Header["Upgrade"] != nil:
		return t.once.RoundTrip(req)
	case req.URL.Scheme == "https":
		return t.pooled.RoundTrip(req)
	}
	return t.direct.RoundTrip(req)
}

// uploadConn gives up on an LMS that has stopped reading. ResponseHeaderTimeout starts only after the body,
// and until then net/http does not notice the client leaving either.
type uploadConn struct {
	net.Conn
	timeout time.Duration
}

func (c uploadConn) Write(p []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(c.timeout)) // it fails only if Write does
	return c.Conn.Write(p)
}
