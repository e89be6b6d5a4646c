package lists_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"course-access-gateway/internal/access"
	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/test/harness"
)

const (
	oddFields = `"big":12345678901234567890123,"exact":1.10,"text":"<\u00e9>"`
	shownHit  = `{"data":{"id":"` + shownKey + `","course":"` + shownKey + `",` + oddFields + `}}`
	hiddenHit = `{"data":{"id":"` + hiddenKey + `","course":"` + hiddenKey + `"}}`
	shownRow  = `{"id":"` + shownKey + `",` + oddFields + `}`
	hiddenRow = `{"id":"` + hiddenKey + `"},{"id":"not a key"}`
	shownCard = `<li class="courses-listing-item"><article id="` + shownKey + `"></article></li>`
)

// samples holds, for each kind, an answer of the LMS and what is left of it.
var samples = map[route.List][2]string{
	route.CourseList: {
		`{"results":[` + hiddenRow + `,` + shownRow + `],"pagination":{"next":null,"count":3,` + oddFields + `},` + oddFields + `}`,
		`{"results":[` + shownRow + `],"pagination":{"next":null,"count":1,` + oddFields + `},` + oddFields + `}`,
	},
	route.CourseDiscovery:  searchSample,
	route.CourseListSearch: searchSample,
	route.ContentSearch:    searchSample,
	route.Commerce:         {`[` + hiddenRow + `,` + shownRow + `]`, `[` + shownRow + `]`},
	route.Cards:            {shownCard + strings.ReplaceAll(shownCard, shownKey, hiddenKey), shownCard},
}

var searchSample = [2]string{
	`{"total":2,"results":[` + hiddenHit + `,` + shownHit + `],` + oddFields + `}`,
	`{"total":1,"results":[` + shownHit + `],` + oddFields + `}`,
}

func gzipped(text string) string {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return b.String()
}

func TestHeadersDescribeWhatIsSent(t *testing.T) {
	for kind, sample := range samples {
		s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			harness.Equal(t, r.Header.Get("Accept-Encoding")+r.Header.Get("Range")+r.Header.Get("If-None-Match"), "identity", "sent up")
			for name, value := range map[string]string{
				"Content-Encoding": "gzip", "ETag": `"1"`, "Last-Modified": "Mon, 02 Jan 2006 15:04:05 GMT", "Expires": "Mon, 02 Jan 2106 15:04:05 GMT",
				"Cache-Control": "public, max-age=180", "CDN-Cache-Control": "max-age=9", "Set-Cookie": "a=b", "Access-Control-Allow-Origin": catalogApp,
			} {
				w.Header().Set(name, value)
			}
			canned("text/html", gzipped(sample[0]))(w, r)
		}), func(o *lists.Options) { o.TTL = 0 })
		for method, body := range map[string]string{"": sample[1], http.MethodHead: ""} {
			header := http.Header{"Accept-Encoding": {"gzip, br"}, "Range": {"bytes=0-9"}, "If-None-Match": {`"1"`}}
			r := s.fetch(call{kind: kind, method: method, header: header}, twoCourses(t))
			harness.Equal(t, r.body, body, string(kind))
			harness.Equal(t, fmt.Sprint(r.header), fmt.Sprint(http.Header{
				"Content-Type": {"text/html"}, "Content-Length": {strconv.Itoa(len(sample[1]))}, "Cache-Control": {"private, no-store"},
				"Set-Cookie": {"a=b"}, "Access-Control-Allow-Origin": {catalogApp},
			}), string(kind))

		}
	}
}

func TestAnAnswerThatCannotBeFilteredIsAnError(t *testing.T) {
	withHeader := func(name, value, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set(name, value)
			canned("text/html", body)(w, r)
		}
	}
	check := func(kind route.List, name string, lms http.HandlerFunc) {
		r, err := newSite(t, lms).try(call{kind: kind}, twoCourses(t))
		if err == nil || errors.Is(err, lists.ErrNoVerdict) || errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s, %s: got %v and %.200q, want the error of a bad answer", kind, name, err, r.body)
		}
	}
	for kind, sample := range samples {
		whole := sample[0]
		for name, lms := range map[string]http.HandlerFunc{
			"cut off":              canned("text/html", whole[:len(whole)-6]),
			"shorter than it said": withHeader("Content-Length", strconv.Itoa(len(whole)+1), whole),
			"gzip cut off":         withHeader("Content-Encoding", "gzip", gzipped(whole)[:len(gzipped(whole))-4]),
			"unknown encoding":     withHeader("Content-Encoding", "br", whole),
			"another object":       canned("application/json", `{"courses":[`+hiddenRow+`]}`),
			"strings for courses":  canned("application/json", `{"total":1,"results":["`+hiddenKey+`"],"pagination":{"next":null}}`),
			"an object of courses": canned("application/json", `{"total":1,"results":{"a":`+hiddenHit+`},"pagination":{"next":null}}`),
			"partial content":      func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusPartialContent) },
		} {
			check(kind, name, lms)
		}
	}
	check(route.Commerce, "too large", withHeader("Content-Encoding", "gzip", strings.Repeat(gzipped(strings.Repeat(" ", 1<<20)), 32)+gzipped("[]")))
	check(route.Commerce, "too deep", canned("application/json", strings.Repeat("[", 200_000)+strings.Repeat("]", 200_000)))
	check(route.CourseDiscovery, "unknown facets", canned("application/json", `{"total":0,"results":[],"aggs":{"org":["Secret"]}}`))
	check(route.CourseList, "pages without end", canned("application/json", `{"results":[`+hiddenRow+`],"pagination":{"next":"x"}}`))
}

func TestErrorsAndRedirectsPassAndAreNotKept(t *testing.T) {
	for kind, sample := range samples {
		var status atomic.Int32
		s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if status.Load() == 0 {
				canned("text/html", sample[0])(w, r)
				return
			}
			w.Header().Set("Location", "/login")
			w.Header().Set("Set-Cookie", "sessionid=; Max-Age=0")
			w.WriteHeader(int(status.Load()))
			_, _ = io.WriteString(w, "no")
		}))
		for _, code := range []int{302, 403, 404, 429, 500} {
			status.Store(int32(code))
			r := s.fetch(call{kind: kind, session: "s"}, twoCourses(t))
			harness.Equal(t, fmt.Sprint(r.status, r.body, r.header["Location"], r.header["Set-Cookie"]), fmt.Sprint(code, "no[/login] [sessionid=; Max-Age=0]"), string(kind))
		}
		status.Store(0)
		harness.Equal(t, s.fetch(call{kind: kind, session: "s"}, twoCourses(t)).body, sample[1], string(kind))
	}
}

func TestCookiesGoOnlyToTheirOwner(t *testing.T) {
	courses := numbered(150)
	lms := demolms.New(demolms.Options{Users: users, Courses: courses})
	s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Add("Set-Cookie", "caller="+r.Header.Get("User-Agent"))
		if _, err := r.Cookie("sessionid"); err != nil {
			w.Header().Add("Set-Cookie", "sessionid=new")
		}
		r.Header.Set("Cookie", "csrftoken="+demolms.CSRFToken)
		lms.ServeHTTP(w, r)
	}))
	catalog := linked(t, courses, every(2))
	var callers sync.WaitGroup
	for i := range 12 {
		callers.Go(func() {
			name, viewer, session := fmt.Sprint("caller", i), visitor(catalog), "anonymous"
			if i%3 == 0 {
				viewer, session = member(catalog, anaID), lms.Session("ana")
			}
			r, err := s.try(call{kind: []route.List{route.CourseList, route.CourseDiscovery}[i%2], session: session, header: http.Header{"User-Agent": {name}}}, viewer)
			harness.Equal(t, err, nil, "error")
			for _, cookie := range r.header["Set-Cookie"] {
				harness.Equal(t, cookie, "caller="+name, "cookie")
			}
		})
	}
	callers.Wait()
}

func TestCORSHeadersFollowEachCallersOrigin(t *testing.T) {
	courses := numbered(2)
	s := newSite(t, demolms.New(demolms.Options{Courses: courses, CORSOrigins: []string{catalogApp}}))
	for _, c := range [][2]string{{catalogApp, catalogApp}, {"https://other.example", ""}, {"", ""}, {catalogApp, catalogApp}} {
		r := s.fetch(call{kind: route.CourseList, header: http.Header{"Origin": {c[0]}}}, visitor(linked(t, courses, every(1))))
		harness.Equal(t, r.header.Get("Access-Control-Allow-Origin"), c[1], "from "+c[0])
	}
}

type unidentified struct{ access.Caller }

func (unidentified) Staff(context.Context) (bool, error) { return false, io.ErrUnexpectedEOF }

func TestNoVerdictIsNoList(t *testing.T) {
	for kind, sample := range samples {
		viewer := twoCourses(t)
		viewer.Caller = unidentified{viewer.Caller}
		if _, err := newSite(t, canned("text/html", sample[0])).try(call{kind: kind}, viewer); !errors.Is(err, lists.ErrNoVerdict) {
			t.Errorf("%s: got %v, want ErrNoVerdict", kind, err)
		}
	}
}

func TestABodyThatStallsIsATimeout(t *testing.T) {
	s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	}), func(o *lists.Options) { o.MaxWait = 20 * time.Millisecond })
	if _, err := s.try(call{kind: route.CourseList}, twoCourses(t)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want a timeout", err)
	}
}

func TestAFloodOfSearchesIsBounded(t *testing.T) {
	const flood = 30
	var arrived atomic.Int32
	release := make(chan struct{})
	s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			arrived.Add(1)
			<-release
		}
		canned("text/html", samples[route.Cards][0])(w, r)
	}), func(o *lists.Options) { o.MaxWait = time.Second })
	viewer, results := twoCourses(t), make(chan error)
	for i := range flood {
		go func() {
			_, err := s.try(call{kind: route.CourseDiscovery, body: fmt.Sprint("search_string=", i)}, viewer)
			results <- err
		}()
	}
	for range flood - 2 {
		if err := <-results; !errors.Is(err, lists.ErrNoVerdict) {
			t.Errorf("got %v, want ErrNoVerdict", err)
		}
	}
	harness.Equal(t, s.fetch(call{kind: route.Cards}, viewer).body, samples[route.Cards][1], "the home page meanwhile")
	close(release)
	for range 2 {
		harness.Equal(t, errors.Is(<-results, lists.ErrNoVerdict), false, "a search that had its turn was refused")
	}
	harness.Equal(t, arrived.Load(), 2, "searches that reached the LMS")
	harness.Equal(t, s.metric("gateway_list_overloads_total", "course_discovery"), flood-2, "counted")
}

func TestKeptPagesStayWithinTheirSize(t *testing.T) {
	courses := numbered(120)
	s := newSite(t, demolms.New(demolms.Options{Courses: courses}), func(o *lists.Options) { o.CacheBytes = 512 << 10 })
	viewer := member(linked(t, courses, every(2)), anaID)
	for i := range 30 {
		harness.Equal(t, s.fetch(call{kind: route.CourseDiscovery, body: fmt.Sprint("unknown=", i)}, viewer).get("total").Int(), 60, "total")
	}
	if stats := s.lists.CacheStats(); stats.Bytes == 0 || stats.Bytes > 512<<10 {
		t.Errorf("the cache holds %d bytes, want some, and at most 512 KiB", stats.Bytes)
	}
}

func TestAWalkEndsWhenItsCallerLeaves(t *testing.T) {
	courses := numbered(1000)
	lms := demolms.New(demolms.Options{Courses: courses})
	ctx, leave := context.WithCancel(t.Context())
	var requests atomic.Int32
	s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) == 3 {
			leave()
		}
		lms.ServeHTTP(w, r)
	}))
	c, viewer := call{kind: route.CourseDiscovery}, member(linked(t, courses, every(2)), anaID)
	if _, err := read(s.lists.Fetch(c.kind, s.request(c).WithContext(ctx), viewer)); !errors.Is(err, context.Canceled) { //nolint:bodyclose // read does
		t.Errorf("got %v, want the cancellation", err)
	}
	harness.Equal(t, requests.Load(), 3, "requests")
	harness.Equal(t, s.fetch(c, viewer).get("total").Int(), 500, "the next caller's total")
	harness.Equal(t, requests.Load(), 12, "requests, as the next caller goes on from there")
}
