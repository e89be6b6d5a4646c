package store

import (
	"context"
	"fmt"
)

// reachOf picks the active users without a group whom a rule, saved or not, would put in one.
func (t Tenant) reachOf(r Rule) *where {
	w := t.scope("u").and(activeUser)
	w.userMatches([]string{"@" + r.Domain}) // for its index
	w.exists(true, `SELECT FROM (SELECT $1::bigint AS organization_id, ?::text AS domain) r WHERE `+ruleMatches, r.Domain)
	w.exists(false, `SELECT FROM memberships WHERE user_id = u.id`)
	w.exists(false, `SELECT FROM removals WHERE user_id = u.id AND group_id = ?`, r.Group.ID)
	return w
}

// RuleReach lists the users whom ApplyRule would put in the rule's group.
func (t Tenant) RuleReach(ctx context.Context, r Rule, p Page) (List[User], error) {
	return userView.sifted(ctx, t.db, t.reachOf(r), p)
}

// OldestRule returns the rule that wins for a domain, or ErrNotFound.
func (t Tenant) OldestRule(ctx context.Context, domain string) (Rule, error) {
	return ruleView.one(ctx, t.db, t.scope("r").and(`lower(r.domain COLLATE "C") = lower(?::text COLLATE "C")`, domain))
}

// ApplyRule puts the users in a rule's reach in its group, and returns how many they were.
func (t TenantTx) ApplyRule(ctx context.Context, r Rule) (int, error) {
	if _, err := t.HoldMultipleGroups(ctx); err != nil {
		return 0, err
	}
	w := t.reachOf(r)
	group := w.arg(r.Group.ID)
	return t.joinByRule(ctx, fmt.Sprintf(`SELECT u.organization_id, u.id AS user_id, %s::bigint AS group_id FROM users u%s`, group, w), w.args...)
}
