package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// memberChunk bounds the memory of a change whose members come from a query.
const memberChunk = 50_000

// arrivals are the users of one write who may be owed a group.
type arrivals struct {
	addresses []string  // of those who are active, at an address or in an organization where they were not before
	admitted  []userRow // first known to be active
}

func (a *arrivals) note(old, now userRow) {
	if !now.Active || now.OrgID == 0 {
		return
	}
	if !old.Active || old.Email != now.Email || old.OrgID != now.OrgID {
		a.addresses = append(a.addresses, now.Email)
	}
	if !old.Admitted || !old.Placed && old.OrgID != now.OrgID {
		a.admitted = append(a.admitted, now)
	}
}

// admit gives arrivals their groups, and returns how many memberships that made. The caller holds
// their rows' locks, so of two replicas that meet a user at once, one admits them and the other waits.
func (t *Tx) admit(ctx context.Context, a arrivals) (int, error) {
	t.awaited = append(t.awaited, a.addresses...)
	waited, err := t.joinWaiting(ctx, a.addresses, false)
	if err != nil || len(a.admitted) == 0 {
		return waited, err
	}
	ruled, err := t.joinByRule(ctx, winningRules("users"), ruleArgs(a.admitted...)...)
	return waited + ruled, err
}

// winningRules is a query for changeQueried: the group that a rule gives each arrival who has none.
// users is their table, and ruleArgs gives the arguments.
func winningRules(users string) string {
	return `
		SELECT DISTINCT ON (u.id) u.organization_id, 0, u.id, r.group_id, true
		FROM unnest($1::bigint[], $2::text[], $3::bool[]) a (id, domain, own) JOIN ` + users + ` u USING (id)
		JOIN rules r ON r.organization_id = u.organization_id AND lower(r.domain COLLATE "C") = a.domain AND (a.own OR r.subdomains)
		WHERE u.id = ANY ($1) AND r.made_at <= u.active_since AND NOT EXISTS (SELECT FROM memberships m WHERE user_id = u.id AND ` + inLiveGroup + `)
		ORDER BY u.id, length(r.domain) DESC, r.subdomains, r.id`
}

func ruleArgs(users ...userRow) []any {
	var ids []int64
	var domains []string
	var own []bool
	for _, user := range users {
		for i, domain := range domainAndParents(openedx.AddressDomain(user.Email)) {
			ids, domains, own = append(ids, user.ID), append(domains, domain), append(own, i == 0)
		}
	}
	return []any{ids, domains, own}
}

// served is a waiting member whose address an active account has.
type served struct {
	orgID, userID int64
	waiting       Member
	lapsed        bool
	ruled         int64 // the one membership that the user can have, if a rule made it
}

func servedAt(ctx context.Context, db querier, addresses []string) (found []served, _ error) {
	var lower, folded []string
	for _, address := range addresses {
		for _, spelling := range openedx.Spellings(address) {
			for _, key := range lowerAddresses(address) {
				lower, folded = append(lower, key), append(folded, access.Fold(spelling))
			}
		}
	}
	if len(lower) == 0 {
		return nil, nil
	}
	// The subqueries keep Postgres on the indexes, in this order, while its statistics lag a large import.
	rows, _ := db.Query(ctx, `
		SELECT DISTINCT w.id, u.id, u.email, w.organization_id, w.email, w.group_id, w.expires_at, coalesce(w.source, 'unknown'),
			coalesce(w.expires_at <= now(), false), coalesce((SELECT id FROM memberships WHERE user_id = u.id AND exclusive AND automatic), 0)
		FROM unnest($1::text[], $2::text[]) a (lower, folded),
			LATERAL (SELECT * FROM waiting_members WHERE email_lower = a.lower OFFSET 0) w,
			LATERAL (SELECT * FROM users WHERE email_folded = a.folded AND w.id IS NOT NULL OFFSET 0) u
		WHERE u.organization_id = w.organization_id AND u.active AND NOT `+superseded+`
		ORDER BY w.id, u.id DESC`, lower, folded)
	var s served
	var email string
	w := &s.waiting
	_, err := pgx.ForEachRow(rows, []any{&w.ID, &s.userID, &email, &s.orgID, &w.Email, &w.GroupID, &w.ExpiresAt, &w.Source, &s.lapsed, &s.ruled}, func() error {
		if openedx.AddressKey(email) == openedx.AddressKey(w.Email) && (len(found) == 0 || found[len(found)-1].waiting.ID != w.ID) {
			found = append(found, s)
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("look for waiting members: %w", err)
	}
	return found, nil
}

// joinWaiting turns the waiting members at these addresses into members, if an active account has the address.
// One whose end has passed counts as none. A user who can have only one group, and has it, keeps it, unless
// late says that a rule got there first only because the waiting member could not be seen yet.
func (t *Tx) joinWaiting(ctx context.Context, addresses []string, late bool) (joined int, _ error) {
	found, err := servedAt(ctx, t.tx, addresses)
	changes := map[int64]MemberChange{}
	for _, s := range found {
		c := changes[s.orgID]
		c.Leave = append(c.Leave, s.waiting)
		if !s.lapsed {
			c.Join = append(c.Join, Joiner{Member: Member{UserID: s.userID, GroupID: s.waiting.GroupID, ExpiresAt: s.waiting.ExpiresAt, Source: s.waiting.Source}})
		}
		if !s.lapsed && late && s.ruled != 0 {
			c.Leave = append(c.Leave, Member{ID: s.ruled, UserID: s.userID})
		}
		changes[s.orgID] = c
	}
	for _, orgID := range slices.Sorted(maps.Keys(changes)) {
		did, err := t.Tenant(orgID).ChangeMembers(ctx, changes[orgID])
		if err != nil {
			return 0, err
		}
		joined += did.Count(Added)
	}
	return joined, err
}

// admitLatecomers follows a commit that added accounts or waiting members. Two transactions that add one
// each cannot see each other's, but the later of their second looks sees both. So no lock is needed, for
// which a learner would have to wait.
func (s *Store) admitLatecomers(ctx context.Context, actor Actor, addresses []string) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
	defer cancel()
	found, err := servedAt(ctx, s.pool, addresses)
	if len(found) == 0 {
		return err
	}
	return s.Write(ctx, actor, func(t *Tx) error {
		_, err := t.joinWaiting(ctx, each(found, func(s served) string { return s.waiting.Email }), true)
		return err
	})
}

// joinByRule adds the members that a query for changeQueried gives, and returns how many joined. The history
// credits them to a rule, whatever the rest of the transaction is.
func (t *Tx) joinByRule(ctx context.Context, query string, args ...any) (int, error) {
	return t.changeQueried(ctx, query, args, func(org TenantTx, members []Member) (did MembersChanged, err error) {
		if err = t.actAs(ctx, Actor{UserID: t.actor.UserID, Via: ByRule}); err == nil {
			did, err = org.ChangeMembers(ctx, MemberChange{Source: FromRule, Join: joiners(members), Unvetted: true, SkipFull: true})
		}
		var refused []Member
		for i, o := range did.Joined {
			if o.Result == GroupFull || o.Result == GroupEnded {
				refused = append(refused, members[i])
			}
		}
		if len(refused) > 0 {
			_, err = t.tx.Exec(ctx, `INSERT INTO turned_away (group_id, user_id) SELECT * FROM unnest($1::bigint[], $2::bigint[]) ON CONFLICT DO NOTHING`,
				each(refused, func(m Member) int64 { return m.GroupID }), each(refused, func(m Member) int64 { return m.UserID }))
		}
		if err == nil {
			err = t.actAs(ctx, t.actor)
		}
		return did, err
	})
}

// changeQueried calls change with the members that a query gives as (organization, id, user, group, automatic),
// an organization and a chunk at a time. It returns how many were added or removed.
func (t *Tx) changeQueried(ctx context.Context, query string, args []any, change func(TenantTx, []Member) (MembersChanged, error)) (n int, _ error) {
	byOrg := map[int64][]Member{}
	var orgID int64
	var m Member
	rows, _ := t.tx.Query(ctx, query, args...)
	_, err := pgx.ForEachRow(rows, []any{&orgID, &m.ID, &m.UserID, &m.GroupID, &m.Automatic}, func() error {
		byOrg[orgID] = append(byOrg[orgID], m)
		return nil
	})
	if err != nil {
		return 0, fmt.Errorf("choose members: %w", err)
	}
	for _, orgID := range slices.Sorted(maps.Keys(byOrg)) {
		for members := range slices.Chunk(byOrg[orgID], memberChunk) {
			did, err := change(t.Tenant(orgID), members)
			if err != nil {
				return 0, err
			}
			n += did.Count(Added) + len(did.Removed)
		}
	}
	return n, nil
}

// removeWhere removes the memberships m that meet a condition, and returns how many they were.
func (t *Tx) removeWhere(ctx context.Context, source Source, condition string, args ...any) (int, error) {
	return t.changeQueried(ctx, `SELECT organization_id, id, user_id, group_id, automatic FROM memberships m WHERE `+condition, args,
		func(org TenantTx, members []Member) (MembersChanged, error) {
			return org.ChangeMembers(ctx, MemberChange{Source: source, Leave: members})
		})
}

func joiners(members []Member) []Joiner {
	return each(members, func(m Member) Joiner { return Joiner{Member: m} })
}
