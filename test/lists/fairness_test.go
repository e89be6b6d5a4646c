package lists_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

// startBehind starts a site with n courses, whose LMS gets only the requests that first has not answered.
func startBehind(t *testing.T, n int, first func(http.ResponseWriter, *http.Request) bool) (*harness.Gateway, harness.SingleSite, *harness.LMS, []string) {
	t.Helper()
	opts := demolms.Options{Users: users}
	var keys []string
	for i := range n {
		keys = append(keys, fmt.Sprintf("course-v1:Acme+C%04d+2026", i))
		opts.Courses = append(opts.Courses, demolms.Course{Key: keys[i], Name: fmt.Sprint("Course ", i)})
	}
	lms := &harness.LMS{LMS: demolms.New(opts)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !first(w, r) {
			lms.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	g := harness.Start(t, harness.Options{LMS: server.URL})
	return g, g.SingleSite(opts), lms, keys
}

func TestOneCallersSlowSearchesHoldUpNobodyElse(t *testing.T) {
	t.Parallel()
	var slow atomic.Int32
	release := make(chan struct{})
	g, site, lms, keys := startBehind(t, 2, func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Header.Get("User-Agent") == "slow" {
			slow.Add(1)
			<-release
		}
		return false
	})
	site.Publish(keys[0])
	ana := lms.Browser("ana")
	ana.Set("User-Agent", "slow")
	var searches sync.WaitGroup
	for range 20 {
		searches.Go(func() { _, _ = harness.Try(search(g.Proxy+discoveryPath, ana, "search_string=Course")) })
	}
	harness.Eventually(t, "her searches fill their turns", func() bool { return slow.Load() == 2 })
	for what, r := range map[string]harness.Request{
		"her own course list":   {URL: g.Proxy + listPath, Header: lms.Browser("ana")},
		"a visitor's list":      {URL: g.Proxy + listPath},
		"another user's search": search(g.Proxy+discoveryPath, lms.Browser("ben"), "search_string=Course"),
		"a visitor's search":    search(g.Proxy+discoveryPath, lms.Browser(""), "search_string=Course"),
	} {
		harness.Equal(t, harness.Do(t, r).Status, http.StatusOK, what)
	}
	harness.Equal(t, slow.Load(), int32(2), "her searches at the LMS")
	close(release)
	searches.Wait()
}

func TestACourseListLeavesRoomForTheCallersCookies(t *testing.T) {
	t.Parallel()
	g, site, lms, keys := startBehind(t, 900, func(http.ResponseWriter, *http.Request) bool { return false })
	var visible []string
	for i := range 80 {
		visible = append(visible, keys[i*11])
		site.Link(keys[i*11])
	}
	site.Join(1)
	for _, size := range []int{0, 3500, 6000, 7600} {
		ana := lms.Browser("ana")
		ana.Set("Cookie", ana.Get("Cookie")+"; tracking="+strings.Repeat("x", size))
		// Each language is kept apart, so no round is answered from the one before.
		ana.Set("Accept-Language", fmt.Sprint("x-", size))
		got := harness.Do(t, harness.Request{URL: g.Proxy + listPath + "?page_size=100", Header: ana})
		harness.Equal(t, texts(gjson.Get(got.Body, "results.#.id")), visible, fmt.Sprint(size, " bytes of cookies: ", got.Status))
	}
}

func TestAnotherUsersCertificatesNameNoHiddenCourse(t *testing.T) {
	t.Parallel()
	const path = "/api/certificates/v0/certificates/ana/"
	var all []string
	g, site, lms, all := startBehind(t, 3, func(w http.ResponseWriter, r *http.Request) bool {
		switch {
		case r.URL.Path == path: // CertificatesListView, for a user who shares hers
			w.Header().Set("Content-Type", "application/json")
			_, _ = fmt.Fprintf(w, `[{"course_id":%q},{"course_id":%q},{"course_id":%q}]`, all[0], all[1], all[2])
		case strings.HasPrefix(r.URL.Path, path):
			_, _ = fmt.Fprint(w, `{"status":"downloadable"}`)
		case r.Header.Get("Authorization") == "JWT restricted":
			w.WriteHeader(http.StatusForbidden)
		default:
			return false
		}
		return true
	})
	site.Publish(all[0])
	lms.Enrol("ben", all[1])
	for who, c := range map[string]struct {
		header http.Header
		want   []string
	}{
		"the owner":                {lms.Browser("ana"), all},
		"staff":                    {lms.Browser("sam"), all},
		"another learner":          {lms.Browser("ben"), all[:2]},
		"a restricted application": {http.Header{"Authorization": {"JWT restricted"}}, all[:1]},
	} {
		got := harness.Do(t, harness.Request{URL: g.Proxy + path, Header: c.header})
		harness.Equal(t, texts(gjson.Get(got.Body, "#.course_id")), c.want, who)
	}
	one := harness.Do(t, harness.Request{URL: g.Proxy + path + "courses/" + all[2] + "/", Header: lms.Browser("ana")})
	harness.Equal(t, one.Body, `{"status":"downloadable"}`, "the owner's one certificate")
}
