package manage

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	// touchInterval is how exact a token's time of last use is.
	touchInterval = time.Minute
	// signInTimeout bounds the first query of a request, so that a frozen database gives an error, not a hang.
	signInTimeout = 15 * time.Second
	// maxProbeHosts bounds the hosts under which the LMS is asked about one credential.
	maxProbeHosts = 4
	// hostRejected is Django's status for a Host outside ALLOWED_HOSTS.
	hostRejected = 400
)

// Caller is an active user who is staff or an organization's admin. The methods that return one refuse
// everyone else, with ErrBadCredential, ErrInactive or ErrForbidden. It holds for one request.
type Caller struct {
	store.Rights       // UserID is 0 for a set-up token, which counts as staff
	TokenID      int64 // 0 unless they came with a gateway token
	service      *Service
}

func (s *Service) caller(r store.Rights) (Caller, error) {
	switch {
	case !r.Active:
		return Caller{}, ErrInactive
	case !r.Staff && r.AdminOf == 0:
		return Caller{}, ErrForbidden
	}
	return Caller{Rights: r, service: s}, nil
}

// ByToken returns the owner of a gateway token.
func (s *Service) ByToken(ctx context.Context, secret string) (Caller, error) {
	ctx, cancel := context.WithTimeout(ctx, signInTimeout)
	defer cancel()
	token, err := s.store.TokenByHash(ctx, hashToken(secret))
	return s.holder(ctx, token, err)
}

// ByTokenID returns the owner of a gateway token that was presented before, if it still works.
func (s *Service) ByTokenID(ctx context.Context, id int64) (Caller, error) {
	ctx, cancel := context.WithTimeout(ctx, signInTimeout)
	defer cancel()
	token, err := s.store.Token(ctx, id)
	return s.holder(ctx, token, err)
}

func (s *Service) holder(ctx context.Context, token store.Token, err error) (Caller, error) {
	if errors.Is(err, store.ErrNotFound) || token.ExpiresAt != nil && !token.ExpiresAt.After(time.Now()) {
		return Caller{}, ErrBadCredential
	}
	if err != nil {
		return Caller{}, err
	}
	var c Caller
	if token.UserID == 0 {
		c, err = s.caller(store.Rights{Username: token.Username, Active: true, Staff: true})
	} else {
		c, err = s.ByUserID(ctx, token.UserID)
	}
	if err != nil {
		return Caller{}, err
	}
	c.TokenID = token.ID
	if token.LastUsedAt == nil || time.Since(*token.LastUsedAt) > touchInterval {
		_ = s.store.TouchToken(ctx, token.ID) // only a hint for admins, which the next request tries again
	}
	return c, nil
}

// ByUserID returns a user who was identified before, with the rights that the directory now gives them.
func (s *Service) ByUserID(ctx context.Context, id int64) (Caller, error) {
	rights, err := s.store.Rights(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return Caller{}, ErrInactive
	}
	if err != nil {
		return Caller{}, err
	}
	return s.caller(rights)
}

// ByLMS returns the owner of one of the LMS's own tokens, sent to host from the address client. It may
// also fail with ErrThrottled or ErrLMSUnavailable.
func (s *Service) ByLMS(ctx context.Context, cred openedx.Credential, host string, client netip.Addr) (Caller, error) {
	first, cancel := context.WithTimeout(ctx, signInTimeout)
	defer cancel()
	org, err := s.store.OrganizationAt(first, host)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return Caller{}, err
	}
	user, err := s.identify(ctx, s.probeSites(org, host), cred, client)
	if err != nil {
		return Caller{}, err
	}
	if user.Home = host; s.sharedHost(host) { // it says nothing of where they belong
		user.Home = ""
	}
	learner, err := user.Learner(ctx)
	if err != nil {
		return Caller{}, err
	}
	rights := store.Rights{UserID: learner.ID, Username: learner.Username, Active: learner.InGoodStanding()}
	if learner.Administers(learner.OrgID) {
		rights.AdminOf = learner.OrgID
	}
	if rights.Staff, err = user.Staff(ctx); err != nil {
		return Caller{}, lmsFailure(err)
	}
	c, err := s.caller(rights)
	if err == nil {
		s.probes.trust(cred)
	}
	return c, err
}

// probeSites lists the hosts under which to ask the LMS, likeliest first. The admin port's own is among
// them only if it is the organization's.
func (s *Service) probeSites(org store.Organization, host string) []openedx.Site {
	name := openedx.HostName(openedx.ParseHost(host))
	sites := []openedx.Site{s.lms}
	for _, h := range org.Hosts {
		if site := (openedx.Site{Host: h, Proto: s.lms.Proto}); h == name {
			sites = slices.Insert(sites, 0, site)
		} else {
			sites = append(sites, site)
		}
	}
	return sites[:min(len(sites), maxProbeHosts)]
}

func (s *Service) identify(ctx context.Context, sites []openedx.Site, cred openedx.Credential, client netip.Addr) (user *identity.User, err error) {
	if i := slices.IndexFunc(sites, func(site openedx.Site) bool { return s.identities.Remembers(site, cred) }); i >= 0 {
		user, err = s.identities.Identify(ctx, sites[i], cred)
		return user, lmsFailure(err)
	}
	done, err := s.probes.admit(ctx, cred, client)
	if err != nil {
		return nil, err
	}
	for _, site := range sites {
		if user, err = s.identities.Identify(ctx, site, cred); !openedx.HasStatus(err, hostRejected) {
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
