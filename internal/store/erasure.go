package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/openedx"
)

// ProvidedAddress reports whether an identity provider has sent a user with this address.
func (t Tenant) ProvidedAddress(ctx context.Context, email string) (provided bool, err error) {
	err = t.db.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM scim_users u JOIN scim_connections c ON c.id = u.connection_id
		               WHERE c.organization_id = $1 AND u.address_key = $2)`, t.orgID, openedx.AddressKey(email)).Scan(&provided)
	if err != nil {
		return false, fmt.Errorf("look for the address among provided users: %w", err)
	}
	return provided, nil
}

// EraseFromHistory wipes a waiting member's address from its entries, which stay. It returns how many they are.
func (t TenantTx) EraseFromHistory(ctx context.Context, email string) (int64, error) {
	var ids []int64
	var id int64
	var written string
	rows, _ := t.db.Query(ctx, `
		SELECT id, coalesce(after, before) ->> 'email' FROM history WHERE organization_id = $1 AND address = ANY ($2) FOR UPDATE`,
		t.orgID, foldedSpellings(email))
	_, err := pgx.ForEachRow(rows, []any{&id, &written}, func() error {
		if openedx.AddressKey(written) == openedx.AddressKey(email) { // another accent is another mailbox
			ids = append(ids, id)
		}
		return nil
	})
	if err == nil {
		// The address of a page that a form led to may hold a search for it.
		_, err = t.db.Exec(ctx, `
			WITH searches AS (UPDATE submissions SET next_url = split_part(next_url, '?', 1) WHERE strpos(next_url, '?') > 0)
			UPDATE history SET before = before::jsonb - 'email', after = after::jsonb - 'email', address = NULL
			WHERE organization_id = $1 AND id = ANY ($2)`, t.orgID, ids)
	}
	if err != nil {
		return 0, fmt.Errorf("erase an address from the history: %w", err)
	}
	return int64(len(ids)), nil
}
