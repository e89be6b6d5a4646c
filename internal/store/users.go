package store

import (
	"context"
	"time"

	"course-access-gateway/internal/access"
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
	ID        int64
	Group     GroupRef
	Automatic bool
	ExpiresAt *time.Time
}

// UserFilter narrows a list of users. Zero fields do not. An expired membership counts as none.
type UserFilter struct {
	Search        []string // terms, each in the username, the address or the name
	Email         string   // the whole address
	Username      string   // the whole username
	Group         *int64
	NoGroup       *bool
	Automatic     bool      // put in a group by a rule
	ExpiresBefore time.Time // has a membership that ends before then
	WithAdmins    bool      // the organization's admins too, whom lists otherwise leave out
}

const (
	// activeUser and liveMembership are conditions on the aliases u and m.
	activeUser     = "u.active AND u.listed_active IS NOT FALSE"
	liveMembership = "(m.expires_at IS NULL OR m.expires_at > now())"
)

var userView = view[User]{
	table: "users", alias: "u", order: "u.id",
	columns: `u.id, u.username, u.email, u.name,
		(SELECT json_agg(json_build_object('ID', m.id, 'Group', json_build_object('ID', g.id, 'Name', g.name), 'Automatic', m.automatic,
		                 'ExpiresAt', to_char(m.expires_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')) ORDER BY m.id)
		 FROM memberships m JOIN groups g ON g.id = m.group_id WHERE m.user_id = u.id AND ` + liveMembership + `)`,
	fields: func(u *User) []any { return []any{&u.ID, &u.Username, &u.Email, &u.Name, &u.Memberships} },
}

func (t Tenant) userConditions(f UserFilter) *where {
	const member = "SELECT FROM memberships m WHERE m.user_id = u.id AND " + liveMembership
	w := t.scope("u").and(activeUser)
	if !f.WithAdmins {
		w.and("NOT u.org_admin")
	}
	w.contains("u.search", f.Search)
	if f.Email != "" {
		w.and("u.email_folded = ?", access.Fold(f.Email))
	}
	if f.Username != "" {
		w.and("lower(u.username) = lower(?)", f.Username)
	}
	if f.Group != nil {
		w.exists(true, member+" AND m.group_id = ?", *f.Group)
	}
	if f.NoGroup != nil {
		w.exists(!*f.NoGroup, member)
	}
	if f.Automatic {
		w.exists(true, member+" AND m.automatic")
	}
	if !f.ExpiresBefore.IsZero() {
		w.exists(true, member+" AND m.expires_at < ?", f.ExpiresBefore)
	}
	return w
}

// Users lists active users.
func (t Tenant) Users(ctx context.Context, f UserFilter, p Page) (List[User], error) {
	return userView.list(ctx, t.db, t.userConditions(f), p)
}

// User returns an active user, if they pass the filter.
func (t Tenant) User(ctx context.Context, id int64, f UserFilter) (User, error) {
	return userView.one(ctx, t.db, t.userConditions(f).and("u.id = ?", id))
}
