package store

import "context"

// Rule puts newly active users whose address is at a domain into a group.
type Rule struct {
	ID           int64
	Name, Domain string
	Subdomains   bool // it is also for every domain under that one
	Group        GroupRef
}

var ruleView = view[Rule]{
	table: "rules", alias: "r", order: "r.id",
	columns: "r.id, r.name, r.domain, r.subdomains, g.id, g.name", joins: "JOIN groups g ON g.id = r.group_id",
	fields: func(r *Rule) []any {
		return []any{&r.ID, &r.Name, &r.Domain, &r.Subdomains, &r.Group.ID, &r.Group.Name}
	},
}

// Rules lists the rules of a group, or of all groups for 0.
func (t Tenant) Rules(ctx context.Context, groupID int64, p Page) (List[Rule], error) {
	w := t.scope("r")
	if groupID != 0 {
		w.and("r.group_id = ?", groupID)
	}
	return ruleView.list(ctx, t.db, w, p)
}

// Rule returns one rule.
func (t Tenant) Rule(ctx context.Context, id int64) (Rule, error) {
	return ruleView.one(ctx, t.db, t.scope("r").and("r.id = ?", id))
}

// SaveRule adds a rule if its ID is 0, and otherwise updates it. It returns the ID.
func (t TenantTx) SaveRule(ctx context.Context, r Rule) (int64, error) {
	return t.save(ctx, RulesTable, r.ID, "name, domain, subdomains, group_id", r.Name, r.Domain, r.Subdomains, r.Group.ID)
}
