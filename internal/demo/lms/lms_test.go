package lms

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

const (
	weld    = "course-v1:Acme+Weld1+2026"
	missing = "course-v1:Acme+Gone+2026"
)

func site(opts Options) *LMS {
	opts.Record = true
	opts.Users = []User{
		{ID: 1, Username: "ana", Email: "ana@acme.example", Name: "Ana", Active: true},
		{ID: 2, Username: "bo", Email: "bo@acme.example", Active: true},
		{ID: 3, Username: "staff", Email: "staff@acme.example", Active: true, Staff: true},
		{ID: 4, Username: "root", Active: true, Superuser: true},
		{ID: 5, Username: "idle"},
	}
	if opts.Courses == nil {
		opts.Courses = []Course{{Key: weld, Name: "Welding", Modes: []string{"audit", "verified"}}}
	}
	return New(opts)
}

type answer struct {
	Request
	header http.Header
	body   string
}

// send takes a request as "METHOD target body". A body is a form unless it starts with a brace.
func send(l *LMS, request string, headers ...string) answer {
	words := append(strings.SplitN(request, " ", 3), "")
	r := httptest.NewRequest(words[0], words[1], strings.NewReader(words[2]))
	for _, header := range headers {
		for line := range strings.SplitSeq(header, "\n") {
			if name, value, ok := strings.Cut(line, ": "); ok {
				r.Header.Add(name, value)
			}
		}
	}
	if strings.HasPrefix(words[2], "{") {
		r.Header.Set("Content-Type", cmp.Or(r.Header.Get("Content-Type"), "application/json"))
	} else if words[2] != "" {
		r.Header.Set("Content-Type", cmp.Or(r.Header.Get("Content-Type"), "application/x-www-form-urlencoded"))
	}
	w := httptest.NewRecorder()
	l.ClearRequests()
	l.ServeHTTP(w, r)
	return answer{l.Requests()[0], w.Header(), w.Body.String()}
}

// browser returns the headers of a user's browser, or of a visitor's.
func browser(l *LMS, username string) string {
	headers := "X-CSRFToken: " + CSRFToken + "\nCookie: csrftoken=" + CSRFToken
	if username != "" {
		headers += "; sessionid=" + l.Session(username)
	}
	return headers
}

func (a answer) want(t *testing.T, status int, text string) answer {
	t.Helper()
	if a.Status != status || !strings.Contains(a.body+a.header.Get("Location"), text) {
		t.Errorf("%s %s?%s %s: got %d %.300s %s, want %d with %q", a.Method, a.Path, a.RawQuery, a.Body, a.Status, a.body, a.header.Get("Location"), status, text)
	}
	return a
}

func (a answer) decode(t *testing.T, v any) {
	t.Helper()
	if err := json.Unmarshal([]byte(a.body), v); err != nil {
		t.Fatalf("%s: %v in %d %.300s", a.Path, err, a.Status, a.body)
	}
}

func TestChangesShowAtOnce(t *testing.T) {
	l := site(Options{})
	ana := browser(l, "ana")
	l.PutUser(User{ID: 1, Username: "anna", Email: "new@acme.example", Active: true})
	send(l, "GET /api/user/v1/accounts", ana).want(t, 200, `"username":"anna"`)
	send(l, "GET /api/user/v1/accounts/ana", ana).want(t, 404, "")
	l.AddRole("anna", "staff", "Acme", "")
	send(l, "GET /api/enrollment/v1/roles/", ana).want(t, 200, `{"course_id":"None","org":"Acme","role":"staff"}`)
	l.PutCourse(Course{Key: weld, Name: "Brazing", Visibility: "none"})
	send(l, "GET /courses/"+weld+"/about", ana).want(t, 200, "Brazing")
	send(l, "GET /courses/"+weld+"/about").want(t, 404, "Page not found")
	l.RemoveCourse(weld)
	send(l, "GET /courses/"+weld+"/about", ana).want(t, 404, "Page not found")
}
