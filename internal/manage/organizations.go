package manage

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// OrganizationRequest needs a short name to create an organization. Only staff may give the first six fields.
type OrganizationRequest struct {
	UUID, ShortName   Field[string] // an organization's UUID never changes
	Hosts, CourseOrgs Field[[]string]
	Admins            Field[[]ID]
	MoveUsers         Field[[]ID] // to take from other organizations

	Mode           Field[string] // "": the configured one
	MultipleGroups Field[bool]
	MembersOnly    Field[bool]
	Contact        Field[string]
}

// Organizations lists the caller's own organization, or for staff all of them.
func (a Actor) Organizations(ctx context.Context, p store.Page) (store.List[store.Organization], error) {
	if a.Staff {
		return a.service.store.Organizations(ctx, p)
	}
	org, err := a.service.store.Tenant(a.AdminOf).Organization(ctx)
	if err != nil || p.Offset > 0 {
		return store.List[store.Organization]{Count: 1}, err
	}
	return store.List[store.Organization]{Count: 1, Items: []store.Organization{org}}, nil
}

// Of returns the caller as an admin of one of those that Organizations lists, or ErrNotFound.
func (a Actor) Of(ctx context.Context, orgUUID string) (*Admin, error) {
	if !isUUID(orgUUID) {
		return nil, ErrNotFound
	}
	admin, err := a.admit(a.service.store.OrganizationByUUID(ctx, orgUUID))
	if errors.Is(err, ErrForbidden) || errors.Is(err, ErrNoOrganization) {
		return nil, ErrNotFound
	}
	return admin, err
}

// CreateOrganization is for staff. The first organization takes over all that the implicit one holds.
func (a Actor) CreateOrganization(ctx context.Context, r OrganizationRequest) (org store.Organization, err error) {
	if !a.Staff {
		return org, ErrForbidden
	}
	err = a.changeOrganizations(ctx, func(tx *store.Tx) error {
		others, err := tx.OtherOrganizations(ctx, 0)
		if err != nil {
			return err
		}
		var was store.Organization
		if len(others) == 1 && others[0].Implicit {
			was, others = others[0], nil
			was.Implicit = false
		}
		c := &check{}
		c.newUUID(r.UUID.Value, others)
		want := c.organization(r, was, others)
		if err := c.err(); err != nil {
			return err
		}
		if want.ID, err = tx.DefineOrganization(ctx, want.ShortName, r.UUID.Value); err != nil {
			return err
		}
		own := tx.Tenant(want.ID)
		if err := saveOrganization(ctx, own, was, want); err != nil {
			return err
		}
		if !r.CourseOrgs.Given && courseOrg(want.ShortName) != "" {
			if err := tx.ClaimOwnName(ctx, want.ID, want.ShortName); err != nil {
				return err
			}
		}
		org, err = own.Organization(ctx)
		return err
	})
	return org, err
}

// UpdateOrganization changes the fields that are given.
func (a *Admin) UpdateOrganization(ctx context.Context, r OrganizationRequest) (org store.Organization, err error) {
	if !a.Staff && (r.ShortName.Given || r.Hosts.Given || r.CourseOrgs.Given || r.Admins.Given || r.MoveUsers.Given) {
		return org, ErrForbidden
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
		c := &check{partial: true}
		want := c.organization(r, was, others)
		if err := c.err(); err != nil {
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

func (a Actor) changeOrganizations(ctx context.Context, fn func(*store.Tx) error) error {
	err := a.transact(ctx, store.ByHand, func(tx *store.Tx) error {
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

// isUUID reports whether text is a UUID in its canonical form.
func isUUID(text string) bool {
	id, err := uuid.Parse(text)
	return err == nil && id.String() == text
}

func (c *check) newUUID(id string, others []store.Organization) {
	if id != "" && !isUUID(id) {
		c.reject("uuid", MsgBadUUID)
	} else if slices.ContainsFunc(others, func(o store.Organization) bool { return o.UUID == id }) {
		c.reject("uuid", MsgUnique)
	}
}

// wantedOrganization is an organization as it shall be.
type wantedOrganization struct {
	store.Organization
	adminIDs  []int64 // nil: the admins stay
	newcomers []int64
}

// organization returns org with the fields set.
func (c *check) organization(r OrganizationRequest, org store.Organization, others []store.Organization) wantedOrganization {
	c.text("short_name", r.ShortName, textRule{required: true, longest: MaxText}, &org.ShortName)
	if slices.ContainsFunc(others, func(o store.Organization) bool { return strings.EqualFold(o.ShortName, org.ShortName) }) {
		c.reject("short_name", MsgUnique)
	}
	if r.Mode.usable(c, "mode", false) {
		if org.Mode = access.Mode(r.Mode.Value); org.Mode != "" && !slices.Contains(access.Modes, org.Mode) {
			c.reject("mode", MsgBadChoice, r.Mode.Value)
		}
	}
	r.MultipleGroups.into(c, "multiple_groups", &org.MultipleGroups)
	r.MembersOnly.into(c, "members_only", &org.MembersOnly)
	c.text("contact", r.Contact, textRule{longest: MaxText}, &org.Contact)

	hosts, claims := map[string]bool{}, map[string]bool{}
	for _, other := range others {
		for _, host := range other.Hosts {
			hosts[host] = true
		}
		for _, claim := range other.Claims {
			claims[access.Fold(claim)] = !slices.Contains(other.Inherited, claim)
		}
	}
	c.holdings("hosts", r.Hosts, org.Implicit, hosts, openedx.ParseHost, MsgBadHost, &org.Hosts)
	c.holdings("course_orgs", r.CourseOrgs, org.Implicit, claims, courseOrg, MsgBadCourseOrg, &org.Claims)
	return wantedOrganization{org, c.userIDs("admins", r.Admins), c.userIDs("move_users", r.MoveUsers)}
}

// courseOrg returns its argument if that can be the org part of a course key, and otherwise "".
func courseOrg(claim string) string {
	if len(claim) > MaxText || access.KeyOrg(openedx.ParseCourseKey("course-v1:"+claim+"+course+run")) != claim {
		return ""
	}
	return claim
}

// holdings reads a list of names that only one organization can have. parse gives "" for a malformed one.
func (c *check) holdings(name string, list Field[[]string], implicit bool, taken map[string]bool, parse func(string) string, malformed Format, held *[]string) {
	if !usableList(c, name, list) {
		return
	}
	items := slices.Clone(list.Value)
	if implicit && len(items) > 0 {
		c.reject(name, MsgImplicit)
		return
	}
	for i, item := range items {
		if items[i] = parse(item); items[i] == "" {
			c.reject(name, malformed, item)
		} else if taken[access.Fold(items[i])] {
			c.reject(name, MsgTaken, item)
		}
	}
	*held = items
}

// userIDs returns nil if the list is not given.
func (c *check) userIDs(name string, list Field[[]ID]) []int64 {
	if !usableList(c, name, list) {
		return nil
	}
	ids := make([]int64, len(list.Value))
	for i, id := range list.Value {
		if ids[i] = id.Number; id.Number == 0 {
			c.reject(name, MsgBadUser, id.Text)
		}
	}
	return ids
}

func (c *check) rejectUsers(name string, format Format, ids []int64) {
	for _, id := range ids {
		c.reject(name, format, strconv.FormatInt(id, 10))
	}
}

func saveOrganization(ctx context.Context, tx store.TenantTx, was store.Organization, want wantedOrganization) error {
	if err := tx.SaveSettings(ctx, want.Organization); err != nil {
		return err
	}
	if want.MembersOnly && !was.MembersOnly {
		tx.ForeseeLosses()
	}
	if err := tx.SetHosts(ctx, want.ID, want.Hosts); err != nil {
		return err
	}
	if err := tx.SetClaims(ctx, want.ID, want.Claims); err != nil {
		return err
	}
	c := &check{}
	if was.MultipleGroups != want.MultipleGroups {
		inSeveral, err := tx.SetMultipleGroups(ctx, want.MultipleGroups)
		if err != nil {
			return err
		}
		if inSeveral > 0 {
			c.reject("multiple_groups", MsgSeveralGroups, inSeveral)
		}
	}
	if len(want.newcomers) > 0 {
		unknown, err := tx.MoveUsers(ctx, want.newcomers)
		if err != nil {
			return err
		}
		c.rejectUsers("move_users", MsgBadUser, unknown)
	}
	if want.adminIDs != nil {
		unknown, foreign, err := tx.SetAdmins(ctx, want.adminIDs)
		if err != nil {
			return err
		}
		c.rejectUsers("admins", MsgBadUser, unknown)
		c.rejectUsers("admins", MsgForeignAdmin, foreign)
	}
	return c.err()
}
