package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// NamedObstacles is how many of the rows that cannot be undone are named. The rest are counted.
const NamedObstacles = 100

// What keeps a whole batch from being undone.
var (
	ErrUndoOfSync         = errors.New("the batch is a directory sync's")
	ErrUndoOfProvider     = errors.New("the batch is an identity provider's")
	ErrUndoOfConnection   = errors.New("the batch changed a SCIM connection")
	ErrUndoOfOrganization = errors.New("the batch made an organization")
	ErrUndoNeedsStaff     = errors.New("the batch changed what only staff may")
)

// Hindrance is why a row cannot be put back as it was.
type Hindrance string

// The hindrances.
const (
	ChangedSince Hindrance = "changed"
	Clashes      Hindrance = "conflict" // with a newer row, or what it belonged to has gone
	InUse        Hindrance = "in_use"   // newer rows would go with it
	NoSeat       Hindrance = "group_full"
)

// Obstacle is a change that could not be undone.
type Obstacle struct {
	Entry
	Hindrance Hindrance
}

// Undone says how far an undo got.
type Undone struct {
	Batch     int64 // the undo's own; 0 if it changed nothing
	Obstacles List[Obstacle]
	// What the batch did that is never undone.
	Erased, Tokens, Admins, Enrolments bool
}

// undo is one batch being undone.
type undo struct {
	*Tx
	batch     int64
	rows      []formerRow
	members   []formerMember
	hindered  map[entryKey]Hindrance
	restoring []int64 // groups that were deleted
	Undone
}

// entryKey finds the entry of a batch that tells of a row.
type entryKey struct {
	kind Kind
	key  string
}

// Undo puts back every row that a batch changed, unless it has changed again. The caller commits that, or
// abandons it because of the obstacles. It returns ErrNotFound if the batch changed nothing in the organization.
func (t TenantTx) Undo(ctx context.Context, batch int64, staff bool) (Undone, error) {
	u := &undo{Tx: t.Tx, batch: batch, hindered: map[entryKey]Hindrance{}}
	// What is compared must stay as it is.
	t.lostBefore = true
	if err := u.examine(ctx, t.orgID, staff); err != nil {
		return Undone{}, err
	}
	for _, step := range []func(context.Context) error{u.readRows, u.readMembers, u.restore, t.checkRestored, u.report} {
		if err := step(ctx); err != nil {
			return Undone{}, fmt.Errorf("undo batch %d: %w", batch, err)
		}
	}
	return u.Undone, nil
}

func (u *undo) examine(ctx context.Context, orgID int64, staff bool) error {
	var own, sync, provider, connection, founding, forStaff bool
	var entries int
	// The batch's number is taken here, where no savepoint can give it back.
	err := u.tx.QueryRow(ctx, `
		SELECT count(*), coalesce(bool_or(organization_id IN ($2, 0)), false), coalesce(bool_or(from_directory), false), coalesce(bool_or(via = 'scim'), false),
			coalesce(bool_or(kind = 'scim_connection'), false),
			EXISTS (SELECT FROM former_rows WHERE batch = $1 AND kind = 'organization' AND before -> 'implicit' IS DISTINCT FROM after -> 'implicit'),
			coalesce(bool_or(organization_id <> $2 OR kind IN ('host', 'course_org', 'course', 'user', 'admin')
				OR kind = 'organization' AND before ->> 'short_name' <> after ->> 'short_name'), false),
			coalesce(bool_or(kind = 'token'), false), coalesce(bool_or(kind = 'admin' AND after IS NULL), false),
			coalesce(bool_or(after IS NOT NULL AND kind <> 'group' AND group_id IN (SELECT group_id FROM group_courses WHERE auto_enroll)), false),
			coalesce(bool_or(before IS NOT NULL AND kind <> 'token' AND user_id IS NOT NULL AND user_id NOT IN (SELECT id FROM users WHERE id = h.user_id AND NOT retired)), false),
			history_batch()
		FROM history h WHERE batch = $1`, u.batch, orgID).
		Scan(&entries, &own, &sync, &provider, &connection, &founding, &forStaff, &u.Tokens, &u.Admins, &u.Enrolments, &u.Erased, nil)
	switch {
	case err != nil:
		return fmt.Errorf("read batch %d: %w", u.batch, err)
	case !own:
		return ErrNotFound
	case sync:
		return ErrUndoOfSync
	case provider:
		return ErrUndoOfProvider
	case connection:
		return ErrUndoOfConnection
	case founding:
		return ErrUndoOfOrganization
	case forStaff && !staff:
		return ErrUndoNeedsStaff
	case forStaff:
		err = u.LockOrganizations(ctx)
	}
	return errors.Join(err, u.prepareFor(ctx, entries))
}

// restore goes in the order that the foreign keys need.
func (u *undo) restore(ctx context.Context) error {
	group := func(r formerRow) bool { return r.kind == KindGroup }
	moved := map[int64]bool{} // users who go back to another organization
	for _, r := range u.rows {
		moved[r.userID] = moved[r.userID] || r.kind == KindUser
	}
	leavesFirst := func(m formerMember) bool { return m.before == nil && m.after.UserID != 0 && moved[m.after.UserID] }
	for _, step := range []func() error{
		func() error { return u.restoreRows(ctx, Created, not(group)) },
		func() error { return u.restoreMembers(ctx, leavesFirst) },
		func() error { return u.demoteAdmins(ctx) },
		func() error { return u.restoreRows(ctx, Deleted, group) },
		func() error { return u.restoreRows(ctx, Updated, func(formerRow) bool { return true }) },
		func() error { return u.restoreRows(ctx, Deleted, not(group)) },
		func() error { return u.restoreMembers(ctx, not(leavesFirst)) },
		func() error { return u.restoreRows(ctx, Created, group) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	_, err := u.tx.Exec(ctx, `
		INSERT INTO removals SELECT user_id, group_id FROM cleared_removals c
		WHERE batch = $1 AND NOT EXISTS (SELECT FROM memberships WHERE (user_id, group_id) = (c.user_id, c.group_id))
		ON CONFLICT DO NOTHING`, u.batch)
	return err
}

func not[T any](is func(T) bool) func(T) bool { return func(v T) bool { return !is(v) } }

func (u *undo) demoteAdmins(ctx context.Context) error {
	_, err := u.tx.Exec(ctx, `
		UPDATE users u SET org_admin = false FROM history h
		WHERE h.batch = $1 AND h.kind = 'admin' AND h.before IS NULL AND (u.id, u.organization_id) = (h.user_id, h.organization_id)`, u.batch)
	return err
}

func (u *undo) report(ctx context.Context) (err error) {
	if u.Batch, err = u.UndoableBatch(ctx); err != nil || len(u.hindered) == 0 {
		return err
	}
	var kinds, keys, hindrances []string
	for key, hindrance := range u.hindered {
		kinds, keys, hindrances = append(kinds, string(key.kind)), append(keys, key.key), append(hindrances, string(hindrance))
	}
	var ids []int64
	err = u.tx.QueryRow(ctx, `
		WITH entries AS MATERIALIZED (
			SELECT id, kind, coalesce(object_id::text, user_id::text, course_key, coalesce(after, before) ->> kind) AS key FROM history WHERE batch = $1
		)
		SELECT array_agg(id), array_agg(hindrance) FROM (
			SELECT max(id) AS id, hindrance FROM unnest($2::text[], $3::text[], $4::text[]) h (kind, key, hindrance) JOIN entries USING (kind, key)
			GROUP BY kind, key, hindrance ORDER BY 1 LIMIT $5) first`, u.batch, kinds, keys, hindrances, NamedObstacles).Scan(&ids, &hindrances)
	if err != nil {
		return err
	}
	entries, err := historyView.page(ctx, u.tx, new(where).and("h.batch = ? AND h.id = ANY (?)", u.batch, ids), Page{})
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Compare(a.ID, b.ID) })
	u.Obstacles = List[Obstacle]{int64(len(u.hindered)), each(entries, func(e Entry) Obstacle {
		return Obstacle{e, Hindrance(hindrances[slices.Index(ids, e.ID)])}
	})}
	return err
}

// UndoableBatch returns the number of the transaction's batch, or 0 if it has changed nothing that can be undone.
func (t *Tx) UndoableBatch(ctx context.Context) (batch int64, err error) {
	// Asked for one value, Postgres may expect it everywhere, and read the whole table for it.
	err = t.tx.QueryRow(ctx, `
		SELECT CASE WHEN bool_or(kind = 'scim_connection' OR via = 'scim') THEN 0 ELSE coalesce(min(batch), 0) END
		FROM history, (SELECT nullif(current_setting('gateway.batch', true), '')::bigint AS own) b
		WHERE batch BETWEEN own AND own AND kind <> 'token' AND (kind <> 'admin' OR before IS NULL OR via = 'undo')`).Scan(&batch)
	return batch, err
}
