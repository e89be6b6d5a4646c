package grants_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

const (
	current = "organizations/current/"
	preview = "members-only-preview/"
)

func losses(s api.Site, query string) []string {
	return api.Rows(s.Get(preview+query), "user.username", "course.id")
}

func TestTurningMembersOnlyOnWithoutAClient(t *testing.T) {
	t.Parallel()
	a := api.Start(t)
	b := replica(t, a)
	for _, username := range []string{"ali", "Mike", "zoe", "rosa", "blue_admin", "johnb"} {
		a.LMS.Enrol(username, api.SQL)
	}
	group := a.Group("Employees", api.SQL)
	a.Create("memberships", api.Fields{"user": api.Ali, "group": group})
	for _, username := range []string{"ali", "Mike", "rosa", "blue_admin"} {
		sees(a, b, username, api.SQL, true)
	}
	harness.Eventually(t, "the enrolled are recorded", func() bool { return len(losses(a, "")) == 2 })
	api.Lines(t, losses(b, ""), "Mike | "+api.SQL, api.SQL)
	api.Lines(t, losses(a, "?search=rosa"))
	api.Lines(t, losses(a, "?user=118"))
	api.Lines(t, losses(a.As("staff", api.BlueHost), "?search=rosa"), "rosa | "+api.SQL)
	api.Lines(t, losses(a.Red(), ""))
	harness.Equal(t, a.Get(preview).Get("source").String(), "gateway")

	// Someone else turns up between the preview and its confirmation.
	on := api.Fields{"members_only": true, "contact": "training@blue.example"}
	asked := a.Write(http.StatusAccepted, "PATCH", current+"?preview=true", on)
	harness.Equal(t, asked.Get("foreseen.lost_courses").Int(), 2)
	harness.Equal(t, b.Sees("zoe", api.SQL), true)
	harness.Eventually(t, "the newcomer is recorded", func() bool { return len(losses(a, "")) == 3 })
	a.Write(http.StatusConflict, "PATCH", current+"?confirm="+asked.Get("confirm").String(), on)

	a.Write(http.StatusBadRequest, "POST", preview+"grants/", api.Fields{"expires_at": "2001-01-01T00:00:00Z"})
	harness.Equal(t, a.Write(http.StatusOK, "POST", preview+"grants/?search=zoe", api.Fields{"reason": "Guest"}).Get("granted").Int(), 1)
	asked = a.Write(http.StatusAccepted, "PATCH", current+"?preview=true", on)
	history := a.History("kind", "after.members_only", "after.contact")
	saved := b.Write(http.StatusOK, "PATCH", current+"?confirm="+asked.Get("confirm").String(), on)
	harness.Equal(t, api.Line(saved, "members_only", "contact"), "true | training@blue.example")
	api.Lines(t, history(), "organization | true | training@blue.example")
	for username, keeps := range map[string]bool{"ali": true, "zoe": true, "blue_admin": true, "Mike": false, "rosa": false} {
		sees(b, a, username, api.SQL, keeps)
	}

	harness.Equal(t, a.Write(http.StatusOK, "POST", preview+"grants/", api.Fields{}).Get("granted").Int(), 1)
	sees(a, b, "Mike", api.SQL, true)
	a.Set(api.Fields{"members_only": false})
	sees(a, b, "rosa", api.SQL, true)
}

func TestThePreviewReadsTheLMSsEnrolments(t *testing.T) {
	t.Parallel()
	opts := demolms.Options{
		Users:   []demolms.User{{ID: 1, Username: "service", Email: "service@site.example", Active: true, Staff: true}},
		Clients: []demolms.Client{{ID: "gateway", Secret: "secret", Owner: "service"}},
	}
	for _, key := range []string{api.SQL, api.Python, api.Coding} {
		opts.Courses = append(opts.Courses, demolms.Course{Key: key, Name: key})
	}
	const crowd = 120 // more than a page
	for i := range crowd {
		opts.Users = append(opts.Users, demolms.User{ID: int64(1000 + i), Username: fmt.Sprint("u", i), Email: fmt.Sprintf("u%d@corp.example", i), Active: true})
	}
	lms := demolms.New(opts)
	var meddle atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if f := meddle.Load(); f == nil || !strings.HasSuffix(r.URL.Path, "/enrollments") || !(*f)(w, r) {
			lms.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	client := []string{"GATEWAY_DIRECTORY_CLIENT_ID=gateway", "GATEWAY_DIRECTORY_CLIENT_SECRET=secret"}
	g := harness.Start(t, harness.Options{LMS: server.URL, Env: client})
	a := api.Site{T: t, Gateway: g, LMS: &harness.LMS{LMS: lms, URL: server.URL}, Token: g.Token("setup")}
	b := replica(t, a, client...)
	harness.Eventually(t, "the courses are known", func() bool { return a.Get("courses/").Get("count").Int() == 3 })
	read := func(s api.Site) (state string) {
		harness.Eventually(t, "the read is over", func() bool {
			got := s.Get(preview)
			state = api.Line(got, "count", "source", "trouble")
			return !got.Get("reading").Bool()
		})
		return state
	}

	// An instructor enrols them, and none has ever come by.
	for i := range crowd {
		lms.Enrol(fmt.Sprint("u", i), api.SQL)
	}
	lms.Enrol("u0", api.Python)
	lms.Enrol("u4", api.Python)
	lms.AddRole("u4", "instructor", "Blue", api.Python) // who keeps it, and so is not listed
	lms.Enrol("u1", api.Coding)
	a.Create("public-courses", api.Fields{"course": api.Coding})
	harness.Equal(t, read(a), "121 | lms")
	api.Lines(t, losses(b, "?user=1000"), "u0 | "+api.Python, "u0 | "+api.SQL)

	a.Create("memberships", api.Fields{"user": 1002, "group": a.Group("Employees", api.SQL)})
	lms.Unenrol("u3", api.SQL)
	meddle.Store(new(func(_ http.ResponseWriter, r *http.Request) bool { // as older releases do
		r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "course_ids", "ignored", 1)
		r.RequestURI = r.URL.RequestURI()
		return false
	}))
	harness.Equal(t, read(b), "119 | lms")

	meddle.Store(new(func(w http.ResponseWriter, _ *http.Request) bool { _, _ = w.Write([]byte(`{}`)); return true }))
	if got := read(a); !strings.HasPrefix(got, "119 | lms | ") || !strings.Contains(got, "not a page") {
		t.Errorf("a broken list must be reported, and forget nobody: %s", got)
	}
	meddle.Store(nil)

	harness.Equal(t, b.Write(http.StatusOK, "POST", preview+"grants/?course="+api.SQL, api.Fields{}).Get("granted").Int(), 118)
	a.Set(api.Fields{"members_only": true})
	api.Lines(t, losses(a, ""), "u0 | "+api.Python)
	sees(a, b, "u0", api.Python, false)
	sees(a, b, "u4", api.Python, true)
	harness.Eventually(t, "the grants hold", func() bool { return a.Sees("u0", api.SQL) && b.Sees("u119", api.SQL) })
}
