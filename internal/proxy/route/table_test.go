package route

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"course-access-gateway/internal/config"
	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

var update = flag.Bool("update", false, "rewrite the route table in docs/routes.md")

func TestMain(m *testing.M) { h.Main(m) }

var firstWord = regexp.MustCompile(`\{([^{},]*),[^{}]*\}`)

// example returns a request for the course on a route.
func example(r Row, key string) h.Request {
	parts := strings.TrimPrefix(key, "course-v1:")
	path := strings.NewReplacer(
		"{id}", "1", "{course}*", key, "{course}", key, "{usage}*", "block-v1:"+parts+"+type@html+block@a", "{usage}", "block-v1:"+parts+"+type@html+block@a",
		"courseware/*{asset}", "courseware/v1/0123456789abcdef0123456789abcdef/asset-v1:"+parts+"+type@asset+block@a.png", "{asset}", "asset-v1:"+parts+"+type@asset+block@a.png",
		"/v*/", "/v1/", "entitlements/*/", "entitlements/0f8fad5b-d9cb-469f-a165-70867728950e/", ".*", ".json", "/*/", "/1/", "/*,", "/1,",
	).Replace(firstWord.ReplaceAllString(r.Path, "$1"))
	if strings.HasSuffix(path, "/*") {
		path += "page/"
	}
	method, _, _ := strings.Cut(cmp.Or(r.Methods, "GET"), " ")
	req := h.Request{Method: method, URL: strings.ReplaceAll(path, "*", ""), Host: h.Host}
	if r.Usage {
		key = "block-v1:" + parts + "+type@html+block@a"
	}
	switch {
	case r.List != "" && method == "POST":
		req.ContentType, req.Body = "application/x-www-form-urlencoded", "search_string=Postgres"
	case r.Field == "" && r.When[0] != "":
		req.URL += "?" + r.When[0] + "=" + h.Outsider
	case r.Field == "":
	case method == "GET":
		req.URL += "?" + url.Values{r.Field: {key}}.Encode()
	case r.When[0] != "":
		req.ContentType, req.Body = "application/x-www-form-urlencoded", url.Values{r.Field: {key}, r.When[0]: {r.When[1]}}.Encode()
	case r.Visitor == signIn:
		req.ContentType, req.Body = "application/x-www-form-urlencoded", url.Values{r.Field: {key}}.Encode()
	default:
		var value any = key
		for _, name := range slices.Backward(strings.Split(r.Field, ".")) {
			value = map[string]any{name: value}
		}
		body, _ := json.Marshal(value)
		req.ContentType, req.Body = JSON, string(body)
	}
	return req
}

func TestEveryRowIsReachable(t *testing.T) {
	table := NewTable(config.Proxy{GuardAssets: true})
	for _, m := range table[:len(table)-1] { // all but the last rule
		req := example(m.Row, h.Private)
		path, _, _ := strings.Cut(req.URL, "?")
		got := table.Find(req.Method, path)
		if m.guarded() && got.Route != m || !m.guarded() && got.Route != nil {
			t.Errorf("%s %s is not matched by its row %s", req.Method, path, m.Path)
		} else if m.Action != "" && m.Field == "" && m.Course(got.Key) != h.Private {
			t.Errorf("%s: the key is %q", path, got.Key)
		}
	}
}

// Visitors pass the last rule unjudged, so it must never be the match of a path that a server may read as a row's.
func TestTheLastRuleHidesNoRow(t *testing.T) {
	table := NewTable(config.Proxy{})
	for _, path := range []string{
		"/api/courses/v1/..x/../courses/", "/api/courses/v1/./courses/", "/api/courses//v1/courses/", "/api/x#/../courses/v1/courses/",
		"/api/new/" + h.Public + "/../../../courses/",
	} {
		path += h.Private + "/about"
		got, ambiguity := table.Match(&http.Request{Method: http.MethodGet, URL: &url.URL{Path: path}, RequestURI: path})
		if got.Route == nil || got.Unlisted || ambiguity == "" {
			t.Errorf("%s: got %+v, with the ambiguity %q", path, got.Route, ambiguity)
		}
	}
}

func TestEveryLeaversRowIsReachable(t *testing.T) {
	table := NewLeaversTable(config.Proxy{})
	for _, m := range table {
		req := example(m.Row, h.Private)
		if m.Methods == "" {
			req.Method = "POST"
		}
		path, _, _ := strings.Cut(req.URL, "?")
		if got := table.Find(req.Method, path); got.Route != m {
			t.Errorf("%s %s is not matched by its row %s", req.Method, path, m.Path)
		}
	}
}

// TestEveryRow sends each row's example through the built gateway, as each kind of caller.
func TestEveryRow(t *testing.T) {
	const enrolled = "carla"
	s := h.StartSite(t, h.Options{Env: []string{"GATEWAY_PROXY_GUARD_ASSETS=true"}}, func(o *demolms.Options) {
		for i := range o.Courses {
			o.Courses[i].Modes = []string{"audit", "verified"}
		}
	})
	s.LMS.Enrol(enrolled, h.Private)
	s.LMS.Enrol(h.Member, h.Private)
	s.LMS.Enrol(h.Staff, h.Private)
	// absent writes an answer on the missing course as it would read for the private one.
	absent := strings.NewReplacer("Nothing", "SQL").Replace

	for _, username := range []string{h.Member, h.Outsider, enrolled, "", h.Staff} {
		browser := s.LMS.Browser(username)
		for _, r := range slices.Concat(rows, assetRows) {
			send := func(base, key string) h.Response {
				req := example(r, key)
				req.URL, req.Header = base+req.URL, browser
				return h.Do(t, req)
			}
			name := fmt.Sprintf("%s %s as %q", r.Methods, r.Path, username)
			sees := r.Action == about || r.Action == exists || r.List != "" && r.List == ContentSearch
			allowed := username == h.Member || username == h.Staff || username == enrolled && sees || !r.guarded()

			s.LMS.ClearRequests()
			got := send(s.Proxy, h.Private)
			if r.List != "" {
				direct := send(s.LMS.URL, h.Private)
				if shown, want := strings.Contains(got.Body, "Blue+SQL"), allowed && strings.Contains(direct.Body, "Blue+SQL"); shown != want || got.Status != direct.Status {
					t.Errorf("%s: status %d (the LMS's is %d), shown %v, want %v", name, got.Status, direct.Status, shown, want)
				}
				continue
			}
			req := example(r, h.Private)
			path, _, _ := strings.Cut(req.URL, "?")
			i := slices.IndexFunc(s.LMS.Requests(), func(sent demolms.Request) bool {
				return sent.Method == req.Method && sent.Path == path && (r.Field == "" || strings.Contains(sent.RawQuery+string(sent.Body), "2020"))
			})
			if forwarded := i >= 0; forwarded != allowed || forwarded && s.LMS.Requests()[i].Status != got.Status {
				t.Errorf("%s: forwarded %v, want %v; got %d %.200s", name, forwarded, allowed, got.Status, got.Body)
			}
			if allowed {
				continue
			}
			if missing := send(s.Proxy, h.Missing); got.Status != missing.Status || got.Body != absent(missing.Body) || !sameHeaders(got.Header, missing.Header, absent) {
				t.Errorf("%s: hidden is %d %v %.200s, but missing is %d %v %.200s", name, got.Status, got.Header, got.Body, missing.Status, missing.Header, missing.Body)
			}
			// Where the LMS crashes on a missing course, we do not.
			own := send(s.LMS.URL, h.Missing)
			if isPage := strings.Contains(own.Body, "<html"); own.Status != 500 && (got.Status != own.Status || !isPage && sorted(got.Body) != sorted(absent(own.Body))) {
				t.Errorf("%s: got %d %.200s, but the LMS's own answer is %d %.200s", name, got.Status, got.Body, own.Status, own.Body)
			}
		}
	}
}

// sorted puts the keys of a JSON body in order.
func sorted(body string) string {
	var value any
	if json.Unmarshal([]byte(body), &value) != nil {
		return body
	}
	return fmt.Sprint(value)
}

func sameHeaders(hidden, missing http.Header, absent func(string) string) bool {
	for _, name := range []string{"Date", "Content-Length", "Set-Cookie"} {
		delete(hidden, name)
		delete(missing, name)
	}
	return fmt.Sprint(hidden) == absent(fmt.Sprint(missing))
}

func describe(a Answer) string {
	switch {
	case a.Ask:
		return "The LMS's own"
	case a.Page:
		return "404 page"
	case a.Status == http.StatusFound:
		return "sign-in"
	}
	return fmt.Sprint(a.Status)
}

func TestTheManualHasTheTable(t *testing.T) {
	var table strings.Builder
	table.WriteString("| Methods | Path | Key | Action | Denial | Note |\n|---|---|---|---|---|---|\n")
	for _, r := range slices.Concat(rows, assetRows) {
		key, action, denial, notes := "", "None", "", []string{r.Note}
		if r.List != "" {
			action, denial = "`course.see_in_catalog`", "Filtered out"
			if r.List == ContentSearch || r.List == Certificates {
				action = "`course.see_exists`"
			}
		} else if r.Action != "" {
			key, action, denial = "Path", "`"+string(r.Action)+"`", describe(r.Denial)
		}
		if r.Field != "" {
			key = "`" + r.Field + "`"
		}
		if r.Visitor.Status != 0 {
			denial += "; visitors: " + describe(r.Visitor)
		}
		if r.When[1] != "" {
			notes = append(notes, "When `"+r.When[0]+"` is `"+r.When[1]+"`")
		} else if r.When[0] != "" {
			notes = append(notes, "When `"+r.When[0]+"` is given")
		}
		if r.Ahead {
			action += " †"
			if r.Action == enroll || r.List != "" || strings.Contains(r.Path, "handler") || strings.HasSuffix(r.Path, "{course}/*") {
				t.Errorf("%s must not go ahead of its verdict", r.Path)
			}
		}
		notes = append(notes, map[Whose]string{NamedUser: "For `username`", EnrolledBy: "For `user` or `email`"}[r.Whose])
		fmt.Fprintf(&table, "| %s | `%s` | %s | %s | %s | %s |\n", cmp.Or(r.Methods, "Any"), r.Path, key, action, denial, strings.TrimSpace(strings.Join(notes, " ")))
	}

	const begin, end = "<!-- begin: generated by `make docs` -->\n", "<!-- end -->\n"
	file := filepath.Join(h.Root(), "docs", "routes.md")
	page, err := os.ReadFile(file)
	before, rest, _ := strings.Cut(string(page), begin)
	current, after, found := strings.Cut(rest, end)
	switch {
	case err != nil || !found:
		t.Fatalf("%s has no place for the table: %v", file, err)
	case *update:
		if err := os.WriteFile(file, []byte(before+begin+table.String()+end+after), 0o644); err != nil {
			t.Fatal(err)
		}
	case current != table.String():
		t.Errorf("%s is stale: run `make docs`", file)
	}
}
