// Package adminapi_test checks the admin API of the built gateway. Every answer that these tests get is
// also checked against the OpenAPI document.
package adminapi_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	blue, red = "blue.example.com", "red.example.com"
	blueUUID  = "3f2b8c1e-6a4d-4e9b-8c57-b10e00000001"
	redUUID   = "9d7a5e42-1c3f-4b68-a2d9-4ed000000002"
	groups    = "course-access-groups/"
	python    = "course-v1:Blue+Python+2020"
	sql       = "course-v1:Blue+SQL+2020"

	notFound  = `{"detail": "Not found."}`
	forbidden = `{"detail": "You do not have permission to perform this action."}`
	badToken  = `{"detail": "Invalid token."}`
)

// site is a gateway in front of an LMS that holds the recordings' world.
type site struct {
	*harness.Gateway
	lms  *harness.LMS
	spec *spec
}

// startEmpty starts a site whose directory is empty. Its LMS accepts only allowedHosts, if any are given.
func startEmpty(t testing.TB, allowedHosts []string, env ...string) site {
	t.Helper()
	opts := harness.LoadWorld(t).LMSOptions()
	opts.AllowedHosts = allowedHosts
	lms := harness.StartLMS(t, opts)
	g := harness.Start(t, harness.Options{LMS: lms.URL, Env: env})
	return site{g, lms, loadSpec(t, g)}
}

// startWorld starts a site whose directory holds the world too.
func startWorld(t testing.TB, env ...string) site {
	t.Helper()
	s := startEmpty(t, nil, env...)
	s.Import(harness.LoadWorld(t).File)
	return s
}

// reimport imports the world again, with some fields of some users changed.
func (s site) reimport(t *testing.T, changes map[string]map[string]any) {
	t.Helper()
	var world map[string][]map[string]any
	harness.ReadJSON(t, harness.LoadWorld(t).File, &world)
	for _, user := range world["users"] {
		for field, value := range changes[user["username"].(string)] {
			user[field] = value
		}
	}
	text, err := json.Marshal(world)
	harness.Must(t, err)
	file := filepath.Join(t.TempDir(), "world.json")
	harness.Must(t, os.WriteFile(file, text, 0o600))
	s.Import(file)
}

type client struct {
	site
	t      testing.TB
	host   string
	header http.Header
}

// as returns a client at Blue's host with the user's Bearer token.
func (s site) as(t testing.TB, username string) client {
	return s.with(t, "Bearer "+s.lms.Bearer(username))
}

func (s site) with(t testing.TB, authorization string) client {
	return client{s, t, blue, http.Header{"Authorization": {authorization}}}
}

// at changes the Host. Empty is the admin port's own address.
func (c client) at(host string) client { c.host = host; return c }

func (c client) sending(name, value string) client {
	c.header = c.header.Clone()
	c.header.Set(name, value)
	return c
}

func (c client) request(method, path, body string) harness.Request {
	r := harness.Request{Method: method, URL: c.Admin + harness.API + path, Host: c.host, Header: c.header, Body: body}
	if body != "" && c.header.Get("Content-Type") == "" {
		r.ContentType = "application/json"
	}
	return r
}

type answer struct {
	harness.Response
	t    testing.TB
	what string
}

// do sends a body, JSON unless the client says otherwise, which is a format for args.
func (c client) do(method, path, body string, args ...any) answer {
	c.t.Helper()
	if len(args) > 0 {
		body = fmt.Sprintf(body, args...)
	}
	resp := harness.Do(c.t, c.request(method, path, body))
	c.spec.check(c.t, method, harness.API+path, resp)
	return answer{resp, c.t, fmt.Sprintf("%s %.200s %.200s", method, path, body)}
}

func (c client) get(path string) answer { c.t.Helper(); return c.do(http.MethodGet, path, "") }

// create returns the id of what it made.
func (c client) create(path, body string, args ...any) int64 {
	c.t.Helper()
	var made struct{ ID int64 }
	c.do(http.MethodPost, path, body, args...).is(http.StatusCreated).JSON(c.t, &made)
	return made.ID
}

func one(path string, id int64) string { return fmt.Sprintf("%s%d/", path, id) }

func (a answer) is(status int) answer {
	a.t.Helper()
	if a.Status != status {
		a.t.Errorf("%s: status %d, want %d: %.500s", a.what, a.Status, status, a.Body)
	}
	return a
}

// has checks the status, and that the body holds all of some JSON, which is a format for args.
// Objects may have more keys; lists must match item for item.
func (a answer) has(status int, part string, args ...any) answer {
	a.t.Helper()
	if len(args) > 0 {
		part = fmt.Sprintf(part, args...)
	}
	var got, want any
	harness.Must(a.t, json.Unmarshal([]byte(part), &want))
	if a.is(status).JSON(a.t, &got); !holds(got, want) {
		a.t.Errorf("%s:\n got %.1000s\nwant %s", a.what, a.Body, part)
	}
	return a
}

func (a answer) lacks(text string) answer {
	a.t.Helper()
	if strings.Contains(a.Body, text) {
		a.t.Errorf("%s: the answer holds %q: %s", a.what, text, a.Body)
	}
	return a
}

func (a answer) hasHeader(name, want string) answer {
	a.t.Helper()
	if got := a.Header.Get(name); got != want {
		a.t.Errorf("%s: %s is %q, want %q", a.what, name, got, want)
	}
	return a
}

func holds(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for key, value := range want {
			have, present := object[key]
			ok = ok && present && holds(have, value)
		}
		return ok
	case []any:
		list, ok := got.([]any)
		ok = ok && len(list) == len(want)
		for i := 0; ok && i < len(want); i++ {
			ok = holds(list[i], want[i])
		}
		return ok
	}
	return reflect.DeepEqual(got, want)
}
