package adminapi_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/test/harness"
)

// population is 1,000,000 users, of whom one in 20 is inactive and one in 50 has a Cyrillic name; 800,000
// memberships in 200 groups, of which group 1 has 100,000 and one in 100 has expired; and 20,000 courses.
const population = `
	INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active)
	SELECT i, 1, username, email, name, email, username || E'\n' || email || E'\n' || name, i % 20 <> 7
	FROM generate_series(1, 1000000) i, concat('user', i) username, concat('user', i, '@corp', i % 200, '.example') email,
	     translate(overlay(left(md5(i::text), 12) PLACING ' ' FROM 5), '0123456789abcdef',
	               CASE WHEN i % 50 = 0 THEN 'аеиоунрстлмкдвбп' ELSE 'aeiounrstlmkdvbp' END) name;
	INSERT INTO groups (organization_id, name, description) SELECT 1, 'Group ' || i, '' FROM generate_series(1, 200) i;
	INSERT INTO memberships (organization_id, user_id, group_id, expires_at)
	SELECT 1, i, CASE WHEN i % 10 = 1 THEN 1 ELSE 2 + i % 199 END, CASE WHEN i % 125 = 3 THEN now() END
	FROM generate_series(1, 1000000) i WHERE i % 5 <> 0;
	INSERT INTO courses (key, organization_id, key_org, name, search)
	SELECT key, 1, 'org', name, lower(key || E'\n' || name)
	FROM generate_series(1, 20000) i, concat('course-v1:Org+C', i, '+2026') key, concat('Course ', i) name;
	INSERT INTO links (organization_id, course_key, group_id)
	SELECT 1, concat('course-v1:Org+C', i, '+2026'), 1 + i % 200 FROM generate_series(1, 15000) i;
	INSERT INTO public_courses (organization_id, course_key)
	SELECT 1, concat('course-v1:Org+C', i, '+2026') FROM generate_series(19001, 20000) i`

// BenchmarkLists times whole requests. Filling the database first takes some minutes.
func BenchmarkLists(b *testing.B) {
	g := harness.Start(b, harness.Options{})
	token := g.Token("admin")
	db, err := pgx.Connect(b.Context(), g.Database)
	harness.Must(b, err)
	defer func() { _ = db.Close(b.Context()) }()
	run := func(writes string) {
		for _, statements := range []string{writes, "VACUUM ANALYZE", "CHECKPOINT"} {
			_, err := db.Exec(b.Context(), statements)
			harness.Must(b, err)
		}
	}
	run(population)
	var latin, cyrillic string
	harness.Must(b, db.QueryRow(b.Context(), `SELECT a.name, b.name FROM users a, users b WHERE a.id = 765432 AND b.id = 765400`).Scan(&latin, &cyrillic))

	measure := func(name, path string) {
		b.Run(name, func(b *testing.B) {
			request := harness.Request{URL: g.Admin + harness.API + path, Header: http.Header{"Authorization": {"Token " + token}}}
			var page struct{ Results []any }
			for b.Loop() {
				if harness.Do(b, request).JSON(b, &page); len(page.Results) == 0 {
					b.Fatal("no results")
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N), "ms/op")
		})
	}
	for _, list := range [][2]string{
		{"users", "users/"},
		{"users_small_group", "users/?group=5"},
		{"users_large_group", "users/?group=1"},
		{"users_no_group", "users/?no_group=True"},
		{"users_any_group", "users/?no_group=False"},
		{"users_email_exact", "users/?email_exact=USER765432@corp32.example"},
		{"users_search_username", "users/?search=user765432"},
		{"users_search_address", "users/?search=user765432@corp32.example"},
		{"users_search_name", "users/?search=" + url.QueryEscape(latin)},
		{"users_search_cyrillic", "users/?search=" + url.QueryEscape(cyrillic)},
		{"memberships", "memberships/"},
		{"links", "group-courses/"},
		{"courses", "courses/"},
		{"courses_group", "courses/?group=5"},
		{"courses_no_group", "courses/?no_group=True"},
		{"courses_public", "courses/?is_public=True"},
		{"courses_search", "courses/?search=c12345"},
	} {
		measure(list[0], list[1])
	}

	// The worst case: the only learner with no group is the last.
	run(`UPDATE memberships SET expires_at = NULL WHERE expires_at IS NOT NULL;
		INSERT INTO memberships (organization_id, user_id, group_id) SELECT 1, i, 1 FROM generate_series(5, 999995, 5) i`)
	measure("users_no_group_but_one", "users/?no_group=True")
}
