package grants_test

import (
	"net/http"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// BenchmarkMembersOnly has 100,000 enrolled learners, of whom a fifth are in no group that has the course.
func BenchmarkMembersOnly(b *testing.B) {
	s := api.Start(b)
	s.Crowd(100_000)
	s.Create("group-courses", api.Fields{"group": 1, "course": api.SQL})
	s.Exec(`INSERT INTO memberships (organization_id, user_id, group_id) SELECT 1, id, 1 FROM users WHERE id > 1000 AND id % 5 <> 0`,
		`INSERT INTO known_enrolments (course_key, user_id) SELECT '`+api.SQL+`', id FROM users WHERE id > 1000`, `ANALYZE`)
	b.Run("a page of the preview", func(b *testing.B) {
		for b.Loop() {
			harness.Equal(b, s.In(b).Get(preview).Get("count").Int(), 20_000)
		}
	})
	b.Run("previewing the switch", func(b *testing.B) {
		for b.Loop() {
			asked := s.In(b).Write(http.StatusAccepted, "PATCH", current+"?preview=true", api.Fields{"members_only": true})
			harness.Equal(b, asked.Get("foreseen.lost_courses").Int(), 20_000)
		}
	})
	b.Run("previewing the grants", func(b *testing.B) {
		for b.Loop() {
			asked := s.In(b).Write(http.StatusAccepted, "POST", preview+"grants/?preview=true", api.Fields{})
			harness.Equal(b, asked.Get("effects.0.count").Int(), 20_000)
		}
	})
}
