package store

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
)

// formerMember is what a batch did, in all, to a membership or a waiting member. Either side may be nil.
type formerMember struct {
	kind          Kind
	id, orgID     int64
	before, after *Member
}

func (m formerMember) key() entryKey { return entryKey{m.kind, strconv.FormatInt(m.id, 10)} }

func (m formerMember) either() Member {
	if m.after != nil {
		return *m.after
	}
	return *m.before
}

func memberInHistory(id int64, state []byte) (*Member, error) {
	if state == nil {
		return nil, nil
	}
	s := struct {
		User, Group int64
		Email       string
		Automatic   bool
		ExpiresAt   *time.Time `json:"expires_at"`
		Source      Source
	}{Source: FromUnknown}
	err := json.Unmarshal(state, &s)
	return &Member{ID: id, UserID: s.User, Email: s.Email, GroupID: s.Group, ExpiresAt: s.ExpiresAt, Automatic: s.Automatic, Source: s.Source}, err
}

func (u *undo) readMembers(ctx context.Context) error {
	rows, _ := u.tx.Query(ctx, `
		SELECT kind, object_id, organization_id, before, after FROM history
		WHERE batch = $1 AND kind IN ('membership', 'waiting_member') ORDER BY kind, object_id, id`, u.batch)
	var m formerMember
	var before, after []byte
	_, err := pgx.ForEachRow(rows, []any{&m.kind, &m.id, &m.orgID, &before, &after}, func() (err error) {
		if m.after, err = memberInHistory(m.id, after); err != nil {
			return err
		}
		if n := len(u.members); n > 0 && u.members[n-1].kind == m.kind && u.members[n-1].id == m.id {
			u.members[n-1].after = m.after
			return nil
		}
		m.before, err = memberInHistory(m.id, before)
		u.members = append(u.members, m)
		return err
	})
	u.members = slices.DeleteFunc(u.members, func(m formerMember) bool { return m.before == nil && m.after == nil })
	return err
}

func (u *undo) restoreMembers(ctx context.Context, chosen func(formerMember) bool) error {
	byOrg := map[int64][]formerMember{}
	for _, m := range u.members {
		if chosen(m) {
			byOrg[m.orgID] = append(byOrg[m.orgID], m)
		}
	}
	for _, orgID := range slices.Sorted(maps.Keys(byOrg)) {
		org := u.Tenant(orgID)
		members, err := u.restorable(ctx, org, byOrg[orgID])
		// A row that is refused keeps its seat, which may refuse another.
		for settled := false; !settled && err == nil; {
			var p *memberPlan
			var joiners []formerMember
			if p, joiners, err = u.planRestoring(ctx, org, members); err != nil {
				break
			}
			settled = true
			for i, o := range p.Joined {
				if hindrance := map[Result]Hindrance{InTheWay: Clashes, GroupFull: NoSeat}[o.Result]; hindrance != "" {
					u.hindered[joiners[i].key()], settled = hindrance, false
				}
			}
			if settled {
				err = org.writeMembers(ctx, p)
			} else {
				members = slices.DeleteFunc(members, func(m formerMember) bool { return u.hindered[m.key()] != "" })
			}
		}
		if Duplicate(err) {
			return errRaced
		} else if err != nil {
			return err
		}
	}
	return nil
}

// planRestoring lets each row leave first, so that full groups can swap their members back. A deleted group
// comes back whole, even if it had more members than seats.
func (u *undo) planRestoring(ctx context.Context, org TenantTx, members []formerMember) (_ *memberPlan, joiners []formerMember, _ error) {
	c := MemberChange{Source: "undo", SkipFull: true, unlimited: u.restoring}
	for _, m := range members {
		if m.after != nil {
			c.Leave = append(c.Leave, *m.after)
		}
		if m.before != nil {
			c.Join, joiners = append(c.Join, Joiner{Member: *m.before}), append(joiners, m)
		}
	}
	p, err := org.planMembers(ctx, c)
	return p, joiners, err
}

// restorable leaves out the rows that have changed since, that have nowhere to go, or that are an erased person's.
func (u *undo) restorable(ctx context.Context, org TenantTx, members []formerMember) ([]formerMember, error) {
	held, err := org.heldRows(ctx, each(members, formerMember.either))
	if err != nil {
		return nil, err
	}
	now := make(map[rowID]*Member, len(held))
	for _, row := range held {
		now[row.rowID()] = &row.Member
	}
	var userIDs []int64
	for _, m := range members {
		for _, side := range []*Member{m.before, m.after} {
			if side != nil && side.UserID != 0 {
				userIDs = append(userIDs, side.UserID)
			}
		}
	}
	var groups, erased, elsewhere []int64
	err = u.tx.QueryRow(ctx, `
		WITH named AS (SELECT DISTINCT n.id, u.organization_id, u.retired FROM unnest($2::bigint[]) n (id) LEFT JOIN users u USING (id))
		SELECT ARRAY(SELECT id FROM groups WHERE organization_id = $1 ORDER BY id),
			ARRAY(SELECT id FROM named WHERE retired IS NOT FALSE ORDER BY id),
			ARRAY(SELECT id FROM named WHERE organization_id IS DISTINCT FROM $1 ORDER BY id)`, org.orgID, userIDs).Scan(&groups, &erased, &elsewhere)
	among := func(ids []int64, id int64) bool { _, found := slices.BinarySearch(ids, id); return found }
	isErased := func(m *Member) bool { return m != nil && (among(erased, m.UserID) || m.UserID == 0 && m.Email == "") }

	return slices.DeleteFunc(members, func(m formerMember) bool {
		present := now[m.either().rowID()]
		switch {
		case isErased(m.before):
			u.Erased = true
		case present == nil && m.before == nil && among(erased, m.after.UserID): // it went with them
		case (present == nil) != (m.after == nil),
			present != nil && (present.UserID != m.after.UserID || present.GroupID != m.after.GroupID || !SameEnd(present.ExpiresAt, m.after.ExpiresAt)):
			u.hindered[m.key()] = ChangedSince
		case m.before != nil && (!among(groups, m.before.GroupID) || among(elsewhere, m.before.UserID)):
			u.hindered[m.key()] = Clashes
		default:
			if present != nil {
				*m.after = *present // with its address, which the history may have forgotten
			}
			return false
		}
		return true
	}), err
}
