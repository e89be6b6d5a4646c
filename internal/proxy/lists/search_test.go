package lists_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"course-access-gateway/internal/access"
	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/test/harness"
)

func TestASearchIsWalkedOnceForEveryoneAndStillChecked(t *testing.T) {
	for _, kind := range searches {
		courses := numbered(250)
		lms := demolms.New(demolms.Options{Users: users, Courses: courses, Record: true, CORSOrigins: []string{catalogApp}})
		s, catalog := newSite(t, lms), linked(t, courses, every(10))

		r := s.fetch(call{kind: kind, session: lms.Session("ana"), header: http.Header{"Origin": {catalogApp}}}, member(catalog, anaID))
		harness.Equal(t, r.get("total").Int(), 25, "total")
		harness.Equal(t, r.header.Get("Access-Control-Allow-Origin"), catalogApp, "CORS for the app")
		harness.Equal(t, requestsBy(lms, "ana"), 1, "requests as ana")
		harness.Equal(t, requestsBy(lms, ""), 3, "requests as nobody")

		lms.ClearRequests()
		r = s.fetch(call{kind: kind, body: "page_size=20&page_index=1", session: lms.Session("ben")}, member(catalog, benID))
		sameKeys(t, "ben's second page", r.ids(), keysOf(courses, every(10))[20:])
		harness.Equal(t, r.header.Get("Access-Control-Allow-Origin"), "", "CORS for the LMS's own page")
		harness.Equal(t, s.fetch(call{kind: kind}, visitor(catalog)).get("total").Int(), 0, "a visitor's total")
		harness.Equal(t, len(lms.Requests()), 2, "requests for two more searches")

		for _, header := range []http.Header{{"X-Csrftoken": nil}, {"Origin": {"https://other.example"}}} {
			harness.Equal(t, s.fetch(call{kind: kind, header: header}, visitor(catalog)).status, http.StatusForbidden, fmt.Sprint(header))
		}
	}
}

func TestASearchWithFewHitsCostsOneRequest(t *testing.T) {
	courses := numbered(250)
	lms := demolms.New(demolms.Options{Courses: courses, Record: true})
	r := newSite(t, lms).fetch(call{kind: route.CourseListSearch, body: "search_string=C0001"}, member(linked(t, courses, every(2)), anaID))
	harness.Equal(t, r.get("total").Int(), 5, "total")
	harness.Equal(t, len(lms.Requests()), 1, "requests")
}

func TestASearchIgnoresJSONAsTheLMSDoes(t *testing.T) {
	courses := numbered(250)
	s := newSite(t, demolms.New(demolms.Options{Courses: courses}))
	for _, kind := range searches {
		r := s.fetch(call{kind: kind, body: `{"page_size":5}`}, member(linked(t, courses, every(10)), anaID))
		sameKeys(t, "the first page", r.ids(), keysOf(courses, every(10))[:20])
		harness.Equal(t, r.get("total").Int(), 25, "total")
	}
}

func TestHitsBeyondTheEnginesCap(t *testing.T) {
	courses := numbered(1500)
	viewer := member(linked(t, courses, every(100)), anaID)
	for _, kind := range searches {
		s := newSite(t, demolms.New(demolms.Options{Courses: courses, SearchCap: 600}))
		r := s.fetch(call{kind: kind}, viewer)
		sameKeys(t, "found by organization", r.ids(), keysOf(courses, every(100)))
		harness.Equal(t, r.get("aggs.org.terms").Raw, `{"Org00":5,"Org01":5,"Org02":5}`, "facet")
		harness.Equal(t, s.incomplete("engine_cap"), 0, "counted")

		s = newSite(t, demolms.New(demolms.Options{Courses: courses, SearchCap: 200}))
		r = s.fetch(call{kind: kind, body: "org=Org01"}, viewer)
		harness.Equal(t, r.get("total").Int(), 2, "total when one organization exceeds the cap")
		harness.Equal(t, r.get("aggs.language").Raw, `{"other":0,"terms":{"en":2},"total":2}`, "facet")
		harness.Equal(t, s.incomplete("engine_cap"), 1, "counted")
	}
}

func TestASearchWorksWhereTheLMSIsStricter(t *testing.T) {
	courses := numbered(150)
	lms := demolms.New(demolms.Options{Users: users, Courses: courses})
	for name, refuses := range map[string]func(*http.Request) int{
		"sign-in required": func(r *http.Request) int {
			if _, err := r.Cookie("sessionid"); err != nil {
				return http.StatusFound
			}
			return 0
		},
		"a lower SEARCH_MAX_PAGE_SIZE": func(r *http.Request) int {
			if r.ContentLength >= int64(len("page_index=0&page_size=100")) {
				return http.StatusInternalServerError
			}
			return 0
		},
	} {
		s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if status := refuses(r); status != 0 {
				w.WriteHeader(status)
			} else {
				lms.ServeHTTP(w, r)
			}
		}))
		r := s.fetch(call{kind: route.CourseDiscovery, session: lms.Session("ana")}, member(linked(t, courses, every(2)), anaID))
		harness.Equal(t, r.get("total").Int(), 75, name)
	}
}

func TestScoresAndFacetsOfElasticsearch(t *testing.T) {
	hit := func(key, org, score string) string {
		return fmt.Sprintf(`{"data":{"id":%q,"org":%q,"modes":["a","b","a"]},"score":%s}`, key, org, score)
	}
	keys := []string{"course-v1:A+1+1", "course-v1:B+1+1", "course-v1:B+2+1"}
	s := newSite(t, canned("application/json", `{"total":4,"max_score":9.5,"results":[`+
		strings.Join([]string{hit(hiddenKey, "Secret", "9.5"), hit(keys[0], "A", "2.50"), hit(keys[1], "B", "2"), hit(keys[2], "B", "1")}, ",")+
		`],"aggs":{"org":{"terms":{"B":2},"total":4.0,"other":2},"modes":{"terms":{"a":4,"b":4},"total":8.0,"other":0}}}`))
	catalog := linked(t, []demolms.Course{{Key: keys[0]}, {Key: keys[1]}, {Key: keys[2]}}, every(1))

	r := s.fetch(call{kind: route.CourseDiscovery}, member(catalog, anaID))
	harness.Equal(t, r.get("max_score").Raw, "2.50", "max_score")
	harness.Equal(t, r.get("aggs").Raw, `{"org":{"terms":{"B":2},"total":3,"other":1},"modes":{"terms":{"a":3,"b":3},"total":6,"other":0}}`, "aggs")
	harness.Equal(t, s.fetch(call{kind: route.CourseDiscovery}, visitor(catalog)).body, `{"total":0,"max_score":null,"results":[],"aggs":{"org":{"terms":{},"total":0,"other":0},"modes":{"terms":{},"total":0,"other":0}}}`, "with nothing visible")

}

func TestElasticsearchCountsMultiValueFacetsWithoutTheText(t *testing.T) {
	s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		hits := []string{`{"data":{"id":"` + hiddenKey + `","org":"Secret"},"score":1}`}
		if r.FormValue("search_string") == "" {
			hits = append(hits, `{"data":{"id":"`+shownKey+`","org":"Acme"},"score":1}`)
		}
		_, _ = fmt.Fprintf(w, `{"total":%d,"results":[%s],"aggs":{"org":{"terms":{"Acme":1,"Secret":1}}}}`, len(hits), strings.Join(hits, ","))
	}))
	r := s.fetch(call{kind: route.CourseListSearch, body: "search_string=secret"}, twoCourses(t))
	harness.Equal(t, r.body, `{"total":0,"results":[],"aggs":{"org":{"terms":{"Acme":1}}}}`, "answer")
}

func TestMeilisearchsScoreBetraysNoHiddenMatch(t *testing.T) {
	s := newSite(t, canned("application/json", `{"total":1,"max_score":0.73,"results":[{"data":{"id":"`+hiddenKey+`"}}]}`))
	harness.Equal(t, s.fetch(call{kind: route.CourseDiscovery}, twoCourses(t)).body, `{"total":0,"max_score":0,"results":[]}`, "answer")
}

// content is a content search with a hit in each of the courses. An empty key is a hit that the LMS denies.
func content(courses []string, requests *int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		*requests++
		size, err := strconv.Atoi(r.FormValue("page_size"))
		if err != nil {
			size = 20
		}
		index, _ := strconv.Atoi(r.FormValue("page_index"))
		var hits []string
		denied := 0
		for i := index * size; i < min((index+1)*size, len(courses)); i++ {
			if courses[i] == "" {
				denied++
			} else {
				hits = append(hits, fmt.Sprintf(`{"data":{"id":"block %d","course":%q}}`, i, courses[i]))
			}
		}
		_, _ = fmt.Fprintf(w, `{"total":%d,"results":[%s],"aggs":{},"access_denied_count":%d}`, len(courses), strings.Join(hits, ","), denied)
	}
}

// enrolled is a caller who is enrolled in one course.
type enrolled struct {
	access.Caller
	key string
}

func (e enrolled) Attends(_ context.Context, key string) (access.Verdict, error) {
	if key == e.key {
		return access.AllowEnrolled, nil
	}
	return access.Verdict{}, nil
}

func TestContentSearch(t *testing.T) {
	outsider, student := twoCourses(t), twoCourses(t)
	student.Caller = enrolled{student.Caller, hiddenKey}
	mixed, secret := slices.Repeat([]string{hiddenKey, shownKey, "", "no key"}, 60), slices.Repeat([]string{hiddenKey}, 150)
	for _, c := range []struct {
		name, path            string
		viewer                lists.Viewer
		hits                  []string
		page, total, requests int
	}{
		{"everywhere", "/search/", outsider, mixed, 20, 60, 4},
		{"hidden hits only on later pages", "/search/", outsider, append(slices.Repeat([]string{shownKey}, 20), secret...), 20, 20, 3},
		{"enrolment opens a course", "/search/", student, mixed, 20, 120, 4},
		{"within one's enrolments", "/search/", student, secret, 20, 150, 1},
		{"within a hidden course", "/search/" + hiddenKey, outsider, secret, 0, 0, 1},
		{"within an open course", "/search/" + hiddenKey, student, secret, 20, 150, 1},
		{"the LMS ignores the course", "/search/" + shownKey, outsider, mixed, 20, 60, 4},
	} {
		requests := 0
		s := newSite(t, content(c.hits, &requests))
		r := s.fetch(call{kind: route.ContentSearch, path: c.path, body: "search_string=a"}, c.viewer)
		harness.Equal(t, fmt.Sprint(len(r.ids()), r.get("total").Int(), requests), fmt.Sprint(c.page, c.total, c.requests), c.name)
		harness.Equal(t, s.incomplete("engine_cap"), 0, c.name+": counted as incomplete")
		if _, in := c.viewer.Caller.(enrolled); !in && strings.Contains(r.body, hiddenKey) {
			t.Errorf("%s: a hit from the hidden course: %s", c.name, r.body)
		}
	}
}

func TestContentIsNotSharedBetweenUsers(t *testing.T) {
	requests := 0
	s, viewer := newSite(t, content(slices.Repeat([]string{shownKey}, 50), &requests)), twoCourses(t)
	for _, viewer.UserID = range []int64{anaID, benID} {
		s.fetch(call{kind: route.ContentSearch, body: "search_string=a"}, viewer)
	}
	harness.Equal(t, requests, 4, "requests")
}
