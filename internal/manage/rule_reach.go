package manage

import (
	"context"
	"errors"

	"course-access-gateway/internal/store"
)

// MsgRuleOutranked says why a rule is not applied.
const MsgRuleOutranked Format = `The older rule "%s" is for the same domain, and wins. Apply that one, or delete it.`

// PreviewRule lists the existing users whom ApplyRule would put in the rule's group: those at its domain
// who are active, have no membership, and were never taken out of that group.
func (a *Admin) PreviewRule(ctx context.Context, id int64, p store.Page) (store.List[store.User], error) {
	rule, err := a.read().Rule(ctx, id)
	if err != nil {
		return store.List[store.User]{}, err
	}
	return a.preview(ctx, rule, p)
}

// PreviewNewRule is PreviewRule for a rule that is not made yet. groupID may be 0.
func (a *Admin) PreviewNewRule(ctx context.Context, domain string, groupID int64, p store.Page) (store.List[store.User], error) {
	rule := store.Rule{Group: store.GroupRef{ID: groupID}}
	f := &form{fields: Fields{"domain": domain}}
	f.text("domain", domainRule, &rule.Domain)
	if err := f.err(); err != nil {
		return store.List[store.User]{}, err
	}
	return a.preview(ctx, rule, p)
}

// preview lists nobody for a rule that an older one outranks.
func (a *Admin) preview(ctx context.Context, rule store.Rule, p store.Page) (store.List[store.User], error) {
	oldest, err := a.read().OldestRule(ctx, rule.Domain)
	if errors.Is(err, store.ErrNotFound) || err == nil && oldest.ID == rule.ID {
		return a.read().RuleReach(ctx, rule, p)
	}
	return store.List[store.User]{}, err
}

// ApplyRule puts the users whom PreviewRule lists in the rule's group, and returns how many they were.
func (a *Admin) ApplyRule(ctx context.Context, id int64) (added int, err error) {
	err = a.transact(ctx, store.ByRule, func(tx *store.Tx) error {
		tenant := tx.Tenant(a.Org.ID)
		if err := tenant.Lock(ctx, store.RulesTable, id); err != nil {
			return err
		}
		rule, err := tenant.Rule(ctx, id)
		if err != nil {
			return err
		}
		oldest, err := tenant.OldestRule(ctx, rule.Domain)
		if err != nil {
			return err
		}
		if oldest.ID != rule.ID {
			return Invalid{NonField: {Msg(MsgRuleOutranked, oldest.Name)}}
		}
		added, err = tenant.ApplyRule(ctx, rule)
		return err
	})
	return added, err
}
