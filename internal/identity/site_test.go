package identity

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// These tests run on synctest's clock, on which only the LMS takes time: one round for each call.
const (
	round     = 200 * time.Millisecond
	ttl       = 30 * time.Second
	slowWrite = 10 * time.Second
	pause     = 35 * time.Second
)

// Ids from member up are members. A source lists all but those whose name says otherwise.
const (
	outsider = iota + 1
	enrolled
	instructor
	unlisted
	unlistedStaff
	newcomer = 99 // whom the directory takes slowWrite to record
	member   = 100
)

var (
	course = access.Course{Key: "course-v1:A+B+C", Known: true, OrgID: 1, Mode: access.Enforce, Groups: []int64{7}}
	office = netip.MustParseAddr("192.0.2.1")
)

// site is a Resolver, its directory, and an LMS whose workers take calls in order, even after the caller has left.
type site struct {
	*Resolver
	workers chan struct{}

	mu     sync.Mutex
	owners map[string]int64 // a session "7.x" is user 7's unless it is here; 0 is nobody
	faults map[string]int   // a status for a kind of question
	calls  map[string]int
	wasted int // answered for nobody
}

func inSite(t *testing.T, workers int, cacheBytes int64, test func(*site)) {
	synctest.Test(t, func(*testing.T) {
		s := &site{workers: make(chan struct{}, workers), owners: map[string]int64{}, faults: map[string]int{}, calls: map[string]int{}}
		s.Resolver = NewResolver(openedx.NewClient(&url.URL{Scheme: "http", Host: "lms"}, s, 5*time.Second), s, s, ttl, cacheBytes, nil)
		test(s)
		time.Sleep(time.Hour)
		s.answers.Close()
		s.refusals.Close()
		s.standings.Close()
	})
}

func (s *site) change(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

// asked returns the calls since it last did.
func (s *site) asked() (calls map[string]int) {
	time.Sleep(time.Second) // for those that nobody waits for
	s.change(func() { calls, s.calls = s.calls, map[string]int{} })
	return calls
}

// work waits for the LMS to serve one call.
func (s *site) work(ctx context.Context) error {
	done := make(chan struct{})
	go func() {
		s.workers <- struct{}{}
		time.Sleep(round)
		<-s.workers
		if ctx.Err() != nil {
			s.change(func() { s.wasted++ })
		}
		close(done)
	}()
	select {
	case <-done:
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (s *site) RoundTrip(r *http.Request) (*http.Response, error) {
	if err := s.work(r.Context()); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	id, changed := s.owners[r.Header.Get("Cookie")]
	if !changed {
		number, _, _ := strings.Cut(r.Header.Get("Cookie"), ".")
		id, _ = strconv.ParseInt(number, 10, 64)
	}
	kind, status, body := askAccount, http.StatusOK, fmt.Sprintf(`[{"id":%d,"username":"u%[1]d","is_active":true}]`, id)
	switch byID := r.URL.Query().Get("lms_user_id"); {
	case byID != "":
		if kind = askStaff; id != unlistedStaff {
			status = http.StatusForbidden
		} else if byID == "0" {
			status = http.StatusNotFound
		}
	case strings.HasSuffix(r.URL.Path, "/roles/"):
		if kind, body = askRoles, `{"roles":[]}`; id == instructor {
			body = fmt.Sprintf(`{"roles":[{"role":"instructor","course_id":%q}]}`, course.Key)
		}
	case strings.HasSuffix(r.URL.Path, "/enrollment"):
		if kind, body = askEnrolments, `[]`; id == enrolled {
			body = fmt.Sprintf(`[{"is_active":true,"course_details":{"course_id":%q}}]`, course.Key)
		}
	}
	if s.calls[kind]++; id == 0 {
		status = http.StatusUnauthorized
	} else if s.faults[kind] != 0 {
		status = s.faults[kind]
	}
	w := httptest.NewRecorder()
	w.WriteHeader(status)
	_, _ = w.WriteString(body)
	return w.Result(), nil
}

func (s *site) Learner(_ context.Context, id int64) (*access.Learner, error) {
	if id == newcomer {
		return nil, access.ErrUnknownLearner
	}
	l := &access.Learner{ID: id, OrgID: 1, Username: fmt.Sprint("u", id), Active: true, Listed: id != unlisted && id != unlistedStaff, Staff: id == unlistedStaff}
	if id >= member {
		l.Memberships = []access.Membership{{GroupID: 7}}
	}
	return l, nil
}

func (*site) Down() bool                                  { return false }
func (*site) SeeStaff(context.Context, int64, bool) error { return nil }
func (s *site) SeeUser(ctx context.Context, _ openedx.Account, _ string) error {
	time.Sleep(slowWrite)
	if ctx.Err() == nil {
		s.change(func() { s.calls["write"]++ })
	}
	return ctx.Err()
}

func (s *site) ExpectUser(_ context.Context, a openedx.Account, _ string) (*access.Learner, error) {
	return &access.Learner{ID: a.ID, Active: true, Memberships: []access.Membership{{GroupID: 7}}}, nil
}

func (*site) LearnerID(context.Context, string, string) (int64, error) {
	return 0, access.ErrUnknownLearner
}

func session(id int, name any) openedx.Credential {
	return openedx.Credential{Header: "Cookie", Value: fmt.Sprint(id, ".", name)}
}

// outcome is how a click went. Verdict is a reason, "refused" for the credential, or "none".
type outcome struct {
	Verdict string
	Rounds  int
	Ahead   bool
}

// click gets a verdict as the proxy does.
func (s *site) click(cred openedx.Credential) (o outcome) {
	ctx, began, visit := context.Background(), time.Now(), s.Visit(openedx.Site{}, office)
	defer func() { o.Rounds = int(time.Since(began) / round) }()
	if expected := visit.Expect(ctx, cred); expected != nil {
		o.Ahead = expected.Foresee(ctx, access.SeeAboutPage, course)
	}
	var verdict access.Verdict
	user, err := visit.Identify(ctx, cred)
	if err == nil {
		user.Foresee(ctx, access.SeeAboutPage, course)
		verdict, err = access.Decide(ctx, access.SeeAboutPage, course, user)
	}
	if o.Verdict = verdict.Reason; Refused(err) {
		o.Verdict = "refused"
	} else if err != nil {
		o.Verdict = "none"
	}
	return o
}
