package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// SCIMConnectionsTable holds the connections. Whoever changes what one has made locks its row first.
const SCIMConnectionsTable Table = "scim_connections"

// SCIMConnection is one customer's identity provider, without its token.
type SCIMConnection struct {
	ID, OrgID     int64
	Name          string
	Domains       []string // empty: any
	Group         GroupRef // of all its active users; zero: none
	CreatedAt     time.Time
	OldTokenUntil *time.Time // nil: no replaced token works
	LastCallAt    *time.Time
	UsesOldToken  bool // in the last call
	LastErrorAt   *time.Time
	LastError     string
}

// SCIMCounts is how much a connection holds, and has made.
type SCIMCounts struct{ Users, ActiveUsers, Groups, Memberships, Waiting, Conflicts int64 }

var scimConnectionView = view[SCIMConnection]{
	table: "scim_connections", alias: "c", order: "c.id",
	columns: `c.id, c.organization_id, c.name, c.domains, coalesce(g.id, 0), coalesce(g.name, ''), c.created_at,
		CASE WHEN c.old_token_until > now() THEN c.old_token_until END,
		a.last_call_at, coalesce(a.last_token_hash = c.old_token_hash, false), a.last_error_at, a.last_error`,
	joins: `JOIN scim_activity a ON a.connection_id = c.id LEFT JOIN groups g ON (g.organization_id, g.id) = (c.organization_id, c.group_id)`,
	fields: func(c *SCIMConnection) []any {
		return []any{&c.ID, &c.OrgID, &c.Name, &c.Domains, &c.Group.ID, &c.Group.Name, &c.CreatedAt,
			&c.OldTokenUntil, &c.LastCallAt, &c.UsesOldToken, &c.LastErrorAt, &c.LastError}
	},
}

// SCIMConnections lists the connections.
func (t Tenant) SCIMConnections(ctx context.Context, p Page) (List[SCIMConnection], error) {
	return scimConnectionView.list(ctx, t.db, t.scope("c"), p)
}

// SCIMConnection returns one connection.
func (t Tenant) SCIMConnection(ctx context.Context, id int64) (SCIMConnection, error) {
	return scimConnectionView.one(ctx, t.db, t.scope("c").and("c.id = ?", id))
}

// SCIMConnectionByToken returns the connection that a token opens.
func (s *Store) SCIMConnectionByToken(ctx context.Context, hash []byte) (SCIMConnection, error) {
	return scimConnectionView.one(ctx, s.pool, new(where).and("c.token_hash = ? OR c.old_token_hash = $1 AND c.old_token_until > now()", hash))
}

// NoteSCIMCall records that a connection's token was used and, unless it is empty, how the call failed.
func (s *Store) NoteSCIMCall(ctx context.Context, id int64, tokenHash []byte, failure string) error {
	_, err := s.pool.Exec(ctx, `
		UPDATE scim_activity SET last_call_at = now(), last_token_hash = $2,
			last_error = coalesce(nullif($3, ''), last_error), last_error_at = CASE $3 WHEN '' THEN last_error_at ELSE now() END
		WHERE connection_id = $1 AND ($3 <> '' OR last_token_hash IS DISTINCT FROM $2 OR last_call_at < now() - interval '1 second')`,
		id, tokenHash, storable(failure))
	if err != nil {
		return fmt.Errorf("note a SCIM call: %w", err)
	}
	return nil
}

// AddSCIMConnection stores a new connection, and returns its id.
func (t TenantTx) AddSCIMConnection(ctx context.Context, c SCIMConnection, tokenHash []byte) (id int64, err error) {
	err = t.db.QueryRow(ctx, `
		WITH added AS (
			INSERT INTO scim_connections (organization_id, name, domains, group_id, token_hash)
			VALUES ($1, $2, coalesce($3, '{}'::text[]), nullif($4::bigint, 0), $5) RETURNING id
		)
		INSERT INTO scim_activity (connection_id) TABLE added RETURNING connection_id`, t.orgID, c.Name, c.Domains, c.Group.ID, tokenHash).Scan(&id)
	if err != nil {
		return 0, fmt.Errorf("add a SCIM connection: %w", err)
	}
	return id, nil
}

// SCIMTx changes one connection and what it has made.
type SCIMTx struct {
	SCIMReader
	Connection SCIMConnection
	org        TenantTx
}

// SCIMReader reads what one connection's provider has sent. To it, nothing else exists.
type SCIMReader struct {
	db querier
	id int64
}

// SCIM returns the reader of a connection, which the caller has found.
func (t Tenant) SCIM(c SCIMConnection) SCIMReader { return SCIMReader{t.db, c.ID} }

// LockSCIM waits for a connection's other writers, or returns ErrNotFound.
func (t TenantTx) LockSCIM(ctx context.Context, id int64) (SCIMTx, error) {
	if err := t.Lock(ctx, SCIMConnectionsTable, id); err != nil {
		return SCIMTx{}, err
	}
	c, err := t.SCIMConnection(ctx, id)
	return SCIMTx{t.SCIM(c), c, t}, err
}

// SaveSettings changes the connection's name, domains and group, and its members to match.
func (t SCIMTx) SaveSettings(ctx context.Context, c SCIMConnection) error {
	_, err := t.db.Exec(ctx, `UPDATE scim_connections SET name = $2, domains = coalesce($3, '{}'::text[]), group_id = nullif($4::bigint, 0) WHERE id = $1`,
		t.id, c.Name, c.Domains, c.Group.ID)
	if err == nil && c.Group.ID != t.Connection.Group.ID {
		err = t.org.passOnEnd(ctx, t.Connection.Group.ID, `(SELECT expires_at FROM groups WHERE id = $4)`, `c.id = $3`, t.id, c.Group.ID)
	}
	var users []int64
	if err == nil {
		users, err = t.ids(ctx, `SELECT id FROM scim_users WHERE connection_id = $1 ORDER BY id`, t.id)
	}
	if err != nil {
		return fmt.Errorf("save a SCIM connection: %w", err)
	}
	d := derivation{users: users}
	if c.Group.ID != t.Connection.Group.ID {
		d.asked = func(_, group int64) bool { return group == c.Group.ID }
	}
	t.Connection = c
	return t.derive(ctx, d)
}

// passOnEnd keeps a contract's end on the provider's groups, or they would outlast it. It gives a new end to the
// groups of some connections c, where they have the end that the group from has. Another end is an admin's, and stays.
func (t TenantTx) passOnEnd(ctx context.Context, from int64, end, connections string, args ...any) error {
	_, err := t.db.Exec(ctx, `
		UPDATE groups g SET expires_at = `+end+` FROM scim_groups s JOIN scim_connections c ON c.id = s.connection_id
		WHERE g.organization_id = $1 AND g.id = s.group_id AND g.id <> $2 AND c.organization_id = $1 AND `+connections+`
		  AND g.expires_at IS NOT DISTINCT FROM (SELECT expires_at FROM groups WHERE id = $2) AND g.expires_at IS DISTINCT FROM `+end,
		append([]any{t.orgID, from}, args...)...)
	if err != nil {
		return fmt.Errorf("pass a group's end on to a provider's groups: %w", err)
	}
	return nil
}

// ReplaceToken gives the connection a new token. The one that its provider last used works for a while yet,
// so replacing a new token that was lost does not cut the provider off.
func (t SCIMTx) ReplaceToken(ctx context.Context, hash []byte, overlap time.Duration) error {
	return execOne(ctx, t.db, `
		UPDATE scim_connections SET old_token_hash = CASE WHEN $4 THEN old_token_hash ELSE token_hash END,
			old_token_until = now() + $3::interval, token_hash = $2, tokens_made = tokens_made + 1
		WHERE id = $1`, t.id, hash, overlap, t.Connection.UsesOldToken && t.Connection.OldTokenUntil != nil)
}

// RevokeOldToken ends the replaced token, if there is one.
func (t SCIMTx) RevokeOldToken(ctx context.Context) error {
	return execOne(ctx, t.db, `UPDATE scim_connections SET old_token_hash = NULL, old_token_until = NULL WHERE id = $1`, t.id)
}

// Delete removes the connection, what its provider sent, the members that it added, and those of its groups
// that then hold nothing.
func (t SCIMTx) Delete(ctx context.Context) error {
	groups, err := t.ids(ctx, `SELECT group_id FROM scim_groups WHERE connection_id = $1 AND group_id IS NOT NULL`, t.id)
	if err == nil {
		err = t.org.Delete(ctx, SCIMConnectionsTable, t.id)
	}
	if err == nil {
		err = t.Check(ctx)
	}
	if err == nil {
		err = t.org.deleteUnusedGroups(ctx, groups)
	}
	return err
}

// Counts says how much the connection holds.
func (r SCIMReader) Counts(ctx context.Context) (n SCIMCounts, err error) {
	err = r.db.QueryRow(ctx, `
		SELECT count(*), count(*) FILTER (WHERE active), (SELECT count(*) FROM scim_groups WHERE connection_id = $1),
			(SELECT count(*) FROM memberships WHERE `+ofConnection+`), (SELECT count(*) FROM waiting_members WHERE `+ofConnection+`),
			(SELECT count(*) FROM scim_conflicts WHERE connection_id = $1)
		FROM scim_users WHERE connection_id = $1`, r.id).Scan(&n.Users, &n.ActiveUsers, &n.Groups, &n.Memberships, &n.Waiting, &n.Conflicts)
	if err != nil {
		return n, fmt.Errorf("count what a SCIM connection holds: %w", err)
	}
	return n, nil
}

func (r SCIMReader) ids(ctx context.Context, query string, args ...any) ([]int64, error) {
	rows, _ := r.db.Query(ctx, query, args...)
	return pgx.CollectRows(rows, pgx.RowTo[int64])
}

// ErrSCIMTaken means that another of the connection's users has that user name, or another of its groups that name.
var ErrSCIMTaken = errors.New("the name is taken")
