// Package manage is what admins do. It says who is asking and for which organization, checks what they
// send, and has the store carry it out.
package manage

import (
	"context"
	"errors"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// writeAttempts bounds how often a write that lost a race is checked and tried again.
const writeAttempts = 4

// Service turns credentials into a Caller, and a Caller into an Admin. It is safe for concurrent use.
type Service struct {
	store      *store.Store
	policy     *access.Policy
	identities *identity.Resolver
	lms        openedx.Site
	mode       access.Mode
	adminHost  string
	probes     *probeGuard
	findUser   func(ctx context.Context, id int64, email string)
}

// Options are the parts of a Service. The command line, which signs nobody in, gives only Store.
type Options struct {
	Store      *store.Store
	Policy     *access.Policy
	Identities *identity.Resolver
	LMS        openedx.Site // a Host that the LMS accepts
	Mode       access.Mode  // the configured one
	AdminHost  string       // the admin port's public one, if it is configured
	// FindUser, if not nil, asks the LMS for the user with that id, or else that address, and saves them.
	FindUser func(ctx context.Context, id int64, email string)
}

// New returns a Service.
func New(o Options) *Service {
	return &Service{
		store: o.Store, policy: o.Policy, identities: o.Identities, lms: o.LMS, mode: o.Mode,
		probes: newProbeGuard(), findUser: o.FindUser, adminHost: o.AdminHost,
	}
}

// Admin is a caller at work in an organization that they may manage, for the length of one request.
// Its operations reach the store through read and write, which see no other organization.
type Admin struct {
	Caller
	Org store.Organization
}

// In returns the caller as an admin of the organization with that id.
func (c Caller) In(ctx context.Context, orgID int64) (*Admin, error) {
	return c.admit(c.service.store.Tenant(orgID).Organization(ctx))
}

// admit is the one place where an Admin is made. Only staff learn whether an organization exists.
func (c Caller) admit(org store.Organization, err error) (*Admin, error) {
	absent := errors.Is(err, store.ErrNotFound)
	switch {
	case err != nil && !absent:
		return nil, err
	case !c.Staff && (absent || org.ID != c.AdminOf):
		return nil, ErrForbidden
	case absent:
		return nil, ErrNoOrganization
	}
	return &Admin{Caller: c, Org: org}, nil
}

func (a *Admin) read() store.Tenant { return a.service.store.Tenant(a.Org.ID) }

// write runs fn in a transaction on the organization's rows, as a change made by hand.
func (a *Admin) write(ctx context.Context, fn func(store.TenantTx) error) error {
	return a.transact(ctx, store.ByHand, func(tx *store.Tx) error { return fn(tx.Tenant(a.Org.ID)) })
}

// transact runs fn in a transaction in the caller's name. If that loses a race fn runs again, and its
// checks then say what has gone.
func (c Caller) transact(ctx context.Context, via store.Via, fn func(*store.Tx) error) error {
	for range writeAttempts {
		if err := c.service.store.Write(ctx, store.Actor{UserID: c.UserID, Via: via}, ifAccepted(ctx, fn)); !store.Raced(err) {
			return err
		}
	}
	return Invalid{NonField: {Msg(MsgRaced)}}
}

// resource is how one kind of row is read, checked and stored.
type resource[T any] struct {
	table store.Table
	get   func(store.Tenant, context.Context, int64) (T, error)
	put   func(store.TenantTx, context.Context, T) (int64, error)
	// fill checks the fields and sets them in the row.
	fill func(context.Context, *form, store.TenantTx, *T)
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

func (r resource[T]) save(ctx context.Context, a *Admin, change Change, fields Fields) (saved T, err error) {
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
		f := &form{fields: fields, partial: change.partial}
		r.fill(ctx, f, tx, &row)
		if err := f.err(); err != nil {
			return err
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
