package store

import (
	"context"
	"strings"
	"time"
)

// UserRef names a user within another row.
type UserRef struct {
	ID                    int64
	Username, Email, Name string
}

// User is an active user and the groups that they are in now.
type User struct {
	UserRef
	Memberships []UserMembership // oldest first, without the expired
}

// UserMembership is a membership, as its user sees it.
type UserMembership struct {
	ID         int64
	Group      GroupRef
	Automatic  bool
	ExpiresAt  *time.Time
	GroupEnded bool
}

// Lapsed reports whether the membership's own end has passed.
func (m UserMembership) Lapsed() bool { return m.ExpiresAt != nil && !m.ExpiresAt.After(time.Now()) }

// UserFilter narrows a list of users. Zero fields do not. An expired membership counts as none.
type UserFilter struct {
	Search     []string // terms, each in the username, the address or the name
	Email      string   // the whole address
	Username   string   // the whole username
	Group      *int64
	NoGroup    *bool
	WithAdmins bool // the organization's admins too, whom lists otherwise leave out
}

const (
	// Conditions on the aliases u and m. Partial indexes and the tallies repeat listedLearner.
	activeUser     = "u.active AND u.listed_active IS NOT FALSE"
	listedLearner  = activeUser + " AND NOT u.org_admin"
	notLapsed      = "(m.expires_at IS NULL OR m.expires_at > now())"
	inLiveGroup    = "m.group_id NOT IN (SELECT id FROM groups WHERE expires_at <= now())"
	liveMembership = "(" + notLapsed + " AND " + inLiveGroup + ")"
)

// userMemberships selects the memberships of the user u, as a list of UserMembership.
const userMemberships = `SELECT json_agg(json_build_object('ID', m.id, 'Group', json_build_object('ID', g.id, 'Name', g.name), 'Automatic', m.automatic,
		'GroupEnded', g.expires_at <= now(),
		'ExpiresAt', to_char(m.expires_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')) ORDER BY m.id)
	FROM memberships m JOIN groups g ON g.id = m.group_id WHERE m.user_id = u.id`

var userView = view[User]{
	table: "users", alias: "u", order: "u.id",
	columns: `u.id, u.username, u.email, u.name, (` + userMemberships + ` AND ` + liveMembership + `)`,
	fields:  func(u *User) []any { return []any{&u.ID, &u.Username, &u.Email, &u.Name, &u.Memberships} },
}

func (t Tenant) userConditions(f UserFilter) *where {
	const member = "SELECT FROM memberships m WHERE m.user_id = u.id AND " + liveMembership
	w := t.scope("u")
	if f.WithAdmins {
		w.and(activeUser)
	} else {
		w.and(listedLearner)
	}
	w.userMatches(f.Search)
	if f.Email != "" {
		w.and("u.email_folded = ANY (?) AND NOT "+superseded, foldedSpellings(f.Email))
	}
	if f.Username != "" {
		w.and("lower(u.username) = lower(?) AND NOT "+superseded, f.Username)
	}
	if f.Group != nil {
		w.exists(true, member+" AND m.group_id = ?", *f.Group)
	}
	if f.NoGroup != nil {
		w.exists(!*f.NoGroup, member)
	}
	return w
}

// userMatches adds that the user u holds every search term, in a form that the index users_search serves.
func (w *where) userMatches(terms []string) {
	for _, term := range terms {
		w.inAnySpelling(term, func(term string) string {
			// The end of an address is shared by so many that the index is quicker without it.
			telling := term
			if at, dot := strings.Index(term, "@"), strings.LastIndex(term, "."); at > 0 && dot > at {
				telling = term[:dot]
			}
			// An unescaped % or _ only widens the first condition.
			return "searchable(u.search) LIKE searchable(" + w.arg("%"+telling+"%") + ") AND strpos(u.search, " + w.arg(term) + ") > 0"
		})
	}
}

// Users lists active users, in two queries.
func (t Tenant) Users(ctx context.Context, f UserFilter, p Page) (List[User], error) {
	w := t.userConditions(f)
	switch {
	case len(f.Search) > 0:
		return userView.sifted(ctx, t.db, w, p)
	case f.Email != "" || f.Username != "" || f.WithAdmins || f.Group != nil && f.NoGroup != nil:
		return userView.list(ctx, t.db, w, p)
	case f.Group != nil:
		return userView.counted(ctx, t.db, w, p, "SELECT "+countMembers("m.group_id = $2"), t.orgID, *f.Group)
	case f.NoGroup == nil:
		return userView.counted(ctx, t.db, w, p, "SELECT "+countLearners, t.orgID)
	case *f.NoGroup:
		return userView.counted(ctx, t.db, w, p, "SELECT "+countLearners+" - "+countGrouped, t.orgID)
	}
	return userView.counted(ctx, t.db, w, p, "SELECT "+countGrouped, t.orgID)
}

// User returns an active user, if they pass the filter.
func (t Tenant) User(ctx context.Context, id int64, f UserFilter) (User, error) {
	return userView.one(ctx, t.db, t.userConditions(f).and("u.id = ?", id))
}

// Counting a million rows takes too long, so these expressions start from the tallies of the organization
// $1, and count only the exceptions.
var (
	countLearners = `(SELECT coalesce(sum(n), 0) FROM tallies WHERE organization_id = $1 AND group_id = 0)`
	countGrouped  = `CASE WHEN (SELECT multiple_groups FROM organizations WHERE id = $1)
		THEN (SELECT count(DISTINCT user_id) FROM memberships m WHERE organization_id = $1 AND NOT sidelined AND ` + liveMembership + `)
		ELSE ` + countMembers("true") + ` END`
)

// countMemberships counts the memberships in the groups that a condition on m.group_id picks.
func countMemberships(groups string) string {
	return `(SELECT coalesce(sum(n), 0) FROM tallies m WHERE organization_id = $1 AND group_id > 0 AND ` + groups + `)`
}

// countMembers is countMemberships without the expired, and without those of users whom lists leave out.
func countMembers(groups string) string {
	groups += " AND " + inLiveGroup
	return countMemberships(groups) + `
		- (SELECT count(*) FROM memberships m WHERE m.organization_id = $1 AND m.expires_at <= now() AND ` + groups + `)
		- (SELECT count(*) FROM memberships m WHERE m.organization_id = $1 AND m.sidelined AND ` + liveMembership + ` AND ` + groups + `)`
}
