// Package proxy stands between learners and the LMS. It maps requests to actions, has them judged, and
// forwards, denies or filters them.
package proxy

import (
	"crypto/rand"
	"log"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"time"

	"github.com/gorilla/mux"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/config"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/server"
)

// smallCacheBytes holds some thousands of short entries.
const smallCacheBytes = 1 << 20

// Recorder keeps what mode shadow would have denied, and who was allowed by enrolment alone.
// It must not block. A visitor's userID is 0.
type Recorder interface {
	Record(userID int64, courseKey string, action access.Action, verdict access.Verdict)
}

// Options are the proxy's parts. All are required.
type Options struct {
	Config     config.Config
	LMS        *url.URL
	Transport  http.RoundTripper
	Policy     *access.Policy
	Identities *identity.Resolver
	Lists      *lists.Lists
	Survey     *lists.Survey
	Shadow     Recorder
	Metrics    prometheus.Registerer
	Log        *zap.Logger
}

type proxy struct {
	cfg          config.Config
	lms          *url.URL
	trusted      server.Trusted
	table        route.Table
	leaversTable route.Table
	transport    http.RoundTripper
	policy       *access.Policy
	identities   *identity.Resolver
	lists        *lists.Lists
	survey       *lists.Survey
	shadow       Recorder
	shadowing    chan struct{}
	origins      *cache.Cache[http.Header]
	noted        *cache.Cache[bool]   // the unlisted routes and the enrolments that were noted lately
	owners       *cache.Cache[string] // the courses of threads, teams and exams
	metrics      *metrics
	log          *zap.Logger
	errorLog     *log.Logger
}

// New returns the handler of the learners' port.
func New(o Options) http.Handler {
	p := &proxy{
		cfg: o.Config, lms: o.LMS, trusted: o.Config.Proxy.TrustedProxies, table: route.NewTable(o.Config.Proxy),
		leaversTable: route.NewLeaversTable(o.Config.Proxy), transport: o.Transport,
		policy: o.Policy, identities: o.Identities, lists: o.Lists, survey: o.Survey,
		shadow: o.Shadow, shadowing: make(chan struct{}, maxShadowing),
		origins: cache.New[http.Header](smallCacheBytes), noted: cache.New[bool](smallCacheBytes), owners: cache.New[string](smallCacheBytes),
		metrics: newMetrics(o.Metrics), log: o.Log,
	}
	p.errorLog, _ = zap.NewStdLogAt(o.Log, zap.WarnLevel) // fails only for an unknown level

	// mux would answer odd paths with a redirect, and its templates cannot express Django's patterns.
	router := mux.NewRouter().SkipClean(true)
	router.MatcherFunc(func(r *http.Request, _ *mux.RouteMatch) bool { return r.URL.Path == MarkerPath }).HandlerFunc(p.serveMarker)
	router.NotFoundHandler = p
	return router
}

// exchange is one request on its way. It is the transport of its own ReverseProxy, so what it judges is
// the very request that the LMS would get, with the hop-by-hop headers already gone.
type exchange struct {
	*proxy
	route.Match
	in       *http.Request
	w        http.ResponseWriter
	site     openedx.Site
	odd      string          // why the path reads in more than one way
	ended    bool            // a credential ended while it was being judged
	visiting *identity.Visit // see visit
	foreseen bool            // the verdict's questions are under way
	status   int
	waited   time.Duration // for the LMS's answer to the learner's own request
	id       string
	reverse  httputil.ReverseProxy
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	began := time.Now()
	x := &exchange{proxy: p, in: r, w: w, site: openedx.Site{Host: r.Host, Proto: p.trusted.Scheme(r)}}
	defer func() { p.metrics.request(x.class(), x.status, time.Since(began)) }()
	if r.URL.Path == "" && r.URL.Opaque == "" && r.URL.IsAbs() {
		r.URL.Path = "/"
	}
	if !strings.HasPrefix(r.URL.Path, "/") || r.Method == http.MethodConnect {
		x.fail(w, r, errTarget)
		return
	}
	x.Match, x.odd = p.table.Match(r)
	if x.Route != nil && x.Unlisted {
		if p.mayBeSignedIn(r.Header) {
			x.noteUnlisted()
		} else {
			x.Match, x.odd = route.Match{}, ""
		}
	}
	x.reverse = httputil.ReverseProxy{Rewrite: x.rewrite, Transport: x, ErrorHandler: x.fail, BufferPool: &buffers, ErrorLog: p.errorLog}
	x.reverse.ServeHTTP(w, r)
}

// RoundTrip implements http.RoundTripper.
func (x *exchange) RoundTrip(out *http.Request) (resp *http.Response, err error) {
	began := time.Now()
	switch watch, odd := x.watchForLeavers(out); {
	case odd != nil:
		err = odd
	case watch != nil:
		resp, err = watch.answer()
	case x.Route == nil:
		resp, err = x.pass(out)
	default:
		if resp, err = x.guard(out); x.List == route.Cards {
			resp, err = x.orRedirect(out, resp, err)
		}
	}
	if x.Route != nil {
		x.metrics.classes[x.class()].added.Observe((time.Since(began) - x.waited).Seconds())
	}
	if err != nil {
		return nil, err
	}
	x.status = resp.StatusCode
	if x.status != http.StatusSwitchingProtocols {
		server.AnswerEarly(x.w, x.in, resp.ContentLength)
	}
	if _, typed := resp.Header["Content-Type"]; !typed {
		x.w.Header()["Content-Type"] = nil // or net/http would guess one
	}
	return resp, nil
}

// requestID is the one that a trusted proxy gave, or else a new one.
func (x *exchange) requestID() string {
	if x.id == "" {
		x.id = x.in.Header.Get("X-Request-Id")
		if _, trusted := x.trusted.Peer(x.in); !trusted || len(x.id) > 128 || !isToken(x.id) {
			x.id = rand.Text()
		}
	}
	return x.id
}

// logFields names the request by its route, as paths and queries can hold secrets.
func (x *exchange) logFields(more ...zap.Field) []zap.Field {
	pattern := "unguarded"
	if x.Route != nil {
		pattern = x.Path
	}
	return append(more, zap.String("route", pattern), zap.String("method", clip(x.in.Method)), zap.String("request_id", x.requestID()))
}

// clip shortens a caller's text for a log or a message.
func clip(s string) string { return s[:min(len(s), 4*openedx.MaxKeyLength)] }
