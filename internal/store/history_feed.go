package store

import (
	"context"
	"fmt"
)

// countedEntries is how far the feed counts, unless the page lies beyond.
const countedEntries = 10_000

// feed lists the entries after an id, oldest first. It stops before the first id that an open transaction may
// still commit, so that a reader who goes on from the last entry misses none.
func (t Tenant) feed(ctx context.Context, w *where, after int64, p Page) (List[Entry], error) {
	var horizon int64
	if err := t.db.QueryRow(ctx, `SELECT history_horizon()`).Scan(&horizon); err != nil {
		return List[Entry]{}, fmt.Errorf("find the settled end of the history: %w", err)
	}
	w.and("h.id > ? AND h.id <= ?", after, horizon)
	oldestFirst := historyView
	oldestFirst.order = "h.id"
	most := max(countedEntries, min(p.Offset, 1<<40)+2*p.Limit)
	return oldestFirst.listBy(ctx, t.db, w, p, fmt.Sprintf(`SELECT count(*) FROM (SELECT%s ORDER BY h.id LIMIT %d) some_entries`, oldestFirst.from(w), most))
}

// NameTokens gives entries the names of their tokens, the revoked too. Those of staff, which belong to no
// organization, get theirs only with unowned.
func (t Tenant) NameTokens(ctx context.Context, entries []Entry, unowned bool) error {
	var names map[int64]string
	err := t.db.QueryRow(ctx, `
		SELECT json_object_agg(object_id, coalesce(after, before) ->> 'name') FROM history
		WHERE organization_id IN ($1, CASE WHEN $2 THEN 0 END) AND kind = 'token' AND object_id = ANY ($3)`,
		t.orgID, unowned, each(entries, func(e Entry) int64 { return e.Token.ID })).Scan(&names)
	if err != nil {
		return fmt.Errorf("name tokens: %w", err)
	}
	for i := range entries {
		entries[i].Token.Name = names[entries[i].Token.ID]
	}
	return nil
}
