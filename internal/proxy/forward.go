package proxy

import (
	"net/http"
	"net/http/httputil"
	"strings"
	"sync"
	"time"
)

const bufferSize = 32 << 10

var buffers bufferPool

type bufferPool struct{ pool sync.Pool }

func (b *bufferPool) Get() []byte {
	if buf, ok := b.pool.Get().(*[bufferSize]byte); ok {
		return buf[:]
	}
	return make([]byte, bufferSize)
}

func (b *bufferPool) Put(buf []byte) { b.pool.Put((*[bufferSize]byte)(buf)) }

// rewrite addresses a request to the LMS, as it came but for the headers that no client may set.
func (x *exchange) rewrite(r *httputil.ProxyRequest) {
	in, out := r.In, r.Out
	out.URL.Scheme, out.URL.Host, out.URL.User = x.lms.Scheme, x.lms.Host, nil
	out.URL.RawQuery = in.URL.RawQuery // ReverseProxy drops the pairs that Go cannot parse
	// Go would escape characters that browsers send bare, such as |, and unescape %2F beside them.
	if raw := in.URL.RawPath; raw != "" && !strings.Contains(raw, "#") && !strings.HasPrefix(raw, "//") {
		out.URL.Opaque = raw
	}

	h := out.Header
	for name := range h {
		if reserved(name) {
			delete(h, name)
		}
	}
	// What passes through an upgraded connection is never judged, so only a WebSocket may be one.
	if upgrade, ok := h["Upgrade"]; ok && (x.Route != nil || !strings.EqualFold(upgrade[0], "websocket")) {
		delete(h, "Upgrade")
		delete(h, "Connection")
	}

	peer, trusted := x.trusted.Peer(in)
	chain := peer.String()
	h["X-Forwarded-Host"] = []string{in.Host}
	if trusted {
		for name, values := range in.Header {
			if forwarding(name) {
				h[name] = values
			}
		}
		if before := h["X-Forwarded-For"]; len(before) > 0 {
			chain = strings.Join(before, ", ") + ", " + chain
		}
	}
	h["X-Forwarded-For"], h["X-Forwarded-Proto"] = []string{chain}, []string{x.site.Proto}
}

func forwarding(name string) bool {
	return strings.HasPrefix(name, "X-Forwarded-") || name == "Forwarded" || name == "X-Real-Ip"
}

// reserved headers tell the LMS who and where the client is, or (in gunicorn) where the path begins.
// WSGI reads an underscore as a hyphen.
func reserved(name string) bool {
	if strings.Contains(name, "_") {
		name = http.CanonicalHeaderKey(strings.ReplaceAll(name, "_", "-"))
	}
	return forwarding(name) || name == "Script-Name" || name == "Http2-Settings"
}

// pass forwards an unguarded request.
func (x *exchange) pass(out *http.Request) (*http.Response, error) {
	resp, err := x.transport.RoundTrip(out)
	if strings.TrimSuffix(out.URL.Path, "/") == "/logout" {
		for _, cred := range x.readCredentials(out.Header).all() {
			x.identities.Forget(x.site, cred)
		}
	}
	return resp, err
}

// send forwards a request on a guarded route.
func (x *exchange) send(out *http.Request) (*http.Response, error) {
	defer x.wait(time.Now())
	return x.transport.RoundTrip(out)
}

func (x *exchange) wait(since time.Time) { x.waited += time.Since(since) }
