package resilience_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	h "course-access-gateway/test/harness"
)

func TestLookUpsOfEnrolments(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: patient})

	// A page of the courseware makes several requests at once, and all must wait for the one look-up.
	ana := s.browser(1)
	h.Equal(t, s.about(s.Gateway, ana), 404, "before she is enrolled")
	s.lms.Enrol(username(1), private)
	answer := make(chan struct{})
	s.setFault(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == enrolmentsPath {
			<-answer
		}
		return false
	})
	hits := s.Metric("gateway_cache_hits_total", `cache="identities"`)
	var page sync.WaitGroup
	for range 8 {
		page.Go(func() {
			h.Equal(t, status(aboutPage(s.Gateway, private, ana)), 200, "just after she is enrolled")
		})
	}
	h.Eventually(t, "all are waiting", func() bool { return s.Metric("gateway_cache_hits_total", `cache="identities"`) >= hits+8 })
	close(answer)
	page.Wait()

	h.Equal(t, status(s.leaving(s.browser(1))), 200, "leaving, in a session that is new to the gateway")
	h.Equal(t, s.about(s.Gateway, ana), 404, "after leaving")

	s.admin.Join(2)
	token := s.lms.Bearer(username(2))
	app := h.Request{URL: s.Proxy + "/api/courses/v1/courses/" + private, Header: http.Header{"Authorization": {"Bearer " + token}}}
	h.Equal(t, status(app), 200, "a member's app")
	s.lms.Revoke(token)
	app.URL += "-other"
	h.Equal(t, status(app), 401, "a look-up with a token that has ended, which tells the app to renew it")

	for i, refusal := range []int{http.StatusBadRequest, http.StatusInternalServerError} {
		var questions atomic.Int32
		s.setFault(func(w http.ResponseWriter, r *http.Request) bool {
			if strings.HasPrefix(r.URL.Path, enrolmentsPath) {
				questions.Add(1)
			}
			if r.URL.Path == enrolmentsPath {
				w.WriteHeader(refusal)
			}
			return r.URL.Path == enrolmentsPath
		})
		id := int64(3 + i)
		ben := s.browser(id)
		h.Equal(t, s.about(s.Gateway, ben), 404, fmt.Sprint("an outsider whose list of enrolments gives ", refusal))
		s.lms.Enrol(username(id), private)
		for range 5 {
			h.Equal(t, s.about(s.Gateway, ben), 200, "the same, once enrolled")
		}
		h.Equal(t, questions.Load(), 3, "questions")
		h.Equal(t, status(s.leaving(ben)), 200, "leaving")
		h.Equal(t, s.about(s.Gateway, ben), 404, "after leaving")
	}
}

func TestAnLMSWithOnlyEnrolmentV2(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: patient})
	const v1, v2, crowded = "/api/enrollment/v1/", "/api/enrollment/v2/", 2
	s.setFault(func(w http.ResponseWriter, r *http.Request) bool {
		rest, isV2 := strings.CutPrefix(r.URL.Path, v2)
		switch {
		case strings.HasPrefix(r.URL.Path, v1):
			w.WriteHeader(http.StatusNotFound)
		case !isV2:
			return false
		case strings.HasPrefix(r.Header.Get("Authorization"), "Bearer "):
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Query().Get("user") == username(crowded):
			_, _ = fmt.Fprint(w, `{"next":"http://lms/?page=2","results":[{"is_active":true,"course_details":{"course_id":"course-v1:A+B+C"}}]}`)
		case rest == "enrollment/":
			list := httptest.NewRecorder()
			r.URL.Path, r.RequestURI = enrolmentsPath, ""
			s.lms.ServeHTTP(list, r)
			_, _ = fmt.Fprintf(w, `{"next":null,"results":%s}`, list.Body)
		default:
			if pair, one := strings.CutPrefix(rest, "enrollments/"); one {
				rest = "enrollment/" + strings.TrimSuffix(pair, "/")
			}
			r.URL.Path, r.RequestURI = v1+rest, ""
			return false
		}
		return true
	})
	for _, id := range []int64{1, crowded, 3} {
		s.lms.Enrol(username(id), private)
	}
	s.lms.AddRole(username(4), "instructor", "Acme", private)
	app := func(id int64) http.Header {
		return http.Header{"Authorization": {"Bearer " + s.lms.Bearer(username(id))}}
	}
	for who, c := range map[string]struct {
		header http.Header
		want   int
	}{
		"an enrolled learner":           {s.browser(1), 200},
		"one enrolled on a later page":  {s.browser(crowded), 200},
		"an enrolled learner's old app": {app(3), 200},
		"an instructor":                 {s.browser(4), 200},
		"an outsider":                   {s.browser(5), 404},
		"an outsider's old app":         {app(6), 404},
	} {
		h.Equal(t, status(h.Request{URL: s.Proxy + "/api/courses/v1/courses/" + private, Header: c.header}), c.want, who)
	}
}
