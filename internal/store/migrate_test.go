package store

import (
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"course-access-gateway/internal/localpg/pgtest"
)

func TestMigrateTakesTurnsAndRefusesANewerSchema(t *testing.T) {
	url := pgtest.URL(t)
	var replicas errgroup.Group
	var last *Store
	for range 3 {
		s, err := Open(url, 1)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(s.Close)
		replicas.Go(func() error { return s.Migrate(t.Context()) })
		last = s
	}
	if err := replicas.Wait(); err != nil {
		t.Fatal(err)
	}
	if err := last.Settle(t.Context()); err != nil {
		t.Error(err)
	}
	if _, err := last.pool.Exec(t.Context(), `INSERT INTO schema_versions (version_id, is_applied) VALUES (9999, true)`); err != nil {
		t.Fatal(err)
	}
	if err := last.Migrate(t.Context()); err == nil || !strings.Contains(err.Error(), "schema version 9999") {
		t.Errorf("got %v, want a refusal that names version 9999", err)
	}
}
