package manage

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// maxListItems bounds an organization's hosts, its claims and its admins.
const maxListItems = 1000

var hostName = regexp.MustCompile(`^([a-z0-9_]([a-z0-9_.-]{0,251}[a-z0-9])?|\[[0-9a-f:.]{2,45}\])(:[0-9]{1,5})?$`)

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
		if _, given := fields["course_orgs"]; !given { // it claims its own name, if it can
			(&form{fields: Fields{"course_orgs": []string{want.ShortName}}}).claims(&want, others)
		}
		if want.ID, err = tx.DefineOrganization(ctx, want.ShortName, uuid); err != nil {
			return err
		}
		org, err = saveOrganization(ctx, tx.Tenant(want.ID), was, want)
		return err
	})
	return org, err
}

// UpdateOrganization changes the fields that are given: mode (null for the configured one) and
// multiple_groups, and for staff also short_name and the lists hosts, course_orgs and admins (user ids).
func (a *Admin) UpdateOrganization(ctx context.Context, fields Fields) (org store.Organization, err error) {
	for _, name := range []string{"short_name", "hosts", "course_orgs", "admins"} {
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
		org, err = saveOrganization(ctx, own, was, want)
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

// organization returns org with the fields set.
func (f *form) organization(org store.Organization, others []store.Organization) store.Organization {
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

	f.hosts(&org, others)
	f.claims(&org, others)
	if ids, given := f.list("admins", maxListItems); given {
		org.Admins = nil
		for _, text := range ids {
			id := ParseID(text)
			if id == 0 {
				f.reject("admins", MsgBadUser, text)
			}
			org.Admins = append(org.Admins, store.UserRef{ID: id})
		}
	}
	return org
}

func (f *form) hosts(org *store.Organization, others []store.Organization) {
	f.holdings("hosts", org, others, func(o *store.Organization) *[]string { return &o.Hosts }, MsgBadHost,
		func(host string) bool { return hostName.MatchString(strings.ToLower(host)) })
}

func (f *form) claims(org *store.Organization, others []store.Organization) {
	f.holdings("course_orgs", org, others, func(o *store.Organization) *[]string { return &o.Claims }, MsgBadCourseOrg,
		func(claim string) bool {
			return len(claim) <= MaxText && access.KeyOrg(openedx.ParseCourseKey("course-v1:"+claim+"+course+run")) == claim
		})
}

// holdings reads a list of names that only one organization can have.
func (f *form) holdings(name string, org *store.Organization, others []store.Organization,
	held func(*store.Organization) *[]string, malformed Format, wellFormed func(string) bool,
) {
	items, given := f.list(name, maxListItems)
	if !given {
		return
	}
	if org.Implicit && len(items) > 0 {
		f.reject(name, MsgImplicit)
		return
	}
	taken := map[string]bool{}
	for _, other := range others {
		for _, item := range *held(&other) {
			taken[access.Fold(item)] = true
		}
	}
	for _, item := range items {
		if !wellFormed(item) {
			f.reject(name, malformed, item)
		} else if taken[access.Fold(item)] {
			f.reject(name, MsgTaken, item)
		}
	}
	if f.invalid[name] == nil {
		*held(org) = items
	}
}

func saveOrganization(ctx context.Context, tx store.TenantTx, was, want store.Organization) (org store.Organization, err error) {
	if err := tx.SaveSettings(ctx, want.ShortName, want.Mode); err != nil {
		return org, err
	}
	if err := tx.SetHosts(ctx, want.ID, want.Hosts); err != nil {
		return org, err
	}
	if err := tx.SetClaims(ctx, want.ID, want.Claims); err != nil {
		return org, err
	}
	f := &form{}
	if !slices.Equal(was.Admins, want.Admins) {
		ids := make([]int64, len(want.Admins))
		for i, admin := range want.Admins {
			ids[i] = admin.ID
		}
		refused, err := tx.SetAdmins(ctx, ids)
		if err != nil {
			return org, err
		}
		for _, id := range refused {
			f.reject("admins", MsgBadUser, strconv.FormatInt(id, 10))
		}
	}
	if was.MultipleGroups != want.MultipleGroups {
		inSeveral, err := tx.SetMultipleGroups(ctx, want.MultipleGroups)
		if err != nil {
			return org, err
		}
		if inSeveral > 0 {
			f.reject("multiple_groups", MsgSeveralGroups, inSeveral)
		}
	}
	if err := f.err(); err != nil {
		return org, err
	}
	return tx.Organization(ctx)
}
