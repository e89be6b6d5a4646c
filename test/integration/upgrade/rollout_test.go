//go:build integration

package upgrade_test

import (
	"fmt"
	"reflect"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
	"course-access-gateway/test/upgrade"
)

// useNewFeatures puts rows in every table that the release lacks and that refers to one of its own. They
// concern what the release then moves or deletes, and change no verdict, as an old replica would ignore them.
// The release deletes the group Doomed, moves its member vera (132) and its course api.Python to Red, and
// retires its member tom-k (124).
func useNewFeatures(s site) {
	s.blue.Exec(`INSERT INTO course_rules (organization_id, group_id, pattern) SELECT organization_id, group_id, course_key FROM links`)
	s.blue.Exec(`INSERT INTO join_links (organization_id, group_id, secret) SELECT organization_id, id, md5(id::text) FROM groups`)
	s.blue.Exec(`INSERT INTO scim_connections (organization_id, name, domains, group_id, token_hash) SELECT organization_id, name, '{}', id, '' FROM groups`)
	s.blue.Exec(`INSERT INTO enrolment_reads (organization_id, started_at, busy_until) SELECT id, now(), now() FROM organizations`)
	s.blue.Exec(`INSERT INTO grants (organization_id, user_id, course_key, expires_at)
		SELECT organization_id, id, key, '2020-01-01' FROM users JOIN courses USING (organization_id)`)
	s.blue.Exec(`INSERT INTO course_teams (course_key, user_ids) SELECT key, '{}' FROM courses`)
	s.blue.Exec(`INSERT INTO known_enrolments (user_id, course_key) SELECT user_id, course_key FROM grants`)
	s.blue.Exec(`INSERT INTO former_addresses (group_id, user_id, hash) SELECT group_id, user_id, md5(id::text) FROM memberships`)
	s.blue.Exec(`INSERT INTO managers (organization_id, group_id, user_id) SELECT organization_id, group_id, user_id FROM memberships`)
	s.blue.Exec(`INSERT INTO turned_away (group_id, user_id) SELECT group_id, user_id FROM memberships`)
	s.blue.Exec(`INSERT INTO results (user_id, course_key, read_at) SELECT DISTINCT user_id, course_key, now() FROM memberships JOIN links USING (group_id)`,
		`INSERT INTO result_reads (group_id, course_key, since) SELECT group_id, course_key, now() FROM links`)
	s.blue.Exec(`INSERT INTO enrolments (user_id, course_key, state, crowd, membership_id)
		SELECT user_id, course_key, 'enrolled', 1, m.id FROM memberships m JOIN links USING (group_id)`)
}

func TestTheReleaseServesBesideTodaysBuild(t *testing.T) {
	old := startRelease(t)
	if *record {
		old.save(t)
	}
	lms, database := old.blue.LMS, old.blue.Gateway.Database
	released := h.Query(t, database, `SELECT string_agg(tablename, ',') FROM pg_tables WHERE schemaname = 'public'`)
	version := h.Query(t, database, `SELECT max(version_id) FROM schema_versions`)
	watched := []string{"", "ali", "Mike", "percy", "tom-k", "vera", "yusuf", "rosa", "red_admin"}
	verdicts := upgrade.Verdicts(t, old.blue.Gateway, lms, watched...)
	today := old.through(h.Start(t, h.Options{LMS: lms.URL, Database: database}))

	// agree requires a verdict of both replicas, and then that they give the same answers in all.
	agree := func(when, user, course string, want bool) {
		t.Helper()
		h.Eventually(t, when+", both give the verdict", func() bool { return old.blue.Sees(user, course) == want && today.blue.Sees(user, course) == want })
		h.Eventually(t, when+", both give the same verdicts", func() bool {
			return reflect.DeepEqual(upgrade.Verdicts(t, old.blue.Gateway, lms, watched...), upgrade.Verdicts(t, today.blue.Gateway, lms, watched...))
		})
		upgrade.Keeps(t, upgrade.Answers(t, today.blue.Gateway, old.tokens()), upgrade.Answers(t, old.blue.Gateway, old.tokens()))
		h.Equal(t, upgrade.Miscounted(t, database), "", when, "miscounted")
	}
	agree("after the migration", "ali", api.SQL, true)
	h.Equal(t, upgrade.Verdicts(t, old.blue.Gateway, lms, watched...), verdicts)

	doomed := group(today.blue, "Doomed", api.SQL, api.Python)
	call(today.blue, "POST", "memberships/import/", "email,group\ntom@customer.example,Doomed\nvera@customer.example,Doomed\nsoon@new.example,Doomed\n")
	useNewFeatures(today)
	agree("after today's writes", "vera", api.SQL, true)
	h.Equal(t, h.Query(t, database, `
		SELECT DISTINCT conrelid::regclass::text FROM pg_constraint
		WHERE contype = 'f' AND confrelid::regclass::text = ANY (string_to_array($1, ',')) AND conrelid::regclass::text <> ALL (string_to_array($1, ','))
		  AND query_to_xml(format('SELECT FROM %s LIMIT 1', conrelid::regclass), false, true, '')::text = ''`, released),
		"", "new tables that useNewFeatures leaves empty, so that nothing shows whether they stop the release's writes")

	membership := fmt.Sprintf("memberships/%d/", call(old.blue, "POST", "memberships/", `{"user": 127, "group": 1}`))
	call(old.blue, "PATCH", membership, `{"group": %d, "expires_at": "2098-01-01T00:00:00Z"}`, doomed)
	call(old.blue, "DELETE", "memberships/1/", "")
	call(old.blue, "POST", "memberships/import/", "email,group\ntom@customer.example,Customers\npercy@customer.example,Doomed\nlater@new.example,Doomed\n")
	call(old.blue, "POST", "membership-rules/", `{"name": "Community", "domain": "community.example", "group": %d}`, doomed)
	call(old.blue, "POST", "tokens/", `{"name": "Another"}`)
	newcomer := upgrade.World(t).Users[0]
	newcomer.ID, newcomer.Username, newcomer.Email, newcomer.Superuser = 400, "soon", "soon@new.example", false
	lms.PutUser(newcomer)
	h.Equal(t, old.blue.Sees("soon", api.SQL), true, "the release admits a member whom today's build left waiting")
	agree("after the release's memberships", "ali", api.SQL, false)

	// A running replica syncs without a look at the schema's version. The command does look, so it is shown its own.
	old.blue.Exec(`CREATE TABLE newer AS SELECT * FROM schema_versions WHERE version_id > `+version, `DELETE FROM schema_versions WHERE version_id > `+version)
	importDirectory(old.blue, fmt.Sprintf(`{"courses": [{"id": %q, "organization": "Red"}], "users": [
		{"id": 132, "username": "vera", "name": "Vera Smithson", "email": "vera@customer.example", "organization": "Red"},
		{"id": 124, "username": "retired__user_2b", "email": "retired__user_2b@retired.invalid", "is_active": false}]}`, api.Python))
	old.blue.Exec(`INSERT INTO schema_versions TABLE newer`, `DROP TABLE newer`)
	agree("after the release moved a user and a course", "vera", api.SQL, false)
	h.Equal(t, today.blue.Sees("red_admin", api.Python), true, "the course's new admin")

	call(old.blue, "DELETE", fmt.Sprintf("course-access-groups/%d/", doomed), "")
	for _, id := range api.Rows(today.red.Get("course-access-groups/"), "id") {
		call(old.red, "DELETE", "course-access-groups/"+id+"/", "")
	}
	agree("after the release deleted groups", "percy", api.SQL, false)
	old.staff.Host = redHost
	call(old.staff, "DELETE", "organizations/current/", "")
	h.Eventually(t, "the deleted organization's admin has no course", func() bool { return !today.blue.Sees("red_admin", api.Safety) })
}
