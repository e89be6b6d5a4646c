package manage

import (
	"context"

	"course-access-gateway/internal/store"
)

// DeleteWaitingMember stops an address from joining its group.
func (a *Admin) DeleteWaitingMember(ctx context.Context, id int64) error {
	return a.delete(ctx, store.WaitingTable, id)
}
