//go:build integration

package resilience_test

import (
	"testing"

	"course-access-gateway/internal/localpg/pgtest"
	h "course-access-gateway/test/harness"
	"course-access-gateway/test/mariadb"
)

func TestTheDirectoryBehindPgBouncer(t *testing.T) {
	direct := pgtest.URL(t)
	pooled, _ := startPgBouncer(t, direct)
	lms := mariadb.Start(t).Create(t, "plugin")
	lms.Do(`INSERT INTO auth_user (id, username, email) VALUES (1, 'ada', 'ada@corp.example');
		INSERT INTO course_access_groups_courseaccessgroup VALUES (5, 'Employees', '', 1);
		INSERT INTO course_access_groups_membership VALUES (6, 1, 5, 0);
		INSERT INTO course_access_groups_membershiprule VALUES (7, 'Staff', 'corp.example', 5)`)
	opts := h.Options{Database: pooled, Env: []string{"GATEWAY_DIRECTORY_MYSQL_URL=" + lms.URL("root", ""), "GATEWAY_DIRECTORY_INTERVAL=500ms"}}
	h.New(t, opts).MustRun("directory", "import-plugin")
	replicas := []*h.Gateway{h.Start(t, opts), h.Start(t, opts)}
	lms.Do(`INSERT INTO auth_user (id, username, email) VALUES (2, 'bob', 'bob@corp.example')`)
	h.Eventually(t, "a sync admits the new user", func() bool {
		return h.Query(t, direct, `SELECT user_id, automatic FROM memberships ORDER BY 1`) == "1 false\n2 true"
	})
	for _, g := range replicas {
		h.Eventually(t, "each replica reports the sync", func() bool { return g.Metric("gateway_directory_last_sync", `outcome="ok"`) == 1 })
		if failed := g.Metric("gateway_directory_syncs_total", `outcome="failed"`); failed > 0 {
			t.Errorf("%v syncs failed", failed)
		}
	}
}
