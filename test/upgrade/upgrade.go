// Package upgrade compares today's build with a release. Its testdata holds, for each release, a database
// that the release filled and what it then answered. test/integration/upgrade records both.
package upgrade

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

// Release is the commit of the last release.
const Release = "88fdf20"

// What the LMS has beyond the conformance world.
const (
	WalkIn      = "walkin" // whom no source lists
	GreenCourse = "course-v1:Green+Garden+2022"
)

// File returns the path of a file that was recorded from a release.
func File(release, name string) string {
	return filepath.Join(h.Root(), "test", "upgrade", "testdata", release, name)
}

// Recording is what a release answered, and the credentials that it gave out.
type Recording struct {
	Tokens   map[string]string // by host
	Session  string            // the Cookie header of a console session of Blue's admin
	Verdicts map[string][]string
	Answers  map[string]json.RawMessage
}

// World describes the LMS.
func World(t testing.TB) demolms.Options {
	t.Helper()
	opts := h.LoadWorld(t).LMSOptions()
	opts.Users = append(opts.Users, demolms.User{ID: 300, Username: WalkIn, Email: "walkin@partner.example", Active: true})
	opts.Courses = append(opts.Courses, demolms.Course{Key: GreenCourse, Name: "Gardening"})
	return opts
}

// Verdicts returns the courses that each user, and a visitor, may open and finds in the catalog. only, if
// given, picks the users.
func Verdicts(t testing.TB, g *h.Gateway, lms *h.LMS, only ...string) map[string][]string {
	t.Helper()
	world, verdicts := World(t), map[string][]string{}
	for _, user := range append(world.Users, demolms.User{}) {
		if only != nil && !slices.Contains(only, user.Username) {
			continue
		}
		browser := lms.Browser(user.Username)
		get := func(path string) h.Response {
			got := h.Do(t, h.Request{URL: g.Proxy + path, Host: h.Host, Header: browser})
			if got.Status >= http.StatusInternalServerError {
				t.Fatalf("%s as %q: status %d", path, user.Username, got.Status)
			}
			return got
		}
		seen := []string{}
		for _, course := range world.Courses {
			if get("/courses/"+course.Key+"/about").Status == http.StatusOK {
				seen = append(seen, "about "+course.Key)
			}
		}
		for _, key := range gjson.Get(get("/api/courses/v1/courses/?page_size=100").Body, "results.#.id").Array() {
			seen = append(seen, "catalog "+key.Str)
		}
		slices.Sort(seen)
		verdicts[user.Username] = seen
	}
	return verdicts
}

// Answers returns the lists of the admin API for each host, by host and path.
func Answers(t testing.TB, g *h.Gateway, tokens map[string]string) map[string]json.RawMessage {
	t.Helper()
	answers := map[string]json.RawMessage{}
	for host, token := range tokens {
		for _, path := range []string{
			"organizations/current/?", "course-access-groups/?", "memberships/?", "waiting-members/?", "group-courses/?", "public-courses/?",
			"membership-rules/?", "users/?", "users/?no_group=true&", "courses/?", "shadow-denials/?",
			"audit/?kind=group&", "audit/?kind=membership&", "audit/?kind=waiting_member&", "audit/?kind=group_course&", "audit/?kind=rule&",
		} {
			got := h.Do(t, h.Request{URL: g.Admin + h.API + path + "limit=1000", Host: host, Header: http.Header{"Authorization": {"Token " + token}}})
			if got.Status != http.StatusOK {
				t.Fatalf("%s on %s: %d %s", path, host, got.Status, got.Body)
			}
			answers[host+"/"+strings.TrimRight(path, "?&")] = json.RawMessage(got.Body)
		}
	}
	return answers
}

// Keeps requires that today's answers hold all that a release's did. Objects may have gained fields.
func Keeps(t testing.TB, today, released map[string]json.RawMessage) {
	t.Helper()
	for name, old := range released {
		for _, loss := range lost(name, gjson.ParseBytes(today[name]), gjson.ParseBytes(old)) {
			t.Error(loss)
		}
	}
}

func lost(where string, got, want gjson.Result) (losses []string) {
	switch {
	case want.IsObject() && got.IsObject():
		fields := got.Map()
		// On a newer schema, a release shows all that the history keeps of a row, even what today's build leaves out.
		inHistory := strings.HasSuffix(where, ".before") || strings.HasSuffix(where, ".after")
		for name, value := range want.Map() {
			unset := value.Type == gjson.Null && (name == "seats" || name == "subdomains" || name == "expires_at" && fields["description"].Exists())
			if !inHistory || name != "source" && !unset {
				losses = append(losses, lost(where+"."+name, fields[name], value)...)
			}
		}
	case want.IsArray() && got.IsArray() && len(got.Array()) == len(want.Array()):
		items := got.Array()
		for i, value := range want.Array() {
			losses = append(losses, lost(fmt.Sprintf("%s[%d]", where, i), items[i], value)...)
		}
	case !got.Exists() || got.Type != want.Type || got.String() != want.String():
		return []string{fmt.Sprintf("%s: got %.300s, want %.300s", where, got.Raw, want.Raw)}
	}
	return losses
}

// Miscounted returns the running totals that differ from the rows that they count.
func Miscounted(t testing.TB, database string) string {
	t.Helper()
	return h.Query(t, database, `
		SELECT organization_id, group_id, sum(n)::int FROM (
			SELECT organization_id, group_id, n FROM tallies WHERE group_id >= -1
			UNION ALL SELECT organization_id, group_id, -1 FROM memberships
			UNION ALL SELECT organization_id, -1, -1 FROM history
			UNION ALL SELECT organization_id, 0, -1 FROM users
				WHERE organization_id IS NOT NULL AND active AND listed_active IS NOT FALSE AND NOT org_admin
		) counts GROUP BY 1, 2 HAVING sum(n) <> 0`)
}
