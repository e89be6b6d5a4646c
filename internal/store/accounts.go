package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// superseded says that the account u was deleted and made again. The LMS lets only one account have a
// username, and never uses an id twice. The outer SELECT makes Postgres ask its index, row by row.
const superseded = `(SELECT EXISTS (SELECT FROM users newer WHERE lower(newer.username) = lower(u.username) AND newer.id > u.id
	AND (newer.username = u.username OR newer.email_folded = u.email_folded)))`

// Account is an account that an address or a username may mean.
type Account struct {
	ID              int64
	Username, Email string
	Active          bool
}

// Accounts returns the accounts that have these addresses or usernames, the inactive too. Addresses match
// loosely, so the caller compares their openedx.AddressKey.
func (t TenantTx) Accounts(ctx context.Context, emails, usernames []string) ([]Account, error) {
	if err := t.prepareFor(ctx, len(emails)+len(usernames)); err != nil {
		return nil, err
	}
	return t.accounts(ctx, emails, usernames)
}

// AccountsNamed is Accounts for one text, which may be an address or a username.
func (t Tenant) AccountsNamed(ctx context.Context, name string) ([]Account, error) {
	return t.accounts(ctx, []string{storable(name)}, []string{storable(name)})
}

func (t Tenant) accounts(ctx context.Context, emails, usernames []string) ([]Account, error) {
	var names []string
	for _, name := range usernames { // under the C locale, Postgres's lower changes only ASCII
		names = append(names, slices.Compact([]string{strings.ToLower(name), openedx.LowerASCII(name)})...)
	}
	rows, _ := t.db.Query(ctx, `
		SELECT id, username, email, active FROM (
			SELECT id, username, email, email_folded, active FROM users WHERE organization_id = $1 AND email_folded = ANY ($2) AND NOT retired
			UNION
			SELECT id, username, email, email_folded, active FROM users WHERE organization_id = $1 AND lower(username) = ANY ($3) AND NOT retired
		) u WHERE NOT `+superseded, t.orgID, foldedSpellings(emails...), names)
	accounts, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Account])
	if err != nil {
		return nil, fmt.Errorf("find accounts: %w", err)
	}
	return accounts, nil
}

// foldedSpellings gives what a folded column may hold for addresses or search terms.
func foldedSpellings(texts ...string) []string {
	folded := make([]string, 0, len(texts))
	for _, text := range texts {
		folded = append(folded, each(openedx.Spellings(text), access.Fold)...)
	}
	return folded
}

// lowerAddresses gives what waiting_members.email_lower may hold for an address: its key or, in a row of
// schema 5, a spelling in lower case.
func lowerAddresses(address string) []string {
	return slices.Compact(append(each(openedx.Spellings(address), strings.ToLower), openedx.AddressKey(address)))
}
