// Package lists_test reads every list through the built gateway, as the LMS's own clients do.
package lists_test

import (
	"fmt"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	listPath      = "/api/courses/v1/courses/"
	discoveryPath = "/search/course_discovery/"
	listSearch    = "/search/unstable/v0/course_list_search/"
	catalogApp    = "http://apps.lms.example"
)

var users = []demolms.User{
	{ID: 1, Username: "ana", Email: "ana@acme.example", Active: true},
	{ID: 2, Username: "ben", Email: "ben@acme.example", Active: true},
	{ID: 3, Username: "sam", Email: "sam@acme.example", Active: true, Staff: true},
}

func texts(r gjson.Result) (all []string) {
	for _, v := range r.Array() {
		all = append(all, v.Str)
	}
	return all
}

// search is a request as the catalog app sends it, or as the LMS's own page does.
func search(url string, header http.Header, fields ...string) harness.Request {
	var body strings.Builder
	form := multipart.NewWriter(&body)
	for _, field := range fields {
		name, value, _ := strings.Cut(field, "=")
		_ = form.WriteField(name, value)
	}
	_ = form.Close()
	if strings.HasSuffix(url, listSearch) {
		return harness.Request{Method: http.MethodPost, URL: url, Header: header, ContentType: form.FormDataContentType(), Body: body.String()}
	}
	return harness.Request{Method: http.MethodPost, URL: url, Header: header, ContentType: "application/x-www-form-urlencoded", Body: strings.Join(fields, "&")}
}

func TestALearnerSees47Of2500Courses(t *testing.T) {
	opts := demolms.Options{Users: users, Throttle: true, Record: true, SearchCap: 1000, CORSOrigins: []string{catalogApp}}
	var visible []string
	for i := range 2500 {
		key := fmt.Sprintf("course-v1:Org%d+C%04d+2026", i/500, i)
		opts.Courses = append(opts.Courses, demolms.Course{Key: key, Name: fmt.Sprint("Course ", i), Language: []string{"en", "fr"}[i%2]})
		if i%53 == 52 {
			visible = append(visible, key)
		}
	}
	lms := harness.StartLMS(t, opts)
	g := harness.Start(t, harness.Options{LMS: lms.URL})
	site := g.SingleSite(opts)
	site.Publish(visible[0])
	for _, key := range visible[1:] {
		site.Link(key)
	}
	membership := site.Join(1)
	ana := lms.Browser("ana")
	get := func(t *testing.T, r harness.Request) gjson.Result {
		t.Helper()
		resp := harness.Do(t, r)
		if resp.Status != http.StatusOK || resp.Header.Get("Cache-Control") != "private, no-store" {
			t.Fatalf("%s: got %d, %v, %.300s", r.URL, resp.Status, resp.Header, resp.Body)
		}
		return gjson.Parse(resp.Body)
	}

	t.Run("course list", func(t *testing.T) {
		header := http.Header{"Authorization": {"Bearer " + lms.Bearer("ana")}, "X-Forwarded-Proto": {"https"}, "Accept-Encoding": {"gzip, br"}}
		for _, query := range []string{"", "", "?permissions=enroll&permissions=see_about_page&username=ana"} {
			var sizes []int
			var keys []string
			for next := "https://lms.example" + listPath + query; next != ""; {
				path, public := strings.CutPrefix(next, "https://lms.example")
				harness.Equal(t, public, true, next+" is on the public host")
				page := get(t, harness.Request{URL: g.Proxy + path, Host: "lms.example", Header: header})
				harness.Equal(t, page.Get("pagination.[count,num_pages]").Raw, "[47,5]", "count and pages")
				sizes, keys = append(sizes, len(page.Get("results").Array())), append(keys, texts(page.Get("results.#.id"))...)
				next = page.Get("pagination.next").Str
			}
			harness.Equal(t, sizes, []int{10, 10, 10, 10, 7}, "pages")
			harness.Equal(t, keys, visible, "courses")
		}
		last := get(t, harness.Request{Method: http.MethodPost, URL: g.Proxy + listPath + "?page=last", Header: ana, ContentType: "application/json", Body: `{"username":"ana"}`})
		harness.Equal(t, texts(last.Get("results.#.id")), visible[40:], "the last page, by POST")
		beyond := harness.Do(t, harness.Request{URL: g.Proxy + listPath + "?page=6", Header: ana})
		harness.Equal(t, fmt.Sprint(beyond.Status, beyond.Body), `404{"developer_message":"Invalid page."}`, "beyond the end")
		head := harness.Do(t, harness.Request{Method: http.MethodHead, URL: g.Proxy + listPath, Header: ana})
		harness.Equal(t, head.Header.Get("Content-Length"), strconv.Itoa(len(get(t, harness.Request{URL: g.Proxy + listPath, Header: ana}).Raw)), "HEAD's length")
	})

	t.Run("searches", func(t *testing.T) {
		header := ana.Clone()
		header.Set("Origin", catalogApp)
		for path, languages := range map[string]string{discoveryPath: `{"en":24}`, listSearch: `{"en":24,"fr":23}`} {
			var sizes []int
			var keys []string
			for index := range 3 {
				page := get(t, search(g.Proxy+path, header, "page_size=20", fmt.Sprint("page_index=", index)))
				harness.Equal(t, page.Get("[total,aggs.org.terms]").Raw, `[47,{"Org0":9,"Org1":9,"Org2":10,"Org3":9,"Org4":10}]`, "total and facet")
				sizes, keys = append(sizes, len(page.Get("results").Array())), append(keys, texts(page.Get("results.#.data.id"))...)
			}
			harness.Equal(t, sizes, []int{20, 20, 7}, "pages")
			harness.Equal(t, keys, visible, "courses")
			resp := harness.Do(t, search(g.Proxy+path, header, "language=en", "org=Org0", "org=Org1"))
			harness.Equal(t, resp.Header.Get("Access-Control-Allow-Origin"), catalogApp, "CORS")
			harness.Equal(t, get(t, search(g.Proxy+path, header, "language=en")).Get("aggs.language.terms").Raw, languages, "a selected facet")
		}
	})

	t.Run("every list agrees", func(t *testing.T) {
		card := regexp.MustCompile(`<article class="course" id="([^"]+)"`)
		agree := func(header http.Header, want []string) {
			t.Helper()
			harness.Equal(t, texts(get(t, harness.Request{URL: g.Proxy + listPath + "?page_size=100", Header: header}).Get("results.#.id")), want, "list")
			harness.Equal(t, texts(get(t, search(g.Proxy+discoveryPath, header, "page_size=100")).Get("results.#.data.id")), want, "search")
			if strings.Contains(header.Get("Cookie"), "sessionid") {
				harness.Equal(t, texts(get(t, harness.Request{URL: g.Proxy + "/api/commerce/v1/courses/", Header: header}).Get("#.id")), want, "commerce")
			}
			var cards []string
			for _, m := range card.FindAllStringSubmatch(harness.Do(t, harness.Request{URL: g.Proxy + "/courses", Header: header}).Body, -1) {
				cards = append(cards, m[1])
			}
			harness.Equal(t, cards, want, "cards")
		}
		agree(ana, visible)
		agree(lms.Browser(""), visible[:1])
		site.Leave(membership)
		agree(ana, visible[:1])
	})

	t.Run("content search", func(t *testing.T) {
		found := get(t, search(g.Proxy+"/search/", lms.Browser("ben"), "search_string=Course"))
		harness.Equal(t, slices.Compact(texts(found.Get("results.#.data.course"))), visible[:1], "courses")
		harness.Equal(t, found.Get("total").Int(), found.Get("results.#").Int(), "total")
	})

	harness.Equal(t, slices.ContainsFunc(lms.Requests(), func(r demolms.Request) bool { return r.Status == http.StatusTooManyRequests }), false, "some request was throttled")

	t.Run("staff", func(t *testing.T) {
		sam := lms.Browser("sam")
		harness.Equal(t, get(t, harness.Request{URL: g.Proxy + listPath + "?username=ben", Header: sam}).Get("pagination.count").Int(), int64(1), "for a learner")
		lms.ClearRequests()
		harness.Equal(t, get(t, harness.Request{URL: g.Proxy + listPath, Header: sam}).Get("pagination.count").Int(), int64(2500), "list")
		harness.Equal(t, get(t, search(g.Proxy+listSearch, sam, "org=Org0")).Get("total").Int(), int64(500), "search")
		harness.Equal(t, len(lms.Requests()), 2, "requests")
	})
}

func TestABrokenListIsA502(t *testing.T) {
	const secret = `{"id":"course-v1:Acme+Secret+2026"}`
	var body atomic.Value
	lms := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = fmt.Fprint(w, body.Load())
	}))
	defer lms.Close()
	g := harness.Start(t, harness.Options{LMS: lms.URL})
	for _, text := range []string{`{"results":[` + secret, `{"courses":[` + secret + `]}`} {
		body.Store(text)
		for _, r := range []harness.Request{
			{URL: g.Proxy + listPath}, {URL: g.Proxy + "/api/commerce/v1/courses/"}, {URL: g.Proxy + "/courses"},
			search(g.Proxy+discoveryPath, nil), search(g.Proxy+listSearch, nil), search(g.Proxy+"/search/", nil, "search_string=a"),
		} {
			if resp := harness.Do(t, r); resp.Status != http.StatusBadGateway || strings.Contains(resp.Body, "Secret") {
				t.Errorf("%s with %s: got %d %s, want 502", r.URL, text, resp.Status, resp.Body)
			}
		}
	}
}
