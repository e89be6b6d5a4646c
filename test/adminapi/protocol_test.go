package adminapi_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"course-access-gateway/test/harness"
)

func TestProtocol(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	g := s.as(t, "blue_admin").create(groups, `{"name": "G"}`)

	t.Run("HEAD and OPTIONS", func(t *testing.T) {
		c := s.as(t, "blue_admin")
		c.do("HEAD", "users/", "").is(200).hasHeader("Content-Length", fmt.Sprint(len(c.get("users/").Body))).hasHeader("Cache-Control", "no-store")
		c.do("HEAD", "users/999/", "").is(404)
		c.do("OPTIONS", groups, "").hasHeader("Allow", "GET, POST, HEAD, OPTIONS").has(200, `{"name": "Course Access Group List",
			"actions": {"POST": {"name": {"type": "string", "required": true, "read_only": false, "label": "Name", "max_length": 32}}}}`)
		c.do("OPTIONS", one(groups, g), "").hasHeader("Allow", "GET, PUT, PATCH, DELETE, HEAD, OPTIONS").has(200, `{"actions": {"PUT": {}}}`)
		c.do("OPTIONS", "users/", "").hasHeader("Allow", "GET, HEAD, OPTIONS").has(200, `{"name": "User List"}`).lacks("actions")
		s.with(t, "").do("OPTIONS", "users/", "").is(401)
	})
	t.Run("redirect", func(t *testing.T) {
		s.with(t, "").do("POST", "memberships?b=%2B&a=1", "{}").is(301).hasHeader("Location", harness.API+"memberships/?b=%2B&a=1")
	})
	t.Run("Accept", func(t *testing.T) {
		c := s.as(t, "blue_admin")
		c.sending("Accept", "text/html, */*;q=0.8").get("users/").is(200)
		c.sending("Accept", "application/xml").get("users/").has(406, `{"detail": "Could not satisfy the request Accept header."}`)
	})
	t.Run("links follow a trusted proxy's scheme", func(t *testing.T) {
		s.as(t, "blue_admin").at("Blue.example.com:8443").sending("X-Forwarded-Proto", "https").get("users/").
			has(200, `{"next": "https://Blue.example.com:8443%susers/?limit=20&offset=20"}`, harness.API)
	})
	t.Run("a search for an address needs all of it", func(t *testing.T) {
		c := s.as(t, "blue_admin")
		c.get("users/?search=ALI@corp.example").has(200, `{"results": [{"id": 101}]}`)
		c.get("users/?search=ali@corp.other").has(200, `{"count": 0}`)
	})
	t.Run("limits", func(t *testing.T) {
		c := s.as(t, "blue_admin")
		padded := func(size int) string { return `{"name": "x"}` + strings.Repeat(" ", size-len(`{"name": "x"}`)) }
		c.do("PATCH", one(groups, g), padded(1<<20)).is(200)
		c.do("PATCH", one(groups, g), padded(1<<20+1)).has(413, `{"detail": "The body is larger than 1048576 bytes."}`)
		nested := func(depth int) string {
			return `{"a": ` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
		}
		c.do("PATCH", one(groups, g), nested(32)).is(200)
		c.do("PATCH", one(groups, g), nested(33)).has(400, `{"detail": "JSON parse error - nested more than 32 deep"}`)
		c.do("PATCH", one(groups, g), nested(400_000)).is(400)
		c.get("users/?"+strings.Repeat("a=1&", 1000)).has(400, `{"detail": "A query or form may have at most 1000 fields."}`)
		var terms []string
		for i := range 51 {
			terms = append(terms, fmt.Sprint("term", i))
		}
		c.get("users/?search="+strings.Join(terms[:50], ",")).has(200, `{"count": 0}`)
		c.get("users/?search="+strings.Join(terms, ",")).has(400, `{"search": ["Ensure this field has no more than 50 elements."]}`)
		c.sending("Content-Type", "multipart/form-data; boundary=b").
			do("PATCH", one(groups, g), "--b\r\nContent-Disposition: form-data; name=name\r\n\r\ncut o").is(400)
		c.get(one(groups, g)).has(200, `{"name": "x"}`)
	})
	t.Run("odd input is never a server error", func(t *testing.T) {
		c := s.as(t, "staff")
		values := []string{`null`, `[null, {}]`, `1e999`, `-9223372036854775809`, `"\u0000"`, `"\ud800"`, `"%\\"`, `["\u0000", "\udc00"]`,
			`"0000-01-01T00:00:00+23:59"`, `"9999-12-31T23:59:59-23:59"`, `"` + strings.Repeat("é", 9000) + `"`}
		for path, good := range map[string]string{
			one(groups, g): `"name": "x"`, "memberships/": fmt.Sprintf(`"user": 101, "group": %d`, g), "tokens/": `"name": "x"`,
			"group-courses/": fmt.Sprintf(`"course": %q, "group": %d`, sql, g), "organizations/" + redUUID + "/": `"mode": null`,
			"membership-rules/": fmt.Sprintf(`"name": "x", "domain": "a.example", "group": %d`, g), "organizations/": `"short_name": "x"`,
		} {
			method := "POST"
			if strings.Count(path, "/") > 1 {
				method = "PATCH"
			}
			for _, value := range values {
				var all strings.Builder
				for field := range strings.FieldsSeq("name description user group course domain expires_at short_name uuid mode multiple_groups hosts course_orgs admins") {
					fmt.Fprintf(&all, `, %q: %s`, field, value)
				}
				c.do(method, path, "{"+good+all.String()+"}") // check refuses a 500
				c.do(method, path, `{%s, "expires_at": %s}`, good, value)
			}
		}
		for _, text := range []string{"%00", "%ff", "%5C", "%25", "1e999999999999", "%CC%88", strings.Repeat("9", 5000)} {
			for _, path := range []string{"users/?search=", "users/?email_exact=", "users/?group=", "users/?offset=", "courses/?search=", "users/?organization_uuid="} {
				c.get(path + text)
			}
			for _, path := range []string{"users/", "courses/", "organizations/", "tokens/"} {
				c.get(path + text + "/").is(404)
			}
		}
	})
	t.Run("every documented list answers as documented", func(t *testing.T) {
		c := s.as(t, "blue_admin")
		for path, item := range s.spec.Paths.Map() {
			if item.Get != nil && !strings.Contains(path, "{") {
				c.get(path[1:] + "?domain=corp.example&course=" + url.QueryEscape(sql)).is(200)
			}
		}
	})
}

// race sends all the requests at once, and counts their statuses.
func race(t *testing.T, requests []harness.Request) map[int]int {
	t.Helper()
	statuses := map[int]int{}
	var mu sync.Mutex
	var senders sync.WaitGroup
	for _, r := range requests {
		senders.Go(func() {
			resp, err := harness.Try(r)
			if err != nil {
				t.Error(err)
			}
			mu.Lock()
			defer mu.Unlock()
			statuses[resp.Status]++
		})
	}
	senders.Wait()
	return statuses
}

func TestRacingWrites(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	c, staff := s.as(t, "blue_admin"), s.as(t, "staff")
	g, h := c.create(groups, `{"name": "G"}`), c.create(groups, `{"name": "H"}`)
	for path, body := range map[string]func(i int) string{
		"memberships/":    func(i int) string { return fmt.Sprintf(`{"user": 101, "group": %d}`, []int64{g, h}[i%2]) },
		"group-courses/":  func(int) string { return fmt.Sprintf(`{"course": %q, "group": %d}`, sql, g) },
		"public-courses/": func(int) string { return fmt.Sprintf(`{"course": %q}`, sql) },
		"organizations/":  func(i int) string { return fmt.Sprintf(`{"short_name": "Org%d", "hosts": ["same.example"]}`, i) },
	} {
		var requests []harness.Request
		for i := range 24 {
			requests = append(requests, staff.request("POST", path, body(i)))
		}
		if got := race(t, requests); got[http.StatusCreated] != 1 || got[http.StatusBadRequest] != 23 {
			t.Errorf("POST %s: statuses %v, want one 201 and 23 times 400", path, got)
		}
	}

	var requests []harness.Request
	doomed := c.create(groups, `{"name": "Doomed"}`)
	for user := 102; user <= 115; user++ {
		requests = append(requests, c.request("POST", "memberships/", fmt.Sprintf(`{"user": %d, "group": %d}`, user, doomed)))
		if user == 108 {
			requests = append(requests, c.request("DELETE", one(groups, doomed), ""))
		}
	}
	if got := race(t, requests); got[http.StatusNoContent] != 1 || got[http.StatusCreated]+got[http.StatusBadRequest] != 14 {
		t.Errorf("joining a group that is being deleted: statuses %v", got)
	}
	c.get("memberships/").has(200, `{"count": 1, "results": [{"user": {"id": 101}}]}`)
}

func TestDatabaseOutage(t *testing.T) {
	t.Parallel()
	g := harness.Start(t, harness.Options{Database: "postgres://gateway@" + harness.FreeAddress(t) + "/gateway"})
	got := site{Gateway: g, spec: loadSpec(t, g)}.with(t, "Token cag_any").get("users/").is(503).hasHeader("Retry-After", "5")
	id := got.Header.Get("X-Request-Id")
	if id == "" || !strings.Contains(got.Body, id) {
		t.Fatalf("the answer %s lacks the request id %q", got.Body, id)
	}
	harness.Eventually(t, "the log has the request id", func() bool { return strings.Contains(g.Logs(), id) })
}
