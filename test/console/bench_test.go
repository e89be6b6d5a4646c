package console_test

import (
	"net/http"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

// BenchmarkPages shows pages of a site with 1,000,000 learners, 900,000 of them in 200 groups, and 20,000 courses.
func BenchmarkPages(b *testing.B) {
	g := harness.New(b, harness.Options{})
	token := g.Token("admin")
	for _, statement := range []string{
		`INSERT INTO groups (organization_id, name, description) SELECT 1, 'Group ' || n, '' FROM generate_series(1, 200) n`,
		`INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active, admitted)
		 SELECT n, 1, 'u' || n, e, '', e, e, true, true FROM generate_series(1, 1000000) n, concat('u', n, '@d', n % 500, '.example') e`,
		`INSERT INTO memberships (organization_id, user_id, group_id, automatic, expires_at)
		 SELECT 1, n, 1 + n % 200, n % 3 = 0, CASE WHEN n % 100 = 0 THEN now() + interval '9 days' END FROM generate_series(1, 1000000) n WHERE n % 10 <> 7`,
		`INSERT INTO courses (key, organization_id, key_org, name, search)
		 SELECT k, 1, 'blue', k, lower(k) FROM generate_series(1, 20000) n, concat('course-v1:Blue+C', n, '+1') k`,
		`INSERT INTO links (organization_id, course_key, group_id) SELECT 1, 'course-v1:Blue+C' || n || '+1', 1 + n % 200 FROM generate_series(1, 19000) n`,
		`INSERT INTO rules (organization_id, name, domain, group_id) VALUES (1, 'Seven', 'd7.example', 1)`,
		`VACUUM ANALYZE`,
	} {
		harness.Query(b, g.Database, statement)
	}
	g.Start()
	admin := signIn(b, g, "", token)
	for _, path := range []string{
		"/", "/mode", "/groups", "/groups/1", "/courses", "/learners", "/learners?q=u765432", "/learners?q=example", "/learners?group=1",
		"/learners?show=none", "/learners?show=automatic", "/learners?show=expiring", "/learners?show=ended", "/learners?show=inactive",
		"/groups/1/courses", "/learners/1", "/learners/1?show=hidden",
		"/rules/1", "/history", "/history?q=u765432",
	} {
		b.Run(strings.ReplaceAll("console"+path, "/", "_"), func(b *testing.B) {
			for browser := admin.as(b); b.Loop(); {
				harness.Equal(b, browser.once(http.MethodGet, path, "", "").Status, http.StatusOK)
			}
		})
	}
}
