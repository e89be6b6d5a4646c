package manage

import (
	"context"
	"regexp"

	"course-access-gateway/internal/store"
)

// MsgRuleOutranked says why a rule is not applied.
const MsgRuleOutranked Format = `The older rule "%s" is for the same domain, and wins. Apply that one, or delete it.`

var domainRule = textRule{
	required: true, longest: MaxText, mismatch: MsgBadDomain,
	// The domain_regex of Django's EmailValidator, which every account's address has passed.
	pattern: regexp.MustCompile(`^([a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?\.)+[a-zA-Z0-9-]{1,62}[a-zA-Z0-9]$`),
}

// RuleRequest needs all its fields but Subdomains.
type RuleRequest struct {
	Name, Domain Field[string]
	Subdomains   Field[bool]
	Group        Field[ID]
}

var ruleResource = resource[store.Rule]{table: store.RulesTable, get: store.Tenant.Rule, put: store.TenantTx.SaveRule}

// SaveRule adds or changes a rule.
func (a *Admin) SaveRule(ctx context.Context, change Change, r RuleRequest) (store.Rule, error) {
	return ruleResource.save(ctx, a, change, func(c *check, tx store.TenantTx, rule *store.Rule) {
		c.text("name", r.Name, textRule{required: true, longest: MaxText}, &rule.Name)
		c.text("domain", r.Domain, domainRule, &rule.Domain)
		r.Subdomains.into(c, "subdomains", &rule.Subdomains)
		c.group(ctx, tx, r.Group, &rule.Group)
	})
}

// DeleteRule removes a rule. The memberships that it made stay.
func (a *Admin) DeleteRule(ctx context.Context, id int64) error {
	return a.delete(ctx, store.RulesTable, id)
}

// PreviewRule lists the existing users whom ApplyRule would put in the rule's group: those for whom it
// wins, and who are active, have no membership, and were never taken out of that group.
func (a *Admin) PreviewRule(ctx context.Context, id int64, p store.Page) (store.List[store.User], error) {
	rule, err := a.read().Rule(ctx, id)
	if err != nil {
		return store.List[store.User]{}, err
	}
	return a.RuleCandidates(ctx, rule, p)
}

// PreviewNewRule is PreviewRule for a rule that is not made yet. groupID may be 0.
func (a *Admin) PreviewNewRule(ctx context.Context, domain string, subdomains bool, groupID int64, p store.Page) (store.List[store.User], error) {
	rule := store.Rule{Subdomains: subdomains, Group: store.GroupRef{ID: groupID}}
	c := &check{}
	if c.text("domain", Set(domain), domainRule, &rule.Domain); c.err() != nil {
		return store.List[store.User]{}, c.err()
	}
	return a.RuleCandidates(ctx, rule, p)
}

// ApplyRule puts the users whom PreviewRule lists in the rule's group, as far as it has a place for them.
func (a *Admin) ApplyRule(ctx context.Context, id int64) (r Admitted, err error) {
	err = a.transact(ctx, store.ByRule, func(tx *store.Tx) error {
		tenant := tx.Tenant(a.Org.ID)
		if err := tenant.Lock(ctx, store.RulesTable, id); err != nil {
			return err
		}
		rule, err := tenant.Rule(ctx, id)
		if err != nil {
			return err
		}
		oldest, err := tenant.OldestRule(ctx, rule)
		if err != nil {
			return err
		}
		if oldest.ID != rule.ID {
			return Invalid{NonField: {Msg(MsgRuleOutranked, oldest.Name)}}
		}
		r = Admitted{}
		if r.Added, err = tenant.ApplyRule(ctx, rule); err != nil {
			return err
		}
		group, err := tenant.Contract(ctx, rule.Group.ID)
		if err != nil || !group.Full() && !group.Ended() {
			return err
		}
		left, err := tenant.RuleCandidates(ctx, rule, store.Page{Limit: 1})
		r.noteTurnedAway(group, left.Count)
		return err
	})
	return r, err
}
