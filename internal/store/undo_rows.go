package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/tidwall/gjson"
)

// formerRow is what a batch did, in all, to a row that is neither a membership nor a waiting member.
type formerRow struct {
	kind                Kind
	relation, keyColumn string
	key                 string // as the row's entries in the history spell it
	action              Action
	userID              int64
	before, after       string // JSON, or "null"
	columns             []string
}

// hindered is a row's refusal to be restored.
type hindered Hindrance

func (h hindered) Error() string { return string(h) }

func (u *undo) readRows(ctx context.Context) error {
	rows, _ := u.tx.Query(ctx, `
		SELECT kind, relation, key_column, coalesce(after ->> 'spelling', before ->> 'spelling', key),
			CASE WHEN before IS NULL THEN 'create' WHEN after IS NULL THEN 'delete' ELSE 'update' END,
			coalesce(user_id, 0), coalesce(before, 'null')::text, coalesce(after, 'null')::text, ARRAY(SELECT jsonb_object_keys(before))
		FROM (
			SELECT kind, relation, key_column, coalesce(after, before) ->> key_column AS key, min(id) AS id, min(user_id) AS user_id,
				(array_agg(before ORDER BY id))[1] AS before, (array_agg(after ORDER BY id DESC))[1] AS after
			FROM former_rows WHERE batch = $1 GROUP BY 1, 2, 3, 4
		) r WHERE before IS DISTINCT FROM after ORDER BY id`, u.batch)
	var err error
	u.rows, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (r formerRow, err error) {
		err = row.Scan(&r.kind, &r.relation, &r.keyColumn, &r.key, &r.action, &r.userID, &r.before, &r.after, &r.columns)
		return r, err
	})
	return err
}

// restoreRows undoes one action on the rows that are chosen, a table at a time.
func (u *undo) restoreRows(ctx context.Context, action Action, chosen func(formerRow) bool) error {
	tables := map[string][]formerRow{}
	for _, r := range u.rows {
		if r.action == action && chosen(r) {
			tables[r.relation] = append(tables[r.relation], r)
		}
	}
	for _, relation := range slices.Sorted(maps.Keys(tables)) {
		if err := u.restoreOrHalve(ctx, tables[relation]); err != nil {
			return fmt.Errorf("%s: %w", relation, err)
		}
	}
	return nil
}

// restoreOrHalve restores rows in one statement. If that is refused it tries each half, down to the rows at fault.
// So the tables' own constraints say what cannot be restored, and no list here has to.
func (u *undo) restoreOrHalve(ctx context.Context, rows []formerRow) error {
	err := pgx.BeginFunc(ctx, u.tx, func(pgx.Tx) error { return u.restoreAll(ctx, rows) })
	hindrance, refused := errors.AsType[hindered](err)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && strings.HasPrefix(pgErr.Code, "23") { // a constraint
		hindrance, refused = hindered(Clashes), true
	}
	switch {
	case !refused:
		return err
	case len(rows) == 1:
		u.hindered[entryKey{rows[0].kind, rows[0].key}] = Hindrance(hindrance)
		return nil
	}
	if err := u.restoreOrHalve(ctx, rows[:len(rows)/2]); err != nil {
		return err
	}
	return u.restoreOrHalve(ctx, rows[len(rows)/2:])
}

func (u *undo) restoreAll(ctx context.Context, rows []formerRow) error {
	r := rows[0]
	table, key := pgx.Identifier{r.relation}.Sanitize(), pgx.Identifier{r.keyColumn}.Sanitize()
	columns := strings.Join(each(r.columns, func(c string) string { return pgx.Identifier{c}.Sanitize() }), ", ")
	changeable := strings.Join(each(slices.DeleteFunc(slices.Clone(r.columns), func(c string) bool { return c == r.keyColumn }),
		func(c string) string { return pgx.Identifier{c}.Sanitize() }), ", ")
	const former = `unnest($1::text[]::jsonb[], $2::text[]::jsonb[]) f (before, after)`
	// A column that a former row lacks keeps its present value.
	asLeft := fmt.Sprintf(`%s WHERE t.%[3]s = (jsonb_populate_record(NULL::%[2]s, f.after)).%[3]s AND t = jsonb_populate_record(t, f.after)`, former, table, key)
	sql := map[Action]string{
		Created: `DELETE FROM ` + table + ` t USING ` + asLeft,
		Updated: fmt.Sprintf(`UPDATE %s t SET (%s) = (SELECT %[2]s FROM jsonb_populate_record(t, f.before)) FROM %s`, table, changeable, asLeft),
		Deleted: fmt.Sprintf(`INSERT INTO %s (%s) OVERRIDING SYSTEM VALUE
			SELECT %[2]s FROM (SELECT r.* FROM %s, jsonb_populate_record(NULL::%[1]s, f.before) r) r ON CONFLICT (%[4]s) DO NOTHING`, table, columns, former, key),
	}[r.action]

	var last int64
	if err := u.tx.QueryRow(ctx, `SELECT last_value FROM history_id_seq`).Scan(&last); err != nil {
		return err
	}
	tag, err := u.tx.Exec(ctx, sql, each(rows, func(r formerRow) string { return r.before }), each(rows, func(r formerRow) string { return r.after }))
	if err != nil {
		return err
	}
	if tag.RowsAffected() != int64(len(rows)) {
		return hindered(ChangedSince)
	}
	var tookOthers bool
	err = u.tx.QueryRow(ctx, `
		SELECT count(*) > 0 FROM history
		WHERE organization_id = ANY (ARRAY(SELECT id FROM organizations)) AND id > $1 AND batch = (SELECT history_batch()) AND kind <> $2`,
		last, r.kind).Scan(&tookOthers)
	if err == nil && tookOthers {
		return hindered(InUse)
	}
	for _, r := range rows {
		if err == nil {
			err = u.afterRestoring(ctx, r)
		}
	}
	return err
}

func (u *undo) afterRestoring(ctx context.Context, r formerRow) error {
	if r.kind == KindGroup && r.action == Deleted {
		u.restoring = append(u.restoring, gjson.Get(r.before, "id").Int())
	}
	multiple := gjson.Get(r.before, "multiple_groups").Bool()
	if r.kind != KindOrganization || multiple == gjson.Get(r.after, "multiple_groups").Bool() {
		return nil
	}
	inSeveral, err := u.Tenant(gjson.Get(r.before, "id").Int()).SetMultipleGroups(ctx, multiple)
	if inSeveral > 0 {
		return hindered(Clashes)
	}
	return err
}
