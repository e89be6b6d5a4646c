package harness

import (
	"net/http"
	"net/http/httptest"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
)

// LMS is a stand-in LMS that listens on loopback.
type LMS struct {
	*demolms.LMS
	URL string
}

// StartLMS serves a stand-in until the test ends. Its Requests need opts.Record.
func StartLMS(t testing.TB, opts demolms.Options) *LMS {
	t.Helper()
	lms := demolms.New(opts)
	server := httptest.NewServer(lms)
	t.Cleanup(server.Close)
	return &LMS{LMS: lms, URL: server.URL}
}

// Browser returns the headers of a browser in which the user has just signed in, CSRF token included.
// An empty username stands for a visitor.
func (l *LMS) Browser(username string) http.Header {
	cookie := "csrftoken=" + demolms.CSRFToken
	if username != "" {
		cookie += "; sessionid=" + l.Session(username)
	}
	return http.Header{"Cookie": {cookie}, "X-Csrftoken": {demolms.CSRFToken}}
}

// LMSOptions describes a stand-in that holds the world's users and courses, and records requests.
func (w World) LMSOptions() demolms.Options {
	opts := demolms.Options{Record: true}
	for _, u := range w.Users {
		opts.Users = append(opts.Users, demolms.User{
			ID: u.ID, Username: u.Username, Name: u.Name, Email: u.Email, Active: u.Active, Staff: u.Staff, Superuser: u.Superuser,
		})
	}
	for _, c := range w.Courses {
		opts.Courses = append(opts.Courses, demolms.Course{Key: c.ID, Name: c.Name})
	}
	return opts
}
