package store

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// importedByHistory finds which of a group's rows a spreadsheet added, for those that record no source:
// the last entry that made a row, moved it or edited it by hand tells.
//
// Two other things were recorded as imports, with no actor: the take-over from Appsembler's plugin, which
// also made the group, and the membership of an address that was added by hand and had to wait.
const importedByHistory = `
	WITH entry AS MATERIALIZED (
		SELECT id, kind, object_id, via, actor_id, user_id, address, before IS NULL OR former_group_id IS NOT NULL AS came FROM history
		WHERE organization_id = $1 AND group_id = $2 AND array_remove(ARRAY[group_id, former_group_id], NULL) @> ARRAY[$2::bigint]
		  AND after IS NOT NULL
	), by_hand AS (
		SELECT coalesce(e.user_id, u.id) AS user_id FROM entry e LEFT JOIN users u ON u.email_folded = e.address
		WHERE e.kind = 'waiting_member' AND e.via = 'hand' AND coalesce(e.user_id, u.id) IS NOT NULL
	)
	SELECT kind = 'waiting_member', object_id FROM (
		SELECT DISTINCT ON (object_id, kind) * FROM entry
		WHERE kind IN ('membership', 'waiting_member') AND (came OR via = 'hand') ORDER BY object_id, kind, id DESC
	) last
	WHERE via = 'import' AND (actor_id IS NOT NULL OR kind = 'waiting_member'
		OR user_id NOT IN (SELECT user_id FROM by_hand) AND NOT EXISTS (SELECT FROM entry WHERE kind = 'group' AND via = 'import'))`

// EachMember calls visit for a group's memberships and then its waiting members, which have no account.
// Where a row records no source, it is FromImport if the history says so.
func (t TenantTx) EachMember(ctx context.Context, groupID int64, visit func(Member, Account)) error {
	imported, err := t.importedOfOld(ctx, groupID)
	if err != nil {
		return fmt.Errorf("read how the members came: %w", err)
	}
	rows, _ := t.db.Query(ctx, `
		SELECT m.id, m.user_id, '', m.expires_at, coalesce(m.source, 'unknown'), u.username, u.email
		FROM memberships m JOIN users u ON u.id = m.user_id WHERE m.organization_id = $1 AND m.group_id = $2
		UNION ALL
		SELECT id, 0, email, expires_at, coalesce(source, 'unknown'), '', '' FROM waiting_members WHERE organization_id = $1 AND group_id = $2`,
		t.orgID, groupID)
	var m Member
	var a Account
	_, err = pgx.ForEachRow(rows, []any{&m.ID, &m.UserID, &m.Email, &m.ExpiresAt, &m.Source, &a.Username, &a.Email}, func() error {
		if m.GroupID, a.ID = groupID, m.UserID; m.Source == FromUnknown && imported[memberID{m.ID, m.UserID == 0}] {
			m.Source = FromImport
		}
		visit(m, a)
		return nil
	})
	if err != nil {
		return fmt.Errorf("read the group's members: %w", err)
	}
	return nil
}

type memberID struct {
	id      int64
	waiting bool
}

func (t TenantTx) importedOfOld(ctx context.Context, groupID int64) (map[memberID]bool, error) {
	var needed bool
	imported := map[memberID]bool{}
	err := t.db.QueryRow(ctx, `SELECT EXISTS (SELECT FROM memberships WHERE group_id = $1 AND source IS NULL)
		OR EXISTS (SELECT FROM waiting_members WHERE group_id = $1 AND source IS NULL)`, groupID).Scan(&needed)
	if err != nil || !needed {
		return imported, err
	}
	var row memberID
	rows, _ := t.db.Query(ctx, importedByHistory, t.orgID, groupID)
	_, err = pgx.ForEachRow(rows, []any{&row.waiting, &row.id}, func() error { imported[row] = true; return nil })
	return imported, err
}

// AddressHash stands for an address that an account has given up, which is not kept.
type AddressHash string

// AddressHashes returns the hashes that an address may be known by.
func AddressHashes(address string) []AddressHash {
	return each(foldedSpellings(address), func(folded string) AddressHash { return AddressHash(fmt.Sprintf("%x", sha256.Sum256([]byte(folded)))) })
}

// FormerAddress is one that an account gave up while it was in a group. A trigger records it.
type FormerAddress struct {
	Hash   AddressHash
	Owner  Account
	Member bool // still
}

// FormerAddresses returns a group's, oldest first.
func (t TenantTx) FormerAddresses(ctx context.Context, groupID int64) ([]FormerAddress, error) {
	rows, _ := t.db.Query(ctx, `
		SELECT f.hash, u.id, u.username, u.email, u.active, EXISTS (SELECT FROM memberships WHERE user_id = u.id AND group_id = f.group_id)
		FROM former_addresses f JOIN users u ON u.id = f.user_id WHERE u.organization_id = $1 AND f.group_id = $2 ORDER BY f.id`, t.orgID, groupID)
	former, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (f FormerAddress, err error) {
		err = row.Scan(&f.Hash, &f.Owner.ID, &f.Owner.Username, &f.Owner.Email, &f.Owner.Active, &f.Member)
		return f, err
	})
	if err != nil {
		return nil, fmt.Errorf("read former addresses: %w", err)
	}
	return former, nil
}

// ForgetAddresses deletes some of a group's former addresses.
func (t TenantTx) ForgetAddresses(ctx context.Context, groupID int64, hashes []AddressHash) error {
	if _, err := t.db.Exec(ctx, `DELETE FROM former_addresses WHERE group_id = $1 AND hash = ANY ($2)`, groupID, hashes); err != nil {
		return fmt.Errorf("forget former addresses: %w", err)
	}
	return nil
}

// KnownDomains returns those of the rules, and of the newest 50,000 learners.
func (t Tenant) KnownDomains(ctx context.Context) (domains []string, err error) {
	err = t.db.QueryRow(ctx, `SELECT ARRAY(
		SELECT split_part(email, '@', 2) FROM (SELECT email FROM users
			WHERE organization_id = $1 AND active AND listed_active IS NOT FALSE AND NOT org_admin ORDER BY id DESC LIMIT 50000) newest
		UNION SELECT domain FROM rules WHERE organization_id = $1)`, t.orgID).Scan(&domains)
	if err != nil {
		return nil, fmt.Errorf("read the domains in use: %w", err)
	}
	return domains, nil
}
