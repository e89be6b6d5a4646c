package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/stdlib"
)

// trigramMigration is the one that builds an index with pg_trgm. Queries need nothing of the extension by name.
const trigramMigration = 2

// trigramConnector puts the schema that holds pg_trgm on the search path of each migration. Hosted databases
// keep extensions in a schema of their own. The setting is a transaction's, as PgBouncer keeps no session's.
type trigramConnector struct{ driver.Connector }

func (c trigramConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return trigramConn{conn.(*stdlib.Conn)}, nil
}

type trigramConn struct{ *stdlib.Conn }

func (c trigramConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	tx, err := c.Conn.BeginTx(ctx, options)
	if err != nil {
		return nil, err
	}
	// It goes last, and never alone, so that no table is created in it.
	_, err = c.Conn.Conn().Exec(ctx, `
		SELECT set_config('search_path', current_setting('search_path') || ', ' || extnamespace::regnamespace, true)
		FROM pg_extension WHERE extname = 'pg_trgm' AND current_schema() IS NOT NULL`)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("find pg_trgm: %w", err), tx.Rollback())
	}
	return tx, nil
}

// closedTrigramSchema returns the schema that holds pg_trgm if this role may not use it, and else "".
func (s *Store) closedTrigramSchema(ctx context.Context) (schema string, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT coalesce(min(extnamespace::regnamespace::text), '') FROM pg_extension
		WHERE extname = 'pg_trgm' AND NOT has_schema_privilege(extnamespace, 'USAGE')`).Scan(&schema)
	return schema, err
}
