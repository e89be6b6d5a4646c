package lists_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/tidwall/gjson"

	"course-access-gateway/internal/access"
	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/upstream"
	"course-access-gateway/test/harness"
)

const (
	anaID, benID = 1, 2
	group        = 7
	catalogApp   = "https://apps.lms.example"
)

var (
	users = []demolms.User{
		{ID: anaID, Username: "ana", Email: "ana@acme.example", Active: true},
		{ID: benID, Username: "ben", Email: "ben@acme.example", Active: true},
	}
	paths = map[route.List]string{
		route.CourseList:       "/api/courses/v1/courses/",
		route.CourseDiscovery:  "/search/course_discovery/",
		route.CourseListSearch: "/search/unstable/v0/course_list_search/",
		route.ContentSearch:    "/search/",
		route.Commerce:         "/api/commerce/v1/courses/",
		route.Cards:            "/courses",
	}
	searches = []route.List{route.CourseDiscovery, route.CourseListSearch}
)

// policy is an access.Source that never changes.
type policy struct {
	access.Source
	orgs    []access.Organization
	courses []access.Course
}

func (policy) Changes(context.Context, string) (access.Changes, error) {
	return access.Changes{Organizations: true, AllCourses: true}, nil
}
func (p policy) PolicyOrganizations(context.Context) ([]access.Organization, error) {
	return p.orgs, nil
}
func (p policy) PolicyCourses(context.Context, []string) ([]access.Course, error) {
	return p.courses, nil
}

func (p policy) catalog(t testing.TB) *access.Catalog {
	t.Helper()
	cached := access.NewPolicy(p, access.Enforce, 0, time.Hour)
	harness.Must(t, cached.Refresh(t.Context()))
	catalog, err := cached.Catalog()
	harness.Must(t, err)
	return catalog
}

// linked returns the catalog of a single site, in which the chosen courses are linked to group.
func linked(t testing.TB, courses []demolms.Course, chosen func(i int) bool) *access.Catalog {
	p := policy{orgs: []access.Organization{{ID: 1, Implicit: true}}}
	for i, c := range courses {
		course := access.Course{Key: c.Key, OrgID: 1}
		if chosen(i) {
			course.Groups = []int64{group}
		}
		p.courses = append(p.courses, course)
	}
	return p.catalog(t)
}

func member(catalog *access.Catalog, id int64) lists.Viewer {
	learner := &access.Learner{ID: id, OrgID: 1, Active: true, Memberships: []access.Membership{{GroupID: group}}}
	return lists.Viewer{Catalog: catalog, Caller: access.Stored{User: learner}, UserID: id}
}

func visitor(catalog *access.Catalog) lists.Viewer {
	return lists.Viewer{Catalog: catalog, Caller: access.Stored{}}
}

// numbered returns courses in the LMS's order, 500 to an organization.
func numbered(n int) []demolms.Course {
	courses := make([]demolms.Course, n)
	for i := range courses {
		courses[i] = demolms.Course{Key: fmt.Sprintf("course-v1:Org%02d+C%05d+2026", i/500, i), Name: fmt.Sprint("Welding & cutting ", i)}
	}
	return courses
}

func keysOf(courses []demolms.Course, chosen func(i int) bool) (keys []string) {
	for i, c := range courses {
		if chosen(i) {
			keys = append(keys, c.Key)
		}
	}
	return keys
}

func every(n int) func(int) bool { return func(i int) bool { return i%n == n-1 } }

// site is Lists in front of an LMS on loopback.
type site struct {
	t       testing.TB
	url     string
	opts    lists.Options
	lists   *lists.Lists
	metrics *prometheus.Registry
}

func newSite(t testing.TB, lms http.Handler, adjust ...func(*lists.Options)) *site {
	server := httptest.NewServer(lms)
	transport := upstream.NewTransport(time.Minute, time.Minute)
	t.Cleanup(server.Close)
	s := &site{t: t, url: server.URL, metrics: prometheus.NewRegistry()}
	s.opts = lists.Options{Transport: transport, CacheBytes: 64 << 20, TTL: time.Hour, MaxWait: time.Minute, Metrics: s.metrics}
	for _, change := range adjust {
		change(&s.opts)
	}
	s.lists = lists.New(s.opts)
	return s
}

// call is a request as the proxy would forward it. Searches are POSTs and the rest GETs, unless it says otherwise.
type call struct {
	kind                      route.List
	method, path, query, body string
	session                   string
	header                    http.Header
}

func (s *site) request(c call) *http.Request {
	if c.method == "" && (slices.Contains(searches, c.kind) || c.kind == route.ContentSearch) {
		c.method = http.MethodPost
	}
	if c.path == "" {
		c.path = paths[c.kind]
	}
	req, err := http.NewRequestWithContext(s.t.Context(), c.method, s.url+c.path+"?"+c.query, strings.NewReader(c.body))
	harness.Must(s.t, err)
	req.Host = "lms.example"
	cookie := "csrftoken=" + demolms.CSRFToken
	if c.session != "" {
		cookie += "; sessionid=" + c.session
	}
	req.Header = http.Header{
		"Cookie": {cookie}, "X-Csrftoken": {demolms.CSRFToken}, "Referer": {"https://lms.example/"},
		"X-Forwarded-Proto": {"https"}, "X-Forwarded-For": {"192.0.2.1"},
	}
	if strings.HasPrefix(c.body, "{") {
		req.Header.Set("Content-Type", "application/json")
	} else if c.body != "" {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for name, values := range c.header {
		req.Header[name] = values
	}
	return req
}

type reply struct {
	status int
	header http.Header
	body   string
}

func read(resp *http.Response, err error) (reply, error) {
	if err != nil {
		return reply{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(resp.Body)
	return reply{resp.StatusCode, resp.Header, string(body)}, err
}

func (s *site) try(c call, viewer lists.Viewer) (reply, error) {
	return read(s.lists.Fetch(c.kind, s.request(c), viewer)) //nolint:bodyclose // read does
}

func (s *site) fetch(c call, viewer lists.Viewer) reply {
	s.t.Helper()
	r, err := s.try(c, viewer)
	harness.Must(s.t, err)
	return r
}

// direct asks the LMS with nothing in between.
func (s *site) direct(c call) reply {
	s.t.Helper()
	r, err := read(s.opts.Transport.RoundTrip(s.request(c))) //nolint:bodyclose // read does
	harness.Must(s.t, err)
	return r
}

// metric sums the series of a counter that have a label of the given value.
func (s *site) metric(name, value string) (sum int) {
	families, err := s.metrics.Gather()
	harness.Must(s.t, err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			for _, label := range m.GetLabel() {
				if family.GetName() == name && label.GetValue() == value {
					sum += int(m.GetCounter().GetValue())
				}
			}
		}
	}
	return sum
}

func (s *site) incomplete(reason string) int {
	return s.metric("gateway_list_incomplete_total", reason)
}

func (r reply) get(path string) gjson.Result { return gjson.Get(r.body, path) }

// ids returns the course keys of a list or a search.
func (r reply) ids() (ids []string) {
	for _, entry := range r.get("results").Array() {
		ids = append(ids, entry.Get("id").Str+entry.Get("data.id").Str)
	}
	return ids
}

func (r reply) decoded() (v any) {
	if json.Unmarshal([]byte(r.body), &v) != nil {
		return r.body
	}
	return v
}

// allPages follows the course list's links, as the mobile apps do.
func (s *site) allPages(c call, viewer lists.Viewer) (ids []string) {
	s.t.Helper()
	for {
		r := s.fetch(c, viewer)
		if r.status != http.StatusOK {
			s.t.Fatalf("?%s: %d %s", c.query, r.status, r.body)
		}
		ids = append(ids, r.ids()...)
		next, err := url.Parse(r.get("pagination.next").Str)
		harness.Must(s.t, err)
		if c.query = next.RawQuery; c.query == "" {
			return ids
		}
	}
}

// canned is an LMS with one answer.
func canned(contentType, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType)
		_, _ = io.WriteString(w, body)
	}
}

func sameKeys(t testing.TB, what string, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %d courses, want %d:\n got %.600s\nwant %.600s", what, len(got), len(want), fmt.Sprint(got), fmt.Sprint(want))
	}
}
