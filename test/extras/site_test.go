// Package extras_test tries what the gateway adds to the plugin, through the built binary.
package extras_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/google/go-cmp/cmp"
	"github.com/tidwall/gjson"

	"course-access-gateway/internal/adminapi"
	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// Some of world.json.
const (
	blueHost = "blue.example.com"
	python   = "course-v1:Blue+Python+2020"
	sql      = "course-v1:Blue+SQL+2020"
	coding   = "course-v1:Blue+Coding+101"
	safety   = "course-v1:Red+Safety+2021"

	blueAdmin, ali, mike, zoe, ivy, rosa = 100, 101, 102, 104, 116, 118
)

// site is a running gateway over the conformance world, as one admin sees it.
type site struct {
	t           testing.TB
	gateway     *harness.Gateway
	lms         *harness.LMS
	host, token string
}

func newSite(t testing.TB) site {
	t.Helper()
	world := harness.LoadWorld(t)
	lms := harness.StartLMS(t, world.LMSOptions())
	gateway := harness.Start(t, harness.Options{LMS: lms.URL})
	gateway.Import(world.File)
	return site{t, gateway, lms, blueHost, gateway.Token("blue_admin")}
}

func (s site) as(username, host string) site {
	s.token, s.host = s.gateway.Token(username), host
	return s
}

func (s site) red() site { return s.as("red_admin", "red.example.com") }

func (s site) in(t testing.TB) site {
	s.t = t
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

func (s site) request(method, path, contentType, body string) harness.Request {
	return harness.Request{
		Method: method, URL: s.gateway.Admin + harness.API + path, Host: s.host, ContentType: contentType, Body: body,
		Header: http.Header{"Authorization": {"Token " + s.token}},
	}
}

// send makes a call that must have that status, and checks the answer against the OpenAPI document.
func (s site) send(status int, method, path, contentType, body string) harness.Response {
	s.t.Helper()
	got := harness.Do(s.t, s.request(method, path, contentType, body))
	if got.Status != status {
		s.t.Fatalf("%s %s: status %d, want %d: %.2000s", method, path, got.Status, status, got.Body)
	}
	doc, err := document()
	must(s.t, err)
	template, _, _ := strings.Cut("/"+path, "?")
	if item := doc.Paths.Value(rowID.ReplaceAllString(template, "/{id}/")); item != nil { // admin's own paths have their own test
		must(s.t, openapi3filter.ValidateResponse(s.t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{
				Request: &http.Request{Method: method}, Route: &routers.Route{Spec: doc, Operation: item.GetOperation(method)},
			},
			Status: got.Status, Header: got.Header, Body: io.NopCloser(strings.NewReader(got.Body)),
		}))
	}
	return got
}

func (s site) get(path string, args ...any) gjson.Result {
	s.t.Helper()
	for i, arg := range args {
		args[i] = url.QueryEscape(fmt.Sprint(arg))
	}
	return gjson.Parse(s.send(http.StatusOK, http.MethodGet, fmt.Sprintf(path, args...), "", "").Body)
}

type fields = map[string]any

func (s site) write(status int, method, path string, f fields) gjson.Result {
	s.t.Helper()
	body, err := json.Marshal(f)
	must(s.t, err)
	return gjson.Parse(s.send(status, method, path, "application/json", string(body)).Body)
}

func (s site) create(resource string, f fields) int64 {
	s.t.Helper()
	return s.write(http.StatusCreated, http.MethodPost, resource+"/", f).Get("id").Int()
}

func (s site) remove(resource string, id int64) {
	s.t.Helper()
	s.send(http.StatusNoContent, http.MethodDelete, fmt.Sprintf("%s/%d/", resource, id), "", "")
}

func (s site) set(f fields) {
	s.t.Helper()
	s.write(http.StatusOK, http.MethodPatch, "organizations/current/", f)
}

// group makes a group that has these courses.
func (s site) group(name string, courses ...string) int64 {
	s.t.Helper()
	id := s.create("course-access-groups", fields{"name": name})
	for _, course := range courses {
		s.create("group-courses", fields{"group": id, "course": course})
	}
	return id
}

// load imports a file that must be good, and returns the counts that are not 0.
func (s site) load(query, file string) string {
	s.t.Helper()
	return counts(s.send(http.StatusOK, http.MethodPost, "memberships/import/"+query, "text/csv", file))
}

func counts(r harness.Response) string {
	var parts []string
	gjson.Parse(r.Body).ForEach(func(name, n gjson.Result) bool {
		if n.Int() != 0 {
			parts = append(parts, fmt.Sprint(name, " ", n))
		}
		return true
	})
	return strings.Join(parts, ", ")
}

// members lists the memberships, then the waiting members.
func (s site) members() []string {
	s.t.Helper()
	return append(rows(s.get("memberships/?limit=1000"), "user.username", "group.name", "expires_at"),
		rows(s.get("waiting-members/?limit=1000"), "email", "group.name", "expires_at")...)
}

// sees reports whether the proxy shows a user ("": a visitor) a course.
func (s site) sees(username, course string) bool {
	s.t.Helper()
	got := harness.Do(s.t, harness.Request{URL: s.gateway.Proxy + "/courses/" + course + "/about", Host: s.host, Header: s.lms.Browser(username)})
	if got.Status >= http.StatusInternalServerError {
		s.t.Fatalf("%s on %s: status %d", username, course, got.Status)
	}
	return got.Status == http.StatusOK
}

// sync has the directory read these users of Blue.
func (s site) sync(users ...fields) {
	s.t.Helper()
	for _, u := range users {
		u["organization"] = "Blue"
	}
	data, err := json.Marshal(fields{"users": users})
	must(s.t, err)
	file := filepath.Join(s.t.TempDir(), "users.json")
	must(s.t, os.WriteFile(file, data, 0o600))
	s.gateway.Import(file)
}

func account(id int, username, email string, active bool) fields {
	return fields{"id": id, "username": username, "email": email, "is_active": active}
}

// rows gives a line for each result of a page, or each item of an array, with those of the fields that are set.
func rows(list gjson.Result, paths ...string) (lines []string) {
	if list.IsObject() {
		list = list.Get("results")
	}
	for _, item := range list.Array() {
		lines = append(lines, line(item, paths...))
	}
	return lines
}

func line(item gjson.Result, paths ...string) string {
	var values []string
	for _, path := range paths {
		if v := item.Get(path).String(); v != "" {
			values = append(values, v)
		}
	}
	return strings.Join(values, " | ")
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func lines(t testing.TB, got []string, want ...string) {
	t.Helper()
	equal(t, got, want)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
