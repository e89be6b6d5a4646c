// Package lists makes the LMS's lists of courses look as if the hidden courses did not exist.
package lists

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/proxy/route"
)

const (
	// walksPerSlot bounds the walks under way, and so the pages that they hold in memory.
	walksPerSlot = 4
	// maxSingles bounds the answers held for lists that take one request.
	maxSingles = 64
)

// Why a list may lack courses that its viewer could see.
const (
	engineCap   = "engine_cap"
	overLimit   = "limit"
	throttled   = "throttled"
	visitorView = "visitor_view"
)

// ErrNoVerdict means that access could not be decided, or that too many lists are waiting for the LMS.
var ErrNoVerdict = errors.New("no verdict")

// Course is a course that the LMS shows to visitors.
type Course struct{ Key, Name string }

// Options configures Lists. Only Transport is required.
type Options struct {
	Transport   http.RoundTripper
	Concurrency int           // pages of one family of lists asked of the LMS at once; 0: 2
	MaxPages    int           // pages read for one request; 0: 100
	CacheBytes  int64         // 0: nothing is kept
	TTL         time.Duration // how long a page is reused; 0: never
	MaxWait     time.Duration // the longest wait for a turn, and for a body once its headers are in; 0: 10s
	Metrics     prometheus.Registerer
	Log         *zap.Logger
	// Seen is given courses that the catalog lacks. It must not block.
	Seen func(context.Context, []Course)
}

// Viewer is whom a list is filtered for.
type Viewer struct {
	Catalog *access.Catalog
	Caller  access.Caller
	UserID  int64      // whose credentials the request carries; 0 for none
	Client  netip.Addr // tells visitors apart
	// Decided, if set, is told how many courses got each verdict in each mode. The course holds only that mode.
	Decided func(action access.Action, course access.Course, verdict access.Verdict, count int)
}

// Lists fetches and filters lists. It is safe for concurrent use.
type Lists struct {
	opts  Options
	pages *cache.Cache[*page]
	lanes map[route.List]lane

	requests, incomplete, overloads *prometheus.CounterVec
}

// New returns Lists, and registers their metrics.
func New(opts Options) *Lists {
	opts.Concurrency, opts.MaxPages = cmp.Or(opts.Concurrency, 2), cmp.Or(opts.MaxPages, 100)
	opts.MaxWait, opts.Log = cmp.Or(opts.MaxWait, 10*time.Second), cmp.Or(opts.Log, zap.NewNop())
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(opts.Metrics).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	paged := func() lane { return newLane(walksPerSlot*opts.Concurrency, opts.Concurrency) }
	single := func() lane { return newLane(maxSingles, maxSingles) } // no more work for the LMS than without us
	searches := paged()
	l := &Lists{
		opts:  opts,
		pages: cache.New[*page](opts.CacheBytes),
		lanes: map[route.List]lane{
			route.CourseList: paged(), route.CourseDiscovery: searches, route.CourseListSearch: searches, route.ContentSearch: paged(), route.Commerce: paged(),
			route.Cards: single(), route.Certificates: single(),
		},
		requests:   counter("gateway_list_upstream_requests_total", "Requests sent to the LMS for lists.", "list"),
		incomplete: counter("gateway_list_incomplete_total", "Lists served although the whole result could not be read.", "list", "reason"),
		overloads:  counter("gateway_list_overloads_total", "Lists refused after waiting too long for a turn.", "list"),
	}
	for kind := range l.lanes { // so that the first event shows as an increase
		l.requests.WithLabelValues(string(kind))
		l.overloads.WithLabelValues(string(kind))
	}
	for _, reason := range []string{overLimit, throttled, visitorView} {
		l.incomplete.WithLabelValues(string(route.CourseList), reason)
	}
	for _, kind := range []route.List{route.CourseDiscovery, route.CourseListSearch, route.ContentSearch} {
		l.incomplete.WithLabelValues(string(kind), overLimit)
		l.incomplete.WithLabelValues(string(kind), engineCap)
	}
	return l
}

// CacheStats describes the cache of pages.
func (l *Lists) CacheStats() cache.Stats { return l.pages.Stats() }

// Fetch returns what to answer to out, a request ready to be forwarded, with GetBody set if it has a body.
// The LMS's errors and redirects are answers too. An error is ErrNoVerdict, the transport's, or says why
// the LMS's answer could not be filtered.
func (l *Lists) Fetch(kind route.List, out *http.Request, viewer Viewer) (*http.Response, error) {
	j, err := newJudge(out.Context(), kind, viewer)
	if err != nil {
		return nil, err
	}
	defer j.report()
	if kind == route.Certificates && j.owns(out.URL.Path) || j.seesAll() {
		l.requests.WithLabelValues(string(kind)).Inc()
		resp, err := l.opts.Transport.RoundTrip(out)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", kind, err)
		}
		forbidStoring(resp.Header) // a CDN must not give a learner what staff saw
		return resp, nil
	}

	f := &fetch{Lists: l, kind: kind, out: out, userID: viewer.UserID, judge: j}
	a, err := f.run(out.Context())
	if refused, ok := errors.AsType[*refusal](err); ok {
		a, err = refused.answer, nil
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", kind, err)
	}
	if f.gap != "" && a.status == http.StatusOK {
		l.incomplete.WithLabelValues(string(kind), f.gap).Inc()
		l.opts.Log.Warn("a list may lack courses", zap.String("list", string(kind)), zap.String("reason", f.gap))
	}
	if len(f.unknown) > 0 && l.opts.Seen != nil {
		l.opts.Seen(out.Context(), f.unknown)
	}
	return f.respond(a), nil
}

// fetch is the work on one request.
type fetch struct {
	*Lists
	kind   route.List
	out    *http.Request
	userID int64
	judge  *judge

	pagesRead, bytesRead int
	cookies              []string // what the LMS set in answers to this caller
	gap                  string   // why the list may be incomplete
	unknown              []Course
	release              func() // frees the room for a page of cards
}

func (f *fetch) run(ctx context.Context) (answer, error) {
	leave, err := f.enter(ctx, f.lanes[f.kind].walks)
	if err != nil {
		return answer{}, err
	}
	defer leave()
	q, err := ownQuestion(f.out)
	if err != nil {
		return answer{}, err
	}
	if f.kind != route.CourseList { // no other view reads JSON, so paging that is put there would be ignored
		q.object = nil
	}
	switch f.kind {
	case route.CourseList:
		return f.courseList(ctx, q)
	case route.CourseDiscovery, route.CourseListSearch:
		return f.courseSearch(ctx, q)
	case route.ContentSearch:
		return f.contentSearch(ctx, q)
	case route.Commerce:
		return f.bareArray(ctx, q, "id")
	case route.Certificates:
		return f.bareArray(ctx, q, "course_id")
	case route.Cards:
		return f.cards(ctx, q)
	}
	return answer{}, errors.New("no such kind of list")
}

// note remembers a course that the LMS shows to visitors, if the catalog lacks it.
func (f *fetch) note(key string, name func() string) {
	if key != "" && !f.judge.Catalog.Course(key).Known {
		f.unknown = append(f.unknown, Course{Key: key, Name: name()})
	}
}
