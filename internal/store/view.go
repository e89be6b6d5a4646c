package store

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Page is a part of a list. A Limit of 0 stands for all the rest.
type Page struct{ Limit, Offset int64 }

func (p Page) sql() string {
	if p.Limit <= 0 {
		return fmt.Sprintf(" OFFSET %d", max(p.Offset, 0))
	}
	return fmt.Sprintf(" LIMIT %d OFFSET %d", p.Limit, max(p.Offset, 0))
}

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

// inGroup is scope for the rows of one group, or of all for 0.
func (t Tenant) inGroup(alias string, groupID int64) *where {
	w := t.scope(alias)
	if groupID != 0 {
		w.and(alias+".group_id = ?", groupID)
	}
	return w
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
		w.inAnySpelling(term, func(term string) string { return column + " LIKE " + w.arg("%"+likeEscapes.Replace(term)+"%") })
	}
}

// inAnySpelling adds that a condition holds of a search term, folded, in punycode or not.
func (w *where) inAnySpelling(term string, condition func(folded string) string) {
	w.and(strings.Join(each(foldedSpellings(term), condition), " OR "))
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

func (v view[T]) from(w *where) string { return " FROM " + v.table + " " + v.alias + w.String() }

// page reads the rows that match.
func (v view[T]) page(ctx context.Context, db querier, w *where, p Page) ([]T, error) {
	return v.read(ctx, db, "SELECT *"+v.from(w)+" ORDER BY "+v.order+p.sql(), w.args)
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
	return v.listBy(ctx, db, w, p, `SELECT count(*)`+v.from(w))
}

// listBy is list with another query to count, which takes the conditions' arguments.
func (v view[T]) listBy(ctx context.Context, db querier, w *where, p Page, count string) (l List[T], err error) {
	if err := db.QueryRow(ctx, count, w.args...).Scan(&l.Count); err != nil {
		return l, fmt.Errorf("count %s: %w", v.table, err)
	}
	if p.Offset < l.Count {
		l.Items, err = v.page(ctx, db, w, p)
	}
	return l, err
}

// counted is list for a large table with an id, given a query that counts quickly. It skips rows in
// indexes alone, and stops at the last match.
func (v view[T]) counted(ctx context.Context, db querier, w *where, p Page, count string, args ...any) (l List[T], err error) {
	if err := db.QueryRow(ctx, count, args...).Scan(&l.Count); err != nil {
		return l, fmt.Errorf("count %s: %w", v.table, err)
	}
	left := l.Count - p.Offset
	if left <= 0 {
		return l, nil
	}
	p.Limit = min(cmp.Or(p.Limit, left), left)
	l.Items, err = v.read(ctx, db, fmt.Sprintf(`SELECT * FROM %s WHERE id = ANY (ARRAY(SELECT id%s ORDER BY id%s))`, v.table, v.from(w), p.sql()), w.args)
	return l, err
}

// sifted is list for a search of a large table with an id. It finds all matches once, and then pages them:
// asked for the first few in order, Postgres may walk the whole table rather than use the search index.
func (v view[T]) sifted(ctx context.Context, db querier, w *where, p Page) (l List[T], err error) {
	var ids []int64
	err = db.QueryRow(ctx, `WITH found AS MATERIALIZED (SELECT id`+v.from(w)+`)
		SELECT (SELECT count(*) FROM found), ARRAY(SELECT id FROM found ORDER BY id`+p.sql()+`)`, w.args...).Scan(&l.Count, &ids)
	if err != nil {
		return l, fmt.Errorf("search %s: %w", v.table, err)
	}
	l.Items, err = v.read(ctx, db, `SELECT * FROM `+v.table+` WHERE id = ANY ($1)`, []any{ids})
	return l, err
}
