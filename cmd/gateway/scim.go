package main

import (
	"context"
	"time"

	"go.uber.org/zap"
)

// scimTick is how often a replica looks for a SCIM connection whose check is due.
const scimTick = 5 * time.Second

// checkSCIM retries the connections' conflicts until ctx ends.
func (a *app) checkSCIM(ctx context.Context) {
	for sleep(ctx, scimTick) {
		if a.policy.Down() {
			continue
		}
		if err := a.store.CheckSCIM(ctx); err != nil && ctx.Err() == nil {
			a.log.Warn("cannot check a SCIM connection", zap.Error(err))
		}
	}
}
