package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	// countedPeople is how far People counts the accounts that no tally covers, unless the page lies beyond.
	countedPeople = 10_000
	// ExpiringDays is how soon a membership ends that counts as expiring.
	ExpiringDays = 30
)

// Status says how someone stands.
type Status string

// The statuses. The LMS has one flag for the second and third, so they differ in whether we ever saw it set.
const (
	StatusActive      Status = "active"
	StatusUnactivated Status = "unactivated"
	StatusDeactivated Status = "deactivated"
	StatusEnded       Status = "ended"   // active, with memberships that have all ended
	StatusWaiting     Status = "waiting" // an address, and no account
)

// Profile is an account with all its memberships, the ended too. Or it is one waiting member: then it has
// only an address, and its one membership has the waiting member's id.
type Profile struct {
	UserRef
	Status      Status
	Admin       bool
	Memberships []UserMembership // oldest first
}

// Show is a kind of people.
type Show string

// The kinds. Those from ShowAutomatic to ShowEnded are kinds of membership.
const (
	ShowAll       Show = ""
	ShowActive    Show = "active" // learners: active, and no admins
	ShowNoGroup   Show = "none"
	ShowAutomatic Show = "automatic"
	ShowExpiring  Show = "expiring"
	ShowEnded     Show = "ended"
	ShowInactive  Show = "inactive"
	ShowWaiting   Show = "waiting"
)

// Shows lists every kind.
var Shows = []Show{ShowAll, ShowActive, ShowNoGroup, ShowAutomatic, ShowExpiring, ShowEnded, ShowInactive, ShowWaiting}

// PeopleFilter narrows a list of people. Zero fields do not. Group and Show hold of the same membership.
type PeopleFilter struct {
	Search []string // terms, each in the username, the address or the name
	Group  int64
	Show   Show
}

const (
	// endedMembership is the opposite of liveMembership, in a form that indexes serve.
	endedMembership = "(m.expires_at <= now() OR m.group_id = ANY (ARRAY(SELECT id FROM groups WHERE expires_at <= now())))"
	// notLearner is the condition of the index users_others.
	notLearner = "NOT (" + listedLearner + ")"
	// findable leaves out what remains of a retired account, once it is in no group.
	findable = "(NOT u.retired OR EXISTS (SELECT FROM memberships WHERE user_id = u.id))"
)

var profileView = view[Profile]{
	table: "users", alias: "u", order: "u.id",
	columns: `u.id, u.username, u.email, u.name, u.org_admin,
		CASE WHEN NOT (` + activeUser + `) THEN CASE WHEN u.active_since IS NULL THEN 'unactivated' ELSE 'deactivated' END
		     WHEN (SELECT bool_and(NOT ` + liveMembership + `) FROM memberships m WHERE m.user_id = u.id) THEN 'ended' ELSE 'active' END,
		(` + userMemberships + `)`,
	fields: func(p *Profile) []any {
		return []any{&p.ID, &p.Username, &p.Email, &p.Name, &p.Admin, &p.Status, &p.Memberships}
	},
}

// accountConditions returns the conditions on the account u, and the one on a membership m that the filter means.
func (t Tenant) accountConditions(f PeopleFilter) (w *where, meant string) {
	w = t.scope("u")
	var of []string
	switch f.Show {
	case ShowAll:
		w.and(findable)
	case ShowActive:
		w.and(listedLearner)
	case ShowNoGroup:
		w.and(listedLearner).exists(false, "SELECT FROM memberships m WHERE m.user_id = u.id AND "+liveMembership)
	case ShowAutomatic:
		of = []string{liveMembership, "m.automatic"}
	case ShowExpiring:
		soon := "expires_at BETWEEN now() AND " + w.arg(time.Now().AddDate(0, 0, ExpiringDays))
		of = []string{liveMembership, "(m." + soon + " OR m.group_id = ANY (ARRAY(SELECT id FROM groups WHERE " + soon + ")))"}
	case ShowEnded:
		of = []string{endedMembership}
	case ShowInactive:
		w.and(notLearner).and("NOT (" + activeUser + ")").and(findable)
	case ShowWaiting:
		w.and("false")
	}
	if f.Group != 0 {
		of = append(of, "m.group_id = "+w.arg(f.Group))
		if f.Show == ShowActive || f.Show == ShowInactive { // as GroupSize counts them
			of = append(of, liveMembership)
		}
	}
	meant = strings.Join(append(of, "m.organization_id = $1", "m.user_id = u.id"), " AND ")
	if of != nil {
		w.exists(true, "SELECT FROM memberships m WHERE "+meant)
	}
	w.userMatches(f.Search)
	return w, meant
}

func (t Tenant) waitingConditions(f PeopleFilter) *where {
	w := t.inGroup("w", f.Group)
	if f.Show != ShowAll && f.Show != ShowWaiting {
		w.and("false")
	}
	w.contains("w.email_folded", f.Search)
	return w
}

// People lists accounts, and after them waiting members. A person is better served quickly than with an exact
// count of a broad search, so if more is set, more match than the list's Count.
func (t Tenant) People(ctx context.Context, f PeopleFilter, p Page) (l List[Profile], more bool, err error) {
	if l, more, err = t.accountProfiles(ctx, f, p); err != nil || more {
		return l, more, err
	}
	room := p.Limit - int64(len(l.Items))
	rest := Page{Limit: room, Offset: max(p.Offset-l.Count, 0)}
	if p.Limit > 0 && room == 0 {
		rest.Offset = 1 << 62 // only count
	}
	waiting, err := waitingView.list(ctx, t.db, t.waitingConditions(f), rest)
	for _, w := range waiting.Items {
		l.Items = append(l.Items, Profile{
			UserRef: UserRef{Email: w.Email}, Status: StatusWaiting, Memberships: []UserMembership{{ID: w.ID, Group: w.Group, ExpiresAt: w.ExpiresAt}},
		})
	}
	l.Count += waiting.Count
	return l, false, err
}

// talliedCount returns the quick count of the accounts that pass a filter, with the group as $2, or "" if none is.
func talliedCount(f PeopleFilter) string {
	switch {
	case len(f.Search) > 0:
		return ""
	case f.Show == ShowAll && f.Group == 0:
		return countLearners + ` + (SELECT count(*) FROM users u WHERE organization_id = $1 AND ` + notLearner + ` AND ` + findable + `)`
	case f.Show == ShowAll:
		return countMemberships("m.group_id = $2")
	case f.Show == ShowActive && f.Group == 0:
		return countLearners
	case f.Show == ShowActive:
		return countMembers("m.group_id = $2")
	case f.Show == ShowNoGroup && f.Group == 0:
		return countLearners + " - " + countGrouped
	}
	return ""
}

func (t Tenant) accountProfiles(ctx context.Context, f PeopleFilter, p Page) (l List[Profile], more bool, err error) {
	w, _ := t.accountConditions(f)
	if count := talliedCount(f); count != "" {
		l, err = profileView.counted(ctx, t.db, w, p, "SELECT "+count+" WHERE $2::bigint IS NOT NULL", t.orgID, f.Group)
		return l, false, err
	}
	most := max(countedPeople, min(p.Offset, 1<<40)+2*p.Limit)
	var ids []int64
	if err := t.db.QueryRow(ctx, fmt.Sprintf(`SELECT ARRAY(SELECT u.id FROM users u%s LIMIT %d)`, w, most+1), w.args...).Scan(&ids); err != nil {
		return l, false, fmt.Errorf("find people: %w", err)
	}
	l.Count, more = min(int64(len(ids)), most), int64(len(ids)) > most
	if more { // among so many, the first in order are soon found
		l.Items, err = profileView.page(ctx, t.db, w, p)
		return l, true, err
	}
	slices.Sort(ids)
	if ids = ids[min(p.Offset, l.Count):]; p.Limit > 0 {
		ids = ids[:min(p.Limit, int64(len(ids)))]
	}
	l.Items, err = profileView.page(ctx, t.db, t.scope("u").and("u.id = ANY (?)", ids), Page{})
	return l, false, err
}

// Profile returns one account, however it stands.
func (t Tenant) Profile(ctx context.Context, userID int64) (Profile, error) {
	return profileView.one(ctx, t.db, t.scope("u").and("u.id = ?", userID))
}

// Selection is the people who pass a filter: all of them, or only those among the ids.
type Selection struct {
	PeopleFilter
	All                 bool
	UserIDs, WaitingIDs []int64
}

// Selected is a row that a selection means. For an account that has no such row, ID and GroupID are 0.
type Selected struct {
	Member
	Inactive bool // an account that cannot be given a membership
}

// Selected returns at most limit rows.
func (t Tenant) Selected(ctx context.Context, s Selection, limit int) ([]Selected, error) {
	accounts, meant := t.accountConditions(s.PeopleFilter)
	waiting := t.waitingConditions(s.PeopleFilter)
	if !s.All {
		accounts.and("u.id = ANY (?)", s.UserIDs)
		waiting.and("w.id = ANY (?)", s.WaitingIDs)
	}
	var selected []Selected
	for _, q := range []struct {
		sql string
		*where
	}{
		{`SELECT coalesce(m.id, 0), u.id, '', coalesce(m.group_id, 0), NOT (` + activeUser + `) FROM users u LEFT JOIN memberships m ON ` + meant, accounts},
		{`SELECT w.id, 0, w.email, w.group_id, false FROM waiting_members w`, waiting},
	} {
		rows, _ := t.db.Query(ctx, fmt.Sprintf("SELECT * FROM (%s%s LIMIT %d) s ORDER BY 2, 1", q.sql, q.where, limit-len(selected)), q.args...)
		var err error
		selected, err = pgx.AppendRows(selected, rows, func(row pgx.CollectableRow) (r Selected, err error) {
			err = row.Scan(&r.ID, &r.UserID, &r.Email, &r.GroupID, &r.Inactive)
			return r, err
		})
		if err != nil {
			return nil, fmt.Errorf("read the selection: %w", err)
		}
	}
	return selected, nil
}
