package proxy_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

// TestRecordedDecisions sends each of the plugin's verdicts through the six main routes.
func TestRecordedDecisions(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{})
	decisions := h.LoadDecisions(t).Decisions
	if len(decisions) != 369 {
		t.Fatalf("%d decisions, want 369", len(decisions))
	}
	routes := []struct {
		view    string
		request func(key string) h.Request
		enrols  bool
	}{
		{"about", func(key string) h.Request { return h.Request{URL: aboutPage(key)} }, false},
		{"course_detail", func(key string) h.Request { return h.Request{URL: "/api/courses/v1/courses/" + key} }, false},
		{"change_enrollment", func(key string) h.Request {
			return h.Request{Method: "POST", URL: "/change_enrollment", ContentType: formType, Body: changeForm("enroll", key)}
		}, true},
		{"enrollment", func(key string) h.Request {
			return h.Request{Method: "POST", URL: "/api/enrollment/v1/enrollment", ContentType: jsonType, Body: enrolJSON(key, "")}
		}, true},
	}
	browsers := map[string]http.Header{}
	for _, d := range decisions {
		if browsers[d.User] == nil {
			browsers[d.User] = s.LMS.Browser(d.User)
		}
		browser := browsers[d.User]

		for _, route := range routes {
			send := func(base, key string) h.Response {
				r := route.request(key)
				r.URL, r.Host, r.Header = base+r.URL, h.Host, browser
				return h.Do(t, r)
			}
			s.LMS.ClearRequests()
			got := send(s.Proxy, d.Course)
			forwarded := slices.DeleteFunc(received(s, route.view), func(r demolms.Request) bool { return route.enrols && r.Method != "POST" })
			switch {
			case !d.Allowed:
				if len(forwarded) > 0 || reached(s, d.Course) {
					t.Errorf("%+v on %s: the LMS got the request", d, route.view)
				}
				want := send(s.LMS.URL, h.Missing)
				if got.Status != want.Status || route.view != "about" && got.Body != strings.ReplaceAll(want.Body, h.Missing, d.Course) {
					t.Errorf("%+v on %s: got %d %.200s, want a missing course's %d %.200s", d, route.view, got.Status, got.Body, want.Status, want.Body)
				}
			case len(forwarded) != 1 || forwarded[0].User != d.User || forwarded[0].Status != got.Status:
				t.Errorf("%+v on %s: the learner got %d, and the LMS %+v", d, route.view, got.Status, forwarded)
			case (d.User != "" || !route.enrols) && (got.Status != 200 || forwarded[0].Course != d.Course):
				t.Errorf("%+v on %s: got %d %.200s for %q", d, route.view, got.Status, got.Body, forwarded[0].Course)
			}
		}
		if d.User != "" && s.LMS.Enrolled(d.User, d.Course) != d.Allowed {
			t.Errorf("%+v: enrolled is %v", d, !d.Allowed)
		}

		for name, list := range map[string]h.Response{
			"course list": get(t, s, "/api/courses/v1/courses/", browser),
			"search":      post(t, s, "/search/course_discovery/", browser, formType, "page_size=20&page_index=0"),
		} {
			if listed := strings.Contains(list.Body, `"`+d.Course+`"`); list.Status != 200 || listed != d.Allowed {
				t.Errorf("%+v in the %s: status %d, listed %v", d, name, list.Status, listed)
			}
		}
	}
	if s.Metric("gateway_decisions_total", `action="course.enroll"`, `outcome="deny"`, `reason="not_member"`) == 0 {
		t.Error("gateway_decisions_total counts no denied enrolment")
	}
}

func TestAWriteHoldsOnTheNextRequest(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{})
	browser := s.LMS.Browser(h.Outsider)
	for range 10 {
		wantStatus(t, "before the link", get(t, s, aboutPage(h.Private), browser), 404)
		var link struct{ ID json.Number }
		s.Manage(t, "POST", "group-courses/", `{"course":"`+h.Private+`","group":`+s.IDs["customers"]+`}`).JSON(t, &link)
		wantStatus(t, "with the link", get(t, s, aboutPage(h.Private), browser), 200)
		s.Manage(t, "DELETE", "group-courses/"+link.ID.String()+"/", "")
	}
}

func TestNobodyIsLockedOut(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{}, func(o *demolms.Options) { o.Throttle = true })
	courseware := []string{"/api/course_home/course_metadata/" + h.Private, "/api/courseware/course/" + h.Private, aboutPage(h.Private)}

	t.Run("an outsider whom an instructor has just enrolled", func(t *testing.T) {
		browser := s.LMS.Browser(h.Outsider)
		wantStatus(t, "before", get(t, s, courseware[0], browser), 404)
		s.LMS.Enrol(h.Outsider, h.Private)
		for _, path := range courseware {
			wantStatus(t, path, get(t, s, path, browser), 200)
		}
		wantStatus(t, "enrolling again", post(t, s, "/change_enrollment", browser, formType, changeForm("enroll", h.Private)), 400)
		wantStatus(t, "leaving", post(t, s, "/change_enrollment", browser, formType, changeForm("unenroll", h.Private)), 200)
		wantStatus(t, "after leaving", get(t, s, courseware[0], browser), 404)
	})
	t.Run("course teams", func(t *testing.T) {
		s.LMS.AddRole("kofi", "instructor", "Blue", h.Private)
		s.LMS.AddRole("hana", "staff", "Blue", "")
		s.LMS.AddRole("bjorn", "beta_testers", "Blue", h.Private)
		s.LMS.AddRole("nina", "data_researcher", "Blue", "")
		for username, want := range map[string]int{"nina": 200, "kofi": 200, "hana": 200, "bjorn": 404} {
			wantStatus(t, username, get(t, s, courseware[0], s.LMS.Browser(username)), want)
		}
	})
	t.Run("a burst of denials leaves the throttle alone", func(t *testing.T) {
		browser := s.LMS.Browser("carla")
		for range 100 {
			wantStatus(t, "a denial", get(t, s, courseware[0], browser), 404)
		}
		wantStatus(t, "her own call", post(t, s, "/api/enrollment/v1/enrollment", browser, jsonType, enrolJSON(h.Public, "")), 200)
	})
	t.Run("a public course needs no probe", func(t *testing.T) {
		s.LMS.ClearRequests()
		wantStatus(t, "about", get(t, s, aboutPage(h.Public), s.LMS.Browser("emeka")), 200)
		if got := s.LMS.Requests(); len(got) != 1 {
			t.Errorf("the LMS got %d requests, want 1", len(got))
		}
	})
}

func TestModesThatDoNotEnforce(t *testing.T) {
	t.Parallel()
	for mode, outcome := range map[string]string{"shadow": `outcome="shadow_deny"`, "off": `reason="mode_off"`} {
		s := h.StartSite(t, h.Options{Env: []string{"GATEWAY_MODE=" + mode}})
		browser := s.LMS.Browser(h.Outsider)
		browser.Set("Cookie", "odd name=1; "+browser.Get("Cookie"))
		wantStatus(t, mode, get(t, s, aboutPage(h.Private), browser), 200)
		h.Eventually(t, "the verdict is counted", func() bool { return s.Metric("gateway_decisions_total", outcome) == 1 })

		body := "course_id=other&" + changeForm("enroll", h.Private) + "&a=%zz"
		wantStatus(t, mode, post(t, s, "/change_enrollment?b;c", browser, formType, body), 200)
		if got := received(s, "change_enrollment")[0]; string(got.Body) != body || got.RawQuery != "b;c" || got.Header.Get("Cookie") != browser.Get("Cookie") {
			t.Errorf("%s: the request was changed: %+v", mode, got)
		}
		if list := get(t, s, "/api/courses/v1/courses/", nil); !strings.Contains(list.Body, h.Private) || list.Header.Get("Cache-Control") != "" {
			t.Errorf("%s: the list was changed: %v %.300s", mode, list.Header, list.Body)
		}
	}
}

func TestOperatorsRoutesAndAssets(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{Config: `
proxy:
  guard_assets: true
  exempt: ["/courses/{course}/webhook/*"]
  routes:
    - path: /plugin/{course}/report
    - {path: /plugin/join, methods: [post], field: course.id, action: course.enroll}
`})
	asset := "asset-v1:Blue+SQL+2020+type@asset+block@logo.png"
	for _, r := range []struct {
		method, path, body string
		guarded            bool
	}{
		{"GET", "/plugin/" + h.Private + "/report", "", true},
		{"POST", "/plugin/join", `{"course":{"id":"` + h.Private + `"}}`, true},
		{"GET", "/" + asset, "", true},
		{"GET", "/assets/courseware/v1/0123456789abcdef0123456789abcdef/" + strings.Replace(asset, "block@", "block/", 1), "", true},
		{"POST", "/courses/" + h.Private + "/webhook/x", "", false},
	} {
		for username, want := range map[string]bool{h.Member: true, h.Outsider: !r.guarded} {
			s.LMS.ClearRequests()
			h.Do(t, h.Request{Method: r.method, URL: s.Proxy + r.path, Header: s.LMS.Browser(username), ContentType: jsonType, Body: r.body})
			if got := slices.ContainsFunc(s.LMS.Requests(), func(got demolms.Request) bool { return got.Path == r.path }); got != want {
				t.Errorf("%s as %s: forwarded %v, want %v", r.path, username, got, want)
			}
		}
	}
}
