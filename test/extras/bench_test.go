package extras_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/test/harness"
)

func (s site) exec(statements ...string) {
	s.t.Helper()
	conn, err := pgx.Connect(s.t.Context(), s.gateway.Database)
	must(s.t, err)
	defer func() { _ = conn.Close(context.Background()) }()
	for _, statement := range statements {
		_, err := conn.Exec(s.t.Context(), statement)
		must(s.t, err)
	}
}

// crowd gives Blue the groups G1 to G200, and learners u1@x.example and so on, with ids from 1001.
func (s site) crowd(learners int) {
	s.exec(`INSERT INTO groups (id, organization_id, name, description) SELECT n, 1, 'G' || n, '' FROM generate_series(1, 200) n`,
		fmt.Sprintf(`
		INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active, admitted)
		SELECT 1000 + n, 1, 'u' || n, e, '', e, e, n %% 20 <> 0 OR n <= 100000, true
		FROM generate_series(1, %d) n, concat('u', n, '@x.example') e`, learners))
}

// BenchmarkImport times files of 100,000 rows, history included.
func BenchmarkImport(b *testing.B) {
	s := newSite(b)
	s.crowd(100_000)
	file := func(domain string, shift int, xlsx bool) string {
		cells := [][]any{{"email", "group", "expires_at"}}
		for n := 1; n <= 100_000; n++ {
			cells = append(cells, []any{fmt.Sprint("u", n, "@", domain), fmt.Sprint("G", 1+(n+shift)%200), "2099-01-31"})
		}
		if xlsx {
			return workbook(b, cells...)
		}
		var text strings.Builder
		for _, row := range cells {
			_, _ = fmt.Fprintf(&text, "%s,%s,%s\n", row...)
		}
		return text.String()
	}
	members := file("x.example", 0, false)
	for _, c := range []struct{ name, before, file, want string }{
		{"added", "", members, "added 100000"},
		{"added_xlsx", "", file("x.example", 0, true), "added 100000"},
		{"moved", members, file("x.example", 1, false), "moved 100000"},
		{"unchanged", members, members, "unchanged 100000"},
		{"waiting", "", file("y.example", 0, false), "waiting 100000"},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := s.in(b)
			for b.Loop() {
				b.StopTimer()
				s.exec(`TRUNCATE memberships, waiting_members, removals, history`)
				if c.before != "" {
					s.load("", c.before)
				}
				b.StartTimer()
				equal(b, s.load("", c.file), c.want)
			}
		})
	}
}

// BenchmarkReports reads from 1,000,000 learners, 900,000 memberships with their history, 20,000 courses and
// a full shadow report.
func BenchmarkReports(b *testing.B) {
	s := newSite(b)
	s.crowd(1_000_000)
	s.exec(`INSERT INTO memberships (organization_id, user_id, group_id) SELECT 1, 1000 + n, 1 + n % 190 FROM generate_series(1, 900000) n`,
		`INSERT INTO courses (key, organization_id, key_org, name, search)
		 SELECT k, 1, 'blue', k, lower(k) FROM generate_series(1, 20000) n, concat('course-v1:Blue+C', n, '+1') k`,
		`INSERT INTO links (organization_id, course_key, group_id) SELECT 1, 'course-v1:Blue+C' || n || '+1', 1 + n % 200 FROM generate_series(1, 19000) n`,
		`INSERT INTO shadow_denials SELECT 'course-v1:Blue+C' || 1 + n % 20000 || '+1', 1000 + n, 'course.enroll', 'not_member', 1, clock_timestamp()
		 FROM generate_series(1, 500000) n`,
		`VACUUM ANALYZE`)
	for _, path := range []string{
		"enforcement-preview/", "unreachable-courses/", "shadow-denials/", "shadow-report/", "visible-courses/?user=1001",
		"explain/?user=1001&course=" + python, "audit/", "audit/?user=1001", "audit/?group=7", "audit/?kind=token", "memberships/export/",
	} {
		b.Run(strings.ReplaceAll(path, "/", ""), func(b *testing.B) {
			for b.Loop() {
				equal(b, harness.Do(b, s.request(http.MethodGet, path, "", "")).Status, http.StatusOK)
			}
		})
	}
}
