package shadow_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

const (
	listed   = "course-v1:Org+C000+1"
	unlisted = "course-v1:Org+Unlisted+1"
)

// catalog has more courses than one page of the LMS's list, and one that has only an about page.
func catalog() demolms.Options {
	opts := demolms.Options{
		Record: true, Users: []demolms.User{{ID: 1, Username: "ann", Email: "ann@x.example", Active: true}},
		Courses: []demolms.Course{{Key: unlisted, Name: "Q&A", Visibility: "about"}},
	}
	for i := range 120 {
		opts.Courses = append(opts.Courses, demolms.Course{Key: fmt.Sprintf("course-v1:Org+C%03d+1", i), Name: fmt.Sprint("Course ", i)})
	}
	return opts
}

func browse(s api.Site, path string) harness.Response {
	return harness.Do(s.T, harness.Request{URL: s.Gateway.Proxy + path, Host: s.Host, Header: s.LMS.Browser("ann")})
}

// page returns a page of the console.
func page(s api.Site, path string) string {
	signIn := harness.Do(s.T, harness.Request{
		Method: "POST", URL: s.Gateway.Admin + "/console/login", Host: s.Host, ContentType: "application/x-www-form-urlencoded", Body: "token=" + s.Token,
	})
	cookie, _, _ := strings.Cut(signIn.Header.Get("Set-Cookie"), ";")
	return harness.Do(s.T, harness.Request{URL: s.Gateway.Admin + "/console" + path, Host: s.Host, Header: http.Header{"Cookie": {cookie}}}).Body
}

func holds(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("want %q in:\n%.3000s", want, text)
		}
	}
}

func TestShadowLearnsCourses(t *testing.T) {
	t.Parallel()
	lms := harness.StartLMS(t, catalog())
	g := harness.Start(t, harness.Options{LMS: lms.URL, Env: []string{"GATEWAY_MODE=shadow", "GATEWAY_CACHE_LIST_TTL=1h"}})
	s := api.Site{T: t, Gateway: g, LMS: lms, Host: "learn.example", Token: g.Token("setup")}
	for _, report := range []string{"enforcement-preview/", "shadow-report/"} {
		holds(t, s.Get(report).Get("warnings.0").Str, "knows no course")
	}
	if preview := page(s, "/mode"); !strings.Contains(preview, "knows no course") || strings.Contains(preview, "Courses hidden") {
		t.Errorf("a preview without courses must say so, and count nothing:\n%s", preview)
	}

	const list = "/api/courses/v1/courses/"
	direct := harness.Do(t, harness.Request{URL: lms.URL + list, Host: s.Host, Header: lms.Browser("ann")})
	harness.Equal(t, browse(s, list).Body, direct.Body, "the learner's list")
	harness.Eventually(t, "the whole list is known", func() bool { return s.Get("enforcement-preview/").Get("courses").Int() == 120 })
	holds(t, s.Get("enforcement-preview/").Get("warnings.0").Str, "only those that visitors can see")

	const missing = "course-v1:Org+Missing+1"
	for i, key := range []string{missing, missing, unlisted} {
		harness.Equal(t, s.Sees("ann", key), key == unlisted, key)
		harness.Eventually(t, "the verdict is made", func() bool { return g.Metric("gateway_decisions_total", "shadow_deny") == float64(i+1) })
	}
	harness.Eventually(t, "the first denial is reported", func() bool {
		return slices.Equal(api.Rows(s.Get("shadow-denials/"), "user.username", "course.id", "course.name"), []string{"ann | " + unlisted + " | Q&A"})
	})
	var asked []string
	for _, r := range lms.Requests() {
		if strings.HasPrefix(r.Path, list) && r.Header.Get("Cookie") == "" {
			asked = append(asked, r.Path[len(list):]+r.RawQuery+r.Header.Get("X-Forwarded-For"))
		}
	}
	api.Lines(t, asked, "page_size=100", "page=2&page_size=100", missing+"/", unlisted+"/")

	s.Create("public-courses", api.Fields{"course": listed})
	harness.Equal(t, s.Get("enforcement-preview/").Get("unreachable_courses").Int(), 120, "courses that enforcing would hide")
	s.Set(api.Fields{"mode": "enforce"})
	harness.Equal(t, []bool{s.Sees("ann", listed), s.Sees("ann", unlisted)}, []bool{true, false})
}

func TestStaleSearchHitAddsNoCourse(t *testing.T) {
	t.Parallel()
	const deleted, added = "course-v1:Org+Deleted+1", "course-v1:Org+Added+1"
	kept := demolms.Course{Key: listed, Name: "Kept"}
	index := demolms.New(demolms.Options{Courses: []demolms.Course{kept, {Key: deleted, Name: "Deleted"}}})
	lms := demolms.New(demolms.Options{Courses: []demolms.Course{kept, {Key: added, Name: "Added"}}})
	both := http.NewServeMux()
	both.Handle("/search/", index)
	both.Handle("/", lms)
	server := httptest.NewServer(both)
	defer server.Close()
	g := harness.Start(t, harness.Options{LMS: server.URL, Env: []string{"GATEWAY_CACHE_LIST_TTL=1ms"}})
	g.SingleSite(demolms.Options{Courses: []demolms.Course{kept}}).Publish(listed)
	s := api.Site{T: t, Gateway: g, Token: g.Token("site_admin")}
	harness.Equal(t, s.Get("enforcement-preview/").Get("warnings").Raw, "[]")

	visitor := (&harness.LMS{LMS: lms}).Browser("")
	holds(t, harness.Do(t, harness.Request{Method: "POST", URL: g.Proxy + "/search/course_discovery/", Header: visitor}).Body, listed)
	// Courses are saved in turn, so once the list's new one is there, the hit has had its chance.
	harness.Eventually(t, "the course list adds its new course", func() bool {
		harness.Do(t, harness.Request{URL: g.Proxy + "/api/courses/v1/courses/"})
		return slices.Contains(api.Rows(s.Get("courses/"), "id"), added)
	})
	api.Lines(t, api.Rows(s.Get("courses/"), "id"), added, listed)
}

func TestForceMode(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	s.Set(api.Fields{"mode": "enforce"})
	s.Red().Set(api.Fields{"mode": "off"})
	report, _, _ := s.Gateway.Run("doctor")
	holds(t, report, "ok    mode            Blue: enforce, by its admins", "warn  mode            Red: off, by its admins; no course is hidden")
	harness.Equal(t, s.Sees("ali", api.SQL), false, "ali's sight of a course in no group")
	harness.Equal(t, s.Gateway.Metric("gateway_force_mode"), 0)
	harness.Equal(t, s.Get("organizations/current/").Get("force_mode").Exists() || strings.Contains(page(s, "/"), "force_mode"), false, "word of force_mode")

	for _, mode := range []string{"off", "shadow"} {
		forced := s
		forced.Gateway = harness.Start(t, harness.Options{LMS: s.LMS.URL, Database: s.Gateway.Database, Env: []string{"GATEWAY_FORCE_MODE=" + mode}})
		harness.Equal(t, forced.Sees("ali", api.SQL), true, mode)
		harness.Equal(t, forced.Gateway.Metric("gateway_force_mode", mode), 1, mode)
		harness.Equal(t, api.Line(forced.Get("organizations/current/"), "mode", "effective_mode", "force_mode"), "enforce | "+mode+" | "+mode)
		explained := forced.Get("explain/?user=%s&course=%s", api.Ali, api.SQL)
		harness.Equal(t, api.Line(explained, "mode", "force_mode"), mode+" | "+mode)
		holds(t, explained.Get("notes").Raw, "force_mode")
		holds(t, page(forced, "/groups"), "has set force_mode. Once they unset it, the mode is “Enforcing”.")
		report, _, _ := forced.Gateway.Run("doctor")
		holds(t, report, "Blue: "+mode+", by force_mode", "Red: "+mode+", by force_mode")
	}
	harness.Eventually(t, "forced shadow records", func() bool { return s.Get("shadow-denials/").Get("count").Int() == 1 })
}

func TestForceModeNeedsNoDatabase(t *testing.T) {
	t.Parallel()
	lms := harness.StartLMS(t, catalog())
	file := filepath.Join(t.TempDir(), "file")
	harness.Must(t, os.WriteFile(file, nil, 0o600))
	for name, env := range map[string][]string{
		"unreachable":             {"GATEWAY_DATABASE_URL=postgres://gateway@" + harness.FreeAddress(t) + "/gateway"},
		"refusing":                {"GATEWAY_DATABASE_URL=" + harness.New(t, harness.Options{}).Database + "&dbname=absent"},
		"private, and cannot run": {"GATEWAY_DATABASE_URL=", "GATEWAY_DATA_DIR=" + file},
	} {
		g := harness.Start(t, harness.Options{LMS: lms.URL, Database: "unused", Env: append(env, "GATEWAY_FORCE_MODE=shadow")})
		s := api.Site{T: t, Gateway: g, LMS: lms}
		harness.Equal(t, s.Sees("ann", listed), true, name)
		holds(t, browse(s, "/api/courses/v1/courses/").Body, listed)
		holds(t, harness.Do(t, harness.Request{URL: g.Ops + "/readyz"}).Body, "degraded")
	}
}
