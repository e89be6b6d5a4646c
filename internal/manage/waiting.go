package manage

import (
	"context"

	"course-access-gateway/internal/store"
)

// WaitingMembers lists the imported addresses that have no active account yet.
func (a *Admin) WaitingMembers(ctx context.Context, f store.WaitingFilter, p store.Page) (store.List[store.WaitingMember], error) {
	return a.read().WaitingMembers(ctx, f, p)
}

// WaitingMember returns one waiting member.
func (a *Admin) WaitingMember(ctx context.Context, id int64) (store.WaitingMember, error) {
	return a.read().WaitingMember(ctx, id)
}

// DeleteWaitingMember stops an address from joining its group.
func (a *Admin) DeleteWaitingMember(ctx context.Context, id int64) error {
	return a.delete(ctx, store.WaitingTable, id)
}
