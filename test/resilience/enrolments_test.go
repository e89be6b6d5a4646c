package resilience_test

import (
	"net/http"
	"net/url"
	"sync"
	"testing"

	h "course-access-gateway/test/harness"
)

func TestLookUpsOfEnrolments(t *testing.T) {
	t.Parallel()
	const listPath = "/api/enrollment/v1/enrollment"
	s := startSite(t, h.Options{Env: []string{"GATEWAY_CACHE_IDENTITY_TTL=1h", "GATEWAY_LMS_PROBE_TIMEOUT=1m"}})

	// A page of the courseware makes several requests at once, and all must wait for the one look-up.
	ana := s.browser(1)
	equal(t, "before she is enrolled", s.about(s.Gateway, ana), 404)
	s.lms.Enrol(username(1), private)
	answer := make(chan struct{})
	s.setFault(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == listPath {
			<-answer
		}
		return false
	})
	hits := s.Metric("gateway_cache_hits_total", `cache="identities"`)
	var page sync.WaitGroup
	for range 8 {
		page.Go(func() { equal(t, "just after she is enrolled", status(aboutPage(s.Gateway, private, ana)), 200) })
	}
	h.Eventually(t, "all are waiting", func() bool { return s.Metric("gateway_cache_hits_total", `cache="identities"`) >= hits+8 })
	close(answer)
	page.Wait()

	leave := h.Request{
		Method: http.MethodPost, URL: s.Proxy + "/change_enrollment", Header: s.browser(1), ContentType: "application/x-www-form-urlencoded",
		Body: url.Values{"enrollment_action": {"unenroll"}, "course_id": {private}}.Encode(),
	}
	equal(t, "leaving, in a session that is new to the gateway", status(leave), 200)
	equal(t, "after leaving", s.about(s.Gateway, ana), 404)

	s.admin.Join(2)
	token := s.lms.Bearer(username(2))
	app := h.Request{URL: s.Proxy + "/api/courses/v1/courses/" + private, Header: http.Header{"Authorization": {"Bearer " + token}}}
	equal(t, "a member's app", status(app), 200)
	s.lms.Revoke(token)
	app.URL += "-other"
	equal(t, "a look-up with a token that has ended", status(app), 503)
	equal(t, "the next try, which tells the app to renew it", status(app), 401)

	s.setFault(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == listPath {
			w.WriteHeader(http.StatusBadRequest)
		}
		return r.URL.Path == listPath
	})
	ben := s.browser(3)
	equal(t, "an outsider whose enrolments the LMS will not list", s.about(s.Gateway, ben), 404)
	s.lms.Enrol(username(3), private)
	equal(t, "the same, once enrolled", s.about(s.Gateway, ben), 200)
}
