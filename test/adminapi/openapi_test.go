package adminapi_test

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"course-access-gateway/test/harness"
)

// spec is the OpenAPI document that the gateway serves.
type spec struct {
	*openapi3.T
	once     sync.Once
	patterns map[string]*regexp.Regexp
	order    []string
}

var served spec

func loadSpec(t testing.TB, g *harness.Gateway) *spec {
	t.Helper()
	s := &served
	s.once.Do(func() {
		var err error
		s.T, err = openapi3.NewLoader().LoadFromData([]byte(harness.Do(t, harness.Request{URL: g.Admin + harness.API + "openapi.json"}).Body))
		harness.Must(t, err)
		s.order, s.patterns = s.Paths.InMatchingOrder(), map[string]*regexp.Regexp{}
		for _, path := range s.order {
			pattern := regexp.MustCompile(`\{\w+\}`).ReplaceAllString(strings.ReplaceAll(path, "{key}", ".+"), "[^/]+")
			s.patterns[path] = regexp.MustCompile("^" + s.Servers[0].URL + pattern + "$")
		}
	})
	return s
}

// check fails the test if an answer is not as the document describes. What it does not describe must be refused.
func (s *spec) check(t testing.TB, method, target string, resp harness.Response) {
	t.Helper()
	if method == http.MethodHead || method == http.MethodOptions || resp.Status == http.StatusMovedPermanently {
		return
	}
	path, _, _ := strings.Cut(target, "?")
	described := s.Components.Responses["Refused"]
	for _, template := range s.order {
		if s.patterns[template].MatchString(path) {
			if op := s.Paths.Value(template).GetOperation(method); op != nil && op.Responses.Status(resp.Status) != nil {
				described = op.Responses.Status(resp.Status)
			}
			break
		}
	}
	if described == s.Components.Responses["Refused"] && (resp.Status < 400 || resp.Status == http.StatusInternalServerError) {
		t.Errorf("%s %s: the document has no status %d: %.300s", method, target, resp.Status, resp.Body)
		return
	}
	content := described.Value.Content.Get(resp.Header.Get("Content-Type"))
	if content == nil {
		if resp.Body != "" || len(described.Value.Content) > 0 {
			t.Errorf("%s %s: the document has no type %q for status %d", method, target, resp.Header.Get("Content-Type"), resp.Status)
		}
		return
	}
	if resp.Header.Get("Content-Type") == "application/json" {
		var body any
		err := json.Unmarshal([]byte(resp.Body), &body)
		if err == nil {
			err = content.Schema.Value.VisitJSON(body)
		}
		if err != nil {
			t.Errorf("%s %s: the answer %.300s is not as documented: %v", method, target, resp.Body, err)
		}
	}
}

// watch checks the answers to requests that do not come from a client.
func (s site) watch(t *testing.T) {
	admin, err := url.Parse(s.Admin)
	harness.Must(t, err)
	server := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host, r.Out.URL.RawQuery = admin.Scheme, admin.Host, r.In.URL.RawQuery
		},
		ModifyResponse: func(resp *http.Response) error {
			body, err := io.ReadAll(resp.Body)
			resp.Body = io.NopCloser(bytes.NewReader(body))
			s.spec.check(t, resp.Request.Method, resp.Request.URL.Path, harness.Response{Status: resp.StatusCode, Header: resp.Header, Body: string(body)})
			return err
		},
	})
	t.Cleanup(server.Close)
	s.Admin = server.URL
}
