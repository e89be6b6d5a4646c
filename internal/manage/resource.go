package manage

import (
	"context"

	"course-access-gateway/internal/store"
)

// resource is how one kind of row is read and stored.
type resource[T any] struct {
	table store.Table
	get   func(store.Tenant, context.Context, int64) (T, error)
	put   func(store.TenantTx, context.Context, T) (int64, error)
	// duplicate is the answer to a row that exists already.
	duplicate func(store.Organization) Invalid
}

// Change says what a Save operation does. Its zero value is Create.
type Change struct {
	id              int64
	exists, partial bool
}

// Create adds a row.
var Create = Change{}

// Replace changes a row, and needs every field that Create needs.
func Replace(id int64) Change { return Change{id: id, exists: true} }

// Patch changes only the fields that are given.
func Patch(id int64) Change { return Change{id: id, exists: true, partial: true} }

// save has fill check a request and set its fields in the row, and stores the row unless a field is bad.
func (r resource[T]) save(ctx context.Context, a *Admin, change Change, fill func(*check, store.TenantTx, *T)) (saved T, err error) {
	err = a.write(ctx, func(tx store.TenantTx) (err error) {
		var row T
		if change.exists {
			if err := tx.Lock(ctx, r.table, change.id); err != nil {
				return err
			}
			if row, err = r.get(tx.Tenant, ctx, change.id); err != nil {
				return err
			}
		}
		c := &check{partial: change.partial}
		if fill(c, tx, &row); c.err() != nil {
			return c.err()
		}
		id, err := r.put(tx, ctx, row)
		if err != nil {
			return err
		}
		saved, err = r.get(tx.Tenant, ctx, id)
		return err
	})
	if store.Duplicate(err) && r.duplicate != nil {
		err = r.duplicate(a.Org)
	}
	return saved, err
}

func (a *Admin) delete(ctx context.Context, table store.Table, id int64) error {
	return a.write(ctx, func(tx store.TenantTx) error { return tx.Delete(ctx, table, id) })
}
