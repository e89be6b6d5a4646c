package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"course-access-gateway/internal/access"
)

// ErrRosterChanged means that another writer got in an import's way. The transaction can be tried again.
var ErrRosterChanged = errors.New("the memberships changed during the import")

// RosterUser is an account that a spreadsheet may mean.
type RosterUser struct {
	ID              int64
	Username, Email string
	Active          bool
}

// Place is a membership or, if UserID is 0, a waiting member.
type Place struct {
	ID        int64
	UserID    int64
	Email     string // a waiting member's
	GroupID   int64
	ExpiresAt *time.Time
	Automatic bool
}

// Roster is the part of an organization that a spreadsheet touches.
type Roster struct {
	MultipleGroups bool
	Groups         []Group
	Users          []RosterUser
	Places         []Place
}

// RosterChanges is what an import does.
type RosterChanges struct {
	Add, Update []Place
	DropWaiting []int64
}

// LockRoster makes an organization's imports take turns.
func (t TenantTx) LockRoster(ctx context.Context) error {
	if _, err := t.db.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('gateway import', $1))`, t.orgID); err != nil {
		return fmt.Errorf("wait for other imports: %w", err)
	}
	return nil
}

// Roster reads all groups, and the accounts, memberships and waiting members that have these addresses or
// usernames. Addresses match loosely, so the caller compares them again.
func (t TenantTx) Roster(ctx context.Context, emails, usernames []string) (r Roster, err error) {
	// Compiling a query takes longer than running it on the largest file, and with the default memory
	// the triggers' rows and joins spill to disk.
	if _, err := t.db.Exec(ctx, `SELECT set_config('jit', 'off', true), set_config('work_mem', '64MB', true)`); err != nil {
		return r, fmt.Errorf("prepare the import: %w", err)
	}
	if r.MultipleGroups, err = t.HoldMultipleGroups(ctx); err != nil {
		return r, err
	}
	if r.Groups, err = groupView.page(ctx, t.db, t.scope("g"), Page{}); err != nil {
		return r, err
	}
	rows, _ := t.db.Query(ctx, `
		SELECT id, username, email, active FROM users
		WHERE organization_id = $1 AND email_folded = ANY ($2) AND NOT retired
		UNION
		SELECT id, username, email, active FROM users
		WHERE organization_id = $1 AND lower(username) = ANY ($3) AND NOT retired`,
		t.orgID, each(emails, access.Fold), lowerSpellings(usernames))
	if r.Users, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (u RosterUser, err error) {
		err = row.Scan(&u.ID, &u.Username, &u.Email, &u.Active)
		return u, err
	}); err != nil {
		return r, fmt.Errorf("find the file's accounts: %w", err)
	}
	rows, _ = t.db.Query(ctx, `
		SELECT id, user_id, '', group_id, expires_at, automatic FROM memberships WHERE organization_id = $1 AND user_id = ANY ($2)
		UNION ALL
		SELECT id, 0, email, group_id, expires_at, false FROM waiting_members WHERE organization_id = $1 AND email_lower = ANY ($3)`,
		t.orgID, each(r.Users, func(u RosterUser) int64 { return u.ID }), each(emails, strings.ToLower))
	if r.Places, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (p Place, err error) {
		err = row.Scan(&p.ID, &p.UserID, &p.Email, &p.GroupID, &p.ExpiresAt, &p.Automatic)
		return p, err
	}); err != nil {
		return r, fmt.Errorf("find the file's memberships: %w", err)
	}
	return r, nil
}

// lowerSpellings gives what Postgres's lower can make of each name: under the C locale it changes only ASCII.
func lowerSpellings(names []string) []string {
	spellings := make([]string, 0, len(names))
	for _, name := range names {
		lower := strings.ToLower(name)
		spellings = append(spellings, lower)
		asciiLower := strings.Map(func(r rune) rune {
			if 'A' <= r && r <= 'Z' {
				return r - 'A' + 'a'
			}
			return r
		}, name)
		if asciiLower != lower {
			spellings = append(spellings, asciiLower)
		}
	}
	return spellings
}

// ChangeRoster carries out an import. It returns ErrRosterChanged if what Roster read no longer holds.
func (t TenantTx) ChangeRoster(ctx context.Context, c RosterChanges) error {
	err := t.changeRoster(ctx, c)
	const lockTimeout = "55P03"
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); Duplicate(err) || Raced(err) || ok && pgErr.Code == lockTimeout {
		return ErrRosterChanged
	}
	return err
}

func (t TenantTx) changeRoster(ctx context.Context, c RosterChanges) error {
	if _, err := t.db.Exec(ctx, `DELETE FROM waiting_members WHERE organization_id = $1 AND id = ANY ($2)`, t.orgID, c.DropWaiting); err != nil {
		return fmt.Errorf("remove waiting members: %w", err)
	}
	added, addedWaiting := splitPlaces(c.Add)
	updated, updatedWaiting := splitPlaces(c.Update)
	// Ids follow the order of the file, so a learner's first row is their oldest membership.
	for _, step := range []struct {
		places []Place
		sql    string
	}{
		{updated, `
			UPDATE memberships m SET group_id = p.group_id, expires_at = p.expires_at, automatic = p.automatic
			FROM ` + placeRows + ` WHERE m.organization_id = $1 AND m.id = p.id AND m.user_id = p.user_id`},
		{added, `
			INSERT INTO memberships (organization_id, user_id, group_id, expires_at, automatic, exclusive)
			SELECT $1, user_id, group_id, expires_at, automatic, (SELECT NOT multiple_groups FROM organizations WHERE id = $1)
			FROM ` + placeRows},
		{updatedWaiting, `
			UPDATE waiting_members w SET group_id = p.group_id, expires_at = p.expires_at
			FROM ` + placeRows + ` WHERE w.organization_id = $1 AND w.id = p.id`},
		{addedWaiting, `
			INSERT INTO waiting_members (organization_id, email, email_lower, email_folded, group_id, expires_at)
			SELECT $1, email, email_lower, email_folded, group_id, expires_at FROM ` + placeRows},
	} {
		if len(step.places) == 0 {
			continue
		}
		tag, err := t.db.Exec(ctx, step.sql, t.placeArgs(step.places)...)
		if err != nil {
			return fmt.Errorf("save the file's memberships: %w", err)
		}
		if tag.RowsAffected() != int64(len(step.places)) {
			return ErrRosterChanged
		}
	}
	return t.admitLatecomers(ctx, addedWaiting)
}

func splitPlaces(places []Place) (members, waiting []Place) {
	for _, p := range places {
		if p.UserID != 0 {
			members = append(members, p)
		} else {
			waiting = append(waiting, p)
		}
	}
	return members, waiting
}

const placeRows = `unnest($2::bigint[], $3::bigint[], $4::bigint[], $5::timestamptz[], $6::bool[], $7::text[], $8::text[], $9::text[])
	AS p (id, user_id, group_id, expires_at, automatic, email, email_lower, email_folded)`

func (t TenantTx) placeArgs(places []Place) []any {
	return []any{
		t.orgID,
		each(places, func(p Place) int64 { return p.ID }),
		each(places, func(p Place) int64 { return p.UserID }),
		each(places, func(p Place) int64 { return p.GroupID }),
		each(places, func(p Place) *time.Time { return p.ExpiresAt }),
		each(places, func(p Place) bool { return p.Automatic }),
		each(places, func(p Place) string { return p.Email }),
		each(places, func(p Place) string { return strings.ToLower(p.Email) }),
		each(places, func(p Place) string { return access.Fold(p.Email) }),
	}
}

// admitLatecomers finds accounts that appeared while the import ran, when its waiting members could not be
// seen. Those that appear from now on wait for the lock, so it is not waited for long.
func (t TenantTx) admitLatecomers(ctx context.Context, waiting []Place) error {
	if len(waiting) == 0 {
		return nil
	}
	for _, statement := range []string{`SET LOCAL lock_timeout = '1500ms'`, `SELECT pg_advisory_xact_lock(hashtext('gateway waiting'))`} {
		if _, err := t.db.Exec(ctx, statement); err != nil {
			return fmt.Errorf("wait for accounts that are being added: %w", err)
		}
	}
	rows, _ := t.db.Query(ctx, `SELECT id, email FROM users WHERE organization_id = $1 AND active AND email_folded = ANY ($2)`,
		t.orgID, each(waiting, func(p Place) string { return access.Fold(p.Email) }))
	users, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (u userRow, err error) {
		u.OrgID = t.orgID
		err = row.Scan(&u.ID, &u.Email)
		return u, err
	})
	if err != nil {
		return fmt.Errorf("find accounts that were just added: %w", err)
	}
	_, dropped, err := t.joinWaiting(ctx, users)
	if dropped > 0 { // a rule got there first, and the next attempt moves them
		return ErrRosterChanged
	}
	return err
}
