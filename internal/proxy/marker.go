package proxy

import (
	"io"
	"net/http"

	"go.uber.org/zap"
)

// The gateway answers MarkerPath itself, so that `gateway doctor` can tell that an address leads through it.
const (
	MarkerPath = "/.well-known/course-access-gateway"
	Marker     = "course-access-gateway\n"
	// MarkerScheme is the answer's header that holds the scheme which the LMS would be told.
	MarkerScheme = "Gateway-Scheme"
	// MarkerUntrusted is set if the request had forwarding headers from a peer that is not trusted.
	MarkerUntrusted = "Gateway-Untrusted-Proxy"
)

func (p *proxy) serveMarker(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set(MarkerScheme, p.trusted.Scheme(r))
	if peer, trusted := p.trusted.Peer(r); !trusted && r.Header.Get("X-Forwarded-For")+r.Header.Get("X-Forwarded-Proto") != "" {
		w.Header().Set(MarkerUntrusted, "true")
		// Anyone may read the answer, so the private address goes to the log.
		p.log.Warn("untrusted proxy", zap.Stringer("address", peer))
	}
	_, _ = io.WriteString(w, Marker)
}
