package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"course-access-gateway/internal/openedx"
)

// domainAndParents returns a.b.c, b.c and c for a.b.c.
func domainAndParents(domain string) (all []string) {
	for more := true; more; _, domain, more = strings.Cut(domain, ".") {
		all = append(all, domain)
	}
	return all
}

// winner returns the rule for the users at a domain, of rules that are oldest first: the one for the longest
// domain, and then the one that leaves subdomains out. winningRules orders them in the same way.
func winner(rules []Rule, domain string) (Rule, bool) {
	for i, parent := range domainAndParents(openedx.DomainKey(domain)) {
		for _, subdomains := range []bool{i > 0, true} {
			if at := slices.IndexFunc(rules, func(r Rule) bool { return r.Subdomains == subdomains && strings.EqualFold(r.Domain, parent) }); at >= 0 {
				return rules[at], true
			}
		}
	}
	return Rule{}, false
}

// candidatesOf picks the active users without a group whom a rule, saved or not, would put in one.
// A rule is for the whole domain of an address with one "@".
func (t Tenant) candidatesOf(ctx context.Context, r Rule) (*where, error) {
	rules, err := ruleView.page(ctx, t.db, t.scope("r"), Page{})
	if err != nil {
		return nil, err
	}
	if r.ID == 0 {
		rules = append(rules, r)
	}
	// Postgres knows no punycode, so the domains that are not simply the rule's own are compared here.
	const domainOf = `lower(split_part(u.email, '@', 2) COLLATE "C")`
	others, term := t.scope("u"), "@"+r.Domain
	if r.Subdomains {
		term = r.Domain
		others.userMatches([]string{term})
	} else {
		others.and(`u.email !~ '^[ -~]*$'`)
	}
	var domains []string
	if err := t.db.QueryRow(ctx, `SELECT ARRAY(SELECT DISTINCT `+domainOf+` FROM users u`+others.String()+`)`, others.args...).Scan(&domains); err != nil {
		return nil, fmt.Errorf("read users' domains: %w", err)
	}
	domains = slices.DeleteFunc(append(domains, openedx.DomainKey(r.Domain)), func(domain string) bool {
		best, found := winner(rules, domain)
		return !found || best.ID != r.ID
	})

	w := t.scope("u").and(activeUser)
	w.userMatches([]string{term}) // for its index
	w.and(`u.email LIKE '_%@%' AND u.email NOT LIKE '%@%@%' AND `+domainOf+` = ANY (?)`, domains)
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

// OldestRule returns the one that wins among the rules that are for the same users as r, or ErrNotFound.
func (t Tenant) OldestRule(ctx context.Context, r Rule) (Rule, error) {
	return ruleView.one(ctx, t.db, t.scope("r").and(`lower(r.domain COLLATE "C") = ? AND r.subdomains = ?`, openedx.DomainKey(r.Domain), r.Subdomains))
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
