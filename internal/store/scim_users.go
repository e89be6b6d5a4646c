package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/openedx"
)

// SCIMUser is a person as their provider describes them. Empty text is an attribute that was not sent.
type SCIMUser struct {
	ID                                string
	UserName, ExternalID, DisplayName string
	Name                              SCIMName
	Emails                            []SCIMEmail
	Active                            *bool  // nil: the provider removed it, which gives no access
	Address                           string // the one that finds their account
	Created, Modified                 time.Time

	row int64
}

// SCIMName is stored as SCIM writes it.
type SCIMName struct {
	Formatted string `json:"formatted,omitempty"`
	Given     string `json:"givenName,omitempty"`
	Family    string `json:"familyName,omitempty"`
}

// SCIMEmail is stored as SCIM writes it.
type SCIMEmail struct {
	Value   string `json:"value"`
	Type    string `json:"type,omitempty"`
	Primary *bool  `json:"primary,omitempty"`
}

// IsActive reports whether the provider says that they should have access.
func (u SCIMUser) IsActive() bool { return u.Active != nil && *u.Active }

var scimUserView = view[SCIMUser]{
	table: "scim_users", alias: "s", order: "s.id",
	columns: "s.id, s.uuid::text, s.user_name, s.external_id, s.display_name, s.name, s.emails, s.active, s.address, s.created_at, s.modified_at",
	fields: func(u *SCIMUser) []any {
		return []any{&u.row, &u.ID, &u.UserName, &u.ExternalID, &u.DisplayName, &u.Name, &u.Emails, &u.Active, &u.Address, &u.Created, &u.Modified}
	},
}

// Users lists the users that meet every condition, oldest first.
func (r SCIMReader) Users(ctx context.Context, conditions []SCIMCondition, p Page) (List[SCIMUser], error) {
	return scimList(ctx, r.db, scimUserView, r.matching(true, conditions...), p)
}

// User returns one user.
func (r SCIMReader) User(ctx context.Context, id string) (SCIMUser, error) {
	return scimUserView.one(ctx, r.db, r.matching(true, SCIMCondition{Attribute: SCIMID, Value: id}))
}

// PutUser stores u in place of was, which is zero for a new user, and changes their memberships to match.
func (t SCIMTx) PutUser(ctx context.Context, was, u SCIMUser) (SCIMUser, error) {
	affected, err := t.withNamesakes(ctx, was.row)
	if err != nil {
		return u, err
	}
	terms := []string{SCIMCondition{Attribute: SCIMDisplayName, Value: u.DisplayName}.term()}
	for _, e := range u.Emails {
		terms = append(terms, SCIMCondition{SCIMEmailValue, e.Value, ""}.term(), SCIMCondition{SCIMEmailValue, e.Value, e.Type}.term())
	}
	const columns = `user_name, external_id, display_name, name, emails, active, user_name_key, terms, address, address_key`
	const values = `$2, $3, $4, $5, $6, $7, $8, $9, $10, $11`
	sql := `INSERT INTO scim_users (connection_id, ` + columns + `) VALUES ($1, ` + values + `)`
	if was.row != 0 {
		sql = `UPDATE scim_users SET (` + columns + `) = (` + values + `), modified_at = now() WHERE id = $1`
	}
	err = t.db.QueryRow(ctx, sql+` RETURNING id, uuid::text, created_at, modified_at`, cmp.Or(was.row, t.id),
		u.UserName, u.ExternalID, u.DisplayName, u.Name, append([]SCIMEmail{}, u.Emails...), u.Active,
		scimKey(u.UserName), terms, u.Address, openedx.AddressKey(u.Address)).Scan(&u.row, &u.ID, &u.Created, &u.Modified)
	switch {
	case Duplicate(err):
		return u, ErrSCIMTaken
	case errors.Is(err, pgx.ErrNoRows): // their account has just been retired
		return u, ErrNotFound
	case err != nil:
		return u, fmt.Errorf("save a SCIM user: %w", err)
	}
	d := derivation{users: append(affected, u.row)}
	if openedx.AddressKey(was.Address) != openedx.AddressKey(u.Address) {
		d.rematch = u.row
	}
	if d.rematch != 0 || !was.IsActive() {
		d.asked = func(user, _ int64) bool { return user == u.row }
	}
	return u, t.derive(ctx, d)
}

// DeleteUser removes a user and what they were given.
func (t SCIMTx) DeleteUser(ctx context.Context, id string) error {
	u, err := t.User(ctx, id)
	if err != nil {
		return err
	}
	affected, err := t.withNamesakes(ctx, u.row)
	if err == nil {
		err = execOne(ctx, t.db, `DELETE FROM scim_users WHERE id = $1`, u.row)
	}
	if err != nil {
		return err
	}
	return t.derive(ctx, derivation{users: affected})
}

// withNamesakes adds the connection's other users who are the same people, as when someone is hired again.
// Only one of them holds a membership, which passes to another if that one loses it.
func (t SCIMTx) withNamesakes(ctx context.Context, users ...int64) ([]int64, error) {
	all, err := t.ids(ctx, `
		SELECT unnest($1::bigint[]) id
		UNION SELECT o.id FROM scim_users s JOIN scim_users o USING (address_key, connection_id) WHERE s.id = ANY ($1) AND address_key <> ''
		UNION SELECT o.id FROM scim_users s JOIN scim_users o USING (user_id, connection_id) WHERE s.id = ANY ($1)`, users)
	if err != nil {
		return nil, fmt.Errorf("find SCIM users at the same address: %w", err)
	}
	return slices.DeleteFunc(all, func(id int64) bool { return id == 0 }), nil
}

// scimUsersOf is the ids of the providers' users who are the accounts in $1, whose address keys are in $2.
const scimUsersOf = `
	SELECT id FROM scim_users WHERE user_id = ANY ($1)
	UNION SELECT id FROM scim_users WHERE address_key = ANY ($2) AND address_key <> ''
	UNION SELECT ` + sourceUser + ` FROM memberships WHERE user_id = ANY ($1) AND source LIKE 'scim:%'`

// forgetSCIMUsers erases what any provider sent of these accounts, and ends the memberships that came of it.
func (t *Tx) forgetSCIMUsers(ctx context.Context, ids []int64, addresses []string) error {
	rows, _ := t.tx.Query(ctx, `
		WITH erased AS (DELETE FROM scim_users WHERE id = ANY (ARRAY(`+scimUsersOf+`)) RETURNING id, uuid, connection_id),
			kept AS (INSERT INTO scim_erased SELECT uuid, connection_id FROM erased)
		SELECT 'scim:' || connection_id || ':' || id FROM erased`, ids, each(addresses, openedx.AddressKey))
	sources, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err == nil && len(sources) > 0 {
		_, err = t.removeWhere(ctx, FromSCIM, `user_id = ANY ($1) AND source = ANY ($2)`, ids, sources)
	}
	if err != nil {
		return fmt.Errorf("forget the SCIM users of retired accounts: %w", err)
	}
	return nil
}
