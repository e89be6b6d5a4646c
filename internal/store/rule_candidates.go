package store

import (
	"context"
	"fmt"
	"slices"

	"course-access-gateway/internal/openedx"
)

// candidatesOf picks the active users without a group whom a rule, saved or not, would put in one.
// A rule is for the whole domain of an address with one "@".
func (t Tenant) candidatesOf(ctx context.Context, r Rule) (*where, error) {
	// Postgres knows no punycode, so the few domains with other letters than ASCII's are compared here.
	var spellings []string
	err := t.db.QueryRow(ctx, `SELECT ARRAY(SELECT DISTINCT split_part(email, '@', 2) FROM users WHERE organization_id = $1 AND email !~ '^[ -~]*$')`,
		t.orgID).Scan(&spellings)
	if err != nil {
		return nil, fmt.Errorf("read users' domains: %w", err)
	}
	key := openedx.DomainKey(r.Domain)
	spellings = slices.DeleteFunc(spellings, func(domain string) bool { return openedx.DomainKey(domain) != key })

	w := t.scope("u").and(activeUser)
	w.userMatches([]string{"@" + r.Domain}) // for its index
	w.and(`u.email LIKE '_%@%' AND u.email NOT LIKE '%@%@%' AND lower(split_part(u.email, '@', 2) COLLATE "C") = ANY (?)`,
		append(each(spellings, openedx.LowerASCII), key))
	w.exists(false, `SELECT FROM memberships m WHERE user_id = u.id AND (group_id = ? OR `+inLiveGroup+`)`, r.Group.ID)
	w.exists(false, `SELECT FROM removals WHERE user_id = u.id AND group_id = ?`, r.Group.ID)
	return w, nil
}

// RuleCandidates lists the users whom ApplyRule would put in the rule's group.
func (t Tenant) RuleCandidates(ctx context.Context, r Rule, p Page) (List[User], error) {
	w, err := t.candidatesOf(ctx, r)
	if err != nil {
		return List[User]{}, err
	}
	return userView.sifted(ctx, t.db, w, p)
}

// OldestRule returns the rule that wins for a domain, or ErrNotFound.
func (t Tenant) OldestRule(ctx context.Context, domain string) (Rule, error) {
	return ruleView.one(ctx, t.db, t.scope("r").and(`lower(r.domain COLLATE "C") = ?`, openedx.DomainKey(domain)))
}

// ApplyRule puts a rule's candidates in its group, and returns how many they were.
func (t TenantTx) ApplyRule(ctx context.Context, r Rule) (int, error) {
	w, err := t.candidatesOf(ctx, r)
	if err != nil {
		return 0, err
	}
	group := w.arg(r.Group.ID)
	return t.joinByRule(ctx, fmt.Sprintf(`SELECT u.organization_id, 0, u.id, %s::bigint, true FROM users u%s ORDER BY u.id`, group, w), w.args...)
}
