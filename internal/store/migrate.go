package store

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"

	"course-access-gateway/migrations"
)

// Migrate brings the schema up to date. Replicas that start together take turns.
func (s *Store) Migrate(ctx context.Context) error {
	db := sql.OpenDB(trigramConnector{stdlib.GetPoolConnector(s.pool)})
	db.SetMaxIdleConns(0) // they belong to the pool
	defer func() { _ = db.Close() }()
	provider, err := goose.NewProvider(goose.DialectPostgres, db, migrations.Files, goose.WithTableName("schema_versions"))
	if err != nil {
		return fmt.Errorf("read migrations: %w", err)
	}
	// The lock is a transaction's, on a connection of its own: PgBouncer does not keep a session's.
	return pgx.BeginFunc(ctx, s.policy, func(lock pgx.Tx) error {
		if _, err := lock.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('gateway migrations'))`); err != nil {
			return fmt.Errorf("wait for other replicas' migrations: %w", err)
		}
		have, want, err := provider.GetVersions(ctx)
		if err != nil {
			return fmt.Errorf("read the schema's version: %w", err)
		}
		if have > want {
			return fmt.Errorf("the database has schema version %d, but this gateway knows only %d: run a newer gateway", have, want)
		}
		if _, err := provider.Up(ctx); err != nil {
			if schema, _ := s.closedTrigramSchema(ctx); schema != "" && have < trigramMigration {
				err = fmt.Errorf("%w: pg_trgm is in a schema that this user may not use: GRANT USAGE ON SCHEMA %s TO that user", err, schema)
			}
			return fmt.Errorf("migrate from schema version %d to %d: %w", have, want, err)
		}
		return nil
	})
}

// Settle readies the large tables for admins' lists after a bulk load, which autovacuum would do only some
// minutes later. It blocks no reader or writer.
func (s *Store) Settle(ctx context.Context) error {
	if _, err := s.pool.Exec(ctx, `VACUUM (ANALYZE, SKIP_LOCKED, TRUNCATE false) users, memberships, courses, tallies`); err != nil {
		return fmt.Errorf("vacuum after a bulk load: %w", err)
	}
	return nil
}
