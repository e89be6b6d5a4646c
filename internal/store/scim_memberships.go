package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"course-access-gateway/internal/openedx"
)

// FromSCIM begins the source of what a provider gave, which is scim:<connection>:<user>. So a leaver's
// memberships are found whatever has become of their address.
const FromSCIM Source = "scim"

const (
	// ofConnection says that a row's source is of the connection $1, as the index has it. ";" follows ":".
	ofConnection = `source LIKE 'scim:%' AND source COLLATE "C" > 'scim:' || $1::bigint || ':' AND source COLLATE "C" < 'scim:' || $1::bigint || ';'`
	sourceUser   = `split_part(source, ':', 3)::bigint`
)

func (r SCIMReader) source(user int64) Source {
	return Source(fmt.Sprintf("%s:%d:%d", FromSCIM, r.id, user))
}

// Admits reports whether an address is at one of the connection's domains, if it has any.
func (c SCIMConnection) Admits(address string) bool {
	domain := openedx.AddressDomain(address)
	return len(c.Domains) == 0 || slices.ContainsFunc(c.Domains, func(d string) bool { return openedx.DomainKey(d) == domain })
}

// derivation names the provider's users whose memberships are to follow from what it has sent.
type derivation struct {
	users   []int64 // deleted ones too
	rematch int64   // one whose address has changed, so that their account is looked for anew
	// asked reports whether this very call gave a user a group, which outranks an admin's earlier removal.
	// nil: it gave none.
	asked  func(user, group int64) bool
	refill bool // these users are taking seats that others left
}

// derive changes memberships through the door, and records each that it could not give as a conflict.
func (t SCIMTx) derive(ctx context.Context, d derivation) error {
	freed := map[int64]int{} // seats, by group
	for users := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(d.users))), memberChunk) {
		p, err := t.planSCIM(ctx, users, d)
		if err == nil {
			err = t.carryOut(ctx, p, freed)
		}
		if err == nil {
			err = t.saveConflicts(ctx, users, p.conflicts)
		}
		if err != nil {
			return fmt.Errorf("derive memberships from SCIM: %w", err)
		}
	}
	var next []int64
	for group, seats := range freed {
		longest, err := t.ids(ctx, `SELECT scim_user_id FROM scim_conflicts WHERE group_id = $1 AND reason = 'full' AND connection_id = $2 ORDER BY id LIMIT $3`,
			group, t.id, seats)
		if err != nil {
			return fmt.Errorf("find who waits for a seat: %w", err)
		}
		next = append(next, longest...)
	}
	if len(next) == 0 || d.refill {
		return nil
	}
	return t.derive(ctx, derivation{users: next, refill: true})
}

// carryOut gives the connection's group first: whoever gets no seat there gets none of the others either.
func (t SCIMTx) carryOut(ctx context.Context, p *scimPlan, freed map[int64]int) error {
	unseated := map[int64]bool{}
	for _, step := range []struct {
		leave []Member
		join  []scimJoiner
	}{{p.leave, p.joinFirst}, {nil, p.joinThen}} {
		join := slices.DeleteFunc(step.join, func(j scimJoiner) bool { return unseated[j.user] })
		did, err := t.org.ChangeMembers(ctx, MemberChange{
			Source: FromSCIM, SkipFull: true, Leave: step.leave, Join: each(join, func(j scimJoiner) Joiner { return j.Joiner }),
		})
		if err != nil {
			return err
		}
		for _, m := range step.leave {
			freed[m.GroupID]++
		}
		for i, o := range did.Joined {
			if reason, refused := scimReasons[o.Result]; refused {
				p.refuse(join[i].user, join[i].GroupID, reason, o.Before.GroupID)
				unseated[join[i].user] = true
			}
		}
	}
	return nil
}

// Check brings up to date every user whose memberships are not what the provider sent. They can be so only
// through a conflict, or a change that was made here.
func (t SCIMTx) Check(ctx context.Context) error {
	users, err := t.strays(ctx)
	if err != nil {
		return err
	}
	return t.derive(ctx, derivation{users: users})
}

// strays returns the users who lack a row that they should have, have one that they should not, or have a conflict.
func (r SCIMReader) strays(ctx context.Context) ([]int64, error) {
	users, err := r.ids(ctx, `
		WITH wanted AS (
			SELECT u.id, g.id AS group_id, u.user_id FROM scim_users u JOIN scim_connections c ON c.id = u.connection_id
			JOIN groups g ON (g.organization_id, g.id) = (c.organization_id, c.group_id) WHERE c.id = $1 AND u.active
			UNION
			SELECT u.id, g.id, u.user_id FROM scim_groups s JOIN `+ourGroups+`
			JOIN scim_members m ON m.scim_group_id = s.id JOIN scim_users u ON u.id = m.scim_user_id WHERE s.connection_id = $1 AND u.active
		), given AS (
			SELECT `+sourceUser+` AS id, group_id, user_id FROM memberships WHERE `+ofConnection+`
			UNION ALL SELECT `+sourceUser+`, group_id, NULL FROM waiting_members WHERE `+ofConnection+`
		)
		SELECT id FROM wanted w FULL JOIN given g USING (id, group_id)
		WHERE w.id IS NULL OR g.user_id IS DISTINCT FROM w.user_id AND g.id IS NOT NULL
			OR g.id IS NULL AND NOT EXISTS (SELECT FROM memberships m WHERE (m.user_id, m.group_id) = (w.user_id, w.group_id) AND `+notLapsed+`)
		UNION SELECT scim_user_id FROM scim_conflicts WHERE connection_id = $1
		ORDER BY 1`, r.id)
	if err != nil {
		return nil, fmt.Errorf("compare memberships with SCIM's: %w", err)
	}
	return users, nil
}

// checkRestored follows an undo. A provider may have let go of someone since they were removed here, or its
// connection may be gone, and then they do not come back.
func (t TenantTx) checkRestored(ctx context.Context) error {
	connections, err := SCIMReader{db: t.db}.ids(ctx, `
		SELECT DISTINCT split_part(after ->> 'source', ':', 2)::bigint FROM history, history_batch() own
		WHERE batch BETWEEN own AND own AND organization_id = $1 AND after ->> 'source' LIKE 'scim:%' ORDER BY 1`, t.orgID)
	for i := 0; i < len(connections) && err == nil; i++ {
		var connection SCIMTx
		if connection, err = t.LockSCIM(ctx, connections[i]); errors.Is(err, ErrNotFound) {
			connection, err = SCIMTx{SCIMReader: SCIMReader{t.db, connections[i]}, org: t}, nil
		}
		if err == nil {
			err = connection.Check(ctx)
		}
	}
	return err
}
