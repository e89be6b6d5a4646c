package customers_test

import (
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/adminapi"
	"course-access-gateway/internal/console"
	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// opening is a call that a manager may make. In its path, query and body, {id} is a row and {group} its group.
type opening struct {
	method, query, body string
	own, foreign        int // the status, for their own group and for another
}

var (
	list = opening{"GET", "?group={group}", "", 200, 200}
	read = opening{"GET", "?group={group}", "", 200, 404}
	drop = opening{"DELETE", "", "", 204, 404}
	// unasked is a read that needs the LMS's API, for which this site has no client.
	unasked = opening{"GET", "", "", 400, 404}
)

// Every route is in one of these four, so that whoever adds one decides whether it is for managers.
var (
	openInAPI = map[string][]opening{
		"/course-access-groups/":                      {list},
		"/course-access-groups/{id}/":                 {read},
		"/course-access-groups/{id}/progress/":        {unasked},
		"/course-access-groups/{id}/progress/export/": {unasked},
		"/join-links/":                                {list, {"POST", "", "group={group}", 201, 400}},
		"/join-links/{id}/":                           {read, {"PUT", "", "group={group}", 200, 404}, {"PATCH", "", "max_uses=3", 200, 404}, drop},
		"/memberships/":                               {list},
		"/memberships/{id}/":                          {read, drop},
		"/memberships/export/":                        {read},
		"/memberships/import/":                        {{"POST", "?group={group}", "nina@customer.example", 200, 400}},
		"/waiting-members/":                           {list},
		"/waiting-members/{id}/":                      {read, drop},
	}
	closedInAPI = strings.Fields(`
		/audit/ /audit/undo/ /auto-enrollments/ /auto-enrollments/retry/ /course-access-groups/{id}/turned-away/
		/access-at/ /access-at/export/ /audit/export/ /course-access-groups/{id}/usage/
		/course-rules/ /course-rules/{id}/ /erasures/ /people/
		/course-grants/ /course-grants/{id}/ /courses/ /courses/{key}/ /enforcement-preview/ /explain/ /group-courses/ /group-courses/{id}/
		/members-only-preview/ /members-only-preview/grants/ /membership-rules/ /membership-rules/preview/ /membership-rules/{id}/
		/membership-rules/{id}/apply/ /membership-rules/{id}/preview/ /organizations/ /organizations/{uuid}/ /public-courses/ /public-courses/{id}/
		/scim-connections/ /scim-connections/{id}/ /scim-connections/{id}/check/ /scim-connections/{id}/conflicts/
		/scim-connections/{id}/old-token/ /scim-connections/{id}/token/ /shadow-denials/ /shadow-report/ /tokens/ /tokens/{id}/
		/unreachable-courses/ /users/ /users/{id}/ /visible-courses/`)

	openInConsole = map[string][]opening{
		"/groups/{id}/progress":        {{"GET", "", "", 200, 404}, {"POST", "", "", 400, 404}},
		"/groups/{id}/progress/export": {unasked},
		"/":                            {{"GET", "", "", 303, 303}},
		"/groups":                      {{"GET", "", "", 303, 303}},
		"/groups/{id}": {
			read, {"GET", "?q=lay", "", 200, 404}, {"POST", "", "member=vera@customer.example", 303, 404},
			{"POST", "", "manager=vera@customer.example", 403, 404}, {"POST", "", "course=" + api.Coding, 403, 404}, {"POST", "", "admit=", 403, 404},
		},
		"/groups/{id}/members":    {read, {"POST", "", "member=tom@customer.example", 303, 404}},
		"/groups/{id}/join-links": {read, {"POST", "", "max_uses=2", 303, 404}},
		"/import":                 {list, {"POST", "", "digest=gone&group={group}", 400, 400}},
		"/export":                 {read},
	}
	closedInConsole = strings.Fields(`
		/access /groups/{id}/usage
		/course-rules/new /course-rules/{id} /course-rules/{id}/delete /erase /history/{id}/undo
		/courses /courses/remove /grants /grants/new /grants/{id}/delete /grants/{id}/edit /groups/new /groups/{id}/courses /groups/{id}/delete
		/groups/{id}/edit /groups/{id}/enrolment /groups/{id}/enrolment/options /groups/{id}/extend /history /learners /learners/visitor
		/learners/{id} /members-only /memberships/{id} /mode /organizations /organizations/delete /organizations/edit /organizations/new
		/provisioning /provisioning/new /provisioning/{id} /provisioning/{id}/delete /provisioning/{id}/edit /provisioning/{id}/token
		/rules /rules/new /rules/{id} /rules/{id}/delete /rules/{id}/edit /settings /tokens /tokens/{id}/revoke`)
)

// within fills in a text for the rows of one group.
func (c customers) within(group int64, path string) func(string) string {
	id := fmt.Sprint(group)
	if resource := strings.Split(path, "/")[1] + "/"; resource != "course-access-groups/" && openInAPI["/"+resource+"{id}/"] != nil {
		id = c.admin.Get(resource).Get(fmt.Sprintf("results.#(group.id==%d).id", group)).Raw
	}
	return strings.NewReplacer("{id}", id, "{group}", fmt.Sprint(group), "{key}", api.SQL, "{uuid}", "current").Replace
}

// callAll calls each path with each method. What is not open must be refused, and nothing but a call on the
// manager's own group may change anything.
func (c customers) callAll(t *testing.T, paths, methods []string, open map[string][]opening, closed []string, send func(method, path, body string) h.Response) {
	h.Equal(t, slices.Sorted(slices.Values(paths)), slices.Sorted(slices.Values(append(slices.Collect(maps.Keys(open)), closed...))),
		"routes that this test knows: add a new one to the open or the closed")
	changes := c.admin.History("kind", "action")
	try := func(group int64, path string, o opening, want int) {
		fill := c.within(group, path)
		got := send(o.method, fill(path+o.query), fill(o.body))
		if got.Status != want && (want != http.StatusForbidden || open[path] == nil || got.Status != http.StatusMethodNotAllowed) {
			t.Errorf("%s %s %s: status %d, want %d: %.300s", o.method, fill(path+o.query), o.body, got.Status, want, got.Body)
		}
		says(t, got.Body, secrets...)
	}
	for _, path := range paths {
		for _, method := range methods {
			if !slices.ContainsFunc(open[path], func(o opening) bool { return o.method == method }) {
				try(c.acme, path, opening{method: method, body: "name=Mine&seats=99&group={group}&user=105"}, http.StatusForbidden)
			}
		}
		for _, o := range open[path] {
			try(c.rival, path, o, o.foreign)
		}
	}
	api.Lines(t, changes())
	for _, path := range slices.Sorted(maps.Keys(open)) {
		for _, o := range open[path] {
			try(c.acme, path, o, o.own)
		}
	}
}

func TestEveryRouteAsAManager(t *testing.T) {
	const form = "application/x-www-form-urlencoded"
	c := startCustomers(t)
	c.admin.Create("join-links", api.Fields{"group": c.acme})
	c.admin.Create("join-links", api.Fields{"group": c.rival})
	document, err := adminapi.Document() // which its own test holds to the routes
	h.Must(t, err)
	c.callAll(t, slices.Collect(maps.Keys(gjson.GetBytes(document, "paths").Map())), []string{"GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"},
		openInAPI, closedInAPI, func(method, path, body string) h.Response {
			return h.Do(t, c.mike.Request(method, path[1:], form, body))
		})

	cookies := http.Header{}
	visit := func(method, path, body string) h.Response {
		return h.Do(t, h.Request{Method: method, URL: c.mike.Gateway.Admin + console.Root + path, Host: api.BlueHost, Header: cookies, ContentType: form, Body: body})
	}
	session, _, _ := strings.Cut(visit("POST", "/login", "token="+c.mike.Token).Header.Get("Set-Cookie"), ";")
	cookies.Set("Cookie", session)
	var paths []string
	for _, path := range console.Paths() {
		paths = append(paths, regexp.MustCompile(`\{id:[^/]*`).ReplaceAllString(path, "{id}"))
	}
	c.admin.Load(into(c.acme), "email\nkofi@customer.example\nsoon@customer.example\n") // whom the manager has just removed
	c.callAll(t, paths, []string{"GET", "POST"}, openInConsole, closedInConsole, visit)

	organization := "/o/" + c.admin.Get("organizations/current/").Get("uuid").Str
	for _, path := range paths {
		h.Equal(t, visit("GET", organization+c.within(c.acme, path)(path), "").Status, http.StatusForbidden, organization+path)
	}
	before := c.admin.Members()
	for field, resource := range map[string]string{"remove": "/memberships/", "remove_waiting": "/waiting-members/"} {
		got := visit("POST", fmt.Sprint("/groups/", c.acme), c.within(c.rival, resource)(field+"={id}"))
		h.Equal(t, got.Status, http.StatusSeeOther, "another group's row is answered as one that has gone")
	}
	h.Equal(t, c.admin.Members(), before)
	scim := h.Request{URL: c.mike.Gateway.Admin + "/scim/v2/Users", Header: http.Header{"Authorization": {"Bearer " + c.mike.Token}}}
	h.Equal(t, h.Do(t, scim).Status, http.StatusUnauthorized)
}
