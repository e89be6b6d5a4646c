package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/openedx"
)

const (
	// A connection is checked every scimCheckInterval or, if it is large, for one part in scimCheckShare of the time.
	scimCheckInterval = 30 * time.Second
	scimCheckShare    = 100
	// scimCheckChunk keeps a check from holding up the provider's own calls.
	scimCheckChunk = 1000
)

// SCIMReason is why a provider's user is not in a group.
type SCIMReason string

// The reasons.
const (
	SCIMFull        SCIMReason = "full"
	SCIMOtherGroup  SCIMReason = "other_group" // in an organization that allows one
	SCIMRemoved     SCIMReason = "removed"     // by an admin
	SCIMEnded       SCIMReason = "ended"       // the membership that another source gave them
	SCIMNoAddress   SCIMReason = "no_address"
	SCIMOtherDomain SCIMReason = "other_domain"
)

// scimReasons are the door's refusals.
var scimReasons = map[Result]SCIMReason{InTheWay: SCIMOtherGroup, GroupFull: SCIMFull}

// SCIMConflict is a membership that a provider asked for, and did not get.
type SCIMConflict struct {
	UserName, Address string
	UserID            int64    // 0: no account
	Group             GroupRef // zero: any
	Reason            SCIMReason
	Other             GroupRef // with SCIMOtherGroup
	Since             time.Time
}

type scimRefusal struct {
	user, group int64
	reason      SCIMReason
	other       int64
}

var scimConflictView = view[SCIMConflict]{
	table: "scim_conflicts", alias: "x", order: "x.id",
	columns: `u.user_name, u.address, coalesce(u.user_id, 0), x.group_id, coalesce(g.name, ''), x.reason, x.other_group_id, coalesce(o.name, ''), x.since`,
	joins:   `JOIN scim_users u ON u.id = x.scim_user_id LEFT JOIN groups g ON g.id = x.group_id LEFT JOIN groups o ON o.id = x.other_group_id`,
	fields: func(x *SCIMConflict) []any {
		return []any{&x.UserName, &x.Address, &x.UserID, &x.Group.ID, &x.Group.Name, &x.Reason, &x.Other.ID, &x.Other.Name, &x.Since}
	},
}

// Conflicts lists the connection's conflicts, oldest first.
func (r SCIMReader) Conflicts(ctx context.Context, p Page) (List[SCIMConflict], error) {
	return scimConflictView.list(ctx, r.db, new(where).and("x.connection_id = ?", r.id), p)
}

// SCIMStanding is what one provider says of an account.
type SCIMStanding struct {
	Connection string
	Active     bool
	Conflicts  []SCIMConflict
}

// SCIMStandings returns what the organization's providers say of an account, which has that address.
func (t Tenant) SCIMStandings(ctx context.Context, userID int64, address string) ([]SCIMStanding, error) {
	rows, _ := t.db.Query(ctx, `
		SELECT c.name, bool_or(u.active IS TRUE), array_agg(u.id) FROM scim_users u JOIN scim_connections c ON c.id = u.connection_id
		WHERE c.organization_id = $3 AND u.id = ANY (ARRAY(`+scimUsersOf+`)) GROUP BY c.id ORDER BY c.id`,
		[]int64{userID}, []string{openedx.AddressKey(address)}, t.orgID)
	var users [][]int64
	standings, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (s SCIMStanding, err error) {
		users = append(users, nil)
		err = row.Scan(&s.Connection, &s.Active, &users[len(users)-1])
		return s, err
	})
	for i := 0; i < len(standings) && err == nil; i++ {
		standings[i].Conflicts, err = scimConflictView.page(ctx, t.db, new(where).and("x.scim_user_id = ANY (?)", users[i]), Page{})
	}
	if err != nil {
		return nil, fmt.Errorf("read what providers say of a user: %w", err)
	}
	return standings, nil
}

// saveConflicts replaces these users' conflicts. One that lasts keeps its row, and so its place in the queue for seats.
func (t SCIMTx) saveConflicts(ctx context.Context, users []int64, conflicts []scimRefusal) error {
	_, err := t.db.Exec(ctx, `
		WITH refused AS (
			SELECT * FROM unnest($3::bigint[], $4::bigint[], $5::text[], $6::bigint[]) n (scim_user_id, group_id, reason, other_group_id)
		), was AS (
			SELECT scim_user_id, group_id, reason, other_group_id FROM scim_conflicts WHERE scim_user_id = ANY ($2)
		), settled AS (
			DELETE FROM scim_conflicts WHERE (scim_user_id, group_id) IN (
				SELECT scim_user_id, group_id FROM was EXCEPT SELECT scim_user_id, group_id FROM refused)
		)
		INSERT INTO scim_conflicts (connection_id, scim_user_id, group_id, reason, other_group_id)
		SELECT $1, * FROM (TABLE refused EXCEPT TABLE was) fresh ORDER BY scim_user_id
		ON CONFLICT (scim_user_id, group_id) DO UPDATE SET reason = excluded.reason, other_group_id = excluded.other_group_id`,
		t.id, users, each(conflicts, func(c scimRefusal) int64 { return c.user }), each(conflicts, func(c scimRefusal) int64 { return c.group }),
		each(conflicts, func(c scimRefusal) string { return string(c.reason) }), each(conflicts, func(c scimRefusal) int64 { return c.other }))
	return err
}

// CheckSCIM does SCIMTx.Check for each connection whose turn has come. Replicas share the work.
func (s *Store) CheckSCIM(ctx context.Context) error {
	for {
		var id, orgID int64
		err := s.pool.QueryRow(ctx, `
			UPDATE scim_activity SET next_check_at = now() + interval '10 minutes' FROM scim_connections c
			WHERE c.id = connection_id AND connection_id = (
				SELECT connection_id FROM scim_activity WHERE next_check_at < now() ORDER BY next_check_at LIMIT 1 FOR UPDATE SKIP LOCKED)
			RETURNING c.id, c.organization_id`).Scan(&id, &orgID)
		if errors.Is(err, pgx.ErrNoRows) {
			return nil
		}
		began := time.Now()
		if err == nil {
			err = s.checkSCIMConnection(ctx, orgID, id)
		}
		if err == nil {
			_, err = s.pool.Exec(ctx, `UPDATE scim_activity SET next_check_at = now() + $2::interval WHERE connection_id = $1`,
				id, max(scimCheckInterval, scimCheckShare*time.Since(began)))
		}
		if err != nil && !errors.Is(err, ErrNotFound) { // it may have been deleted meanwhile
			return fmt.Errorf("check SCIM connection %d: %w", id, err)
		}
	}
}

func (s *Store) checkSCIMConnection(ctx context.Context, orgID, id int64) error {
	strays, err := SCIMReader{s.pool, id}.strays(ctx)
	if err != nil {
		return err
	}
	for users := range slices.Chunk(strays, scimCheckChunk) {
		err := s.Write(ctx, Actor{Via: BySCIM}, func(tx *Tx) error {
			connection, err := tx.Tenant(orgID).LockSCIM(ctx, id)
			if err != nil {
				return err
			}
			return connection.derive(ctx, derivation{users: users})
		})
		if err != nil {
			return err
		}
	}
	return nil
}
