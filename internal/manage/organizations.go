package manage

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// maxListItems bounds an organization's hosts, its claims and its admins.
const maxListItems = 1000

// ModeOf returns the mode that holds for an organization: its own, or else the configured one.
func (s *Service) ModeOf(org store.Organization) access.Mode { return cmp.Or(org.Mode, s.mode) }

// Organizations lists the caller's own organization, or for staff all of them.
func (c Caller) Organizations(ctx context.Context, p store.Page) (store.List[store.Organization], error) {
	if c.Staff {
		return c.service.store.Organizations(ctx, p)
	}
	a, err := c.In(ctx, c.AdminOf)
	if err != nil || p.Offset > 0 {
		return store.List[store.Organization]{Count: 1}, err
	}
	return store.List[store.Organization]{Count: 1, Items: []store.Organization{a.Org}}, nil
}

// Of returns the caller as an admin of one of those that Organizations lists, or ErrNotFound.
func (c Caller) Of(ctx context.Context, orgUUID string) (*Admin, error) {
	id, ok := parseUUID(orgUUID)
	if !ok {
		return nil, ErrNotFound
	}
	a, err := c.admit(c.service.store.OrganizationByUUID(ctx, id))
	if errors.Is(err, ErrForbidden) || errors.Is(err, ErrNoOrganization) {
		return nil, ErrNotFound
	}
	return a, err
}

// CreateOrganization is for staff. It takes short_name, and optionally uuid and the other fields of
// UpdateOrganization. The first organization takes over all that the implicit one holds.
func (c Caller) CreateOrganization(ctx context.Context, fields Fields) (org store.Organization, err error) {
	if !c.Staff {
		return org, ErrForbidden
	}
	err = c.changeOrganizations(ctx, func(tx *store.Tx) error {
		others, err := tx.OtherOrganizations(ctx, 0)
		if err != nil {
			return err
		}
		var was store.Organization
		if len(others) == 1 && others[0].Implicit {
			was, others = others[0], nil
			was.Implicit = false
		}
		f := &form{fields: fields}
		uuid := f.newUUID(others)
		want := f.organization(was, others)
		if err := f.err(); err != nil {
			return err
		}
		if want.ID, err = tx.DefineOrganization(ctx, want.ShortName, uuid); err != nil {
			return err
		}
		own := tx.Tenant(want.ID)
		if err := saveOrganization(ctx, own, was, want); err != nil {
			return err
		}
		if _, given := fields["course_orgs"]; !given && courseOrg(want.ShortName) != "" {
			if err := tx.ClaimOwnName(ctx, want.ID, want.ShortName); err != nil {
				return err
			}
		}
		org, err = own.Organization(ctx)
		return err
	})
	return org, err
}

// UpdateOrganization changes the fields that are given: mode (null for the configured one) and
// multiple_groups, and for staff also short_name and the lists hosts, course_orgs, admins (user ids)
// and move_users (the ids of users to take from other organizations).
func (a *Admin) UpdateOrganization(ctx context.Context, fields Fields) (org store.Organization, err error) {
	for _, name := range []string{"short_name", "hosts", "course_orgs", "admins", "move_users"} {
		if _, given := fields[name]; given && !a.Staff {
			return org, ErrForbidden
		}
	}
	err = a.changeOrganizations(ctx, func(tx *store.Tx) error {
		own := tx.Tenant(a.Org.ID)
		was, err := own.Organization(ctx)
		if err != nil {
			return err
		}
		others, err := tx.OtherOrganizations(ctx, was.ID)
		if err != nil {
			return err
		}
		f := &form{fields: fields, partial: true}
		want := f.organization(was, others)
		if err := f.err(); err != nil {
			return err
		}
		if err := saveOrganization(ctx, own, was, want); err != nil {
			return err
		}
		org, err = own.Organization(ctx)
		return err
	})
	return org, err
}

// DeleteOrganization is for staff. So that one slip cannot lock learners out, the groups must go first.
func (a *Admin) DeleteOrganization(ctx context.Context) error {
	if !a.Staff {
		return ErrForbidden
	}
	if a.Org.Implicit {
		return Invalid{NonField: {Msg(MsgImplicit)}}
	}
	return a.changeOrganizations(ctx, func(tx *store.Tx) error {
		own := tx.Tenant(a.Org.ID)
		if _, err := own.Organization(ctx); err != nil {
			return err
		}
		groups, err := own.Groups(ctx, nil, store.Page{Limit: 1})
		if err != nil {
			return err
		}
		if groups.Count > 0 {
			return Invalid{NonField: {Msg(MsgHasGroups, groups.Count)}}
		}
		return own.DeleteOrganization(ctx)
	})
}

func (c Caller) changeOrganizations(ctx context.Context, fn func(*store.Tx) error) error {
	err := c.transact(ctx, store.ByHand, func(tx *store.Tx) error {
		if err := tx.LockOrganizations(ctx); err != nil {
			return err
		}
		return fn(tx)
	})
	if store.Duplicate(err) { // with a writer of memberships, which does not take the lock
		return Invalid{NonField: {Msg(MsgRaced)}}
	}
	return err
}

func (f *form) newUUID(others []store.Organization) string {
	v, _ := f.value("uuid", false)
	if v == nil || v == "" {
		return ""
	}
	id, ok := parseUUID(show(v))
	if !ok {
		f.reject("uuid", MsgBadUUID)
	} else if slices.ContainsFunc(others, func(o store.Organization) bool { return o.UUID == id }) {
		f.reject("uuid", MsgUnique)
	}
	return id
}

// wantedOrganization is an organization as it shall be.
type wantedOrganization struct {
	store.Organization
	adminIDs  []int64 // nil: the admins stay
	newcomers []int64
}

// organization returns org with the fields set.
func (f *form) organization(org store.Organization, others []store.Organization) wantedOrganization {
	f.text("short_name", textRule{required: true, longest: MaxText}, &org.ShortName)
	if slices.ContainsFunc(others, func(o store.Organization) bool { return strings.EqualFold(o.ShortName, org.ShortName) }) {
		f.reject("short_name", MsgUnique)
	}
	if v, given := f.value("mode", false); given && (v == nil || v == "") {
		org.Mode = ""
	} else if given {
		if org.Mode = access.Mode(show(v)); !slices.Contains(access.Modes, org.Mode) {
			f.reject("mode", MsgBadChoice, show(v))
		}
	}
	f.boolean("multiple_groups", &org.MultipleGroups)

	hosts, claims := map[string]bool{}, map[string]bool{}
	for _, other := range others {
		for _, host := range other.Hosts {
			hosts[host] = true
		}
		for _, claim := range other.Claims {
			claims[access.Fold(claim)] = !slices.Contains(other.Inherited, claim)
		}
	}
	f.holdings("hosts", org.Implicit, hosts, openedx.ParseHost, MsgBadHost, &org.Hosts)
	f.holdings("course_orgs", org.Implicit, claims, courseOrg, MsgBadCourseOrg, &org.Claims)
	return wantedOrganization{org, f.userIDs("admins"), f.userIDs("move_users")}
}

// courseOrg returns its argument if that can be the org part of a course key, and otherwise "".
func courseOrg(claim string) string {
	if len(claim) > MaxText || access.KeyOrg(openedx.ParseCourseKey("course-v1:"+claim+"+course+run")) != claim {
		return ""
	}
	return claim
}

// holdings reads a list of names that only one organization can have. parse gives "" for a malformed one.
func (f *form) holdings(name string, implicit bool, taken map[string]bool, parse func(string) string, malformed Format, held *[]string) {
	items, given := f.list(name, maxListItems)
	if !given {
		return
	}
	if implicit && len(items) > 0 {
		f.reject(name, MsgImplicit)
		return
	}
	for i, item := range items {
		if items[i] = parse(item); items[i] == "" {
			f.reject(name, malformed, item)
		} else if taken[access.Fold(items[i])] {
			f.reject(name, MsgTaken, item)
		}
	}
	*held = items
}

// userIDs returns nil if the list is not given.
func (f *form) userIDs(name string) []int64 {
	items, given := f.list(name, maxListItems)
	if !given {
		return nil
	}
	ids := make([]int64, len(items))
	for i, text := range items {
		if ids[i] = ParseID(text); ids[i] == 0 {
			f.reject(name, MsgBadUser, text)
		}
	}
	return ids
}

func (f *form) rejectUsers(name string, format Format, ids []int64) {
	for _, id := range ids {
		f.reject(name, format, strconv.FormatInt(id, 10))
	}
}

func saveOrganization(ctx context.Context, tx store.TenantTx, was store.Organization, want wantedOrganization) error {
	if err := tx.SaveSettings(ctx, want.ShortName, want.Mode); err != nil {
		return err
	}
	if err := tx.SetHosts(ctx, want.ID, want.Hosts); err != nil {
		return err
	}
	if err := tx.SetClaims(ctx, want.ID, want.Claims); err != nil {
		return err
	}
	f := &form{}
	if was.MultipleGroups != want.MultipleGroups {
		inSeveral, err := tx.SetMultipleGroups(ctx, want.MultipleGroups)
		if err != nil {
			return err
		}
		if inSeveral > 0 {
			f.reject("multiple_groups", MsgSeveralGroups, inSeveral)
		}
	}
	if len(want.newcomers) > 0 {
		unknown, err := tx.MoveUsers(ctx, want.newcomers)
		if err != nil {
			return err
		}
		f.rejectUsers("move_users", MsgBadUser, unknown)
	}
	if want.adminIDs != nil {
		unknown, foreign, err := tx.SetAdmins(ctx, want.adminIDs)
		if err != nil {
			return err
		}
		f.rejectUsers("admins", MsgBadUser, unknown)
		f.rejectUsers("admins", MsgForeignAdmin, foreign)
	}
	return f.err()
}
