package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"course-access-gateway/internal/access"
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

// Duplicate reports whether err is the violation of a unique constraint.
func Duplicate(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "23505"
}

// Raced reports whether a transaction lost to another: it deadlocked, or a row that it refers to went away.
func Raced(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == "40P01" || pgErr.Code == "23503")
}

// Page is a part of a list.
type Page struct{ Limit, Offset int64 }

// List is one page of results, and the number on all pages.
type List[T any] struct {
	Count int64
	Items []T
}

// where gathers a query's conditions and their arguments.
type where struct {
	conditions []string
	args       []any
}

// scope starts the conditions on a table, by its alias, with the organization as $1.
func (t Tenant) scope(alias string) *where {
	return new(where).and(alias+".organization_id = ?", t.orgID)
}

func (w *where) arg(v any) string {
	w.args = append(w.args, v)
	return "$" + strconv.Itoa(len(w.args))
}

// and adds a condition, in which each ? stands for the next value.
func (w *where) and(condition string, values ...any) *where {
	for _, v := range values {
		condition = strings.Replace(condition, "?", w.arg(v), 1)
	}
	w.conditions = append(w.conditions, "("+condition+")")
	return w
}

// exists adds that a subquery has rows, or that it has none.
func (w *where) exists(want bool, subquery string, values ...any) {
	if want {
		w.and("EXISTS ("+subquery+")", values...)
	} else {
		w.and("NOT EXISTS ("+subquery+")", values...)
	}
}

var likeEscapes = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// contains adds that a folded column holds every term.
func (w *where) contains(column string, terms []string) {
	for _, term := range terms {
		w.and(column+" LIKE ?", "%"+likeEscapes.Replace(access.Fold(term))+"%")
	}
}

func (w *where) String() string {
	if len(w.conditions) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(w.conditions, " AND ")
}

// view says how rows of a table are read. Conditions name the table alone, so that counting and skipping
// rows need no join.
type view[T any] struct {
	table, alias, order string
	columns, joins      string
	fields              func(*T) []any // where the columns go
}

// page reads the rows that match. A limit of 0 reads them all.
func (v view[T]) page(ctx context.Context, db querier, w *where, p Page) ([]T, error) {
	limit := "ALL"
	if p.Limit > 0 {
		limit = strconv.FormatInt(p.Limit, 10)
	}
	return v.read(ctx, db, fmt.Sprintf(`SELECT * FROM %s %s%s ORDER BY %s LIMIT %s OFFSET %d`,
		v.table, v.alias, w, v.order, limit, max(p.Offset, 0)), w.args)
}

// read describes the rows of the table that a subquery gives.
func (v view[T]) read(ctx context.Context, db querier, subquery string, args []any) ([]T, error) {
	rows, _ := db.Query(ctx, fmt.Sprintf(`SELECT %s FROM (%s) %s %s ORDER BY %s`, v.columns, subquery, v.alias, v.joins, v.order), args...)
	items, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (item T, err error) {
		err = row.Scan(v.fields(&item)...)
		return item, err
	})
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", v.table, err)
	}
	return items, nil
}

// one reads the first row that matches, or returns ErrNotFound.
func (v view[T]) one(ctx context.Context, db querier, w *where) (item T, err error) {
	items, err := v.page(ctx, db, w, Page{Limit: 1})
	if err != nil {
		return item, err
	}
	if len(items) == 0 {
		return item, ErrNotFound
	}
	return items[0], nil
}

// list reads a page and counts all matches, in at most two queries.
func (v view[T]) list(ctx context.Context, db querier, w *where, p Page) (List[T], error) {
	return v.counted(ctx, db, w, p, `SELECT count(*) FROM `+v.table+` `+v.alias+w.String(), w.args...)
}

// counted is list with a quicker way to count.
func (v view[T]) counted(ctx context.Context, db querier, w *where, p Page, count string, args ...any) (l List[T], err error) {
	if err := db.QueryRow(ctx, count, args...).Scan(&l.Count); err != nil {
		return l, fmt.Errorf("count %s: %w", v.table, err)
	}
	if p.Offset < l.Count {
		l.Items, err = v.page(ctx, db, w, p)
	}
	return l, err
}
