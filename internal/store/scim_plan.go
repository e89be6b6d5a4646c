package store

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/openedx"
)

// scimPerson is a provider's user, as far as their memberships go.
type scimPerson struct {
	id      int64
	active  bool
	address string
	groups  []int64  // ours, that the provider's groups give them
	account int64    // as stored
	given   []Member // the rows that are theirs now
	who     Member   // the account or the address that is to have them
}

type scimJoiner struct {
	Joiner
	user int64
}

// scimPlan is what must change for some of a provider's users.
type scimPlan struct {
	leave               []Member
	joinFirst, joinThen []scimJoiner
	conflicts           []scimRefusal
}

func (p *scimPlan) refuse(user, group int64, reason SCIMReason, other int64) {
	p.conflicts = append(p.conflicts, scimRefusal{user, group, reason, other})
}

func (t SCIMTx) planSCIM(ctx context.Context, users []int64, d derivation) (*scimPlan, error) {
	people, err := t.people(ctx, users)
	if err == nil {
		err = t.matchAccounts(ctx, people, d.rematch)
	}
	if err != nil {
		return nil, err
	}
	multiple, err := t.org.MultipleGroups(ctx)
	if err != nil {
		return nil, err
	}
	p := &scimPlan{}
	for _, u := range people {
		u.groups = p.groupsFor(u, t.Connection, multiple)
		for _, m := range u.given {
			if m.Person() != u.who.Person() || !slices.Contains(u.groups, m.GroupID) {
				p.leave = append(p.leave, m)
			}
		}
	}
	people = slices.DeleteFunc(people, func(u *scimPerson) bool { return len(u.groups) == 0 })
	if len(people) == 0 {
		return p, nil
	}
	return p, t.planJoins(ctx, p, people, d.asked, multiple)
}

// groupsFor returns the groups that a user should be in, the connection's own first.
func (p *scimPlan) groupsFor(u *scimPerson, c SCIMConnection, multiple bool) []int64 {
	switch {
	case !u.active:
		return nil
	case u.address == "":
		p.refuse(u.id, 0, SCIMNoAddress, 0)
		return nil
	case !c.Admits(u.address):
		p.refuse(u.id, 0, SCIMOtherDomain, 0)
		return nil
	case c.Group.ID == 0:
		return u.groups
	}
	groups := []int64{c.Group.ID}
	for _, group := range u.groups {
		if group != c.Group.ID && multiple {
			groups = append(groups, group)
		} else if group != c.Group.ID {
			p.refuse(u.id, group, SCIMOtherGroup, c.Group.ID)
		}
	}
	return groups
}

// planJoins leaves alone whoever is in a group already, by whatever source.
func (t SCIMTx) planJoins(ctx context.Context, p *scimPlan, people []*scimPerson, asked func(user, group int64) bool, multiple bool) error {
	type place struct {
		Person
		group int64
	}
	rows, err := t.org.MembersNow(ctx, each(people, func(u *scimPerson) Member { return u.who }))
	if err != nil {
		return err
	}
	held := map[place]Member{}
	for _, m := range rows {
		held[place{m.Person(), m.GroupID}] = m
	}
	for _, m := range p.leave {
		delete(held, place{m.Person(), m.GroupID})
	}
	// An ended membership gives way to any other, so two ended groups would take someone from each other for ever.
	onlyGroup := map[Person]int64{}
	var ended []int64
	if !multiple {
		for at := range held {
			onlyGroup[at.Person] = at.group
		}
		if ended, err = t.ids(ctx, `SELECT id FROM groups WHERE organization_id = $1 AND expires_at <= now()`, t.org.orgID); err != nil {
			return err
		}
	}
	barred := map[place]bool{}
	var bar place
	bars, _ := t.db.Query(ctx, `SELECT user_id, group_id FROM removals WHERE user_id = ANY ($1)`, each(people, func(u *scimPerson) int64 { return u.who.UserID }))
	if _, err := pgx.ForEachRow(bars, []any{&bar.UserID, &bar.group}, func() error { barred[bar] = true; return nil }); err != nil {
		return err
	}
	for _, u := range people {
		for _, group := range u.groups {
			at, outranks := place{u.who.Person(), group}, asked != nil && asked(u.id, group)
			row, has := held[at]
			var reason SCIMReason
			var other int64
			switch {
			case has && (row.Source == t.source(u.id) || outlasts(row.ExpiresAt, &t.org.now)):
				continue
			case has && !outranks:
				reason = SCIMEnded
			case barred[at] && !outranks:
				reason = SCIMRemoved
			case !has && onlyGroup[at.Person] != 0 && slices.Contains(ended, group):
				reason, other = SCIMOtherGroup, onlyGroup[at.Person]
			}
			if reason != "" {
				if p.refuse(u.id, group, reason, other); group == t.Connection.Group.ID {
					break
				}
				continue
			}
			j := scimJoiner{Joiner{Member: Member{UserID: u.who.UserID, Email: u.who.Email, GroupID: group, Source: t.source(u.id)}}, u.id}
			if held[at] = j.Member; t.Connection.Group.ID == 0 || group == t.Connection.Group.ID {
				p.joinFirst = append(p.joinFirst, j)
			} else {
				p.joinThen = append(p.joinThen, j)
			}
		}
	}
	return nil
}

// people reads these users. One who has been deleted is an inactive one.
func (t SCIMTx) people(ctx context.Context, users []int64) ([]*scimPerson, error) {
	if err := t.org.prepareFor(ctx, len(users)); err != nil {
		return nil, err
	}
	rows, _ := t.db.Query(ctx, `
		SELECT n.id, u.active IS TRUE, coalesce(u.address, ''), coalesce(u.user_id, 0), ARRAY(
			SELECT g.id FROM scim_members m JOIN scim_groups s ON s.id = m.scim_group_id JOIN groups g ON (g.organization_id, g.id) = ($2, s.group_id)
			WHERE m.scim_user_id = n.id ORDER BY g.expires_at <= now() IS TRUE, s.id)
		FROM unnest($1::bigint[]) n (id) LEFT JOIN scim_users u USING (id) ORDER BY n.id`, users, t.org.orgID)
	bySource := make(map[Source]*scimPerson, len(users))
	people, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (*scimPerson, error) {
		u := &scimPerson{}
		err := row.Scan(&u.id, &u.active, &u.address, &u.account, &u.groups)
		bySource[t.source(u.id)] = u
		return u, err
	})
	if err != nil {
		return nil, err
	}
	const theirs = ` WHERE source LIKE 'scim:%' AND source COLLATE "C" = ANY ($1)`
	rows, _ = t.db.Query(ctx, `SELECT id, user_id, '', group_id, source FROM memberships`+theirs+`
		UNION ALL SELECT id, 0, email, group_id, source FROM waiting_members`+theirs, each(users, func(id int64) string { return string(t.source(id)) }))
	var m Member
	_, err = pgx.ForEachRow(rows, []any{&m.ID, &m.UserID, &m.Email, &m.GroupID, &m.Source}, func() error {
		bySource[m.Source].given = append(bySource[m.Source].given, m)
		return nil
	})
	return people, err
}

// matchAccounts finds who each user is: the account that was found for them before, or else the active one at
// their address, or else the address itself. An account that is no longer active gives way to one that is.
func (t SCIMTx) matchAccounts(ctx context.Context, people []*scimPerson, rematch int64) error {
	before := func(u *scimPerson) int64 {
		if u.id == rematch {
			return 0
		}
		if i := slices.IndexFunc(u.given, func(m Member) bool { return m.UserID != 0 }); i >= 0 {
			return u.given[i].UserID // their address may have waited for it
		}
		return u.account
	}
	stillActive := map[int64]bool{}
	var id int64
	var active bool
	rows, _ := t.db.Query(ctx, `SELECT id, active FROM users WHERE id = ANY ($2) AND organization_id = $1 AND NOT retired`, t.org.orgID, each(people, before))
	if _, err := pgx.ForEachRow(rows, []any{&id, &active}, func() error { stillActive[id] = active; return nil }); err != nil {
		return err
	}
	var addresses []string
	for _, u := range people {
		if !stillActive[before(u)] && u.address != "" {
			addresses = append(addresses, u.address)
		}
	}
	atAddress := map[string]int64{}
	if len(addresses) > 0 {
		accounts, err := t.org.Accounts(ctx, addresses, nil)
		if err != nil {
			return err
		}
		for _, a := range accounts {
			if key := openedx.AddressKey(a.Email); a.Active {
				atAddress[key] = max(atAddress[key], a.ID)
			}
		}
	}
	var changed []*scimPerson
	for _, u := range people {
		active, exists := stillActive[before(u)]
		switch found := atAddress[openedx.AddressKey(u.address)]; {
		case active || exists && found == 0:
			u.who.UserID = before(u)
		case found != 0:
			u.who.UserID = found
		default:
			u.who.Email = u.address
		}
		if u.who.UserID != u.account {
			changed = append(changed, u)
		}
	}
	if len(changed) == 0 {
		return nil
	}
	_, err := t.db.Exec(ctx, `UPDATE scim_users s SET user_id = nullif(n.user_id, 0) FROM unnest($1::bigint[], $2::bigint[]) n (id, user_id) WHERE s.id = n.id`,
		each(changed, func(u *scimPerson) int64 { return u.id }), each(changed, func(u *scimPerson) int64 { return u.who.UserID }))
	return err
}
