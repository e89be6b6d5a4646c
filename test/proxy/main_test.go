// Package proxy_test sends learners' requests through the built gateway.
package proxy_test

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

const (
	formType = "application/x-www-form-urlencoded"
	jsonType = "application/json"
)

func TestMain(m *testing.M) { h.Main(m) }

func aboutPage(key string) string { return "/courses/" + key + "/about" }

func get(t *testing.T, s *h.Site, path string, header http.Header) h.Response {
	t.Helper()
	return h.Do(t, h.Request{URL: s.Proxy + path, Header: header})
}

func post(t *testing.T, s *h.Site, path string, header http.Header, contentType, body string) h.Response {
	t.Helper()
	return h.Do(t, h.Request{Method: "POST", URL: s.Proxy + path, Header: header, ContentType: contentType, Body: body})
}

func changeForm(action, key string) string {
	return url.Values{"enrollment_action": {action}, "course_id": {key}}.Encode()
}

// enrolJSON takes further members, each with a comma before it.
func enrolJSON(key, more string) string {
	return fmt.Sprintf(`{"course_details":{"course_id":%q}%s}`, key, more)
}

func bearer(s *h.Site, username string) http.Header {
	return http.Header{"Authorization": {"Bearer " + s.LMS.Bearer(username)}}
}

// received returns the requests that came to the views since the last ClearRequests.
func received(s *h.Site, views ...string) []demolms.Request {
	return slices.DeleteFunc(s.LMS.Requests(), func(r demolms.Request) bool { return !slices.Contains(views, r.View) })
}

// reached reports whether any request since the last ClearRequests came to the course.
func reached(s *h.Site, key string) bool {
	return slices.ContainsFunc(s.LMS.Requests(), func(r demolms.Request) bool { return r.Course == key })
}

func wantStatus(t *testing.T, what string, got h.Response, want int) {
	t.Helper()
	if got.Status != want {
		t.Errorf("%s: status %d, want %d: %.300s", what, got.Status, want, got.Body)
	}
}
