package store

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// namedEffects is how many changes of each sort are named. The rest are counted.
const namedEffects = 100

// Action is what a change did to its row.
type Action string

// The actions. The history counts a Moved row as Updated.
const (
	Created Action = "create"
	Updated Action = "update"
	Moved   Action = "move" // to another group
	Deleted Action = "delete"
)

// Effects is what a transaction has changed, as the history recorded it.
type Effects struct {
	// Digest is the same for two transactions that change the same rows in the same way.
	Digest string
	All    []Effect // deletions first
	// Foreseen counts, by name, consequences that the history does not record.
	Foreseen map[string]int64
	// KeptGrants are still held by those who left their last group.
	KeptGrants List[Grant]
}

// Effect is the changes of one sort in one organization.
type Effect struct {
	Organization string // its short name
	Kind         Kind
	Action       Action
	Count        int64
	First        []Entry
}

// Unnamed returns the number of changes that First leaves out.
func (e Effect) Unnamed() int64 { return e.Count - int64(len(e.First)) }

// Count returns the number of changes to a kind of thing: of the given actions, or of any if none is given.
func (e Effects) Count(kind Kind, actions ...Action) (n int64) {
	for _, effect := range e.All {
		if effect.Kind == kind && (len(actions) == 0 || slices.Contains(actions, effect.Action)) {
			n += effect.Count
		}
	}
	return n
}

// effectsQuery sums up the transaction's own entries. $1 and $2 are the ids and names of the organizations
// at its start, and $3 the last entry's id then, so that it reads a short range of the primary key.
//
// The hash leaves out what differs between two runs: the ids of new rows, and the time of day of a new end
// date, which may be counted from now. A sum of hashes needs no sort.
const effectsQuery = `
	WITH organization AS (
		SELECT id, coalesce(o.short_name, was.short_name, '') AS name, was.short_name IS NULL AS new
		FROM organizations o FULL JOIN unnest($1::bigint[] || 0::bigint, $2::text[] || ''::text) was (id, short_name) USING (id)
	), own AS MATERIALIZED (
		SELECT * FROM history
		WHERE organization_id = ANY (ARRAY(SELECT id FROM organization)) AND id >= $3
		  AND at = now() AND actor_id IS NOT DISTINCT FROM history_actor()
	)
	SELECT o.name, h.kind,
		CASE WHEN h.before IS NULL THEN 'create' WHEN h.after IS NULL THEN 'delete'
		     WHEN h.former_group_id IS NULL THEN 'update' ELSE 'move' END AS action,
		count(*), (array_agg(h.id ORDER BY h.id))[:$4],
		sum(hashtextextended(ROW(
			CASE WHEN NOT o.new THEN o.id END, h.before, h.after::jsonb - '{group,expires_at}'::text[], left(h.after ->> 'expires_at', 10),
			coalesce(new_group.after ->> 'name', h.group_id::text))::text, 0))::text
	FROM own h JOIN organization o ON o.id = h.organization_id
	LEFT JOIN own new_group ON new_group.kind = 'group' AND new_group.before IS NULL AND new_group.object_id = h.group_id
	GROUP BY o.id, 1, 2, 3 ORDER BY min(h.id)`

// foreseen is a query for the consequences of a change.
type foreseen struct {
	name, query string
	args        []any
}

// foresee counts a query's rows among the transaction's effects, and so binds a confirmation to them. The
// query runs at the end, and only if the effects are observed. It must give no id of a new row.
func (t *Tx) foresee(name, query string, args ...any) {
	t.foreseen = append(t.foreseen, foreseen{name, query, args})
}

// Observe runs fn, and returns its effects. They are the transaction's to commit or roll back.
func (t *Tx) Observe(ctx context.Context, fn func() error) (Effects, error) {
	var orgIDs []int64
	var orgNames []string
	var floor int64
	err := t.tx.QueryRow(ctx, `SELECT array_agg(id), array_agg(short_name), (SELECT last_value FROM history_id_seq) FROM organizations`).
		Scan(&orgIDs, &orgNames, &floor)
	if err != nil {
		return Effects{}, fmt.Errorf("find the end of the history: %w", err)
	}
	if err := fn(); err != nil {
		return Effects{}, err
	}

	enrolments, enrolmentsHash, err := t.enrolmentsToCome(ctx)
	if err != nil {
		return Effects{}, err
	}

	var effects Effects
	var effect Effect
	var ids, named []int64
	var hash string
	var hashes []string
	effectOf := map[int64]int{} // by an entry's id
	// Statistics know nothing of rows that are not committed, and a plan for a few would loop over 100,000.
	if _, err := t.tx.Exec(ctx, `SET LOCAL jit = off; SET LOCAL enable_nestloop = off`); err != nil {
		return Effects{}, fmt.Errorf("read the effects: %w", err)
	}
	rows, _ := t.tx.Query(ctx, effectsQuery, orgIDs, orgNames, floor, namedEffects)
	_, err = pgx.ForEachRow(rows, []any{&effect.Organization, &effect.Kind, &effect.Action, &effect.Count, &ids, &hash}, func() error {
		for _, id := range ids {
			effectOf[id] = len(effects.All)
		}
		effects.All, named = append(effects.All, effect), append(named, ids...)
		hashes = append(hashes, fmt.Sprintln(effect.Kind, effect.Action, effect.Count, hash))
		return nil
	})
	if err == nil {
		_, err = t.tx.Exec(ctx, `SET LOCAL enable_nestloop TO DEFAULT`)
	}
	if err != nil {
		return Effects{}, fmt.Errorf("read the effects: %w", err)
	}
	effects.Foreseen = map[string]int64{}
	if enrolments > 0 {
		effects.Foreseen[ForeseenEnrolments], hashes = enrolments, append(hashes, enrolmentsHash)
	}
	for _, f := range t.foreseen {
		var n int64
		if err := t.tx.QueryRow(ctx, `SELECT count(*), coalesce(sum(hashtextextended(f::text, 0)), 0)::text FROM (`+f.query+`) f`, f.args...).Scan(&n, &hash); err != nil {
			return Effects{}, fmt.Errorf("foresee %s: %w", f.name, err)
		}
		effects.Foreseen[f.name], hashes = n, append(hashes, fmt.Sprintln(f.name, hash))
	}
	if effects.Count(KindMembership, Deleted) > 0 {
		effects.KeptGrants, err = grantView.list(ctx, t.tx, new(where).and(grantWithoutGroup).and(`r.user_id IN (
			SELECT user_id FROM history WHERE organization_id = ANY (?) AND id >= ? AND at = now() AND kind = 'membership' AND after IS NULL)`,
			orgIDs, floor), Page{Limit: namedEffects})
		if err != nil {
			return Effects{}, err
		}
		hashes = append(hashes, fmt.Sprintln(effects.KeptGrants.Count, each(effects.KeptGrants.Items, func(g Grant) int64 { return g.ID })))
	}
	slices.Sort(hashes)
	effects.Digest = fmt.Sprintf("%.16x", sha256.Sum256(fmt.Append(nil, hashes)))

	entries, err := effectView.page(ctx, t.tx, new(where).and(
		"h.organization_id = ANY (ARRAY(SELECT id FROM organizations) || ?::bigint[]) AND h.id = ANY (?)", append(orgIDs, 0), named), Page{})
	for _, entry := range entries {
		effect := &effects.All[effectOf[entry.ID]]
		entry.Batch = nil // it may never be committed
		effect.First = append(effect.First, entry)
	}
	order := []Action{Deleted, Moved, Updated, Created}
	slices.SortStableFunc(effects.All, func(a, b Effect) int {
		return cmp.Compare(slices.Index(order, a.Action), slices.Index(order, b.Action))
	})
	return effects, err
}

// effectView also names the users and courses that are leaving the organization.
var effectView = view[Entry]{
	table: "history", alias: "h", order: "h.id", columns: historyView.columns, fields: historyView.fields,
	joins: `LEFT JOIN users a ON a.id = h.actor_id LEFT JOIN users u ON u.id = h.user_id LEFT JOIN courses c ON c.key = h.course_key`,
}
