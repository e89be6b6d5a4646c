package lists_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/test/harness"
)

// recorded answers from memory what lms answered the first time, so that a benchmark times us alone.
type recorded struct {
	lms     http.Handler
	answers map[string]string
}

func (r recorded) RoundTrip(req *http.Request) (*http.Response, error) {
	key := req.URL.RequestURI()
	var body []byte
	if req.Body != nil {
		body, _ = io.ReadAll(req.Body)
	}
	key += string(body)
	if _, ok := r.answers[key]; !ok {
		w := httptest.NewRecorder()
		req.RequestURI, req.Body = req.URL.RequestURI(), io.NopCloser(bytes.NewReader(body))
		r.lms.ServeHTTP(w, req)
		r.answers[key] = w.Body.String()
	}
	return &http.Response{
		StatusCode: http.StatusOK, Header: http.Header{"Content-Type": {"text/html"}},
		ContentLength: int64(len(r.answers[key])), Body: io.NopCloser(strings.NewReader(r.answers[key])),
	}, nil
}

// BenchmarkFilter judges every course of a list, half of them visible, and writes the answer. A cold one
// also reads and parses all the LMS's pages.
func BenchmarkFilter(b *testing.B) {
	for _, kind := range []route.List{route.CourseList, route.CourseListSearch, route.Commerce, route.Cards} {
		for _, n := range []int{1000, 10000} {
			for _, state := range []string{"cold", "warm"} {
				if state == "warm" && (kind == route.Commerce || kind == route.Cards) {
					continue // these are never kept
				}
				b.Run(fmt.Sprintf("%s/%s/%d", kind, state, n), func(b *testing.B) {
					courses := numbered(n)
					lms := demolms.New(demolms.Options{Users: users, Courses: courses, IgnoreCourseKeys: true})
					s := newSite(b, lms, func(o *lists.Options) {
						o.Transport, o.MaxPages = recorded{lms, map[string]string{}}, 200
						if state == "cold" {
							o.CacheBytes, o.TTL = 0, 0
						}
					})
					// Naming courses oneself turns off the narrowing, which would spare us half of them.
					c := call{kind: kind, query: "course_keys=" + courses[0].Key, session: lms.Session("ana")}
					viewer := member(linked(b, courses, every(2)), anaID)
					r := s.fetch(c, viewer)
					harness.Equal(b, int(r.get("total").Int()+r.get("pagination.count").Int()+r.get("#").Int())+len(cardsOf(r.body).Cards), n/2, "visible")
					for b.Loop() {
						resp, err := s.lists.Fetch(kind, s.request(c), viewer)
						harness.Must(b, err)
						_ = resp.Body.Close()
					}
				})
			}
		}
	}
}
