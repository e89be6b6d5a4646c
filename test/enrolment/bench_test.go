package enrolment_test

import (
	"cmp"
	"os"
	"strconv"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// BenchmarkPages reads the first pages of a group of 10,000 in three courses, among BENCH_LEARNERS (default 100,000).
func BenchmarkPages(b *testing.B) {
	learners, err := strconv.Atoi(cmp.Or(os.Getenv("BENCH_LEARNERS"), "100000"))
	h.Must(b, err)
	world := h.LoadWorld(b)
	g := h.Start(b, h.Options{Env: []string{"GATEWAY_DIRECTORY_CLIENT_ID=gateway", "GATEWAY_DIRECTORY_CLIENT_SECRET=s3cret"}})
	g.Import(world.File)
	s := api.Site{T: b, Gateway: g, Host: api.BlueHost, Token: g.Token(h.Admin)}
	s.Crowd(learners)
	s.Exec(`INSERT INTO memberships (organization_id, user_id, group_id) SELECT 1, id, 1 + (id - 1001) / 10000 FROM users WHERE id > 1000`,
		`INSERT INTO enrolments (user_id, course_key, state, crowd, membership_id)
		 SELECT user_id, key, 'enrolled', 1, 0 FROM memberships, (SELECT key FROM courses WHERE organization_id = 1 ORDER BY 1 LIMIT 3) c WHERE group_id <= 3`,
		`INSERT INTO results SELECT course_key, user_id, now(), now(), user_id % 10 / 10.0, user_id % 10 > 5 FROM enrolments`,
		`INSERT INTO links (organization_id, group_id, course_key, auto_enroll) SELECT DISTINCT 1, 1, course_key, true FROM enrolments`,
		`VACUUM ANALYZE`)
	for name, path := range map[string]string{"progress": progressPath(1), "enrolments": "auto-enrollments/?group=1"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				h.Equal(b, s.In(b).Get(path).Get("count").Int(), int64(30_000))
			}
		})
	}
}
