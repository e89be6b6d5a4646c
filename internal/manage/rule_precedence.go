package manage

import (
	"context"

	"course-access-gateway/internal/store"
)

// WinningRule returns the rule that holds for a rule's domain: itself, or an older one.
func (a *Admin) WinningRule(ctx context.Context, rule store.Rule) (store.Rule, error) {
	return a.read().OldestRule(ctx, rule.Domain)
}
