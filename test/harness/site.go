package harness

import (
	"net/http"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
)

// Some of what a Site holds.
const (
	Member   = "ali"  // of Employees
	Outsider = "Mike" // of Customers
	Staff    = "staff"
	Admin    = "blue_admin"

	Host    = "blue.example.com"
	Private = "course-v1:Blue+SQL+2020" // for Employees
	Public  = "course-v1:Blue+Coding+101"
	Missing = "course-v1:Blue+Nothing+2020"
)

// Site is a gateway in front of a stand-in LMS, with the world and the groups of decisions.json.
type Site struct {
	*Gateway
	LMS *LMS
	IDs map[string]string // of the groups, such as "employees"
}

// StartSite starts one. Each tweak may change the stand-in's options; opts.LMS is filled in.
func StartSite(t testing.TB, opts Options, tweaks ...func(*demolms.Options)) *Site {
	t.Helper()
	world := LoadWorld(t)
	lmsOpts := world.LMSOptions()
	for _, tweak := range tweaks {
		tweak(&lmsOpts)
	}
	s := &Site{LMS: StartLMS(t, lmsOpts)}
	opts.LMS = s.LMS.URL
	s.Gateway = New(t, opts)
	s.Import(world.File)
	s.Start()
	s.IDs = s.Replay(LoadDecisions(t).Setup, func(username string) string { return "Bearer " + s.LMS.Bearer(username) })
	if t.Failed() {
		t.FailNow()
	}
	s.LMS.ClearRequests()
	return s
}

// Manage sends JSON to a path of the admin API as Admin, and requires success.
func (s *Site) Manage(t testing.TB, method, path, body string) Response {
	t.Helper()
	resp := Do(t, Request{
		Method: method, URL: s.Admin + API + path, Host: Host, ContentType: "application/json", Body: body,
		Header: http.Header{"Authorization": {"Bearer " + s.LMS.Bearer(Admin)}},
	})
	if resp.Status >= http.StatusMultipleChoices {
		t.Fatalf("%s %s with %s: %d %s", method, path, body, resp.Status, resp.Body)
	}
	return resp
}
