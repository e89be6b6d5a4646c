package openedx

import (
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

type transport struct {
	general *http.Transport
	direct  *direct // nil without keep-alive
}

// NewTransport returns connections to the LMS that ignore HTTP_PROXY and leave compression alone.
// timeout bounds the wait for an answer's headers. An idleTimeout of zero turns keep-alive off.
func NewTransport(timeout, idleTimeout time.Duration) http.RoundTripper {
	t := &transport{general: &http.Transport{
		DialContext:           dialer.DialContext,
		TLSHandshakeTimeout:   dialTimeout,
		ResponseHeaderTimeout: timeout,
		ExpectContinueTimeout: time.Second,
		IdleConnTimeout:       idleTimeout,
		DisableKeepAlives:     idleTimeout == 0,
		MaxIdleConnsPerHost:   maxIdleConns,
		DisableCompression:    true,
		ReadBufferSize:        readBufferSize,
	}}
	if idleTimeout > 0 {
		t.direct = &direct{timeout: timeout, idleTimeout: idleTimeout}
	}
	return t
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	switch {
	case req.Method == http.MethodHead:
		// Django sends a body even then, which would spoil the connection for the next request.
		req = req.WithContext(req.Context())
		req.Close = true
	case t.direct != nil && req.Method == http.MethodGet && req.Body == nil && req.URL.Scheme == "http" && req.Header["Upgrade"] == nil:
		return t.direct.RoundTrip(req)
	}
	return t.general.RoundTrip(req)
}
