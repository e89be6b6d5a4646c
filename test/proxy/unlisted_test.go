package proxy_test

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

func TestRoutesThatTheTableLacks(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{Config: `proxy: {exempt: ["/api/new/v1/open/*"]}`})
	s.LMS.Enrol("carla", h.Private)
	const block, prefix = "block-v1:Blue+SQL+2020+type@html+block@a", "/api/new/v1/"
	outsider := s.LMS.Browser(h.Outsider)
	with := func(header http.Header, name, value string) http.Header {
		header = maps.Clone(header)
		header.Set(name, value)
		return header
	}
	for name, c := range map[string]struct {
		path    string
		header  http.Header
		reaches bool
	}{
		"a member":                      {h.Private, s.LMS.Browser(h.Member), true},
		"an enrolled learner":           {h.Private + "/more", s.LMS.Browser("carla"), true},
		"an outsider":                   {h.Private + "/more", outsider, false},
		"an outsider's token":           {"mike," + h.Private, bearer(s, h.Outsider), false},
		"a block":                       {"blocks/" + block, outsider, false},
		"an unknown course":             {h.Missing, outsider, false},
		"a public course":               {h.Public, outsider, true},
		"a hidden key after a public":   {h.Public + "/copy/" + block, outsider, false},
		"two keys that are allowed":     {h.Public + "/copy/" + block, s.LMS.Browser(h.Member), true},
		"a library":                     {"lib-block-v1:Blue+SQL+type@html+block@a", outsider, true},
		"an exemption":                  {"open/" + h.Private, outsider, true},
		"no credentials":                {h.Private, http.Header{"My_own": {"1"}}, true},
		"a tool's own token":            {h.Private, http.Header{"Authorization": {"Bearer own"}, "X-Edx-Api-Key": {"own"}}, true},
		"a tool with a stale cookie":    {h.Private, http.Header{"Authorization": {"Basic b3du"}, "Cookie": {"sessionid=stale"}}, true},
		"a session behind a tool's key": {h.Private, with(outsider, "Authorization", "Bearer own"), false},
	} {
		for _, method := range []string{"GET", "POST"} {
			s.LMS.ClearRequests()
			got := h.Do(t, h.Request{Method: method, URL: s.Proxy + prefix + c.path, Header: c.header})
			sent := slices.DeleteFunc(s.LMS.Requests(), func(r demolms.Request) bool { return r.Path != prefix+c.path })
			if len(sent) == 1 != c.reaches || !c.reaches && got.Status != 404 {
				t.Errorf("%s, %s: got %d, and the LMS %d requests", name, method, got.Status, len(sent))
				continue
			}
			for _, header := range []string{"Authorization", "X-Edx-Api-Key", "My_own"} {
				if c.reaches && sent[0].Header.Get(header) != c.header.Get(header) {
					t.Errorf("%s: %s became %q", name, header, sent[0].Header.Get(header))
				}
			}
		}
	}
	if n := s.Metric("gateway_unlisted_requests_total"); n != 24 {
		t.Errorf("counted %v requests, want 24", n)
	}
	if logs := s.Logs(); !strings.Contains(logs, `"prefix":"/api/new/v1/"`) || strings.Contains(logs, "mike,") {
		t.Errorf("the log should name the route's start alone:\n%s", logs)
	}
}
