package directory

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

// meddler may answer in the stand-in's place, and reports whether it did. n counts the requests for that path, from 1.
type meddler func(w http.ResponseWriter, r *http.Request, n int) bool

func startAPI(t *testing.T, owner string, courses int, meddle meddler) (*demolms.LMS, Sources) {
	opts := demolms.Options{
		Users: []demolms.User{
			{ID: 1, Username: "service", Active: true, Staff: true},
			{ID: 2, Username: "ada", Email: "ada@corp.example", Active: true},
		},
		Clients: []demolms.Client{{ID: "sync", Secret: "s3cret", Owner: owner}}, AllowedHosts: []string{"learn.example.com"},
	}
	for i := range courses {
		opts.Courses = append(opts.Courses, demolms.Course{Key: fmt.Sprintf("course-v1:A+C%d+1", i), Name: fmt.Sprint("R&D ", i)})
	}
	lms := demolms.New(opts)
	var mu sync.Mutex
	seen := map[string]int{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		if seen[r.URL.Path]++; meddle == nil || !meddle(w, r, seen[r.URL.Path]) {
			lms.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	base, _ := url.Parse(server.URL)
	return lms, Sources{
		ClientID: "sync", ClientSecret: "s3cret", LMS: base, Transport: server.Client().Transport,
		PublicURL: &url.URL{Scheme: "https", Host: "learn.example.com"},
	}
}

func TestTheAPIIsPagedThroughThrottlesFaultsAndExpiry(t *testing.T) {
	t.Parallel()
	var lms *demolms.LMS
	var throttled time.Time
	lms, sources := startAPI(t, "service", 1050, func(w http.ResponseWriter, r *http.Request, n int) bool {
		switch {
		case r.URL.Path != coursesPath:
		case n == 2:
			throttled = time.Now()
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
			return true
		case n == 3 && time.Since(throttled) < time.Second:
			t.Error("it came back before Retry-After")
		case n == 5:
			w.WriteHeader(http.StatusBadGateway)
			return true
		case n == 8:
			lms.Revoke(strings.TrimPrefix(r.Header.Get("Authorization"), "JWT "))
		}
		return false
	})
	s := newSite(t)
	if _, err := Sync(t.Context(), s.db, sources, Options{}); err != nil {
		t.Fatal(err)
	}
	s.has(`SELECT count(*) FROM courses WHERE name LIKE 'R&D %'`, "1050")
}

func TestABrokenAPIDeletesNothing(t *testing.T) {
	t.Parallel()
	answer := func(path string, status int, body string) meddler {
		return func(w http.ResponseWriter, r *http.Request, _ int) bool {
			if r.URL.Path != path || r.URL.RawQuery == "" {
				return false
			}
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
			return true
		}
	}
	s := newSite(t)
	s.load(`{"users": [{"id": 2, "username": "ada"}, {"id": 3, "username": "deleted"}], "courses": [{"id": "A/Deleted/1"}]}`)
	for _, c := range []struct {
		name, owner   string
		meddle        meddler
		outcome, says string
	}{
		{"an owner who is not staff", "ada", nil, outcomeFailed, "must be staff"},
		{"a fault", "service", answer(coursesPath, 500, ""), outcomeFailed, "answered 500"},
		{"some other JSON", "service", answer(courseIDsPath, 200, `{}`), outcomeFailed, "not a page"},
		{"a short list", "service", answer(courseIDsPath, 200, `{"results": ["a/b/c"], "pagination": {"count": 9}}`), outcomePartial, "counts 9 courses"},
		{"a circle", "service", answer(courseIDsPath, 200, `{"results": [], "pagination": {"next": "/?page=2"}}`), outcomeFailed, "nowhere new"},
		{"another server's 404", "service", answer(accountsPath, 404, `<html>`), outcomeFailed, "answered 404"},
		{"no users", "service", answer(accountsPath, 404, ``), outcomeEmpty, "no users"},
		{"hidden fields", "service", answer(accountsPath, 200, `[{"id": 2, "username": "ada"}]`), outcomeFailed, "is_active"},
	} {
		_, sources := startAPI(t, c.owner, 2, c.meddle)
		if _, err := Sync(t.Context(), s.db, sources, Options{}); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.says)
		}
		s.has(`SELECT outcome, succeeded_at, (SELECT count(*) FROM users WHERE active), (SELECT count(*) FROM courses WHERE key = 'A/Deleted/1') FROM directory_sync`,
			c.outcome+" <nil> 2 1")
	}

	// Older releases answer a look-up by id with the caller's own account.
	_, sources := startAPI(t, "service", 2, func(_ http.ResponseWriter, r *http.Request, _ int) bool {
		r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "lms_user_id", "ignored", 1)
		r.RequestURI = r.URL.RequestURI()
		return false
	})
	if sum, err := Sync(t.Context(), s.db, sources, Options{}); err != nil || len(sum.Notes) != 1 {
		t.Errorf("an older release: %v\n%s", err, sum)
	}
	s.has(`SELECT username FROM users ORDER BY id`, "ada\ndeleted")

	_, sources = startAPI(t, "service", 2, nil)
	if _, err := Sync(t.Context(), s.db, sources, Options{}); err != nil {
		t.Fatal(err)
	}
	s.has(`SELECT username FROM users UNION ALL SELECT key FROM courses WHERE key = 'A/Deleted/1'`, "ada")
}

func TestAMissingCourseKeepsItsGrantsForADay(t *testing.T) {
	t.Parallel()
	const key = "course-v1:A+C0+1"
	s := newSite(t)
	lms, sources := startAPI(t, "service", 2, nil)
	syncLeaves := func(public string) {
		t.Helper()
		if _, err := Sync(t.Context(), s.db, sources, Options{}); err != nil {
			t.Fatal(err)
		}
		s.has(`SELECT course_key FROM public_courses`, public)
	}
	aDayPasses := func() { h.Query(t, s.url, `UPDATE courses SET missing_since = missing_since - interval '25 hours'`) }
	syncLeaves("")
	h.Query(t, s.url, `INSERT INTO public_courses (organization_id, course_key) SELECT organization_id, key FROM courses WHERE key = $1`, key)
	lms.RemoveCourse(key)
	syncLeaves(key)
	aDayPasses()
	lms.PutCourse(demolms.Course{Key: key})
	syncLeaves(key)
	lms.RemoveCourse(key)
	syncLeaves(key)
	aDayPasses()
	syncLeaves("")
}

func TestCheckSaysWhatIsWrongWithoutSecrets(t *testing.T) {
	t.Parallel()
	_, sources := startAPI(t, "service", 3, nil)
	if got, want := fmt.Sprint(Check(t.Context(), sources)), "[{the LMS's API 3 courses, read as service <nil>}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	sources.ClientSecret = "hunter2"
	for query, want := range map[string]string{
		"":                               "connect to the LMS's database",
		"?ssl=1":                         `unknown parameter "ssl"`,
		"?tls=perhaps":                   "directory.mysql_url",
		"?tls_ca=" + t.TempDir() + "/ca": "no such file",
	} {
		sources.MySQLURL = "mysql://gateway:hunter2@" + h.FreeAddress(t) + "/openedx" + query
		got := fmt.Sprint(Check(t.Context(), sources))
		if !strings.Contains(got, want) || !strings.Contains(got, "directory.client_secret") || strings.Contains(got, "hunter2") {
			t.Errorf("%q: got %s, want %q", query, got, want)
		}
	}
}
