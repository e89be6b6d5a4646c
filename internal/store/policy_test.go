package store

import (
	"testing"
	"time"

	"course-access-gateway/internal/access"
)

func TestGrantsReachReplicasAndEndWithAMove(t *testing.T) {
	f := newFollower(t)
	f.run(`UPDATE organizations SET members_only = true, contact = 'hr@example.com';
		INSERT INTO organizations (id, short_name) VALUES (2, 'Other');
		INSERT INTO courses (key, organization_id, key_org, name, search) VALUES ('a/b/1', 1, 'a', '', ''), ('a/b/2', 1, 'a', '', '');
		UPDATE users SET organization_id = 1 WHERE id < 3`)
	changes, _ := f.Changes(t.Context(), f.cursor)
	f.cursor = changes.Cursor
	f.run(`INSERT INTO grants (organization_id, user_id, course_key, expires_at)
		VALUES (1, 1, 'a/b/1', NULL), (1, 1, 'a/b/2', '2030-01-01Z'), (1, 2, 'a/b/1', NULL)`)
	f.expect("after granting", access.Changes{Users: []int64{1, 2}})
	grants := func(id int64) map[string]time.Time {
		l, err := f.Learner(t.Context(), id)
		if err != nil {
			t.Fatal(err)
		}
		return l.Grants
	}
	if got := grants(1); len(got) != 2 || !got["a/b/1"].IsZero() || got["a/b/2"].Unix() != 1893456000 {
		t.Errorf("the grants read as %v", got)
	}

	f.run(`UPDATE courses SET organization_id = 2 WHERE key = 'a/b/2'; UPDATE users SET organization_id = NULL WHERE id = 2`)
	if len(grants(1)) != 1 || len(grants(2)) != 0 {
		t.Errorf("after the moves: %v and %v", grants(1), grants(2))
	}
	var recorded, settings int
	err := f.pool.QueryRow(t.Context(), `
		SELECT count(*) FILTER (WHERE kind = 'grant'), count(*) FILTER (WHERE after::jsonb ? 'members_only') FROM history`).Scan(&recorded, &settings)
	if err != nil || recorded != 5 || settings != 1 {
		t.Errorf("the history has %d entries of grants and %d of the setting, want 5 and 1: %v", recorded, settings, err)
	}
}
