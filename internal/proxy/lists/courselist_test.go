package lists_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"course-access-gateway/internal/access"
	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/test/harness"
)

// throttledSite has 2,500 courses.
func throttledSite(t *testing.T, ignoreKeys bool, adjust ...func(*lists.Options)) (*site, *demolms.LMS, []demolms.Course) {
	courses := numbered(2500)
	lms := demolms.New(demolms.Options{Users: users, Courses: courses, Throttle: true, Record: true, IgnoreCourseKeys: ignoreKeys})
	return newSite(t, lms, adjust...), lms, courses
}

func requestsBy(lms *demolms.LMS, username string) (n int) {
	for _, r := range lms.Requests() {
		if r.User == username {
			n++
		}
	}
	return n
}

func TestALongListStaysUnderTheThrottle(t *testing.T) {
	for _, c := range []struct {
		name       string
		visible    func(int) bool
		ignoreKeys bool
		query      string
		most       int // requests as the learner
	}{
		{"one batch", every(53), false, "username=ana", 1},
		{"several batches", every(8), false, "username=ana", 6},
		{"nothing allowed", every(9999), false, "", 1},
		{"nearly everything allowed", func(i int) bool { return i%50 != 7 }, false, "page_size=100", 11},
		{"course_keys ignored", every(53), true, "", 11},
		{"course_keys ignored, with a username", every(53), true, "username=ana", 11},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, lms, courses := throttledSite(t, c.ignoreKeys)
			viewer := member(linked(t, courses, c.visible), anaID)
			for range 2 {
				got := s.allPages(call{kind: route.CourseList, query: c.query, session: lms.Session("ana")}, viewer)
				sameKeys(t, "all pages", got, keysOf(courses, c.visible))
			}
			if n := requestsBy(lms, "ana"); n > c.most {
				t.Errorf("the learner spent %d requests, want at most %d", n, c.most)
			}
			for _, r := range lms.Requests() {
				if r.Status != http.StatusOK || len(r.RawQuery) > 2500 {
					t.Errorf("the LMS answered %d to a query of %d bytes", r.Status, len(r.RawQuery))
				}
			}
			harness.Equal(t, s.incomplete("visitor_view") > 0, c.ignoreKeys && c.query != "", "counted as the visitors' view")
		})
	}
}

func TestAThrottledWalkGivesFullPagesAndGoesOnLater(t *testing.T) {
	s, lms, courses := throttledSite(t, false, func(o *lists.Options) { o.TTL = time.Nanosecond })
	p := policy{orgs: []access.Organization{{ID: 1, Implicit: true}}}
	for i, c := range courses {
		p.courses = append(p.courses, access.Course{Key: c.Key, OrgID: 1, Public: i > 0})
	}
	viewer := visitor(p.catalog(t))

	r := s.fetch(call{kind: route.CourseList}, viewer)
	sameKeys(t, "the first page", r.ids(), keysOf(courses[1:11], every(1)))
	harness.Equal(t, s.incomplete("throttled"), 1, "counted")
	harness.Equal(t, s.fetch(call{kind: route.CourseList, query: "page=last"}, viewer).status, http.StatusTooManyRequests, "the last page")

	lms.ClearRequests()
	r = s.fetch(call{kind: route.CourseList, header: http.Header{"X-Forwarded-For": {"192.0.2.2"}}}, viewer)
	harness.Equal(t, r.get("pagination.count").Int(), 2499, "count for the next visitor")
	harness.Equal(t, len(lms.Requests()), 6, "the pages that were missing")
}

func TestOnlyAnswersFetchedWithoutCredentialsAreShared(t *testing.T) {
	courses := numbered(3)
	courses[1].Visibility = "none"
	lms := demolms.New(demolms.Options{Users: users, Courses: courses, Record: true})
	lms.AddRole("ana", "staff", "Org00", courses[1].Key)
	s, catalog := newSite(t, lms), linked(t, courses, every(1))

	ana := call{kind: route.CourseList, query: "username=ana", session: lms.Session("ana")}
	harness.Equal(t, len(s.fetch(ana, member(catalog, anaID)).ids()), 3, "ana's courses")
	ben := call{kind: route.CourseList, query: "username=ana", session: lms.Session("ben")}
	harness.Equal(t, s.fetch(ben, member(catalog, benID)).status, http.StatusForbidden, "ben asking for ana's")

	lms.ClearRequests()
	for _, session := range []string{lms.Session("ana"), "made-up"} {
		s.fetch(call{kind: route.CourseList, session: session, header: http.Header{"X-Edx-Api-Key": {"k"}}}, visitor(catalog))
	}
	harness.Equal(t, len(lms.Requests()), 1, "requests for two visitors")
	if h := lms.Requests()[0].Header; strings.Contains(h.Get("Cookie"), "sessionid") || h.Get("X-Edx-Api-Key") != "" {
		t.Errorf("a shared answer was fetched with credentials: %v", h)
	}
}

func TestAKeptPageIsJudgedAnewAndExpires(t *testing.T) {
	courses := numbered(4)
	lms := demolms.New(demolms.Options{Users: users, Courses: courses, Record: true})
	s, c := newSite(t, lms), call{kind: route.CourseList, session: lms.Session("ana")}
	for _, visible := range []func(int) bool{every(1), every(2), every(9)} {
		sameKeys(t, "after a change", s.fetch(c, member(linked(t, courses, visible), anaID)).ids(), keysOf(courses, visible))
	}
	harness.Equal(t, len(lms.Requests()), 1, "requests")

	s = newSite(t, lms, func(o *lists.Options) { o.TTL = 20 * time.Millisecond })
	viewer := member(linked(t, courses, every(1)), anaID)
	s.fetch(c, viewer)
	lms.RemoveCourse(courses[0].Key)
	for deadline := time.Now().Add(time.Minute); len(s.fetch(c, viewer).ids()) == 4; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("a page in constant use never expired")
		}
	}
}

func TestAKeptPageDoesNotExcuseAPostFromCSRF(t *testing.T) {
	courses := numbered(2)
	lms := demolms.New(demolms.Options{Users: users, Courses: courses})
	s, viewer := newSite(t, lms), member(linked(t, courses, every(1)), anaID)
	c := call{kind: route.CourseList, method: http.MethodPost, body: "org=Org00", session: lms.Session("ana")}
	harness.Equal(t, s.fetch(c, viewer).status, http.StatusOK, "with a token")
	c.header = http.Header{"X-Csrftoken": nil}
	harness.Equal(t, s.fetch(c, viewer).status, s.direct(c).status, "without")
}

// sortedBy is an LMS that lists keys in the order given, and honours course_keys.
func sortedBy(keys []string, requests *int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		*requests++
		var found []string
		for _, key := range keys {
			if asked := r.FormValue("course_keys"); asked == "" || slices.Contains(strings.Split(asked, ","), key) {
				found = append(found, fmt.Sprintf(`{"id":%q}`, key))
			}
		}
		number, next := 1, "null"
		_, _ = fmt.Sscan(r.FormValue("page"), &number)
		if number*100 < len(found) {
			next = `"more"`
		}
		_, _ = fmt.Fprintf(w, `{"results":[%s],"pagination":{"next":%s,"count":0,"num_pages":%d}}`,
			strings.Join(found[(number-1)*100:min(number*100, len(found))], ","), next, (len(found)+99)/100)
	}
}

func TestBatchesKeepTheLMSsOrder(t *testing.T) {
	for _, c := range []struct {
		name     string
		orgs     []string
		requests int
	}{
		{"utf8mb4_unicode_ci", []string{"a_b", "a-b", "a.b", "A", "A1", "ab", "Éa", "Z"}, 4},
		{"utf8_general_ci", []string{"A", "a-b", "a.b", "A1", "ab", "a_b", "Éa", "Z"}, 4},
		{"binary", []string{"A", "A1", "Z", "a-b", "a.b", "a_b", "ab", "Éa"}, 4},
		{"an order of its own", []string{"Z", "A", "ab", "Éa", "A1", "a_b", "a-b", "a.b"}, 11},
	} {
		t.Run(c.name, func(t *testing.T) {
			var courses []demolms.Course
			for i := range 800 {
				courses = append(courses, demolms.Course{Key: fmt.Sprintf("course-v1:%s+C%03d+2026", c.orgs[i/100], i)})
			}
			requests := 0
			s := newSite(t, sortedBy(keysOf(courses, every(1)), &requests))
			got := s.allPages(call{kind: route.CourseList, query: "page_size=100"}, member(linked(t, courses, every(4)), anaID))
			sameKeys(t, "all pages", got, keysOf(courses, every(4)))
			harness.Equal(t, requests, c.requests, "requests")
		})
	}
}

func TestAWalkStopsAtMaxPages(t *testing.T) {
	courses := numbered(600)
	lms := demolms.New(demolms.Options{Users: users, Courses: courses, IgnoreCourseKeys: true, Record: true})
	s := newSite(t, lms, func(o *lists.Options) { o.MaxPages = 3 })
	viewer := member(linked(t, courses, every(1)), anaID)
	for _, kind := range []route.List{route.CourseList, route.CourseDiscovery} {
		lms.ClearRequests()
		r := s.fetch(call{kind: kind, session: lms.Session("ana")}, viewer)
		if total := r.get("total").Int() + r.get("pagination.count").Int(); total < 100 || total > 300 || len(lms.Requests()) > 4 {
			t.Errorf("%s: a total of %d from %d requests, with a limit of 3 pages", kind, total, len(lms.Requests()))
		}
	}
	harness.Equal(t, s.incomplete("limit"), 2, "counted")
}

func TestThoseWhoSeeEverythingCostOneRequest(t *testing.T) {
	courses := numbered(300)
	lms := demolms.New(demolms.Options{Users: users, Courses: courses, Record: true})
	s, catalog := newSite(t, lms), linked(t, courses[:1], every(9))
	for _, learner := range []access.Learner{{Active: true, Staff: true}, {Active: true, OrgID: 1, OrgAdmin: true}} {
		for kind := range paths {
			c := call{kind: kind, query: "page=2", session: lms.Session("ana")}
			want := s.direct(c)
			lms.ClearRequests()
			got := s.fetch(c, lists.Viewer{Catalog: catalog, Caller: access.Stored{User: &learner}, UserID: anaID})
			harness.Equal(t, got.body == want.body, true, string(kind)+" is untouched")
			harness.Equal(t, len(lms.Requests()), 1, string(kind)+" requests")
			harness.Equal(t, got.header.Get("Cache-Control"), "private, no-store", "Cache-Control")
		}
	}
}

func TestCoursesShownToVisitorsAreReported(t *testing.T) {
	courses := numbered(3)
	courses[2].Visibility = "none"
	lms := demolms.New(demolms.Options{Users: users, Courses: courses})
	lms.AddRole("ana", "staff", "Org00", courses[2].Key)
	var seen []lists.Course
	s := newSite(t, lms, func(o *lists.Options) {
		o.Seen = func(_ context.Context, courses []lists.Course) { seen = append(seen, courses...) }
	})
	catalog := linked(t, courses[:1], every(1))

	s.fetch(call{kind: route.CourseList, query: "username=ana", session: lms.Session("ana")}, member(catalog, anaID))
	s.fetch(call{kind: route.Cards, session: lms.Session("ana")}, member(catalog, anaID))
	harness.Equal(t, len(seen), 0, "courses seen in personal lists")
	for _, c := range []call{{kind: route.CourseList}, {kind: route.Cards}, {kind: route.CourseDiscovery, body: "search_string=C00001"}} {
		seen = nil
		s.fetch(c, visitor(catalog))
		harness.Equal(t, fmt.Sprint(seen), fmt.Sprint([]lists.Course{{Key: courses[1].Key, Name: courses[1].Name}}), string(c.kind))
	}
}

func TestVerdictsAreReportedInSums(t *testing.T) {
	courses := numbered(9)
	lms := demolms.New(demolms.Options{Users: users, Courses: courses})
	viewer, got := member(linked(t, courses[:8], every(4)), anaID), []string{}
	viewer.Decided = func(action access.Action, course access.Course, verdict access.Verdict, count int) {
		got = append(got, fmt.Sprintf("%s %s %s %d", action, course.Mode, verdict.Reason, count))
	}
	newSite(t, lms).fetch(call{kind: route.CourseList}, viewer)
	slices.Sort(got)
	sameKeys(t, "verdicts", got, []string{
		"course.see_in_catalog enforce member 2", "course.see_in_catalog enforce not_member 6", "course.see_in_catalog enforce unknown_course 1",
	})
}
