package store

import (
	"context"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"

	"course-access-gateway/migrations"
)

// Health describes a database that may have no schema yet.
type Health struct {
	Major       int   // of Postgres
	Schema      int64 // 0: not migrated yet
	KnownSchema int64 // this gateway's
	ReadOnly    bool
	MayCreate   bool // tables
	HasTrigrams bool // pg_trgm is installed, or this role can install it
	// ClosedSchema names the schema that holds pg_trgm, if a migration will need it and this role may not use it.
	ClosedSchema string
	HalfRestored bool
}

// Health only reads.
func (s *Store) Health(ctx context.Context) (Health, error) {
	var h Health
	names, _ := fs.Glob(migrations.Files, "*.sql")
	for _, name := range names {
		version, _ := goose.NumericComponent(name)
		h.KnownSchema = max(h.KnownSchema, version)
	}
	var versioned bool
	err := s.pool.QueryRow(ctx, `
		SELECT current_setting('server_version_num')::int / 10000,
			current_setting('transaction_read_only')::bool,
			coalesce(has_schema_privilege(current_schema(), 'CREATE'), false),
			EXISTS (SELECT FROM pg_available_extensions WHERE name = 'pg_trgm'
				AND (installed_version IS NOT NULL OR has_database_privilege(current_database(), 'CREATE'))),
			to_regclass('schema_versions') IS NOT NULL`,
	).Scan(&h.Major, &h.ReadOnly, &h.MayCreate, &h.HasTrigrams, &versioned)
	if err == nil && versioned {
		err = s.pool.QueryRow(ctx, `SELECT coalesce(max(version_id), 0) FROM schema_versions`).Scan(&h.Schema)
	}
	if err == nil && h.Schema < trigramMigration {
		h.ClosedSchema, err = s.closedTrigramSchema(ctx)
	}
	if err == nil && h.Schema > 0 && h.Schema <= h.KnownSchema {
		err = s.pool.QueryRow(ctx, `SELECT NOT whole FROM (`+triggersSQL+`) t`).Scan(&h.HalfRestored)
	}
	if err != nil {
		return Health{}, fmt.Errorf("examine the database: %w", err)
	}
	return h, nil
}
