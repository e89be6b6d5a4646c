// Package scim_test plays identity providers against a real gateway, and asks its proxy for the verdicts.
package scim_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestMain(m *testing.M) { h.Main(m) }

// provider is one connection, as its identity provider and its admin see it.
type provider struct {
	api.Site
	id           int64
	base, secret string
	mediaType    string
}

func connect(s api.Site, f api.Fields) provider {
	s.T.Helper()
	made := s.Write(201, "POST", "scim-connections/", f)
	return provider{s, made.Get("id").Int(), s.Gateway.Admin + "/scim/v2/", made.Get("token").Str, "application/scim+json"}
}

func (p provider) request(method, path, body string) h.Request {
	return h.Request{Method: method, URL: p.base + path, ContentType: p.mediaType + "; charset=utf-8", Body: body,
		Header: http.Header{"Authorization": {"Bearer " + p.secret}, "Accept": {p.mediaType}}}
}

// call makes a request that must have that status. The body is a format.
func (p provider) call(status int, method, path, body string, args ...any) gjson.Result {
	p.T.Helper()
	got := h.Do(p.T, p.request(method, path, fmt.Sprintf(body, args...)))
	answer := gjson.Parse(got.Body)
	switch {
	case got.Status != status:
		p.T.Fatalf("%s %s %.300s: got %d %.500s, want %d", method, path, body, got.Status, got.Body, status)
	case status == 204:
	case got.Header.Get("Content-Type") != p.mediaType || !gjson.Valid(got.Body):
		p.T.Errorf("%s %s: got %s: %.500s", method, path, got.Header.Get("Content-Type"), got.Body)
	case status == 201 && got.Header.Get("Location") != answer.Get("meta.location").Str:
		p.T.Errorf("%s %s: the Location is %q", method, path, got.Header.Get("Location"))
	case status >= 400 && (answer.Get("status").Str != fmt.Sprint(status) || !strings.HasSuffix(answer.Get("schemas.0").Str, ":Error")):
		p.T.Errorf("%s %s: %s is not a SCIM error", method, path, got.Body)
	}
	return answer
}

// find returns the ids of what a filter matches.
func (p provider) find(kind, filter string, args ...any) []string {
	p.T.Helper()
	list := p.call(200, "GET", kind+"?excludedAttributes=members&filter="+url.QueryEscape(fmt.Sprintf(filter, args...)), "")
	if !list.Get("Resources").IsArray() || list.Get("totalResults").Raw != list.Get("Resources.#").Raw {
		p.T.Errorf("%s: got %s", filter, list)
	}
	return api.Rows(list.Get("Resources"), "id")
}

// patch sends operations to a user or a group, and requires success.
func (p provider) patch(path, operations string, args ...any) gjson.Result {
	p.T.Helper()
	status := 204
	if strings.HasPrefix(path, "Users") {
		status = 200
	}
	return p.call(status, "PATCH", path, `{"schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": [`+operations+`]}`, args...)
}

// hire makes a user whose name is their address, and returns their id.
func (p provider) hire(address string) string {
	p.T.Helper()
	return p.call(201, "POST", "Users", `{"userName": %q}`, address).Get("id").Str
}

func (p provider) activate(user string, active bool) {
	p.T.Helper()
	p.patch("Users/"+user, `{"op": "replace", "path": "active", "value": %t}`, active)
}

func values(users ...string) string {
	list := make([]string, len(users))
	for i, id := range users {
		list[i] = fmt.Sprintf(`{"value": %q}`, id)
	}
	return "[" + strings.Join(list, ",") + "]"
}

// team makes a group, and returns its path.
func (p provider) team(name string, users ...string) string {
	p.T.Helper()
	return "Groups/" + p.call(201, "POST", "Groups", `{"displayName": %q, "members": %s}`, name, values(users...)).Get("id").Str
}

func (p provider) members(op, group string, users ...string) {
	p.T.Helper()
	p.patch(group, `{"op": %q, "path": "members", "value": %s}`, op, values(users...))
}

// ours returns the id of the gateway's group with that name, or 0.
func (p provider) ours(name string) int64 {
	p.T.Helper()
	return p.Get("course-access-groups/?limit=1000").Get(fmt.Sprintf(`results.#(name==%q).id`, name)).Int()
}

func (p provider) link(group, course string) {
	p.T.Helper()
	p.Create("group-courses", api.Fields{"group": p.ours(group), "course": course})
}

// sees requires that of these users, the proxy shows the course to just those without a "!".
func (p provider) sees(course, users string) {
	p.T.Helper()
	for user := range strings.FieldsSeq(users) {
		if name, hidden := strings.CutPrefix(user, "!"); p.Sees(name, course) == hidden {
			p.T.Errorf("%s: the proxy disagrees with %q", course, user)
		}
	}
}

func (p provider) path(rest string) string { return fmt.Sprintf("scim-connections/%d/%s", p.id, rest) }

func (p provider) conflicts(want ...string) {
	p.T.Helper()
	api.Lines(p.T, api.Rows(p.Get(p.path("conflicts/")), "email", "group.name", "reason", "other_group.name"), want...)
}

func (p provider) check() { p.T.Helper(); p.Write(200, "POST", p.path("check/"), nil) }

// in returns the usernames and waiting addresses of one of the gateway's groups.
func (p provider) in(group string) (who []string) {
	p.T.Helper()
	for _, line := range p.Members() {
		if parts := strings.Split(line, " | "); parts[1] == group {
			who = append(who, parts[0])
		}
	}
	return who
}
