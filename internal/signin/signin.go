// Package signin turns a gateway token, a console session or a token of the LMS into a manage.Caller.
package signin

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	// touchInterval is how exact a token's time of last use is.
	touchInterval = time.Minute
	// firstQueryTimeout bounds the first query of a request, so that a frozen database gives an error, not a hang.
	firstQueryTimeout = 15 * time.Second
	// maxHostsAsked bounds the hosts under which the LMS is asked about one credential.
	maxHostsAsked = 4
	// hostRejected is Django's status for a Host outside ALLOWED_HOSTS.
	hostRejected = 400
)

// The refusals. A user who may do nothing here gets manage.ErrInactive or manage.ErrForbidden.
var (
	ErrBadCredential  = errors.New("the token is unknown, revoked or expired")
	ErrThrottled      = errors.New("too many sign-ins have failed")
	ErrLMSUnavailable = errors.New("the LMS did not say who the caller is")
)

// Options are the parts of a Service. Without the LMS's tokens, only Store is needed.
type Options struct {
	Store      *store.Store
	Identities *identity.Resolver
	LMS        openedx.Site           // a Host that the LMS accepts
	SharedHost func(host string) bool // whether every organization's admins use it
}

// Service is safe for concurrent use.
type Service struct {
	opts     Options
	throttle *throttle
}

// New returns a Service.
func New(o Options) *Service { return &Service{o, newThrottle()} }

// admit is the one place where a Caller is made.
func admit(r store.Rights) (manage.Caller, error) {
	switch {
	case !r.Active:
		return manage.Caller{}, manage.ErrInactive
	case !r.Staff && r.AdminOf == 0 && r.ManagesIn == 0:
		return manage.Caller{}, manage.ErrForbidden
	}
	return manage.Caller{Rights: r}, nil
}

// ByToken returns the owner of a gateway token.
func (s *Service) ByToken(ctx context.Context, secret string) (manage.Caller, error) {
	ctx, cancel := context.WithTimeout(ctx, firstQueryTimeout)
	defer cancel()
	token, err := s.opts.Store.TokenByHash(ctx, manage.HashSecret(secret))
	return s.holder(ctx, token, err)
}

func (s *Service) holder(ctx context.Context, token store.Token, err error) (manage.Caller, error) {
	if errors.Is(err, store.ErrNotFound) || token.ExpiresAt != nil && !token.ExpiresAt.After(time.Now()) {
		return manage.Caller{}, ErrBadCredential
	}
	if err != nil {
		return manage.Caller{}, err
	}
	c, err := admit(store.Rights{Username: token.Username, Active: true, Staff: true}) // a set-up token
	if token.UserID != 0 {
		c, err = s.ByUserID(ctx, token.UserID)
	}
	if err != nil {
		return manage.Caller{}, err
	}
	c.TokenID, c.ReadOnly = token.ID, token.ReadOnly
	if token.LastUsedAt == nil || time.Since(*token.LastUsedAt) > touchInterval {
		_ = s.opts.Store.TouchToken(ctx, token.ID) // only a hint for admins, which the next request tries again
	}
	return c, nil
}

// ByUserID returns a user who was identified before, with the rights that the directory now gives them.
func (s *Service) ByUserID(ctx context.Context, id int64) (manage.Caller, error) {
	rights, err := s.opts.Store.Rights(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return manage.Caller{}, manage.ErrInactive
	}
	if err != nil {
		return manage.Caller{}, err
	}
	return admit(rights)
}

// ByLMS returns the owner of one of the LMS's own tokens, sent to host from the address client. It may
// also fail with ErrThrottled or ErrLMSUnavailable.
func (s *Service) ByLMS(ctx context.Context, cred openedx.Credential, host string, client netip.Addr) (manage.Caller, error) {
	first, cancel := context.WithTimeout(ctx, firstQueryTimeout)
	defer cancel()
	org, err := s.opts.Store.OrganizationAt(first, host)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return manage.Caller{}, err
	}
	user, err := s.identify(ctx, s.sitesToAsk(org, host), cred, client)
	if err != nil {
		return manage.Caller{}, err
	}
	if user.Home = host; s.opts.SharedHost(host) { // it says nothing of where they belong
		user.Home = ""
	}
	learner, err := user.Learner(ctx)
	if err != nil {
		return manage.Caller{}, err
	}
	rights := store.Rights{UserID: learner.ID, Username: learner.Username, Active: learner.InGoodStanding()}
	if learner.Administers(learner.OrgID) {
		rights.AdminOf = learner.OrgID
	}
	if rights.Staff, err = user.Staff(ctx); err != nil {
		return manage.Caller{}, lmsFailure(err)
	}
	if !rights.Staff && rights.AdminOf == 0 {
		stored, err := s.opts.Store.Rights(ctx, learner.ID)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return manage.Caller{}, err
		}
		rights.ManagesIn = stored.ManagesIn
	}
	c, err := admit(rights)
	if err == nil {
		s.throttle.trust(cred)
	}
	return c, err
}

// sitesToAsk lists the hosts under which to ask the LMS, likeliest first. The admin port's own is among
// them only if it is the organization's.
func (s *Service) sitesToAsk(org store.Organization, host string) []openedx.Site {
	name := openedx.HostName(openedx.ParseHost(host))
	sites := []openedx.Site{s.opts.LMS}
	for _, h := range org.Hosts {
		if site := (openedx.Site{Host: h, Proto: s.opts.LMS.Proto}); h == name {
			sites = slices.Insert(sites, 0, site)
		} else {
			sites = append(sites, site)
		}
	}
	return sites[:min(len(sites), maxHostsAsked)]
}

func (s *Service) identify(ctx context.Context, sites []openedx.Site, cred openedx.Credential, client netip.Addr) (user *identity.User, err error) {
	if i := slices.IndexFunc(sites, func(site openedx.Site) bool { return s.opts.Identities.Remembers(site, cred) }); i >= 0 {
		user, err = s.opts.Identities.Identify(ctx, sites[i], cred)
		return user, lmsFailure(err)
	}
	done, err := s.throttle.admit(ctx, cred, client)
	if err != nil {
		return nil, err
	}
	for _, site := range sites {
		if user, err = s.opts.Identities.Identify(ctx, site, cred); !openedx.HasStatus(err, hostRejected) {
			break
		}
	}
	done(err == nil)
	return user, lmsFailure(err)
}

func lmsFailure(err error) error {
	switch {
	case err == nil:
		return nil
	case identity.Refused(err):
		return ErrBadCredential
	}
	return fmt.Errorf("%w: %w", ErrLMSUnavailable, err)
}
