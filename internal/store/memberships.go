package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// Source is the way by which a member came into a group.
type Source string

// The sources.
const (
	FromHand    Source = "hand"
	FromRule    Source = "rule"
	FromImport  Source = "import"
	FromPlugin  Source = "plugin"  // Appsembler's
	FromUnknown Source = "unknown" // a release that recorded none, or an operator's SQL
)

// Member is a membership or, if UserID is 0, a waiting member.
type Member struct {
	ID        int64
	UserID    int64
	Email     string // a waiting member's
	GroupID   int64
	ExpiresAt *time.Time // nil: never
	Automatic bool       // made by a rule
	Source    Source
}

// Joiner is someone who is to be in a group. With an ID, that row is edited, or made if there is none.
// With a Source, the row gets that and Automatic as given, and not what follows from the change.
type Joiner struct {
	Member
	// A row that stays or moves keeps its end, if that is yet to come and if it has passed, respectively.
	KeepLiveEnd, KeepPastEnd bool
}

// OnConflict says what happens to a joiner who has a row in the group or, where a learner can have only
// one group, in another. An ended row never stands in the way.
type OnConflict int

// The choices.
const (
	Skip   OnConflict = iota // the row stays as it is
	Update                   // a row in the group is brought up to date, and another group keeps its member
	Move                     // also, the row in another group moves
)

// MemberChange is one change of who is in which group. Someone who both leaves and joins is moved.
type MemberChange struct {
	Source     Source
	Join       []Joiner
	Leave      []Member // each by ID, or else by GroupID, or else from all groups
	OnConflict OnConflict
	// SkipFull admits joiners in order while there are seats. Otherwise too few seats are a *FullError.
	SkipFull bool
	// Unvetted says that no admin chose the joiners, as with a rule. An ended group then admits none of them,
	// and no group admits one whom an admin took out of it.
	Unvetted bool
	DryRun   bool

	unlimited []int64 // groups whose seats do not count
}

// Result is what became of a joiner.
type Result string

// The results. From InTheWay on, the joiner was refused.
const (
	Added      Result = "added"
	MovedHere  Result = "moved"
	Renewed    Result = "renewed"
	Redated    Result = "redated"
	Unchanged  Result = "unchanged"
	InTheWay   Result = "conflict" // Before is the row that stands in the way
	WasRemoved Result = "removed"
	GroupEnded Result = "group_ended"
	GroupFull  Result = "group_full"
)

// Outcome is a joiner's result and their row. Before is zero if they had none, and After if they were refused.
type Outcome struct {
	Result        Result
	Before, After Member
}

// MembersChanged is who a MemberChange affected.
type MembersChanged struct {
	Joined  []Outcome // one for each of Join
	Removed []Member
}

// Count returns how many joiners had a result.
func (c MembersChanged) Count(result Result) (n int) {
	for _, o := range c.Joined {
		if o.Result == result {
			n++
		}
	}
	return n
}

// errInGroup is the Duplicate that SaveMembership returns.
var errInGroup = errors.New("the user has a membership already")

// ChangeMembers is the one door into and out of groups. It takes a few statements for each 25,000
// people. It locks only the rows that it changes: if others get there first, Write starts over.
func (t TenantTx) ChangeMembers(ctx context.Context, c MemberChange) (MembersChanged, error) {
	p, err := t.planMembers(ctx, c)
	if err == nil && !c.DryRun {
		err = t.writeMembers(ctx, p)
	}
	if Duplicate(err) {
		err = errRaced
	}
	if err != nil {
		return MembersChanged{}, fmt.Errorf("change the members of groups: %w", err)
	}
	return p.MembersChanged, nil
}

// SaveMembership adds a membership by hand if its ID is 0, and otherwise updates it. It returns the ID.
func (t TenantTx) SaveMembership(ctx context.Context, m Membership) (int64, error) {
	did, err := t.ChangeMembers(ctx, MemberChange{Source: FromHand, Join: []Joiner{
		{Member: Member{ID: m.ID, UserID: m.User.ID, GroupID: m.Group.ID, ExpiresAt: m.ExpiresAt}},
	}})
	if err != nil {
		return 0, err
	}
	if did.Joined[0].Result == InTheWay {
		return 0, errInGroup
	}
	return did.Joined[0].After.ID, nil
}

// MultipleGroups returns whether a user may be in several groups. If that has changed by the time the
// transaction would commit, Write starts over.
func (t TenantTx) MultipleGroups(ctx context.Context) (multiple bool, err error) {
	multiple, known := t.multipleGroups[t.orgID]
	if !known {
		err = t.db.QueryRow(ctx, `SELECT EXISTS (SELECT FROM organizations WHERE id = $1 AND multiple_groups)`, t.orgID).Scan(&multiple)
		t.multipleGroups[t.orgID] = multiple
	}
	return multiple, err
}

// holdAssumptions locks what ChangeMembers relied on, and checks it. It is a transaction's last step, so
// that nobody waits for a long one.
func (t *Tx) holdAssumptions(ctx context.Context) error {
	for orgID, assumed := range t.multipleGroups {
		var changed bool
		err := t.tx.QueryRow(ctx, `SELECT coalesce((SELECT multiple_groups <> $2 FROM organizations WHERE id = $1 FOR SHARE), false)`,
			orgID, assumed).Scan(&changed)
		if err != nil {
			return fmt.Errorf("hold the organization's setting: %w", err)
		}
		if changed {
			return errRaced
		}
	}
	return t.holdSeats(ctx)
}

// MembersNow returns every row that these people have, in any group.
func (t TenantTx) MembersNow(ctx context.Context, people []Member) ([]Member, error) {
	rows, err := t.heldRows(ctx, people)
	return each(rows, func(r *heldRow) Member { return r.Member }), err
}

// heldRows reads the people's rows, and the rows that have their IDs.
func (t TenantTx) heldRows(ctx context.Context, people []Member) (held []*heldRow, err error) {
	var users, ids, waitingIDs []int64
	var addresses []string
	for _, m := range people {
		if m.UserID != 0 {
			users = append(users, m.UserID)
		} else {
			addresses = append(addresses, lowerAddresses(m.Email)...)
		}
		if m.ID != 0 && m.UserID != 0 {
			ids = append(ids, m.ID)
		} else if m.ID != 0 {
			waitingIDs = append(waitingIDs, m.ID)
		}
	}
	read := func(columns, table, who string, keys any, ids []int64) {
		sql := `SELECT id, ` + columns + `, group_id, expires_at, coalesce(source, 'unknown'), xmin FROM ` + table + ` m
			WHERE organization_id = $1 AND (` + who + ` = ANY ($2) OR id = ANY ($3)) ORDER BY id`
		if t.lostBefore { // so that it does not lose again
			sql += ` FOR UPDATE`
		}
		rows, _ := t.db.Query(ctx, sql, t.orgID, keys, ids)
		held, err = pgx.AppendRows(held, rows, func(row pgx.CollectableRow) (*heldRow, error) {
			r := &heldRow{}
			return r, row.Scan(&r.ID, &r.UserID, &r.Email, &r.Automatic, &r.retired, &r.GroupID, &r.ExpiresAt, &r.Source, &r.version)
		})
	}
	if len(users) > 0 {
		read(`user_id, '', automatic, `+ofRetiredUser, "memberships", "user_id", users, ids)
	}
	if len(addresses) > 0 && err == nil {
		read(`0, email, false, false`, "waiting_members", "email_lower", addresses, waitingIDs)
	}
	return held, err
}

// rowsPerWrite bounds the memory that a statement's arguments take.
const rowsPerWrite = 25_000

// memberRows is the table p, whose columns memberArgs gives.
const memberRows = `unnest($2::bigint[], $3::xid[], $4::bigint[], $5::text[], $6::bigint[], $7::timestamptz[], $8::bool[], $9::text[],
	$10::text[], $11::text[]) AS p (id, version, user_id, email, group_id, expires_at, automatic, source, email_lower, email_folded)`

func (t TenantTx) memberArgs(rows []rowWrite) []any {
	return []any{
		t.orgID,
		each(rows, func(r rowWrite) int64 { return r.ID }),
		each(rows, func(r rowWrite) uint32 { return r.version }),
		each(rows, func(r rowWrite) int64 { return r.UserID }),
		each(rows, func(r rowWrite) string { return r.Email }),
		each(rows, func(r rowWrite) int64 { return r.GroupID }),
		each(rows, func(r rowWrite) *time.Time { return r.ExpiresAt }),
		each(rows, func(r rowWrite) bool { return r.Automatic }),
		each(rows, func(r rowWrite) string { return string(r.Source) }),
		each(rows, func(r rowWrite) string { return openedx.AddressKey(r.Email) }),
		each(rows, func(r rowWrite) string { return access.Fold(r.Email) }),
	}
}

func (t TenantTx) writeMembers(ctx context.Context, p *memberPlan) error {
	if err := t.clearEnded(ctx, p); err != nil {
		return err
	}
	const asRead = memberRows + ` WHERE m.organization_id = $1 AND m.id = p.id AND m.xmin = p.version`
	// Ids follow the order of the joiners, so a learner's first row in a file is their oldest membership.
	for _, step := range []struct {
		rows []rowWrite
		sql  string
	}{
		{p.waiting.deletes, `DELETE FROM waiting_members m USING ` + asRead},
		{p.members.deletes, `DELETE FROM memberships m USING ` + asRead},
		{p.members.updates, `UPDATE memberships m SET (user_id, group_id, expires_at, automatic, source) =
			(p.user_id, p.group_id, p.expires_at, p.automatic, nullif(p.source, 'unknown')) FROM ` + asRead},
		{p.members.inserts, fmt.Sprintf(`INSERT INTO memberships AS m (id, organization_id, user_id, group_id, expires_at, automatic, source, exclusive)
			SELECT coalesce(nullif(id, 0), nextval('memberships_id_seq')), $1, user_id, group_id, expires_at, automatic, nullif(source, 'unknown'), %t
			FROM `, !p.multiple) + memberRows},
		{p.waiting.updates, `UPDATE waiting_members m SET (group_id, expires_at, source) =
			(p.group_id, p.expires_at, nullif(p.source, 'unknown')) FROM ` + asRead},
		{p.waiting.inserts, `INSERT INTO waiting_members AS m (id, organization_id, email, email_lower, email_folded, group_id, expires_at, source)
			SELECT coalesce(nullif(id, 0), nextval('waiting_members_id_seq')), $1, email, email_lower, email_folded, group_id, expires_at,
				nullif(source, 'unknown') FROM ` + memberRows},
	} {
		for some := range slices.Chunk(step.rows, rowsPerWrite) {
			rows, _ := t.db.Query(ctx, step.sql+` RETURNING m.id`, t.memberArgs(some)...)
			ids, err := pgx.CollectRows(rows, pgx.RowTo[int64])
			if err != nil {
				return err
			}
			if len(ids) != len(some) {
				return errRaced
			}
			for i, row := range some {
				if row.ID == 0 {
					row.ID = ids[i]
				}
			}
		}
	}
	for groupID, g := range p.terms {
		if g.limited && g.Needed > 0 {
			t.filled[groupID] = t.orgID
		}
	}
	for _, row := range p.waiting.inserts {
		t.awaited = append(t.awaited, row.Email)
	}
	if len(p.barred)+len(p.cleared) == 0 {
		return nil
	}
	_, err := t.db.Exec(ctx, `
		WITH cleared AS (DELETE FROM removals WHERE (user_id, group_id) IN (SELECT * FROM unnest($1::bigint[], $2::bigint[])) RETURNING *),
			kept AS (INSERT INTO cleared_removals (user_id, group_id) TABLE cleared)
		INSERT INTO removals SELECT * FROM unnest($3::bigint[], $4::bigint[]) ON CONFLICT DO NOTHING`,
		each(p.cleared, removal.user), each(p.cleared, removal.group), each(p.barred, removal.user), each(p.barred, removal.group))
	return err
}
