package join

import (
	"context"
	"errors"
	"slices"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// outcome is what a link does for a caller.
type outcome int

const (
	unknown outcome = iota
	unavailable
	forged
	staleTicket
	signedOut
	inactive
	mayJoin
	member
	ended
	usedUp
	full
	wrongDomain
	outsider // of another organization
	removed
	lapsed
	inOtherGroup
)

var errUnchanged = errors.New("nothing is to be committed")

// admit puts a learner in a link's group or, without commit, says what would happen. until is a member's end.
func admit(ctx context.Context, db *store.Store, found store.JoinLink, l *access.Learner, commit bool) (o outcome, until *time.Time, err error) {
	if l.OrgID != found.OrgID {
		return outsider, nil, nil
	}
	err = db.Write(ctx, store.Actor{Via: store.ByJoinLink}, func(t *store.Tx) (err error) {
		tx := t.Tenant(found.OrgID)
		if commit { // so that its uses are counted in turn
			if err := tx.Lock(ctx, store.JoinLinksTable, found.ID); err != nil {
				return err
			}
		}
		link, err := tx.JoinLink(ctx, found.ID)
		if err != nil {
			return err
		}
		if o, until, err = vet(ctx, tx, link, l); err != nil {
			return err
		}
		if o == mayJoin {
			o, until, err = enter(ctx, tx, link, l.ID, commit)
			if err != nil || o == member {
				return err
			}
		}
		return errUnchanged
	})
	if errors.Is(err, errUnchanged) {
		err = nil
	}
	return o, until, err
}

// vet checks the link's own terms.
func vet(ctx context.Context, tx store.TenantTx, link store.JoinLink, l *access.Learner) (outcome, *time.Time, error) {
	group, err := tx.Group(ctx, link.Group.ID)
	if err != nil {
		return unavailable, nil, err
	}
	rows, err := tx.MembersNow(ctx, []store.Member{{UserID: l.ID}})
	if err != nil {
		return unavailable, nil, err
	}
	own := slices.IndexFunc(rows, func(m store.Member) bool { return m.GroupID == group.ID })
	passed := func(end *time.Time) bool { return end != nil && !end.After(time.Now()) }
	switch {
	case own >= 0 && !passed(rows[own].ExpiresAt) && !passed(group.ExpiresAt):
		return member, rows[own].ExpiresAt, nil
	case link.Ended:
		return ended, nil, nil
	case link.UsedUp():
		return usedUp, nil, nil
	case len(link.Domains) > 0 && !slices.Contains(link.Domains, openedx.AddressDomain(l.Email)):
		return wrongDomain, nil, nil
	case own < 0:
		return mayJoin, nil, nil
	}
	// Only a link that was made after their end, and that they have not used, is an offer to renew.
	came, err := tx.CameBy(ctx, link, l.ID)
	if came || link.CreatedAt.Before(*rows[own].ExpiresAt) {
		return lapsed, nil, err
	}
	return mayJoin, nil, err
}

func enter(ctx context.Context, tx store.TenantTx, link store.JoinLink, userID int64, commit bool) (outcome, *time.Time, error) {
	joiner := store.Member{UserID: userID, GroupID: link.Group.ID}
	if link.MembershipDays != nil {
		joiner.ExpiresAt = new(time.Now().UTC().AddDate(0, 0, int(*link.MembershipDays)).Truncate(time.Second))
	}
	did, err := tx.ChangeMembers(ctx, store.MemberChange{
		Source: link.Source(), Join: []store.Joiner{{Member: joiner}}, OnConflict: store.Skip, Unvetted: true, SkipFull: true, DryRun: !commit,
	})
	if err != nil {
		return unavailable, nil, err
	}
	switch o := did.Joined[0]; {
	case o.Result == store.InTheWay && o.Before.GroupID == link.Group.ID: // they have just joined in another way
		return member, o.Before.ExpiresAt, nil
	case o.Result == store.InTheWay:
		return inOtherGroup, nil, nil
	case o.Result == store.WasRemoved:
		return removed, nil, nil
	case o.Result == store.GroupEnded:
		return ended, nil, nil
	case o.Result == store.GroupFull:
		return full, nil, nil
	case !commit:
		return mayJoin, joiner.ExpiresAt, nil
	}
	return member, joiner.ExpiresAt, tx.CountUse(ctx, link)
}
