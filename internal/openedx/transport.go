package openedx

import (
	"net"
	"net/http"
	"time"
)

const (
	dialTimeout = 5 * time.Second
	// MaxIdleConns is high enough that a burst reuses its connections rather than running out of ports.
	MaxIdleConns = 1024
)

// NewTransport returns connections to the LMS that ignore HTTP_PROXY and leave compression alone.
// timeout bounds the wait for an answer's headers. An idleTimeout of zero turns keep-alive off.
func NewTransport(timeout, idleTimeout time.Duration) *http.Transport {
	return &http.Transport{
		DialContext:           (&net.Dialer{Timeout: dialTimeout}).DialContext,
		TLSHandshakeTimeout:   dialTimeout,
		ResponseHeaderTimeout: timeout,
		ExpectContinueTimeout: time.Second,
		IdleConnTimeout:       idleTimeout,
		DisableKeepAlives:     idleTimeout == 0,
		MaxIdleConnsPerHost:   MaxIdleConns,
		DisableCompression:    true,
		ReadBufferSize:        16 << 10,
	}
}
