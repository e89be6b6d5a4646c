// Package api drives the admin API of a running gateway, and checks every answer against the OpenAPI document.
package api

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/jackc/pgx/v5"
	"github.com/tidwall/gjson"

	"course-access-gateway/internal/adminapi"
	"course-access-gateway/test/harness"
)

// Some of world.json.
const (
	BlueHost = "blue.example.com"
	Python   = "course-v1:Blue+Python+2020"
	SQL      = "course-v1:Blue+SQL+2020"
	Coding   = "course-v1:Blue+Coding+101"
	Safety   = "course-v1:Red+Safety+2021"

	BlueAdmin, Ali, Mike, Zoe, Ivy, Rosa = 100, 101, 102, 104, 116, 118
)

// Site is a running gateway over the conformance world, as one admin sees it.
type Site struct {
	T           testing.TB
	Gateway     *harness.Gateway
	LMS         *harness.LMS
	Host, Token string
}

// Start starts a site, as the admin of Blue.
func Start(t testing.TB) Site {
	t.Helper()
	world := harness.LoadWorld(t)
	lms := harness.StartLMS(t, world.LMSOptions())
	gateway := harness.Start(t, harness.Options{LMS: lms.URL})
	gateway.Import(world.File)
	return Site{t, gateway, lms, BlueHost, gateway.Token("blue_admin")}
}

// As returns the site as another user sees it, on a host.
func (s Site) As(username, host string) Site {
	s.Token, s.Host = s.Gateway.Token(username), host
	return s
}

// Red returns the site as the admin of Red sees it.
func (s Site) Red() Site { return s.As("red_admin", "red.example.com") }

// In returns the site for use in a subtest.
func (s Site) In(t testing.TB) Site {
	s.T = t
	return s
}

var document = sync.OnceValues(func() (*openapi3.T, error) {
	data, err := adminapi.Document()
	if err != nil {
		return nil, err
	}
	return openapi3.NewLoader().LoadFromData(data)
})

var rowID = regexp.MustCompile(`/\d+/$`)

// Request prepares a call. path follows the API's prefix.
func (s Site) Request(method, path, contentType, body string) harness.Request {
	return harness.Request{
		Method: method, URL: s.Gateway.Admin + harness.API + path, Host: s.Host, ContentType: contentType, Body: body,
		Header: http.Header{"Authorization": {"Token " + s.Token}},
	}
}

// Send makes a call that must have that status, and checks the answer against the OpenAPI document.
func (s Site) Send(status int, method, path, contentType, body string) harness.Response {
	s.T.Helper()
	got := harness.Do(s.T, s.Request(method, path, contentType, body))
	if got.Status != status {
		s.T.Fatalf("%s %s: status %d, want %d: %.2000s", method, path, got.Status, status, got.Body)
	}
	doc, err := document()
	harness.Must(s.T, err)
	template, _, _ := strings.Cut("/"+path, "?")
	if item := doc.Paths.Value(rowID.ReplaceAllString(template, "/{id}/")); item != nil { // admin's own paths have their own test
		harness.Must(s.T, openapi3filter.ValidateResponse(s.T.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{
				Request: &http.Request{Method: method}, Route: &routers.Route{Spec: doc, Operation: item.GetOperation(method)},
			},
			Status: got.Status, Header: got.Header, Body: io.NopCloser(strings.NewReader(got.Body)),
		}))
	}
	return got
}

// Get reads a path that must exist. Each of args is escaped for the query.
func (s Site) Get(path string, args ...any) gjson.Result {
	s.T.Helper()
	escaped := make([]any, len(args))
	for i, arg := range args {
		escaped[i] = url.QueryEscape(fmt.Sprint(arg))
	}
	if len(args) > 0 {
		path = fmt.Sprintf(path, escaped...)
	}
	return gjson.Parse(s.Send(http.StatusOK, http.MethodGet, path, "", "").Body)
}

// Fields is a JSON object.
type Fields = map[string]any

// Write sends JSON, and requires that status.
func (s Site) Write(status int, method, path string, f Fields) gjson.Result {
	s.T.Helper()
	body, err := json.Marshal(f)
	harness.Must(s.T, err)
	return gjson.Parse(s.Send(status, method, path, "application/json", string(body)).Body)
}

// Create makes an object and returns its id.
func (s Site) Create(resource string, f Fields) int64 {
	s.T.Helper()
	return s.Write(http.StatusCreated, http.MethodPost, resource+"/", f).Get("id").Int()
}

// Remove deletes an object.
func (s Site) Remove(resource string, id int64) {
	s.T.Helper()
	s.Send(http.StatusNoContent, http.MethodDelete, fmt.Sprintf("%s/%d/", resource, id), "", "")
}

// Set changes the organization.
func (s Site) Set(f Fields) {
	s.T.Helper()
	s.Write(http.StatusOK, http.MethodPatch, "organizations/current/", f)
}

// Group makes a group that has these courses.
func (s Site) Group(name string, courses ...string) int64 {
	s.T.Helper()
	id := s.Create("course-access-groups", Fields{"name": name})
	for _, course := range courses {
		s.Create("group-courses", Fields{"group": id, "course": course})
	}
	return id
}

// Load imports a file that must be good, and returns the counts that are not 0.
func (s Site) Load(query, file string) string {
	s.T.Helper()
	return Counts(s.Send(http.StatusOK, http.MethodPost, "memberships/import/"+query, "text/csv", file))
}

// Counts gives the counts of an import that are not 0.
func Counts(r harness.Response) string {
	var parts []string
	gjson.Parse(r.Body).ForEach(func(name, n gjson.Result) bool {
		if n.Int() != 0 {
			parts = append(parts, fmt.Sprint(name, " ", n))
		}
		return true
	})
	return strings.Join(parts, ", ")
}

// Members lists the memberships, then the waiting members.
func (s Site) Members() []string {
	s.T.Helper()
	return append(Rows(s.Get("memberships/?limit=1000"), "user.username", "group.name", "expires_at"),
		Rows(s.Get("waiting-members/?limit=1000"), "email", "group.name", "expires_at")...)
}

// Sees reports whether the proxy shows a user ("": a visitor) a course.
func (s Site) Sees(username, course string) bool {
	s.T.Helper()
	got := harness.Do(s.T, harness.Request{URL: s.Gateway.Proxy + "/courses/" + course + "/about", Host: s.Host, Header: s.LMS.Browser(username)})
	if got.Status >= http.StatusInternalServerError {
		s.T.Fatalf("%s on %s: status %d", username, course, got.Status)
	}
	return got.Status == http.StatusOK
}

// Sync has the directory read these users of Blue.
func (s Site) Sync(users ...Fields) {
	s.T.Helper()
	for _, u := range users {
		u["organization"] = "Blue"
	}
	data, err := json.Marshal(Fields{"users": users})
	harness.Must(s.T, err)
	file := filepath.Join(s.T.TempDir(), "users.json")
	harness.Must(s.T, os.WriteFile(file, data, 0o600))
	s.Gateway.Import(file)
}

// History returns a function that gives the entries since its last call, oldest first.
func (s Site) History(paths ...string) func() []string {
	seen := len(Rows(s.Get("audit/?limit=1000")))
	return func() []string {
		all := Rows(s.Get("audit/?limit=1000"), paths...)
		slices.Reverse(all)
		fresh := all[seen:]
		seen = len(all)
		return append([]string(nil), fresh...)
	}
}

// Refused imports a file that must be bad, and returns the line and message of each error.
func (s Site) Refused(query, file string) []string {
	s.T.Helper()
	got := s.Send(http.StatusBadRequest, http.MethodPost, "memberships/import/"+query, "text/csv", file)
	return Rows(gjson.Get(got.Body, "errors"), "line", "message")
}

// Exec runs SQL on the site's database.
func (s Site) Exec(statements ...string) {
	s.T.Helper()
	conn, err := pgx.Connect(s.T.Context(), s.Gateway.Database)
	harness.Must(s.T, err)
	defer func() { _ = conn.Close(context.Background()) }()
	for _, statement := range statements {
		_, err := conn.Exec(s.T.Context(), statement)
		harness.Must(s.T, err)
	}
}

// Crowd gives Blue the groups G1 to G200, and learners u1@x.example and so on, with ids from 1001.
func (s Site) Crowd(learners int) {
	s.Exec(`INSERT INTO groups (id, organization_id, name, description) SELECT n, 1, 'G' || n, '' FROM generate_series(1, 200) n`,
		fmt.Sprintf(`
		INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active, admitted)
		SELECT 1000 + n, 1, 'u' || n, e, '', e, e, n %% 20 <> 0 OR n <= 100000, true
		FROM generate_series(1, %d) n, concat('u', n, '@x.example') e`, learners))
}

// Account is a user for Sync.
func Account(id int, username, email string, active bool) Fields {
	return Fields{"id": id, "username": username, "email": email, "is_active": active}
}

// Rows gives a line for each result of a page, or each item of an array, with those of the fields that are set.
func Rows(list gjson.Result, paths ...string) (lines []string) {
	if list.IsObject() {
		list = list.Get("results")
	}
	for _, item := range list.Array() {
		lines = append(lines, Line(item, paths...))
	}
	return lines
}

// Line joins those of an item's fields that are set.
func Line(item gjson.Result, paths ...string) string {
	var values []string
	for _, path := range paths {
		if v := item.Get(path).String(); v != "" {
			values = append(values, v)
		}
	}
	return strings.Join(values, " | ")
}

// Lines requires exactly these lines.
func Lines(t testing.TB, got []string, want ...string) {
	t.Helper()
	harness.Equal(t, got, want)
}
