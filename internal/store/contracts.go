package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// Contract is a group with how its terms stand, and its managers.
type Contract struct {
	Group
	SeatsUsed     int64 // 0 unless it has Seats
	EndingEarlier int64 // members whose own end is before the group's; 0 unless it has one
	TurnedAway    int64
	Managers      []UserRef // by id
}

// SeatCount returns the Seats of a group that has them.
func (g Group) SeatCount() int64 { return *g.Seats }

// SeatsFree returns how many more may join a group that has Seats.
func (c Contract) SeatsFree() int64 { return max(*c.Seats-c.SeatsUsed, 0) }

// Full reports whether the group has Seats, and none is free.
func (c Contract) Full() bool { return c.Seats != nil && c.SeatsFree() == 0 }

// NearlyFull reports whether the group has Seats, and at most a tenth of them, rounded up, is free.
func (c Contract) NearlyFull() bool {
	return c.Full() || c.Seats != nil && c.SeatsUsed > 0 && c.SeatsFree() <= (*c.Seats+9)/10
}

// Ended reports whether the group's end has passed.
func (g Group) Ended() bool { return g.ExpiresAt != nil && !g.ExpiresAt.After(time.Now()) }

// endingEarlier selects the rows of the group g that end before it does, as the fields of Member.
const endingEarlier = `
	SELECT m.id, m.user_id, '' AS email, m.group_id, m.expires_at, m.automatic, coalesce(m.source, 'unknown') AS source FROM memberships m
	WHERE m.organization_id = $1 AND m.group_id = g.id AND m.expires_at < coalesce(g.expires_at, 'infinity') AND NOT (` + ofRetiredUser + `)
	UNION ALL
	SELECT m.id, 0, m.email, m.group_id, m.expires_at, false, coalesce(m.source, 'unknown') FROM waiting_members m
	WHERE m.group_id = g.id AND m.expires_at < coalesce(g.expires_at, 'infinity')`

var contractView = view[Contract]{
	table: "groups", alias: "g", order: "g.id",
	columns: groupView.columns + `,
		CASE WHEN g.seats IS NULL THEN 0 ELSE ` + seatsTaken + ` END,
		CASE WHEN g.expires_at IS NULL THEN 0 ELSE (SELECT count(*) FROM (` + endingEarlier + `) e) END,
		(SELECT count(*) FROM turned_away a WHERE a.group_id = g.id AND ` + stillTurnedAway + `),
		(SELECT json_agg(json_build_object('ID', u.id, 'Username', u.username, 'Email', u.email, 'Name', u.name) ORDER BY u.id)
		 FROM managers r JOIN users u ON u.id = r.user_id WHERE r.group_id = g.id)`,
	fields: func(c *Contract) []any {
		return append(groupView.fields(&c.Group), &c.SeatsUsed, &c.EndingEarlier, &c.TurnedAway, &c.Managers)
	},
}

// ContractFilter narrows a list of contracts. Zero fields do not.
type ContractFilter struct {
	Among   []int64 // groups
	Limited bool    // only groups that have seats or an end, or that have turned someone away
}

// Contracts lists groups by id.
func (t Tenant) Contracts(ctx context.Context, f ContractFilter, p Page) (List[Contract], error) {
	w := t.scope("g")
	if f.Among != nil {
		w.and("g.id = ANY (?)", f.Among)
	}
	if f.Limited {
		w.and("g.seats IS NOT NULL OR g.expires_at IS NOT NULL OR EXISTS (SELECT FROM turned_away WHERE group_id = g.id)")
	}
	return contractView.list(ctx, t.db, w, p)
}

// Contract returns one group.
func (t Tenant) Contract(ctx context.Context, groupID int64) (Contract, error) {
	return contractView.one(ctx, t.db, t.scope("g").and("g.id = ?", groupID))
}

// EarlierEnds counts a group's members and waiting members whose own end is before the group's, or who
// have one where the group has none.
type EarlierEnds struct{ All, Passed int64 }

// EarlierEnds returns those of one group.
func (t Tenant) EarlierEnds(ctx context.Context, groupID int64) (e EarlierEnds, _ error) {
	err := t.db.QueryRow(ctx, `SELECT count(*), count(*) FILTER (WHERE m.expires_at <= now()) FROM groups g, LATERAL (`+endingEarlier+`) m
		WHERE g.organization_id = $1 AND g.id = $2`, t.orgID, groupID).Scan(&e.All, &e.Passed)
	if err != nil {
		return e, fmt.Errorf("count members who end earlier: %w", err)
	}
	return e, nil
}

// ExtendMembers takes away the ends that EarlierEnds counts, or only those that are yet to come, so that
// these members last as long as the group. Each keeps its source, so a sync can still remove it.
func (t TenantTx) ExtendMembers(ctx context.Context, groupID int64, endedToo bool) error {
	rows, _ := t.db.Query(ctx, `SELECT m.id, m.user_id, m.email, m.automatic, m.source FROM groups g, LATERAL (`+endingEarlier+`) m
		WHERE g.organization_id = $1 AND g.id = $2 AND ($3 OR `+notLapsed+`) ORDER BY m.id`, t.orgID, groupID, endedToo)
	extended, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (j Joiner, err error) {
		j.GroupID = groupID
		err = row.Scan(&j.ID, &j.UserID, &j.Email, &j.Automatic, &j.Source)
		return j, err
	})
	if err != nil {
		return fmt.Errorf("read members who end earlier: %w", err)
	}
	_, err = t.ChangeMembers(ctx, MemberChange{Source: FromHand, Join: extended})
	return err
}
