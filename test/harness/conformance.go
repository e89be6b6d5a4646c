package harness

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// API is the path of the admin API.
const API = "/course_access_groups/api/v1/"

// ConformanceFile returns the path of one of the plugin's recordings.
func ConformanceFile(name string) string {
	return filepath.Join(Root(), "test", "testdata", "conformance", name)
}

// ReadJSON decodes a file into v.
func ReadJSON(t testing.TB, file string, v any) {
	t.Helper()
	data, err := os.ReadFile(file)
	Must(t, err)
	Must(t, json.Unmarshal(data, v))
}

// World is what exists before every recording.
type World struct {
	File  string `json:"-"`
	Users []struct {
		ID                                  int64
		Username, Name, Email, Organization string
		Active                              bool `json:"is_active"`
		Staff                               bool `json:"is_staff"`
		Superuser                           bool `json:"is_superuser"`
	}
	Courses []struct{ ID, Name, Organization string }
}

// LoadWorld reads world.json.
func LoadWorld(t testing.TB) World {
	t.Helper()
	w := World{File: ConformanceFile("world.json")}
	ReadJSON(t, w.File, &w)
	return w
}

// Decisions is the plugin's verdict on every user and course, after Setup. User is empty for a visitor.
type Decisions struct {
	Setup     []Step
	Decisions []struct {
		User, Course string
		Allowed      bool
	}
}

// LoadDecisions reads decisions.json.
func LoadDecisions(t testing.TB) Decisions {
	t.Helper()
	var d Decisions
	ReadJSON(t, ConformanceFile("decisions.json"), &d)
	return d
}

// Step is one recorded request to the admin API, with the plugin's answer.
type Step struct {
	As, Host, Method, Path, Body string
	ContentType                  string `json:"content_type"`
	Save                         map[string]string
	Status                       int
	Response                     json.RawMessage
}

var (
	variable   = regexp.MustCompile(`\$\{(\w+)\}`)
	number     = regexp.MustCompile(`"(\$\{\w+\})"`)
	parseError = regexp.MustCompile(`"JSON parse error - (?:[^"\\]|\\.)*"`)
)

// Replay sends steps to the admin port, fails the test at each answer that differs, and returns the saved
// ids. authorization gives a user's Authorization header.
func (g *Gateway) Replay(steps []Step, authorization func(username string) string) map[string]string {
	t := g.t
	t.Helper()
	saved := map[string]string{}
	fill := func(s string) string {
		return variable.ReplaceAllStringFunc(s, func(v string) string { return saved[v[2:len(v)-1]] })
	}
	decode := func(s string) (v any) {
		decoder := json.NewDecoder(strings.NewReader(parseError.ReplaceAllString(s, `"JSON parse error"`)))
		decoder.UseNumber()
		if decoder.Decode(&v) != nil {
			return "not JSON: " + s
		}
		return v
	}
	for i, s := range steps {
		header := http.Header{"Accept": {"application/json"}}
		if s.As != "" {
			header.Set("Authorization", authorization(s.As))
		}
		got := Do(t, Request{Method: s.Method, URL: g.Admin + fill(s.Path), Host: s.Host, Header: header, ContentType: s.ContentType, Body: fill(s.Body)})
		object, _ := decode(got.Body).(map[string]any)
		for name, field := range s.Save {
			saved[name] = fmt.Sprint(object[field])
		}
		var diff string
		if want := decode(fill(number.ReplaceAllString(string(s.Response), "$1"))); want != nil {
			diff = cmp.Diff(want, decode(got.Body))
		}
		if got.Status != s.Status || diff != "" {
			t.Errorf("step %d, %s %s as %q with %q: status %d, want %d; body (-want +got):\n%s", i, s.Method, fill(s.Path), s.As, fill(s.Body), got.Status, s.Status, diff)
		}
	}
	return saved
}
