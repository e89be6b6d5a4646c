package resilience_test

import (
	"fmt"
	"net/http"
	"sync"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

func TestNewLearnersWaitForNoAdmin(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: append([]string{"GATEWAY_DATABASE_MAX_CONNECTIONS=2"}, patient...)})
	other, full := s.admin.Create("course-access-groups/", `{"name": "Other"}`), s.admin.Create("course-access-groups/", `{"name": "Full"}`)
	s.admin.Create("group-courses/", fmt.Sprintf(`{"course": %q, "group": %d}`, private, full))
	for domain, group := range map[string]int64{"ruled.example": s.admin.Group, "full.example": full} {
		s.admin.Create("membership-rules/", fmt.Sprintf(`{"name": "r", "domain": %q, "group": %d}`, domain, group))
	}
	file := s.admin.Request(http.MethodPost, "memberships/import/", "email,group,expires_at\nawaited@x.example,Welders,\n"+
		"lapsed@x.example,Welders,2001-01-01\nelsewhere@ruled.example,Other,\nseated@x.example,Full,\n")
	file.ContentType = "text/csv"
	h.Equal(t, status(file), 200, "the import")
	conn := connect(t, s.Database)
	execute(t, conn, `UPDATE groups SET seats = 1 WHERE id = $1`, full)

	want := map[string]int{
		"awaited@x.example": 200, "seated@x.example": 200, "new@ruled.example": 200,
		"lapsed@x.example": 404, "elsewhere@ruled.example": 404, "new@full.example": 404, "new@x.example": 404, "àwaited@x.example": 404,
	}
	browsers, id := map[string]http.Header{}, int64(100)
	for address := range want {
		id++
		s.lms.PutUser(demolms.User{ID: id, Username: username(id), Email: address, Active: true})
		browsers[address] = s.browser(id)
	}
	s.lms.PutUser(demolms.User{ID: 200, Username: username(200), Email: "free@ruled.example", Active: true})

	// Like a long import, this has added those users, and holds a group that other admins' edits queue for.
	execute(t, conn, fmt.Sprintf(`BEGIN; SELECT FROM groups WHERE id = %d FOR NO KEY UPDATE;
		INSERT INTO users (id, username, email, name, email_folded, search, active) SELECT n, n, '', '', '', '', false FROM generate_series(101, %d) n`, other, id))
	var edits sync.WaitGroup
	for range 4 {
		edit := s.admin.Request(http.MethodPatch, fmt.Sprintf("course-access-groups/%d/", other), `{"description": "x"}`)
		edits.Go(func() { h.Equal(t, status(edit), 200, "an edit") })
	}
	h.Eventually(t, "the edits fill their pool", func() bool {
		return h.Query(t, s.Database, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`) == "2"
	})
	h.Eventually(t, "a learner whom the import does not hold is recorded", func() bool {
		h.Equal(t, s.about(s.Gateway, s.browser(200)), 200)
		return h.Query(t, s.Database, `SELECT count(*) FROM memberships WHERE user_id = 200`) == "1"
	})
	for address, status := range want {
		h.Equal(t, s.about(s.Gateway, browsers[address]), status, address, "during the import")
	}
	h.Equal(t, s.Metric("gateway_unrecorded_learners_total") >= float64(len(want)), true, "counted")

	execute(t, conn, `ROLLBACK`)
	edits.Wait()
	h.Eventually(t, "they are recorded, with the same verdicts", func() bool {
		for address, status := range want {
			h.Equal(t, s.about(s.Gateway, browsers[address]), status, address, "afterwards")
		}
		return h.Query(t, s.Database, `SELECT count(*) FROM users WHERE id BETWEEN 101 AND 199`) == fmt.Sprint(len(want))
	})
}
