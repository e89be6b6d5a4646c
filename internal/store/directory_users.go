package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// retiredPrefix is the LMS's RETIRED_USERNAME_PREFIX and RETIRED_EMAIL_PREFIX. It refuses to register such a username.
const retiredPrefix = "retired__user_"

// UserFacts is what one source says of one user.
type UserFacts struct {
	openedx.Account
	Listed bool // the source knows the flags, so Staff counts
	Staff  bool
	// Placed says that the source knows organizations, so OrgID (0: none) and OrgAdmin count.
	// Otherwise OrgID is only a home for a user who has none.
	Placed   bool
	OrgID    int64
	OrgAdmin bool
}

// Counts is what a source's records did to the directory.
type Counts struct {
	Read, Added, Changed, Removed int
	Retired, Joined               int // users only: those who lost their personal data, and memberships made
}

// Add adds other's counts to t's.
func (t *Counts) Add(other Counts) {
	t.Read += other.Read
	t.Added += other.Added
	t.Changed += other.Changed
	t.Removed += other.Removed
	t.Retired += other.Retired
	t.Joined += other.Joined
}

// userRow is the part of a row of users that sources decide.
type userRow struct {
	ID, OrgID                 int64
	Username, Email, Name     string
	Active, Listed, Suspended bool
	Staff, OrgAdmin           bool
	Placed, Admitted, Retired bool
}

// told returns the row after a source has spoken. The zero row is a user who is new.
func (r userRow) told(f UserFacts) userRow {
	r.ID, r.Username, r.Email, r.Name, r.Active = f.ID, storable(f.Username), storable(f.Email), storable(f.Name), f.Active
	switch {
	case f.Placed:
		if !r.Placed && r.OrgID != f.OrgID {
			r.Admitted = false // the rules that they went through were those of a wrong guess
		}
		r.Placed, r.OrgID, r.OrgAdmin = true, f.OrgID, f.OrgAdmin && f.OrgID != 0
	case r.OrgID == 0 && !r.Placed:
		r.OrgID = f.OrgID
	}
	if f.Listed {
		r.Listed, r.Suspended, r.Staff = true, !f.Active, f.Staff
	}
	// The LMS replaces the address when retirement is asked for, and the rest days later.
	r.Retired = strings.HasPrefix(f.Username, retiredPrefix) || strings.HasSuffix(f.Email, "@retired.invalid")
	if r.Retired {
		r.Username = retiredPrefix + strconv.FormatInt(f.ID, 10)
		r.Email, r.Name = r.Username+"@retired.invalid", ""
		r.Active, r.Suspended, r.Staff, r.OrgAdmin = false, r.Listed, false, false
	}
	r.Admitted = r.Admitted || r.Active && r.OrgID != 0
	return r
}

// storable drops what Postgres's text cannot hold, so that one odd name stops no sync and locks nobody out.
func storable(s string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(s, "\uFFFD"), "\x00", "")
}

// PutUsers is the one way in for users, whatever their source: it saves what is new about them, and
// admits those who are first known to be active. It neither writes nor locks a row that is current.
// No id may be given twice.
func (t *Tx) PutUsers(ctx context.Context, users []UserFacts) (Counts, error) {
	counts := Counts{Read: len(users)}
	// One order of locks for all writers.
	users = slices.SortedFunc(slices.Values(users), func(a, b UserFacts) int { return cmp.Compare(a.ID, b.ID) })
	stored, err := t.userRows(ctx, users, "")
	if err != nil {
		return counts, err
	}
	var fresh []userRow
	for _, f := range users {
		if _, ok := stored[f.ID]; !ok {
			fresh = append(fresh, userRow{}.told(f))
		}
	}
	added, err := t.insertUsers(ctx, fresh)
	if err != nil {
		return counts, err
	}
	var arrived arrivals
	var named []string // usernames that an account has taken
	for _, r := range fresh {
		if added[r.ID] {
			arrived.note(userRow{}, r)
			named = append(named, r.Username)
		}
	}

	// What is left includes those whom another writer added first.
	users = slices.DeleteFunc(users, func(f UserFacts) bool { return added[f.ID] || stored[f.ID].told(f) == stored[f.ID] })
	if stored, err = t.userRows(ctx, users, " ORDER BY id FOR NO KEY UPDATE"); err != nil {
		return counts, err
	}
	var changed []userRow
	var moved, retired []int64
	for _, f := range users {
		old, ok := stored[f.ID]
		r := old.told(f)
		if !ok || r == old {
			continue
		}
		changed = append(changed, r)
		arrived.note(old, r)
		if old.OrgID != 0 && r.OrgID != old.OrgID {
			moved = append(moved, r.ID)
		}
		if r.Username != old.Username {
			named = append(named, r.Username)
		}
		if r.Retired && !old.Retired {
			retired = append(retired, r.ID)
		}
	}
	if len(moved) > 0 {
		if _, err := t.removeWhere(ctx, "", `user_id = ANY ($1)`, moved); err != nil {
			return counts, err
		}
	}
	if err := t.forgetUsers(ctx, retired); err != nil {
		return counts, err
	}
	if err := t.updateUsers(ctx, changed); err != nil {
		return counts, err
	}
	if len(named) > 0 { // only a full listing tells that an account was deleted, but its successor shows it too
		_, err := t.tx.Exec(ctx, `UPDATE users SET active = false WHERE id = ANY (ARRAY(
			SELECT u.id FROM unnest($1::text[]) taken,
			LATERAL (SELECT * FROM users WHERE lower(username) = lower(taken) ORDER BY id + 0 DESC OFFSET 1) u
			WHERE u.active AND `+superseded+`))`, named)
		if err != nil {
			return counts, fmt.Errorf("deactivate accounts that were made again: %w", err)
		}
	}
	counts.Added, counts.Changed, counts.Retired = len(added), len(changed), len(retired)
	counts.Joined, err = t.admit(ctx, arrived)
	return counts, err
}

// userRows takes users in order of id. The range keeps Postgres on the index while its statistics lag a large sync.
func (t *Tx) userRows(ctx context.Context, users []UserFacts, lock string) (map[int64]userRow, error) {
	if len(users) == 0 {
		return nil, nil
	}
	rows, _ := t.tx.Query(ctx, `
		SELECT id, coalesce(organization_id, 0), username, email, name, active, listed_active IS NOT NULL,
		       listed_active IS FALSE, staff, org_admin, placed, admitted, retired
		FROM users WHERE id = ANY ($1) AND id BETWEEN $2 AND $3`+lock,
		each(users, func(f UserFacts) int64 { return f.ID }), users[0].ID, users[len(users)-1].ID)
	stored := make(map[int64]userRow, len(users))
	var r userRow
	_, err := pgx.ForEachRow(rows, []any{&r.ID, &r.OrgID, &r.Username, &r.Email, &r.Name, &r.Active, &r.Listed,
		&r.Suspended, &r.Staff, &r.OrgAdmin, &r.Placed, &r.Admitted, &r.Retired}, func() error {
		stored[r.ID] = r
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read users: %w", err)
	}
	return stored, nil
}

const (
	toldColumns = `organization_id, username, email, name, email_folded, search, active, listed_active,
		staff, org_admin, placed, admitted, retired`
	toldValues = `nullif(n.org, 0), n.username, n.email, n.name, n.email_folded, n.search, n.active,
		CASE WHEN n.listed THEN NOT n.suspended END, n.staff, n.org_admin, n.placed, n.admitted, n.retired`
	toldRows = `unnest($1::bigint[], $2::bigint[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[],
			$8::bool[], $9::bool[], $10::bool[], $11::bool[], $12::bool[], $13::bool[], $14::bool[], $15::bool[])
		AS n (id, org, username, email, name, email_folded, search, active, listed, suspended, staff, org_admin, placed, admitted, retired)`
)

// toldArgs gives the parameters of toldRows.
func toldArgs(rows []userRow) []any {
	return []any{
		each(rows, func(r userRow) int64 { return r.ID }),
		each(rows, func(r userRow) int64 { return r.OrgID }),
		each(rows, func(r userRow) string { return r.Username }),
		each(rows, func(r userRow) string { return r.Email }),
		each(rows, func(r userRow) string { return r.Name }),
		each(rows, func(r userRow) string { return access.Fold(r.Email) }),
		each(rows, func(r userRow) string { return userSearch(r.Username, r.Email, r.Name) }),
		each(rows, func(r userRow) bool { return r.Active }),
		each(rows, func(r userRow) bool { return r.Listed }),
		each(rows, func(r userRow) bool { return r.Suspended }),
		each(rows, func(r userRow) bool { return r.Staff }),
		each(rows, func(r userRow) bool { return r.OrgAdmin }),
		each(rows, func(r userRow) bool { return r.Placed }),
		each(rows, func(r userRow) bool { return r.Admitted }),
		each(rows, func(r userRow) bool { return r.Retired }),
	}
}

// each returns one column of rows, for unnest.
func each[R, V any](rows []R, field func(R) V) []V {
	values := make([]V, len(rows))
	for i, r := range rows {
		values[i] = field(r)
	}
	return values
}

func (t *Tx) insertUsers(ctx context.Context, users []userRow) (map[int64]bool, error) {
	if len(users) == 0 {
		return nil, nil
	}
	rows, _ := t.tx.Query(ctx, `
		INSERT INTO users (id, `+toldColumns+`, active_since)
		SELECT n.id, `+toldValues+`, CASE WHEN n.active THEN clock_timestamp() END FROM `+toldRows+`
		ON CONFLICT DO NOTHING RETURNING id`, toldArgs(users)...)
	added := make(map[int64]bool, len(users))
	var id int64
	if _, err := pgx.ForEachRow(rows, []any{&id}, func() error { added[id] = true; return nil }); err != nil {
		return nil, fmt.Errorf("add users: %w", err)
	}
	return added, nil
}

func (t *Tx) updateUsers(ctx context.Context, users []userRow) error {
	if len(users) == 0 {
		return nil
	}
	_, err := t.tx.Exec(ctx, `
		UPDATE users u SET (`+toldColumns+`) = (`+toldValues+`),
			active_since = coalesce(u.active_since, CASE WHEN n.active THEN clock_timestamp() END)
		FROM `+toldRows+`
		WHERE u.id = n.id AND u.id = ANY ($1)`, toldArgs(users)...)
	if err != nil {
		return fmt.Errorf("update users: %w", err)
	}
	return nil
}

// forgetUsers deletes what other tables hold of users who are about to be retired, while their addresses
// are still known. The history cleans itself, when users.retired turns true.
func (t *Tx) forgetUsers(ctx context.Context, ids []int64) error {
	if len(ids) == 0 {
		return nil
	}
	var addresses []string
	err := t.tx.QueryRow(ctx, `SELECT ARRAY(SELECT email FROM users WHERE id = ANY ($1))`, ids).Scan(&addresses)
	if err == nil {
		_, err = t.tx.Exec(ctx, `DELETE FROM waiting_members WHERE email_lower = ANY ($1)`, slices.Concat(each(addresses, lowerAddresses)...))
	}
	if err != nil {
		return fmt.Errorf("forget the addresses of retired users: %w", err)
	}
	if err := t.forgetSCIMUsers(ctx, ids, addresses); err != nil {
		return err
	}
	for _, statement := range []string{
		`DELETE FROM tokens WHERE user_id = ANY ($1) OR lower(setup_name) IN (SELECT lower(username) FROM users WHERE id = ANY ($1))`,
		`DELETE FROM shadow_denials WHERE user_id = ANY ($1)`,
	} {
		if _, err := t.tx.Exec(ctx, statement, ids); err != nil {
			return fmt.Errorf("forget retired users: %w", err)
		}
	}
	return nil
}
