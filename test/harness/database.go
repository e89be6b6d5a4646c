package harness

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Query runs SQL on a gateway's database, and returns a line for each row, with spaces between its values.
func Query(t testing.TB, database, sql string, args ...any) string {
	t.Helper()
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, database)
	Must(t, err)
	defer func() { _ = conn.Close(ctx) }()
	rows, _ := conn.Query(ctx, sql, args...)
	lines, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (string, error) {
		values, err := row.Values()
		return strings.TrimSuffix(fmt.Sprintln(values...), "\n"), err
	})
	Must(t, err)
	return strings.Join(lines, "\n")
}

// Dump returns every row of a gateway's database, with the transaction that wrote it: two dumps are equal
// only if no row was rewritten. It leaves out the records of whose turn it is.
func Dump(t testing.TB, database string) string {
	t.Helper()
	return Query(t, database, Query(t, database, `
		SELECT string_agg(format('SELECT %L, xmin::text, t::text FROM %1$I t', tablename), ' UNION ALL ') || ' ORDER BY 1, 3'
		FROM pg_tables WHERE schemaname = current_schema() AND tablename NOT IN ('directory_sync', 'enrolment_worker')`))
}
