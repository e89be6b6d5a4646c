package manage

import (
	"context"
	"regexp"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// The longest texts, in characters, are the plugin's.
const (
	MaxGroupName = 32
	MaxText      = 255
)

// domainName is the domain_regex of Django's EmailValidator.
var domainName = regexp.MustCompile(`^([a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?\.)+[a-zA-Z0-9-]{1,62}[a-zA-Z0-9]$`)

var groupResource = resource[store.Group]{
	table: store.GroupsTable, get: store.Tenant.Group, put: store.TenantTx.SaveGroup,
	fill: func(_ context.Context, f *form, _ store.TenantTx, g *store.Group) {
		f.text("name", textRule{required: true, longest: MaxGroupName}, &g.Name)
		f.text("description", textRule{longest: MaxText}, &g.Description)
	},
}

// Groups lists the groups that match every search term.
func (a *Admin) Groups(ctx context.Context, search []string, p store.Page) (store.List[store.Group], error) {
	return a.read().Groups(ctx, search, p)
}

// Group returns one group.
func (a *Admin) Group(ctx context.Context, id int64) (store.Group, error) {
	return a.read().Group(ctx, id)
}

// SaveGroup takes the fields name and, optionally, description.
func (a *Admin) SaveGroup(ctx context.Context, change Change, fields Fields) (store.Group, error) {
	return groupResource.save(ctx, a, change, fields)
}

// DeleteGroup removes a group with its memberships, links and rules.
func (a *Admin) DeleteGroup(ctx context.Context, id int64) error {
	return a.delete(ctx, store.GroupsTable, id)
}

var membershipResource = resource[store.Membership]{
	table: store.MembershipsTable, get: store.Tenant.Membership, put: store.TenantTx.SaveMembership,
	fill: func(ctx context.Context, f *form, tx store.TenantTx, m *store.Membership) {
		was := *m
		f.user(ctx, tx, &m.User)
		f.group(ctx, tx, &m.Group)
		f.moment("expires_at", &m.ExpiresAt)
		m.Automatic = was.Automatic && m.User.ID == was.User.ID && m.Group.ID == was.Group.ID
	},
	duplicate: func(org store.Organization) Invalid {
		if org.MultipleGroups {
			return Invalid{NonField: {Msg(MsgUniqueSet, "user, group")}}
		}
		return Invalid{"user": {Msg(MsgUnique)}}
	},
}

// Memberships lists memberships, the expired too.
func (a *Admin) Memberships(ctx context.Context, f store.MembershipFilter, p store.Page) (store.List[store.Membership], error) {
	return a.read().Memberships(ctx, f, p)
}

// Membership returns one membership.
func (a *Admin) Membership(ctx context.Context, id int64) (store.Membership, error) {
	return a.read().Membership(ctx, id)
}

// SaveMembership takes the fields user, group and, optionally, expires_at.
func (a *Admin) SaveMembership(ctx context.Context, change Change, fields Fields) (store.Membership, error) {
	user, _ := (&form{fields: fields}).value("user", false)
	a.expectUser(ctx, idOf(user))
	return membershipResource.save(ctx, a, change, fields)
}

// DeleteMembership takes a user out of a group.
func (a *Admin) DeleteMembership(ctx context.Context, id int64) error {
	return a.delete(ctx, store.MembershipsTable, id)
}

var linkResource = resource[store.Link]{
	table: store.LinksTable, get: store.Tenant.Link, put: store.TenantTx.SaveLink,
	fill: func(ctx context.Context, f *form, tx store.TenantTx, l *store.Link) {
		f.course(ctx, tx, &l.Course)
		f.group(ctx, tx, &l.Group)
	},
	duplicate: func(store.Organization) Invalid { return Invalid{NonField: {Msg(MsgUniqueSet, "course, group")}} },
}

// Links lists links.
func (a *Admin) Links(ctx context.Context, f store.LinkFilter, p store.Page) (store.List[store.Link], error) {
	if f.Course != "" {
		if f.Course = openedx.ParseCourseKey(f.Course); f.Course == "" {
			return store.List[store.Link]{}, nil
		}
	}
	return a.read().Links(ctx, f, p)
}

// Link returns one link.
func (a *Admin) Link(ctx context.Context, id int64) (store.Link, error) {
	return a.read().Link(ctx, id)
}

// SaveLink takes the fields course and group.
func (a *Admin) SaveLink(ctx context.Context, change Change, fields Fields) (store.Link, error) {
	return linkResource.save(ctx, a, change, fields)
}

// DeleteLink closes a course to a group.
func (a *Admin) DeleteLink(ctx context.Context, id int64) error {
	return a.delete(ctx, store.LinksTable, id)
}

var publicCourseResource = resource[store.PublicCourse]{
	table: store.PublicCoursesTable, get: store.Tenant.PublicCourse, put: store.TenantTx.SavePublicCourse,
	fill: func(ctx context.Context, f *form, tx store.TenantTx, p *store.PublicCourse) {
		f.course(ctx, tx, &p.Course)
	},
	duplicate: func(store.Organization) Invalid { return Invalid{"course": {Msg(MsgUnique)}} },
}

// PublicCourses lists the public courses.
func (a *Admin) PublicCourses(ctx context.Context, p store.Page) (store.List[store.PublicCourse], error) {
	return a.read().PublicCourses(ctx, p)
}

// PublicCourse returns one public course.
func (a *Admin) PublicCourse(ctx context.Context, id int64) (store.PublicCourse, error) {
	return a.read().PublicCourse(ctx, id)
}

// SavePublicCourse takes the field course.
func (a *Admin) SavePublicCourse(ctx context.Context, change Change, fields Fields) (store.PublicCourse, error) {
	return publicCourseResource.save(ctx, a, change, fields)
}

// DeletePublicCourse makes a course private again.
func (a *Admin) DeletePublicCourse(ctx context.Context, id int64) error {
	return a.delete(ctx, store.PublicCoursesTable, id)
}

var domainRule = textRule{required: true, longest: MaxText, pattern: domainName, mismatch: MsgBadDomain}

var ruleResource = resource[store.Rule]{
	table: store.RulesTable, get: store.Tenant.Rule, put: store.TenantTx.SaveRule,
	fill: func(ctx context.Context, f *form, tx store.TenantTx, r *store.Rule) {
		f.text("name", textRule{required: true, longest: MaxText}, &r.Name)
		f.text("domain", domainRule, &r.Domain)
		f.group(ctx, tx, &r.Group)
	},
}

// Rules lists the rules of a group, or of all groups for 0.
func (a *Admin) Rules(ctx context.Context, groupID int64, p store.Page) (store.List[store.Rule], error) {
	return a.read().Rules(ctx, groupID, p)
}

// Rule returns one rule.
func (a *Admin) Rule(ctx context.Context, id int64) (store.Rule, error) {
	return a.read().Rule(ctx, id)
}

// SaveRule takes the fields name, domain and group.
func (a *Admin) SaveRule(ctx context.Context, change Change, fields Fields) (store.Rule, error) {
	return ruleResource.save(ctx, a, change, fields)
}

// DeleteRule removes a rule. The memberships that it made stay.
func (a *Admin) DeleteRule(ctx context.Context, id int64) error {
	return a.delete(ctx, store.RulesTable, id)
}
