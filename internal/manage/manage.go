// Package manage is what admins may do. It checks a caller's rights and requests, and has the store carry
// them out.
package manage

import (
	"context"
	"errors"
	"net/url"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/store"
)

// Options are the parts of a Service. The command line gives only Store.
type Options struct {
	Store     *store.Store
	Policy    *access.Policy
	Mode      access.Mode // the configured one
	AdminHost string      // the admin port's public one, if it is configured
	PublicLMS url.URL     // if it is configured
	ProxyPort string
	HasClient bool // the directory has an OAuth client, which enrols and reads results
	// FindUser, if not nil, asks the LMS for the user with that id, or else that address, and saves them.
	FindUser func(ctx context.Context, id int64, email string)
	// ReadEnrolments, if not nil, has an organization's enrolments read from the LMS.
	ReadEnrolments func(ctx context.Context, orgID int64) (store.EnrolmentRead, error)
}

// Service turns a Caller into an Actor. It is safe for concurrent use.
type Service struct {
	store     *store.Store
	policy    *access.Policy
	mode      access.Mode
	adminHost string
	publicLMS url.URL
	proxyPort string
	hasClient bool
	findUser  func(ctx context.Context, id int64, email string)

	readEnrolments func(ctx context.Context, orgID int64) (store.EnrolmentRead, error)
}

// New returns a Service.
func New(o Options) *Service {
	return &Service{
		publicLMS: o.PublicLMS, proxyPort: o.ProxyPort,
		store: o.Store, policy: o.Policy, mode: o.Mode, adminHost: o.AdminHost, findUser: o.FindUser, hasClient: o.HasClient, readEnrolments: o.ReadEnrolments,
	}
}

// Caller is who is asking, with the rights that they have for this one request.
type Caller struct {
	store.Rights       // UserID is 0 for a set-up token, which counts as staff
	TokenID      int64 // 0 unless they came with a gateway token
	ReadOnly     bool  // that token changes nothing
}

// Actor is a caller who is staff or an admin. Its own operations are those that need no organization.
type Actor struct {
	Caller
	service *Service
	batch   *int64 // of their last change
}

// As returns the Actor of a caller whom signin has admitted.
func (s *Service) As(c Caller) Actor { return Actor{c, s, new(int64)} }

// LastBatch returns the batch that undoes the actor's last operation, or 0.
func (a Actor) LastBatch() int64 { return *a.batch }

// Admin is a caller at work in an organization that they may manage, for the length of one request.
// It may read all that is the organization's, so a read that checks nothing is the Tenant's own method.
type Admin struct {
	Actor
	store.Tenant
	Org store.Organization
}

// admit is the one place where an Admin is made. Only staff learn whether an organization exists.
func (a Actor) admit(org store.Organization, err error) (*Admin, error) {
	absent := errors.Is(err, store.ErrNotFound)
	switch {
	case err != nil && !absent:
		return nil, err
	case !a.Staff && (absent || org.ID != a.AdminOf):
		return nil, ErrForbidden
	case absent:
		return nil, ErrNoOrganization
	}
	return &Admin{Actor: a, Tenant: a.service.store.Tenant(org.ID), Org: org}, nil
}

// read is for the reads that Admin wraps under the same name.
func (a *Admin) read() store.Tenant { return a.Tenant }

// write runs fn in a transaction on the organization's rows, as a change made by hand.
func (a *Admin) write(ctx context.Context, fn func(store.TenantTx) error) error {
	return a.transact(ctx, store.ByHand, func(tx *store.Tx) error { return fn(tx.Tenant(a.Org.ID)) })
}

// transact runs fn in a transaction in the caller's name. It may run fn again: see store.Write.
func (a Actor) transact(ctx context.Context, via store.Via, fn func(*store.Tx) error) error {
	fn = afterPreconditions(ctx, ifAccepted(ctx, fn))
	var batch int64
	err := a.service.store.Write(ctx, store.Actor{UserID: a.UserID, Via: via, TokenID: a.TokenID}, func(tx *store.Tx) (err error) {
		if err = fn(tx); err == nil && a.ReadOnly { // last, so that previews work
			return ErrReadOnly
		}
		if err == nil {
			batch, err = tx.UndoableBatch(ctx)
		}
		return err
	})
	if err == nil {
		*a.batch = batch
	}
	if full, ok := errors.AsType[*store.FullError](err); ok {
		return Invalid{NonField: {Msg(MsgFull, full.Group.Name, full.Free, full.Seats, full.Needed)}}
	}
	if store.Raced(err) {
		return Invalid{NonField: {Msg(MsgRaced)}}
	}
	return err
}
