package store

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"
)

// seatsTaken counts the seats in use in the group g of the organization $1. The group's own end is left
// out, so that renewing it can never overfill it.
var seatsTaken = `(` + countMemberships("m.group_id = g.id") + `
	- (SELECT count(*) FROM memberships m WHERE m.organization_id = $1 AND m.group_id = g.id AND m.expires_at <= now())
	- (SELECT count(*) FROM memberships m WHERE m.organization_id = $1 AND m.group_id = g.id AND ` + notLapsed + ` AND ` + ofRetiredUser + `)
	+ (SELECT count(*) FROM waiting_members m WHERE m.group_id = g.id AND ` + notLapsed + `))::bigint`

const ofRetiredUser = `m.sidelined AND (SELECT retired FROM users WHERE id = m.user_id)`

// FullError is the refusal of a change that needs more seats than a group has free.
type FullError struct {
	Group               GroupRef
	Seats, Free, Needed int64 // Needed is the net change
}

func (e *FullError) Error() string {
	return fmt.Sprintf("the group %q has %d of %d seats free, and %d are needed", e.Group.Name, e.Free, e.Seats, e.Needed)
}

// groupTerms is what a group's contract allows a change, and how many seats the change needs so far.
type groupTerms struct {
	FullError
	limited, ended bool
}

// hasRoomFor lets a group that is full, or more than that, swap leavers for joiners.
func (g *groupTerms) hasRoomFor(more int64) bool { return !g.limited || g.Needed+more <= g.Free }

func (t TenantTx) groupTerms(ctx context.Context, ids []int64) (map[int64]*groupTerms, error) {
	terms := make(map[int64]*groupTerms, len(ids))
	for _, id := range ids {
		terms[id] = &groupTerms{}
	}
	rows, _ := t.db.Query(ctx, `
		SELECT id, name, coalesce(seats, 0), CASE WHEN seats IS NULL THEN 0 ELSE greatest(seats - `+seatsTaken+`, 0) END,
			seats IS NOT NULL, coalesce(expires_at <= now(), false)
		FROM groups g WHERE organization_id = $1 AND id = ANY ($2) AND (seats IS NOT NULL OR expires_at <= now())`,
		t.orgID, slices.Collect(maps.Keys(terms)))
	var g groupTerms
	_, err := pgx.ForEachRow(rows, []any{&g.Group.ID, &g.Group.Name, &g.Seats, &g.Free, &g.limited, &g.ended}, func() error {
		*terms[g.Group.ID] = g
		return nil
	})
	return terms, err
}

// holdSeats makes those who have taken a group's seats commit in turn, and fails whoever overfilled it.
// Their next attempt sees the others' members, and is refused.
func (t *Tx) holdSeats(ctx context.Context) error {
	for _, groupID := range slices.Sorted(maps.Keys(t.filled)) {
		var over bool
		_, err := t.tx.Exec(ctx, `SELECT FROM groups WHERE id = $1 FOR NO KEY UPDATE`, groupID)
		if err == nil { // a new statement, to see what was committed during the wait
			err = t.tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM groups g WHERE id = $2 AND seats < `+seatsTaken+`)`, t.filled[groupID], groupID).Scan(&over)
		}
		if err != nil {
			return fmt.Errorf("count seats: %w", err)
		}
		if over {
			return errRaced
		}
	}
	return nil
}
