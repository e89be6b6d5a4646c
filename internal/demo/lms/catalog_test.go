package lms

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

// catalog has 25 courses: every fifth is Borax's and in French, and the last two are not in the catalog.
func catalog(opts Options) *LMS {
	for i := range 25 {
		c := Course{Key: fmt.Sprintf("course-v1:Acme+C%02d+1", i), Name: fmt.Sprintf("Welding <%d>", i)}
		if i%5 == 0 {
			c.Key, c.Name, c.Language = strings.Replace(c.Key, "Acme", "Borax", 1), "Brazing", "fr"
		}
		if i >= 23 {
			c.Visibility = "about"
		}
		opts.Courses = append(opts.Courses, c)
	}
	return site(opts)
}

func TestCourseList(t *testing.T) {
	const list, two = "GET /api/courses/v1/courses/", "course_keys=course-v1:acme%2BC01%2B1,course-v1:Acme%2BC02%2B1"
	l := catalog(Options{})
	for _, tc := range []struct {
		request, user  string
		results, count int
		next           string
	}{
		{list, "", 10, 25, "?page=2"}, // an estimate
		{list + "?page=3", "", 3, 23, ""},
		{list + "?page=last", "staff", 3, 23, ""}, // no username, so anonymous
		{list + "?username=staff&page_size=500", "staff", 25, 25, ""},
		{list + "?org=borax&page_size=2&page=2", "", 2, 5, "?org=borax&page=3&page_size=2"},
		{list + "?search_term=BRAZ", "", 5, 5, ""},
		{list + "?" + two, "", 2, 2, ""},
		{list + "?permissions=enroll&permissions=staff", "", 0, 0, ""},
		{`POST /api/courses/v1/courses/?org=Acme {"org":"Borax"}`, "", 5, 5, ""},
	} {
		var got struct {
			Results    []any
			Pagination struct {
				Count int
				Next  string
			}
		}
		send(l, tc.request, browser(l, tc.user)).decode(t, &got)
		if next := strings.TrimPrefix(got.Pagination.Next, "http://example.com/api/courses/v1/courses/"); len(got.Results) != tc.results || got.Pagination.Count != tc.count || next != tc.next {
			t.Errorf("%s: got %d results, %+v; want %d of %d, next %q", tc.request, len(got.Results), got.Pagination, tc.results, tc.count, tc.next)
		}
	}
	send(l, list+"?page=4").want(t, 404, `{"developer_message":"Invalid page."}`)
	send(l, list+"?username=bo", browser(l, "ana")).want(t, 403, "developer_message")
	send(l, list+"?course_keys=x").want(t, 400, "field_errors")
	send(catalog(Options{IgnoreCourseKeys: true}), list+"?"+two).want(t, 200, `"count":25`)
	send(l, "GET /api/commerce/v1/courses/", browser(l, "ana")).want(t, 200, `"id":"course-v1:Acme+C24+1"`)
}

func TestSearch(t *testing.T) {
	const discovery, search = "POST /search/course_discovery/ ", "POST /search/unstable/v0/course_list_search/ "
	l := catalog(Options{SearchCap: 22})
	l.Enrol("ana", "course-v1:Acme+C01+1")
	for _, tc := range []struct {
		request, user  string
		results, total int
		orgs           string
	}{
		{discovery + "page_index=1", "", 20, 22, "map[Acme:20 Borax:5]"},
		{discovery + "page_index=1&page_size=20", "", 2, 22, "map[Acme:20 Borax:5]"},
		{discovery + "org=Acme&org=Borax", "", 5, 5, "map[Borax:5]"},
		{search + "org=Borax&org=Other", "", 5, 5, "map[Acme:20 Borax:5]"},
		{search + "org=Acme&language=fr", "", 0, 0, "map[Borax:5]"},
		{search + "search_string=brazing", "", 5, 5, "map[Borax:5]"},
		{"POST /search/ search_string=welding", "ana", 1, 1, "map[]"},
		{"POST /search/ search_string=welding", "bo", 20, 20, "map[]"},
		{"POST /search/course-v1:Acme+C02+1 search_string=welding", "ana", 1, 1, "map[]"},
	} {
		var got struct {
			Results []any
			Total   int
			Aggs    map[string]struct{ Terms map[string]int }
		}
		send(l, tc.request, browser(l, tc.user)).decode(t, &got)
		if orgs := fmt.Sprint(got.Aggs["org"].Terms); len(got.Results) != tc.results || got.Total != tc.total || orgs != tc.orgs {
			t.Errorf("%s: got %d of %d, %s; want %d of %d, %s", tc.request, len(got.Results), got.Total, orgs, tc.results, tc.total, tc.orgs)
		}
	}
	send(l, discovery+"page_size=101", browser(l, "")).want(t, 500, "Invalid page size")
	send(l, "POST /search/", browser(l, "")).want(t, 500, "No search term")
}

func TestCards(t *testing.T) {
	for _, indigo := range []bool{false, true} {
		l := catalog(Options{Indigo: indigo})
		for path, want := range map[string]int{"/": homepageMax, "/courses": 23} {
			a := send(l, "GET "+path).want(t, 200, `<article class="course" id="course-v1:Acme+C01+1" role="region" aria-label="Welding &lt;1&gt;">`)
			if got := strings.Count(a.body, `<li class="courses-listing-item">`); got != want || strings.Contains(a.body, `<a class="learn-more"`) != indigo {
				t.Errorf("%s with Indigo %v: %d cards, want %d in that theme", path, indigo, got, want)
			}
		}
		send(l, "GET /", browser(l, "ana")).want(t, 302, "/dashboard")
	}
}

func TestThrottles(t *testing.T) {
	const list, roles = "GET /api/courses/v1/courses/", "GET /api/enrollment/v1/roles/"
	l, now := site(Options{Throttle: true}), time.Now()
	l.now = func() time.Time { return now }
	for _, tc := range []struct {
		request, user string
		allowed       int
	}{{list, "", 20}, {list, "ana", 20}, {roles, "ana", 20}, {roles, "bo", 40}, {list, "staff", 40}, {roles, "root", 120}} {
		for range tc.allowed {
			send(l, tc.request, browser(l, tc.user)).want(t, 200, "")
		}
		send(l, tc.request, browser(l, tc.user)).want(t, 429, "Request was throttled")
	}
	send(l, list, "X-Forwarded-For: 192.0.2.7").want(t, 200, "")
	now = now.Add(time.Minute)
	send(l, list).want(t, 200, "")
}

func TestTooLongAHeadGetsNoAnswer(t *testing.T) {
	server := httptest.NewServer(site(Options{}))
	defer server.Close()
	for size, answered := range map[int]bool{3000: true, 5000: false} {
		resp, err := http.Get(server.URL + "/tos?" + strings.Repeat("x", size))
		if err == nil {
			_ = resp.Body.Close()
		}
		if (err == nil) != answered {
			t.Errorf("a query of %d bytes: error %v", size, err)
		}
	}
}
