package adminapi

import (
	"context"
	"time"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// The plugin's five resources that can be written. Like the plugin's, their lists take no filter.

type groupRefJSON struct {
	ID   int64  `json:"id"`
	Name string `json:"name"`
}

type courseRefJSON struct {
	Key  string `json:"id"`
	Name string `json:"name"`
}

type userRefJSON struct {
	ID       int64  `json:"id"`
	Email    string `json:"email"`
	Username string `json:"username"`
}

func showUserRef(u store.UserRef) userRefJSON { return userRefJSON{u.ID, u.Email, u.Username} }

// inUTC keeps answers the same whatever the replica's time zone.
func inUTC(t *time.Time) *time.Time {
	if t == nil {
		return nil
	}
	return new(t.UTC())
}

type groupJSON struct {
	ID          int64  `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
}

func groupRoutes() []route {
	return resource[store.Group, groupJSON]{
		path: "course-access-groups/", name: "Course Access Group",
		fields: fieldInfos{
			"id":          idField,
			"name":        {Type: "string", Required: true, Label: "Name", MaxLength: manage.MaxGroupName},
			"description": {Type: "string", Label: "Description", HelpText: "An optional description about this group.", MaxLength: manage.MaxText},
		},
		list: func(a *manage.Admin, ctx context.Context, p store.Page) (store.List[store.Group], error) {
			return a.Groups(ctx, nil, p)
		},
		get: (*manage.Admin).Group, save: (*manage.Admin).SaveGroup, delete: (*manage.Admin).DeleteGroup,
		show: func(g store.Group) groupJSON { return groupJSON(g) },
	}.routes()
}

type membershipJSON struct {
	ID        int64        `json:"id"`
	User      userRefJSON  `json:"user"`
	Group     groupRefJSON `json:"group"`
	ExpiresAt *time.Time   `json:"expires_at,omitempty"`
}

func membershipRoutes() []route {
	return resource[store.Membership, membershipJSON]{
		path: "memberships/", name: "Membership", postPatches: true,
		fields: fieldInfos{"id": idField, "user": {Type: "field", Required: true, Label: "User"}, "group": groupField, "expires_at": expiryField},
		list: func(a *manage.Admin, ctx context.Context, p store.Page) (store.List[store.Membership], error) {
			return a.Memberships(ctx, store.MembershipFilter{}, p)
		},
		get: (*manage.Admin).Membership, save: (*manage.Admin).SaveMembership, delete: (*manage.Admin).DeleteMembership,
		show: func(m store.Membership) membershipJSON {
			return membershipJSON{m.ID, showUserRef(m.User), groupRefJSON(m.Group), inUTC(m.ExpiresAt)}
		},
	}.routes()
}

type linkJSON struct {
	ID     int64         `json:"id"`
	Course courseRefJSON `json:"course"`
	Group  groupRefJSON  `json:"group"`
}

func linkRoutes() []route {
	return resource[store.Link, linkJSON]{
		path: "group-courses/", name: "Group Course", postPatches: true,
		fields: fieldInfos{"id": idField, "course": courseField, "group": groupField},
		list: func(a *manage.Admin, ctx context.Context, p store.Page) (store.List[store.Link], error) {
			return a.Links(ctx, store.LinkFilter{}, p)
		},
		get: (*manage.Admin).Link, save: (*manage.Admin).SaveLink, delete: (*manage.Admin).DeleteLink,
		show: func(l store.Link) linkJSON { return linkJSON{l.ID, courseRefJSON(l.Course), groupRefJSON(l.Group)} },
	}.routes()
}

type publicCourseJSON struct {
	ID     int64         `json:"id"`
	Course courseRefJSON `json:"course"`
}

func publicCourseRoutes() []route {
	return resource[store.PublicCourse, publicCourseJSON]{
		path: "public-courses/", name: "Public Course",
		fields: fieldInfos{"id": idField, "course": courseField},
		list:   (*manage.Admin).PublicCourses,
		get:    (*manage.Admin).PublicCourse, save: (*manage.Admin).SavePublicCourse, delete: (*manage.Admin).DeletePublicCourse,
		show: func(p store.PublicCourse) publicCourseJSON { return publicCourseJSON{p.ID, courseRefJSON(p.Course)} },
	}.routes()
}

type ruleJSON struct {
	ID     int64        `json:"id"`
	Name   string       `json:"name"`
	Domain string       `json:"domain"`
	Group  groupRefJSON `json:"group"`
}

func ruleRoutes() []route {
	return resource[store.Rule, ruleJSON]{
		path: "membership-rules/", name: "Membership Rule", postPatches: true,
		fields: fieldInfos{
			"id":     idField,
			"name":   {Type: "string", Required: true, Label: "Name", HelpText: "A description for this assignment rule.", MaxLength: manage.MaxText},
			"domain": {Type: "string", Required: true, Label: "Domain", HelpText: `The learner email domain e.g. "example.com".`, MaxLength: manage.MaxText},
			"group":  groupField,
		},
		list: func(a *manage.Admin, ctx context.Context, p store.Page) (store.List[store.Rule], error) {
			return a.Rules(ctx, 0, p)
		},
		get: (*manage.Admin).Rule, save: (*manage.Admin).SaveRule, delete: (*manage.Admin).DeleteRule,
		show: func(r store.Rule) ruleJSON { return ruleJSON{r.ID, r.Name, r.Domain, groupRefJSON(r.Group)} },
	}.routes()
}
