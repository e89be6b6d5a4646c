package explain_test

import (
	"net/http"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// BenchmarkReports reads from 1,000,000 learners, 900,000 memberships with their history, 20,000 courses and
// a full shadow report.
func BenchmarkReports(b *testing.B) {
	s := api.Start(b)
	s.Crowd(1_000_000)
	s.Exec(`INSERT INTO memberships (organization_id, user_id, group_id) SELECT 1, 1000 + n, 1 + n % 190 FROM generate_series(1, 900000) n`,
		`INSERT INTO courses (key, organization_id, key_org, name, search)
		 SELECT k, 1, 'blue', k, lower(k) FROM generate_series(1, 20000) n, concat('course-v1:Blue+C', n, '+1') k`,
		`INSERT INTO links (organization_id, course_key, group_id) SELECT 1, 'course-v1:Blue+C' || n || '+1', 1 + n % 200 FROM generate_series(1, 19000) n`,
		`INSERT INTO shadow_denials SELECT 'course-v1:Blue+C' || 1 + n % 20000 || '+1', 1000 + n, 'course.enroll', 'not_member', 1, clock_timestamp()
		 FROM generate_series(1, 500000) n`,
		`VACUUM ANALYZE`)
	for _, path := range []string{
		"enforcement-preview/", "unreachable-courses/", "shadow-denials/", "shadow-report/", "visible-courses/?user=1001",
		"explain/?user=1001&course=" + api.Python, "audit/", "audit/?user=1001", "audit/?group=7", "audit/?kind=token", "memberships/export/",
	} {
		b.Run(strings.ReplaceAll(path, "/", ""), func(b *testing.B) {
			for b.Loop() {
				harness.Equal(b, harness.Do(b, s.Request(http.MethodGet, path, "", "")).Status, http.StatusOK)
			}
		})
	}
}
