package undo_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// changer makes random changes as staff. Many are refused, which changes nothing.
type changer struct {
	api.Site
	*rand.Rand
}

func pick[T any](c changer, choices ...T) T { return choices[c.IntN(len(choices))] }

// some returns the id of a row, or 0.
func (c changer) some(resource string) int64 {
	if ids := c.Get(resource + "/").Get("results.#.id").Array(); len(ids) > 0 {
		return pick(c, ids...).Int()
	}
	return 0
}

func (c changer) send(method, path, contentType, body string) {
	if got := h.Do(c.T, c.Request(method, path, contentType, body)); got.Status >= http.StatusInternalServerError {
		c.T.Fatalf("%s %s %s: %d %s", method, path, body, got.Status, got.Body)
	}
}

func (c changer) write(method, path string, f api.Fields) {
	body, err := json.Marshal(f)
	h.Must(c.T, err)
	c.send(method, path, "application/json", string(body))
}

func (c changer) change() {
	group, user, course := c.some("course-access-groups"), pick(c, api.Ali, api.Mike, api.Zoe), pick(c, api.Python, api.SQL, api.Coding)
	end := pick[any](c, nil, nil, "2001-01-01T00:00:00Z", "2099-01-01T00:00:00.123456Z")
	resources := map[string]api.Fields{
		"course-access-groups": {"name": fmt.Sprint("G", c.IntN(1000)), "seats": pick[any](c, nil, nil, 2), "expires_at": pick(c, nil, end)},
		"memberships":          {"user": user, "group": group, "expires_at": end},
		"group-courses":        {"course": course, "group": group},
		"course-rules":         {"group": group, "pattern": pick(c, "*", "*+2020", api.SQL), "except": pick(c, []string{}, []string{api.Python})},
		"public-courses":       {"course": course},
		"membership-rules":     {"name": "R", "domain": pick(c, "corp.example", "customer.example"), "group": group},
		"course-grants":        {"user": user, "course": course, "expires_at": end, "reason": pick(c, "", "Asked")},
	}
	resource := pick(c, "course-access-groups", "memberships", "memberships", "group-courses", "group-courses", "public-courses", "membership-rules", "course-grants", "course-rules")
	switch c.IntN(11) {
	case 0, 1, 2, 3:
		c.write(http.MethodPost, resource+"/", resources[resource])
	case 4, 5:
		c.write(http.MethodPatch, fmt.Sprintf("%s/%d/", resource, c.some(resource)), resources[resource])
	case 6:
		resource = pick(c, resource, resource, "waiting-members")
		c.write(http.MethodDelete, fmt.Sprintf("%s/%d/", resource, c.some(resource)), nil)
	case 7, 8:
		file := "email,expires_at\n"
		for _, email := range []string{"ali@corp.example", "zoe@corp.example", "mike.turner@customer.example", "a@x.example", "b@x.example"} {
			file += pick(c, "", email+","+pick(c, "", "2001-01-01", "2099-01-01")+"\n")
		}
		c.send(http.MethodPost, fmt.Sprint("memberships/import/?group=", group, pick(c, "", "&sync=true&allow_removals=true")), "text/csv", file)
	case 9:
		c.write(http.MethodPost, fmt.Sprintf("membership-rules/%d/apply/", c.some("membership-rules")), nil)
	default:
		c.write(http.MethodPatch, "organizations/current/", pick(c,
			api.Fields{"multiple_groups": true}, api.Fields{"multiple_groups": false}, api.Fields{"mode": pick[any](c, nil, "shadow", "off")},
			api.Fields{"members_only": c.IntN(2) == 0, "contact": "help@blue.example"}))
	}
}

// Undoing random changes in reverse passes through every earlier state: each row, and each verdict.
func TestUndoingInReverseRestoresEachState(t *testing.T) {
	t.Parallel()
	s := api.Start(t).As("staff", api.BlueHost)
	s.Exec(`UPDATE courses SET org_named = false`) // so that claims move them
	s.Group("First", api.Python)
	s.Group("Second", api.SQL)
	verdicts := func() (all []bool) {
		for _, user := range []string{"", "ali", "Mike", "zoe"} {
			all = append(all, s.Sees(user, api.Python), s.Sees(user, api.SQL))
		}
		return all
	}
	newest := func() string { return h.Query(t, s.Gateway.Database, `SELECT max(batch) FROM history`) }
	type step struct {
		state    map[string]string
		verdicts []bool
		batch    string
	}
	verdicts() // the proxy meets its users
	var steps []step
	// take tries until something changes.
	take := func(change func()) {
		before, last := step{state(s), verdicts(), ""}, newest()
		for before.batch = last; before.batch == last; before.batch = newest() {
			change()
		}
		steps = append(steps, before)
	}
	c, red := changer{s, rand.New(rand.NewPCG(24, 1))}, s
	for range 45 {
		take(c.change)
	}
	take(func() {
		c.write(http.MethodPost, "public-courses/", api.Fields{"course": pick(c, api.Python, api.SQL, api.Coding)})
	})
	// These leave little to change, so they come last.
	red.Host = "red.example.com"
	take(func() { red.Set(api.Fields{"move_users": []int{api.Ali, api.Zoe}}) })
	take(func() {
		s.Set(api.Fields{"course_orgs": []string{"Other"}, "hosts": []string{api.BlueHost, "www." + api.BlueHost}})
	})
	take(func() { red.Set(api.Fields{"course_orgs": []string{"Red", "Blue"}}) })

	for i, step := range slices.Backward(steps) {
		s.Write(http.StatusOK, http.MethodPost, "audit/undo/", api.Fields{"batch": step.batch})
		h.Equal(t, state(s), step.state, fmt.Sprint("step ", i))
		if h.Equal(t, verdicts(), step.verdicts, fmt.Sprint("step ", i)); t.Failed() {
			t.Fatal(h.Query(t, s.Gateway.Database, `SELECT kind, before::text, after::text FROM history WHERE batch = `+step.batch))
		}
	}
	api.Lines(t, strings.Fields(h.Query(t, s.Gateway.Database, `
		SELECT string_agg(DISTINCT kind, ' ') FROM history WHERE via = 'undo'`)),
		"course", "course_org", "course_rule", "grant", "group", "group_course", "host", "membership", "organization", "public_course", "rule", "user", "waiting_member")
}
