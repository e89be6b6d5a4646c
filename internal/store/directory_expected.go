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

// ExpectUser implements identity.Directory. It only reads, so no import or sync can make it wait.
func (s *Store) ExpectUser(ctx context.Context, a openedx.Account, host string) (l *access.Learner, err error) {
	// One snapshot: were the user recorded between two reads, neither would show their new group.
	err = pgx.BeginTxFunc(ctx, s.policy, pgx.TxOptions{AccessMode: pgx.ReadOnly, IsoLevel: pgx.RepeatableRead}, func(tx pgx.Tx) error {
		if l, err = readLearner(ctx, tx, a.ID); errors.Is(err, access.ErrUnknownLearner) {
			l = &access.Learner{ID: a.ID}
		} else if err != nil {
			return err
		}
		t := &Tx{tx: tx, now: time.Now(), multipleGroups: map[int64]bool{}}
		facts, err := t.seenAt(ctx, a, host)
		if err != nil {
			return err
		}
		stored, err := t.userRows(ctx, facts, "")
		if err != nil {
			return err
		}
		user := stored[a.ID].told(facts[0])
		l.OrgID, l.Username, l.Email, l.Name, l.Active = user.OrgID, user.Username, user.Email, user.Name, user.Active
		var arrived arrivals
		arrived.note(stored[a.ID], user)
		joined, err := t.wouldAdmit(ctx, user, arrived)
		for _, m := range joined {
			membership := access.Membership{GroupID: m.GroupID}
			if m.ExpiresAt != nil {
				membership.ExpiresAt = *m.ExpiresAt
			}
			l.Memberships = append(l.Memberships, membership)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("work out the groups of user %d: %w", a.ID, err)
	}
	return l, nil
}

// wouldAdmit returns the memberships that admit would make for one user.
func (t *Tx) wouldAdmit(ctx context.Context, user userRow, arrived arrivals) ([]Member, error) {
	if len(arrived.addresses) > 0 {
		waiting, err := t.Tenant(user.OrgID).MembersNow(ctx, []Member{{Email: user.Email}})
		waiting = slices.DeleteFunc(waiting, func(w Member) bool {
			return w.Person() != Member{Email: user.Email}.Person() || !outlasts(w.ExpiresAt, &t.now)
		})
		if err != nil {
			return nil, err
		}
		change := MemberChange{Leave: waiting}
		for _, w := range waiting {
			change.Join = append(change.Join, Joiner{Member: Member{UserID: user.ID, GroupID: w.GroupID, ExpiresAt: w.ExpiresAt}})
		}
		if joined, err := t.wouldJoin(ctx, user.OrgID, change); len(joined) > 0 || err != nil {
			return joined, err
		}
	}
	if len(arrived.admitted) == 0 {
		return nil, nil
	}
	const asSaved = `(SELECT $4::bigint AS id, $5::bigint AS organization_id, coalesce((SELECT active_since FROM users WHERE id = $4), now()) AS active_since)`
	rows, _ := t.tx.Query(ctx, `SELECT group_id FROM (`+winningRules(asSaved)+`) won`, append(ruleArgs(user), user.ID, user.OrgID)...)
	ruled, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (Joiner, error) {
		j := Joiner{Member: Member{UserID: user.ID}}
		return j, row.Scan(&j.GroupID)
	})
	if err != nil {
		return nil, err
	}
	return t.wouldJoin(ctx, user.OrgID, MemberChange{Join: ruled, Unvetted: true, SkipFull: true})
}

// wouldJoin returns the rows that a change would add to groups that have not ended. None outlasts its group.
func (t *Tx) wouldJoin(ctx context.Context, orgID int64, change MemberChange) (joined []Member, _ error) {
	change.DryRun = true
	did, err := t.Tenant(orgID).ChangeMembers(ctx, change)
	for _, o := range did.Joined {
		if o.After.GroupID == 0 {
			continue
		}
		if err := t.tx.QueryRow(ctx, `SELECT least(expires_at, $2) FROM groups WHERE id = $1`, o.After.GroupID, o.After.ExpiresAt).Scan(&o.After.ExpiresAt); err != nil {
			return nil, err
		}
		if outlasts(o.After.ExpiresAt, &t.now) {
			joined = append(joined, o.After)
		}
	}
	return joined, err
}
