package harness

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"

	demolms "course-access-gateway/internal/demo/lms"
)

// SingleSite is an installation with no organizations and one group, as its admin works on it.
type SingleSite struct {
	Group int64

	g     *Gateway
	token string
}

// SingleSite imports a stand-in's users and courses into a started gateway, and makes the group.
func (g *Gateway) SingleSite(lms demolms.Options) SingleSite {
	g.t.Helper()
	type object = map[string]any
	users := []object{{"id": 999_999, "username": "site_admin", "email": "admin@site.example", "is_active": true, "is_org_admin": true}}
	courses := []object{}
	for _, u := range lms.Users {
		users = append(users, object{"id": u.ID, "username": u.Username, "name": u.Name, "email": u.Email, "is_active": u.Active, "is_staff": u.Staff})
	}
	for _, c := range lms.Courses {
		courses = append(courses, object{"id": c.Key, "name": c.Name})
	}
	text, err := json.Marshal(object{"users": users, "courses": courses})
	Must(g.t, err)
	file := filepath.Join(g.t.TempDir(), "directory.json")
	Must(g.t, os.WriteFile(file, text, 0o600))
	g.Import(file)
	s := SingleSite{g: g, token: g.Token("site_admin")}
	s.Group = s.Create("course-access-groups/", `{"name": "Welders"}`)
	return s
}

// Through returns the same site, worked on through another replica.
func (s SingleSite) Through(g *Gateway) SingleSite { s.g = g; return s }

// Request returns a call of the admin API. path follows its prefix.
func (s SingleSite) Request(method, path, body string) Request {
	return Request{
		Method: method, URL: s.g.Admin + "/course_access_groups/api/v1/" + path, ContentType: "application/json", Body: body,
		Header: http.Header{"Authorization": {"Token " + s.token}},
	}
}

func (s SingleSite) want(status int, method, path, body string) Response {
	s.g.t.Helper()
	resp := Do(s.g.t, s.Request(method, path, body))
	if resp.Status != status {
		s.g.t.Fatalf("%s %s %s: got %d %s, want %d", method, path, body, resp.Status, resp.Body, status)
	}
	return resp
}

// Create makes an object and returns its id.
func (s SingleSite) Create(path, body string) int64 {
	s.g.t.Helper()
	var made struct{ ID int64 }
	s.want(http.StatusCreated, http.MethodPost, path, body).JSON(s.g.t, &made)
	return made.ID
}

// Link opens a course to the group.
func (s SingleSite) Link(key string) {
	s.g.t.Helper()
	s.Create("group-courses/", fmt.Sprintf(`{"course": %q, "group": %d}`, key, s.Group))
}

// Publish makes a course public.
func (s SingleSite) Publish(key string) {
	s.g.t.Helper()
	s.Create("public-courses/", fmt.Sprintf(`{"course": %q}`, key))
}

// Join puts a user in the group, and returns the membership's id.
func (s SingleSite) Join(userID int64) int64 {
	s.g.t.Helper()
	return s.Create("memberships/", fmt.Sprintf(`{"user": %d, "group": %d}`, userID, s.Group))
}

// Leave deletes a membership.
func (s SingleSite) Leave(membership int64) {
	s.g.t.Helper()
	s.want(http.StatusNoContent, http.MethodDelete, fmt.Sprintf("memberships/%d/", membership), "")
}
