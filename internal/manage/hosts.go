package manage

import (
	"context"
	"errors"
	"net/netip"
	"strings"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// At returns the caller as an admin of the organization that a request to host is about, or of the one with
// orgUUID if that is not empty, which only staff may give.
func (a Actor) At(ctx context.Context, host, orgUUID string) (*Admin, error) {
	if orgUUID != "" && a.Staff {
		if !isUUID(orgUUID) {
			return nil, Invalid{"organization_uuid": {Msg(MsgBadUUID)}}
		}
		return a.admit(a.service.store.OrganizationByUUID(ctx, orgUUID))
	}
	admin, err := a.admit(a.organizationAt(ctx, host))
	if err == nil && orgUUID != "" {
		return nil, ErrStaffParameter
	}
	return admin, err
}

// Home is At for a person at a browser, where staff who would have to name an organization get the first.
func (a Actor) Home(ctx context.Context, host string) (*Admin, error) {
	org, err := a.organizationAt(ctx, host)
	if errors.Is(err, ErrNameOrganization) {
		err = nil
	}
	return a.admit(org, err)
}

// organizationAt returns the host's owner. Where there is none, an admin gets their own organization, and
// staff the first, with ErrNameOrganization unless it is the only one.
func (a Actor) organizationAt(ctx context.Context, host string) (store.Organization, error) {
	db := a.service.store
	org, err := db.OrganizationAt(ctx, host)
	switch unowned := errors.Is(err, ErrNotFound); {
	case a.AdminOf != 0 && (unowned || err == nil && !a.Staff && a.service.SharedHost(host)):
		return db.Tenant(a.AdminOf).Organization(ctx)
	case !unowned:
		return org, err
	}
	all, err := db.Organizations(ctx, store.Page{Limit: 1})
	switch {
	case err != nil:
		return org, err
	case len(all.Items) == 0:
		return org, ErrNotFound
	case all.Count > 1:
		return all.Items[0], ErrNameOrganization
	}
	return all.Items[0], nil
}

// SharedHost reports whether host is the admin port's own address, which every organization's admins use,
// even if one organization has it among its hosts.
func (s *Service) SharedHost(host string) bool {
	name := openedx.HostName(openedx.ParseHost(host))
	_, notIP := netip.ParseAddr(strings.Trim(name, "[]"))
	return notIP == nil || name == "localhost" || name != "" && name == openedx.HostName(openedx.ParseHost(s.adminHost))
}

// HostWarnings tells staff of the names that two organizations share, one of them with a port. It tells of
// those that concern one organization, or of all for 0.
func (a Actor) HostWarnings(ctx context.Context, orgID int64) (warnings []Message, err error) {
	if !a.Staff {
		return nil, nil
	}
	all, err := a.service.store.Organizations(ctx, store.Page{})
	owners := map[string]store.Organization{}
	for _, org := range all.Items {
		for _, host := range org.Hosts {
			owners[host] = org
		}
	}
	for _, org := range all.Items {
		for _, host := range org.Hosts {
			name := openedx.HostName(host)
			if other, owned := owners[name]; owned && other.ID != org.ID && (orgID == 0 || orgID == org.ID || orgID == other.ID) {
				warnings = append(warnings, Msg(MsgSharedName, org.ShortName, host, other.ShortName, name))
			}
		}
	}
	return warnings, err
}
