package reruns_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestMain(m *testing.M) { h.Main(m) }

// publish has the LMS and the directory learn of an organization's courses.
func publish(s api.Site, organization string, keys ...string) {
	s.T.Helper()
	var courses []api.Fields
	for _, key := range keys {
		s.LMS.PutCourse(demolms.Course{Key: key, Name: key})
		courses = append(courses, api.Fields{"id": key, "name": key, "organization": organization})
	}
	data, err := json.Marshal(api.Fields{"courses": courses})
	file := filepath.Join(s.T.TempDir(), "courses.json")
	h.Must(s.T, err, os.WriteFile(file, data, 0o600))
	s.Gateway.Import(file)
}

func TestCourseRules(t *testing.T) {
	t.Parallel()
	site := api.Start(t)
	replica := site
	replica.Gateway = h.Start(t, h.Options{LMS: site.LMS.URL, Database: site.Gateway.Database})
	const rerun, draft, reds = "course-v1:Blue+Python+2021", "course-v1:Blue+Python+draft", "course-v1:Blue+Python+red"
	sales := site.Group("Sales")
	site.Create("memberships", api.Fields{"user": api.Ali, "group": sales})
	asked := api.Fields{"group": sales, "pattern": "course-v1:Blue+Python+*", "except": []string{"*+draft"}}
	h.Equal(t, site.Write(http.StatusAccepted, http.MethodPost, "course-rules/?preview=true", asked).Get("foreseen.courses_matched").Int(), 1)
	rule := site.Create("course-rules", asked)
	path := fmt.Sprintf("course-rules/%d/", rule)
	matches := func(s api.Site) []string { return api.Rows(s.Get("courses/?course_rule=%v", rule), "id") }

	t.Run("a rerun opens on every replica, in its own organization only", func(t *testing.T) {
		s := site.In(t)
		h.Equal(t, []bool{s.Sees("ali", api.Python), s.Sees("ali", api.SQL), s.Sees("zoe", api.Python)}, []bool{true, false, false})
		publish(s, "Red", reds)
		publish(s, "Blue", rerun, draft, "course-v1:Blue+Python2+2021")
		for _, s := range []api.Site{s, replica.In(t)} {
			h.Eventually(t, "the rerun opens", func() bool { return s.Sees("ali", rerun) })
			h.Equal(t, []bool{s.Sees("ali", draft), s.Sees("ali", reds), s.Sees("zoe", rerun)}, []bool{false, false, false})
		}
		api.Lines(t, matches(s), api.Python, rerun)
		publish(s, "Red", rerun)
		h.Eventually(t, "a course that leaves closes", func() bool { return !s.Sees("ali", rerun) })
		publish(s, "Blue", rerun)
		api.Lines(t, matches(s), api.Python, rerun)
		s.Red().Send(http.StatusNotFound, http.MethodGet, path, "", "")
		api.Lines(t, matches(s.Red()))
	})

	t.Run("reports tell a rule from a link", func(t *testing.T) {
		s := site.In(t)
		link := s.Create("group-courses", api.Fields{"group": sales, "course": api.Python})
		api.Lines(t, api.Rows(s.Get("courses/?group=%v", sales), "id", "group_links.#", "course_rules.0.pattern"),
			api.Python+" | 1 | course-v1:Blue+Python+*", rerun+" | 0 | course-v1:Blue+Python+*")
		h.Equal(t, s.Get("courses/%v/", api.SQL).Get("course_rules").Exists(), false)
		explained := s.Get("explain/?user=%v&course=%v", api.Ali, rerun)
		h.Equal(t, api.Line(explained, "reason", "groups.0.name", "course_rules.0.id"), fmt.Sprint("member | Sales | ", rule))
		h.Equal(t, strings.Contains(explained.Get("notes").Raw, "course-v1:Blue+Python+*"), true)
		h.Equal(t, s.Get("visible-courses/?user=%v", api.Ali).Get("results.#.course_rules.0.id").Raw, fmt.Sprintf("[%d,%[1]d]", rule))
		h.Equal(t, s.Get("enforcement-preview/").Get("largest_groups.0.visible_courses").Int(), 2)
		h.Equal(t, strings.Contains(s.Get("unreachable-courses/").Raw, rerun), false)
		s.Remove("group-courses", link)
		h.Equal(t, s.Sees("ali", api.Python), true)
	})

	t.Run("only a star is a wildcard", func(t *testing.T) {
		s := site.In(t)
		publish(s, "Blue", "course-v1:Blue+A_B+1", "course-v1:Blue+AxB+1")
		for pattern, want := range map[string][]string{
			"*+A_B+*": {"course-v1:Blue+A_B+1"}, "*+A%+1": nil, "*+a_b+*": nil, api.SQL: {api.SQL}, "*Python+20*1": {rerun},
		} {
			s.Write(http.StatusOK, http.MethodPatch, path, api.Fields{"pattern": pattern})
			api.Lines(t, matches(s), want...)
		}
		for _, bad := range []api.Fields{
			{"pattern": ""}, {"pattern": "Python"}, {"pattern": "course-v1:Blue Python *"}, {"pattern": `*\`}, {"pattern": "*\x00"},
			{"except": []string{"draft"}}, {"except": "*"}, {"group": s.Red().Group("Theirs")}, {"auto_enroll": true}, {"force_enrollment": true},
		} {
			s.Write(http.StatusBadRequest, http.MethodPatch, path, bad)
		}
		s.Write(http.StatusOK, http.MethodPut, path, asked)
		s.Write(http.StatusBadRequest, http.MethodPost, "course-rules/", asked)
	})

	t.Run("a course and a rule that arrive together find each other", func(t *testing.T) {
		s := site.In(t)
		conn, err := pgx.Connect(t.Context(), s.Gateway.Database)
		h.Must(t, err)
		defer func() { _ = conn.Close(t.Context()) }()
		_, err = conn.Exec(t.Context(), `BEGIN; INSERT INTO courses (key, organization_id, key_org, name, search) VALUES ('course-v1:Blue+Race+1', 1, 'blue', '', '')`)
		h.Must(t, err)
		answer := make(chan h.Response)
		go func() {
			got, _ := h.Try(s.Request(http.MethodPost, "course-rules/", "application/json", fmt.Sprintf(`{"group": %d, "pattern": "*+Race+*"}`, sales)))
			answer <- got
		}()
		h.Eventually(t, "the rule waits", func() (waits bool) {
			h.Must(t, conn.QueryRow(t.Context(), `SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid)))`).Scan(&waits))
			return waits
		})
		_, err = conn.Exec(t.Context(), `COMMIT`)
		h.Must(t, err)
		h.Equal(t, strings.Contains((<-answer).Body, `"course_count":1`), true)
	})

	t.Run("deleting closes, and is undone", func(t *testing.T) {
		s := site.In(t)
		s.Remove("course-rules", rule)
		h.Equal(t, s.Sees("ali", rerun), false)
		entry := s.Get("audit/?kind=course_rule&limit=1").Get("results.0")
		h.Equal(t, api.Line(entry, "action", "group.name", "before.except"), `delete | Sales | ["*+draft"]`)
		s.Write(http.StatusOK, http.MethodPost, "audit/undo/", api.Fields{"batch": entry.Get("batch").Int()})
		h.Equal(t, []bool{s.Sees("ali", rerun), s.Sees("ali", draft)}, []bool{true, false})
	})
}

// BenchmarkCourseRules has 20,000 courses, and then 1,000 rules that each match 20 of them.
func BenchmarkCourseRules(b *testing.B) {
	s := api.Start(b)
	s.Crowd(1)
	s.Exec(`INSERT INTO courses (key, organization_id, key_org, name, search)
		SELECT k, 1, 'blue', k, lower(k) FROM generate_series(0, 19999) n, concat('course-v1:Blue+C', n / 20, '+', n % 20) k`, `ANALYZE`)
	s.Create("memberships", api.Fields{"user": api.Ali, "group": 1})
	s.Create("group-courses", api.Fields{"course": api.Python, "group": 1})
	about := h.Request{URL: s.Gateway.Proxy + "/courses/" + api.Python + "/about", Host: s.Host, Header: s.LMS.Browser("ali")}
	member := func(b *testing.B) {
		for b.Loop() {
			h.Equal(b, h.Do(b, about).Status, http.StatusOK)
		}
	}
	b.Run("request_without_rules", member)
	s.Exec(`INSERT INTO course_rules (organization_id, group_id, pattern) SELECT 1, 1 + n % 200, 'course-v1:Blue+C' || n || '+*' FROM generate_series(0, 999) n`, `ANALYZE`)
	s.Create("public-courses", api.Fields{"course": api.SQL}) // which answers once the replica has read the rules' courses
	b.Run("request_with_rules", member)
	run := 100
	b.Run("new_course_opens", func(b *testing.B) {
		s := s.In(b)
		for b.Loop() {
			run++
			key := fmt.Sprint("course-v1:Blue+C0+", run)
			s.LMS.PutCourse(demolms.Course{Key: key})
			s.Exec(`INSERT INTO courses (key, organization_id, key_org, name, search) VALUES ('` + key + `', 1, 'blue', '', '')`)
			for !s.Sees("ali", key) {
			}
		}
	})
}
