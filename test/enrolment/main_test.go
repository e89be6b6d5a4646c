// Package enrolment_test runs automatic enrolment and groups' progress through the built gateway.
package enrolment_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestMain(m *testing.M) { h.Main(m) }

// firstID is the id of u0, the first of a site's numbered learners.
const firstID = 1000

// meddler may answer one of the worker's calls in the stand-in's place, and reports whether it did.
// enrolling is the user whom the call enrols, or empty.
type meddler func(w http.ResponseWriter, r *http.Request, enrolling string) bool

// site has a client of the LMS, and watches what the worker sends.
type site struct {
	api.Site
	options h.Options
	meddle  atomic.Pointer[meddler]
	calling atomic.Int32

	mu       sync.Mutex
	calls    int
	enrolled []string // "user course" for each enrolment that reached the stand-in
}

// start adds that many numbered learners to the world.
func start(t *testing.T, learners int, env ...string) *site {
	t.Parallel()
	world := h.LoadWorld(t)
	opts := world.LMSOptions()
	opts.Clients = []demolms.Client{{ID: "gateway", Secret: "s3cret", Owner: h.Staff}}
	var accounts []api.Fields
	for i := range learners {
		name := fmt.Sprint("u", i)
		opts.Users = append(opts.Users, demolms.User{ID: int64(firstID + i), Username: name, Email: name + "@crowd.example", Active: true})
		accounts = append(accounts, api.Account(firstID+i, name, name+"@crowd.example", true))
	}
	s, lms := &site{}, demolms.New(opts)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.watch(t, w, r) {
			lms.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.options = h.Options{LMS: server.URL, Env: append([]string{
		"GATEWAY_DIRECTORY_CLIENT_ID=gateway", "GATEWAY_DIRECTORY_CLIENT_SECRET=s3cret", "GATEWAY_DIRECTORY_CALLS_PER_MINUTE=10000",
	}, env...)}
	g := h.New(t, s.options)
	g.Import(world.File)
	s.options.Database = g.Database
	s.Site = api.Site{T: t, Gateway: g, LMS: &h.LMS{LMS: lms, URL: server.URL}, Host: api.BlueHost, Token: g.Token(h.Admin)}
	s.Sync(accounts...)
	g.Start()
	h.Eventually(t, "the directory is synced", func() bool { return g.Metric("gateway_directory_syncs_total") > 0 })
	return s
}

func (s *site) watch(t *testing.T, w http.ResponseWriter, r *http.Request) (answered bool) {
	if !strings.HasPrefix(r.URL.Path, "/api/enrollment/v1/enrollment") && !strings.HasPrefix(r.URL.Path, "/api/grades/") {
		return false
	}
	if s.calling.Add(1) > 1 {
		t.Errorf("%s was called while another call was under way", r.URL.Path)
	}
	defer s.calling.Add(-1)
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	user := gjson.GetBytes(body, "user").String()
	meddle := s.meddle.Load()
	answered = meddle != nil && (*meddle)(w, r, user)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.calls++; user != "" && !answered {
		s.enrolled = append(s.enrolled, user+" "+gjson.GetBytes(body, "course_details.course_id").String())
	}
	return answered
}

func (s *site) meddleWith(m meddler) { s.meddle.Store(&m) }

func (s *site) behave() { s.meddle.Store(nil) }

// sent returns the users whose enrolment in a course has reached the LMS, in order.
func (s *site) sent(course string) (users []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, line := range s.enrolled {
		if user, ok := strings.CutSuffix(line, " "+course); ok {
			users = append(users, user)
		}
	}
	return users
}

func (s *site) callCount() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls
}

// fill puts the numbered learners from first up to end in a group.
func (s *site) fill(group int64, first, end int) {
	file := "email\n"
	for i := first; i < end; i++ {
		file += fmt.Sprintf("u%d@crowd.example\n", i)
	}
	s.Load(fmt.Sprint("?group=", group), file)
}

func (s *site) join(group int64, user int) int64 {
	return s.Create("memberships", api.Fields{"group": group, "user": user})
}

// settled waits until no member of the group is waiting, and returns their enrolments.
func (s *site) settled(group int64) []string {
	s.T.Helper()
	h.Eventually(s.T, "nobody is waiting", func() bool { return s.Get("auto-enrollments/?state=waiting&group=%s", group).Get("count").Int() == 0 })
	return api.Rows(s.Get("auto-enrollments/?limit=1000&group=%s", group), "user.username", "state")
}

// account adds or changes a user, in the LMS and in the directory.
func (s *site) account(id int, username, email string, active bool) {
	s.LMS.PutUser(demolms.User{ID: int64(id), Username: username, Email: email, Active: active})
	s.Sync(api.Account(id, username, email, active))
}

func sorted(items []string) []string { return slices.Sorted(slices.Values(items)) }
