package resilience_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

// delay has the LMS work out its answer to the next request for path at once, and send it only on release.
func (s *site) delay(path string) (answered <-chan struct{}, release func()) {
	held, released := make(chan struct{}), make(chan struct{})
	var used atomic.Bool
	s.setFault(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != path || used.Swap(true) {
			return false
		}
		answer := httptest.NewRecorder()
		s.lms.ServeHTTP(answer, r)
		close(held)
		<-released
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = w.Write(answer.Body.Bytes())
		return true
	})
	return held, func() { close(released) }
}

func (s *site) leaving(header http.Header) h.Request {
	return h.Request{
		Method: http.MethodPost, URL: s.Proxy + "/change_enrollment", Header: header, ContentType: "application/x-www-form-urlencoded",
		Body: url.Values{"enrollment_action": {"unenroll"}, "course_id": {private}}.Encode(),
	}
}

func TestALookUpFromBeforeAnEventIsNotUsedAfterIt(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: patient})
	s.admin.Join(1)
	s.lms.Enrol(username(2), private)
	member, enrolled := s.browser(1), s.browser(2)
	for name, c := range map[string]struct {
		lookUp string
		event  h.Request
	}{
		"signing out":      {probePath, h.Request{URL: s.Proxy + "/logout", Header: member}},
		"leaving a course": {enrolmentsPath, s.leaving(enrolled)},
	} {
		answered, release := s.delay(c.lookUp)
		var earlier sync.WaitGroup
		earlier.Go(func() { status(aboutPage(s.Gateway, private, c.event.Header)) })
		<-answered
		h.Do(t, c.event)
		h.Equal(t, s.about(s.Gateway, c.event.Header), 404, "after "+name+", with the older look-up in flight")
		release()
		earlier.Wait()
		h.Equal(t, s.about(s.Gateway, c.event.Header), 404, "after "+name+", once it has ended")
	}
}

func TestANewLearnersFirstRequestsAllGetAVerdict(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: patient})
	for id := int64(100); id < 130; id++ {
		s.lms.PutUser(demolms.User{ID: id, Username: username(id), Email: username(id) + "@acme.example", Active: true})
		browser := s.browser(id)
		inParallel(12, func(i int) {
			h.Equal(t, status(h.Request{URL: s.Proxy + "/api/enrollment/v1/course/" + private, Header: browser}), 400, fmt.Sprint(username(id), ", request ", i))
		})
	}
}

func TestASessionThatEndedIsIdentifiedAgain(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: patient})
	const other = "course-v1:Acme+Other+2026"
	s.lms.PutCourse(demolms.Course{Key: other})
	s.lms.Enrol(username(1), other)
	s.admin.Join(1)
	session := s.lms.Session(username(1))
	ended, live := http.Header{"Cookie": {"sessionid=" + session}}, s.browser(1)
	h.Equal(t, s.about(s.Gateway, ended)+s.about(s.Gateway, live), 400, "both sessions")
	s.lms.Revoke(session)

	answered, release := s.delay(enrolmentsPath)
	var both sync.WaitGroup
	both.Go(func() {
		h.Equal(t, status(aboutPage(s.Gateway, other, ended)), 404, "the session that ended")
	})
	<-answered
	hits := s.Metric("gateway_cache_hits_total", `cache="standings"`)
	both.Go(func() {
		h.Equal(t, status(aboutPage(s.Gateway, other, live)), 200, "her other session, which shared the look-up")
	})
	h.Eventually(t, "it is waiting", func() bool { return s.Metric("gateway_cache_hits_total", `cache="standings"`) > hits })
	release()
	both.Wait()
	h.Equal(t, s.about(s.Gateway, ended), 404, "the session that ended, on her group's course")

	// A list asks whether a user whom no source has listed is staff.
	s.lms.PutUser(demolms.User{ID: 100, Username: username(100), Email: "new@acme.example", Active: true})
	session = s.lms.Session(username(100))
	ended = http.Header{"Cookie": {"sessionid=" + session}}
	s.setFault(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Query().Has("lms_user_id") {
			s.lms.Revoke(session)
		}
		return false
	})
	h.Equal(t, status(h.Request{URL: s.Proxy + "/api/courses/v1/courses/", Header: ended}), 200, "a list")
	h.Equal(t, s.Metric("gateway_undecided_total"), 0, "requests without a verdict")
}
