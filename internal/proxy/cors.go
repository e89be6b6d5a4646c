package proxy

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"course-access-gateway/internal/cache"
)

const (
	noStore   = "private, no-store"
	originTTL = 5 * time.Minute
	maxOrigin = 300
)

func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && r.Header.Get("Origin") != "" && r.Header.Get("Access-Control-Request-Method") != ""
}

// preflight forwards a CORS preflight, which has no credentials to judge. An LMS with CORS off runs the view
// instead, so nothing but the CORS headers comes back.
func (x *exchange) preflight(out *http.Request) (*http.Response, error) {
	resp, err := x.send(out)
	if err != nil {
		return nil, err
	}
	_ = resp.Body.Close()
	maps.DeleteFunc(resp.Header, func(name string, _ []string) bool { return !strings.HasPrefix(name, "Access-Control-") })
	resp.Header.Set("Vary", "Origin")
	if resp.StatusCode != http.StatusNoContent {
		resp.StatusCode = http.StatusOK
	}
	return response(out, resp.StatusCode, resp.Header, ""), nil
}

// ownHeaders completes an answer of the gateway's. A micro-frontend can read it only with the CORS headers
// that the LMS gives its origin, which are learnt from a preflight if mayAsk.
func (x *exchange) ownHeaders(h http.Header, mayAsk bool) {
	h.Set("Cache-Control", noStore)
	h.Set("Vary", "Origin")
	origin := x.in.Header.Get("Origin")
	if origin == "" || len(origin) > maxOrigin {
		return
	}
	key := x.site.Host + " " + origin
	cors, known := x.origins.Get(key)
	if !known && mayAsk {
		cors, _ = x.origins.Fill(x.in.Context(), key, func(ctx context.Context) (cache.Entry[http.Header], error) { return x.askCORS(ctx, origin) })
	}
	maps.Copy(h, cors.Clone())
}

func (x *exchange) askCORS(ctx context.Context, origin string) (cache.Entry[http.Header], error) {
	ctx, cancel := context.WithTimeout(ctx, x.cfg.LMS.ProbeTimeout)
	defer cancel()
	resp, err := x.transport.RoundTrip(x.ownRequest(ctx, http.MethodOptions, &url.URL{Path: "/api/user/v1/accounts"}, http.Header{
		"Origin": {origin}, "Access-Control-Request-Method": {http.MethodGet}, "X-Forwarded-Proto": {x.site.Proto},
	}))
	if err != nil {
		return cache.Entry[http.Header]{}, err
	}
	_ = resp.Body.Close()
	if resp.StatusCode >= http.StatusInternalServerError {
		return cache.Entry[http.Header]{}, fmt.Errorf("the LMS answered a preflight with %d", resp.StatusCode)
	}
	cors := http.Header{}
	for _, name := range []string{"Access-Control-Allow-Origin", "Access-Control-Allow-Credentials", "Access-Control-Expose-Headers"} {
		if values := resp.Header[name]; values != nil {
			cors[name] = values
		}
	}
	return cache.Entry[http.Header]{Value: cors, Bytes: 512 + len(origin), TTL: originTTL}, nil
}
