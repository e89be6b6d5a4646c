package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// querier is a pool or a transaction.
type querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// Tenant reads one organization's rows. To it, those of any other do not exist.
type Tenant struct {
	db    querier
	orgID int64
}

// TenantTx also writes them, within a transaction.
type TenantTx struct {
	Tenant
	*Tx
}

// Tenant returns the reader of an organization's rows.
func (s *Store) Tenant(orgID int64) Tenant { return Tenant{s.pool, orgID} }

// Tenant returns the writer of an organization's rows.
func (t *Tx) Tenant(orgID int64) TenantTx { return TenantTx{Tenant{t.tx, orgID}, t} }

// Table names a table whose rows have an id and an organization.
type Table string

// The tables that admins edit row by row.
const (
	GroupsTable        Table = "groups"
	MembershipsTable   Table = "memberships"
	LinksTable         Table = "links"
	PublicCoursesTable Table = "public_courses"
	RulesTable         Table = "rules"
)

// Lock keeps other writers off a row until the transaction ends, or returns ErrNotFound.
func (t TenantTx) Lock(ctx context.Context, table Table, id int64) error {
	return execOne(ctx, t.db, `SELECT FROM `+string(table)+` WHERE organization_id = $1 AND id = $2 FOR NO KEY UPDATE`, t.orgID, id)
}

// Delete removes a row and all that refers to it, or returns ErrNotFound.
func (t TenantTx) Delete(ctx context.Context, table Table, id int64) error {
	if table == MembershipsTable {
		n, err := t.removeWhere(ctx, FromHand, `organization_id = $1 AND id = $2`, t.orgID, id)
		if err == nil && n == 0 {
			return ErrNotFound
		}
		return err
	}
	return execOne(ctx, t.db, `DELETE FROM `+string(table)+` WHERE organization_id = $1 AND id = $2`, t.orgID, id)
}

func execOne(ctx context.Context, db querier, sql string, args ...any) error {
	tag, err := db.Exec(ctx, sql, args...)
	if err == nil && tag.RowsAffected() == 0 {
		return ErrNotFound
	}
	return err
}

// save inserts a row if id is 0, and otherwise updates it unless nothing differs. It returns the row's id.
func (t TenantTx) save(ctx context.Context, table Table, id int64, columns string, values ...any) (int64, error) {
	q := &where{}
	org, params := q.arg(t.orgID), make([]string, len(values))
	for i, v := range values {
		params[i] = q.arg(v)
	}
	row := strings.Join(params, ", ")
	var err error
	if id == 0 {
		err = t.db.QueryRow(ctx, fmt.Sprintf(`INSERT INTO %s (organization_id, %s) VALUES (%s, %s) RETURNING id`,
			table, columns, org, row), q.args...).Scan(&id)
	} else {
		sql := fmt.Sprintf(`UPDATE %s SET (%s) = ROW(%s) WHERE organization_id = %s AND id = %s AND ROW(%[2]s) IS DISTINCT FROM ROW(%[3]s)`,
			table, columns, row, org, q.arg(id))
		_, err = t.db.Exec(ctx, sql, q.args...)
	}
	if err != nil {
		return 0, fmt.Errorf("save in %s: %w", table, err)
	}
	return id, nil
}
