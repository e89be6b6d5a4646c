package store

import (
	"context"
	"fmt"
	"strings"
)

// ruleMatches says that rule r is for user u: the whole domain, in any letter case, of an address with one "@".
// Only ASCII is lowered: Unicode's rules turn İ into i, and a domain with that letter is someone else's.
const ruleMatches = `r.organization_id = u.organization_id AND lower(r.domain COLLATE "C") =
	lower(CASE WHEN u.email LIKE '_%@%' AND u.email NOT LIKE '%@%@%' THEN split_part(u.email, '@', 2) END COLLATE "C")`

// arrivals are the users of one write who may be owed a group.
type arrivals struct {
	addressed []userRow // active, at an address or in an organization where they were not before
	admitted  []int64   // first known to be active
}

func (a *arrivals) note(old, now userRow) {
	if !now.Active || now.OrgID == 0 {
		return
	}
	if !old.Active || old.Email != now.Email || old.OrgID != now.OrgID {
		a.addressed = append(a.addressed, now)
	}
	if !old.Admitted || !old.Placed && old.OrgID != now.OrgID {
		a.admitted = append(a.admitted, now.ID)
	}
}

// admit gives arrivals their groups, and returns how many memberships that made. The caller holds
// their rows' locks, so of two replicas that meet a user at once, one admits them and the other waits.
func (t *Tx) admit(ctx context.Context, a arrivals) (int, error) {
	waited, _, err := t.joinWaiting(ctx, a.addressed)
	if err != nil || len(a.admitted) == 0 {
		return waited, err
	}
	ruled, err := t.joinByRule(ctx, `
		SELECT DISTINCT ON (u.id) u.organization_id, u.id AS user_id, r.group_id
		FROM users u JOIN rules r ON `+ruleMatches+` AND r.made_at <= u.active_since
		WHERE u.id = ANY ($1) AND NOT EXISTS (SELECT FROM memberships WHERE user_id = u.id)
		ORDER BY u.id, r.id`, a.admitted)
	return waited + ruled, err
}

// joinWaiting turns the waiting members at these users' addresses into members. A user who can have
// only one group, and has it, keeps it, and what waited for them is dropped. An expired membership gives way.
func (t *Tx) joinWaiting(ctx context.Context, users []userRow) (joined, dropped int, err error) {
	if len(users) == 0 {
		return 0, 0, nil
	}
	// A spreadsheet import ends by looking, under this lock, for users who appeared while it ran.
	if _, err := t.tx.Exec(ctx, `SELECT pg_advisory_xact_lock_shared(hashtext('gateway waiting'))`); err != nil {
		return 0, 0, fmt.Errorf("wait for an import of members: %w", err)
	}
	const awaited = `unnest($1::bigint[], $2::bigint[], $3::text[], $4::text[]) AS u (id, org, email, email_lower)
		WHERE w.email_lower = u.email_lower AND w.organization_id = u.org
		  AND (w.email ~ '^[ -~]*$') = (u.email ~ '^[ -~]*$')` // an İ must not pass for an i
	args := []any{
		each(users, func(r userRow) int64 { return r.ID }),
		each(users, func(r userRow) int64 { return r.OrgID }),
		each(users, func(r userRow) string { return r.Email }),
		each(users, func(r userRow) string { return strings.ToLower(r.Email) }),
	}
	var waits bool
	if err := t.tx.QueryRow(ctx, `SELECT count(*) > 0 FROM waiting_members w, `+awaited, args...).Scan(&waits); err != nil {
		return 0, 0, fmt.Errorf("look for waiting members: %w", err)
	}
	if !waits {
		return 0, 0, nil
	}
	_, err = t.tx.Exec(ctx, `
		DELETE FROM memberships m USING waiting_members w, `+awaited+`
		AND m.user_id = u.id AND m.expires_at <= now() AND (m.exclusive OR m.group_id = w.group_id)`, args...)
	if err != nil {
		return 0, 0, fmt.Errorf("delete expired memberships: %w", err)
	}
	err = t.tx.QueryRow(ctx, `
		WITH served AS (
			DELETE FROM waiting_members w USING `+awaited+`
			RETURNING w.id, w.organization_id, u.id AS user_id, w.group_id, w.expires_at
		), joined AS (
			INSERT INTO memberships (organization_id, user_id, group_id, expires_at, exclusive)
			SELECT o.id, user_id, group_id, expires_at, NOT o.multiple_groups
			FROM served s JOIN organizations o ON o.id = s.organization_id ORDER BY s.id
			ON CONFLICT DO NOTHING RETURNING id
		)
		SELECT count(*), (SELECT count(*) FROM served) - count(*) FROM joined`, args...).Scan(&joined, &dropped)
	if err != nil {
		return 0, 0, fmt.Errorf("admit waiting members: %w", err)
	}
	return joined, dropped, nil
}

// joinByRule makes an automatic membership of each (organization_id, user_id, group_id) that the query
// gives, unless the user was once taken out of that group. The history credits them to a rule,
// whatever the rest of the transaction is.
func (t *Tx) joinByRule(ctx context.Context, query string, args ...any) (int, error) {
	var via string
	if err := t.tx.QueryRow(ctx, `SELECT current_setting('gateway.via')`).Scan(&via); err != nil {
		return 0, fmt.Errorf("read the actor: %w", err)
	}
	const setVia = `SELECT set_config('gateway.via', $1, true)`
	if _, err := t.tx.Exec(ctx, setVia, string(ByRule)); err != nil {
		return 0, fmt.Errorf("name the actor: %w", err)
	}
	tag, err := t.tx.Exec(ctx, `
		INSERT INTO memberships (organization_id, user_id, group_id, automatic, exclusive)
		SELECT o.id, c.user_id, c.group_id, true, NOT o.multiple_groups
		FROM (`+query+`) c JOIN organizations o ON o.id = c.organization_id
		WHERE NOT EXISTS (SELECT FROM removals x WHERE (x.user_id, x.group_id) = (c.user_id, c.group_id))
		ORDER BY c.user_id
		ON CONFLICT DO NOTHING`, args...)
	if err != nil {
		return 0, fmt.Errorf("apply rules: %w", err)
	}
	if _, err := t.tx.Exec(ctx, setVia, via); err != nil {
		return 0, fmt.Errorf("name the actor: %w", err)
	}
	return int(tag.RowsAffected()), nil
}
