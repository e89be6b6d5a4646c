package store

import "context"

// Link opens a course to a group.
type Link struct {
	ID            int64
	Course        CourseRef
	Group         GroupRef
	AutoEnrolment AutoEnrolment
}

// LinkFilter narrows a list of links. Zero fields do not.
type LinkFilter struct{ Group int64 }

var linkView = view[Link]{
	table: "links", alias: "l", order: "l.id", columns: "l.id, c.key, c.name, g.id, g.name, l.auto_enroll, l.enrollment_mode, l.force_enrollment",
	joins: "JOIN courses c ON c.key = l.course_key JOIN groups g ON g.id = l.group_id",
	fields: func(l *Link) []any {
		how := &l.AutoEnrolment
		return []any{&l.ID, &l.Course.Key, &l.Course.Name, &l.Group.ID, &l.Group.Name, &how.On, &how.Mode, &how.Force}
	},
}

// Links lists links.
func (t Tenant) Links(ctx context.Context, f LinkFilter, p Page) (List[Link], error) {
	w := t.scope("l")
	if f.Group != 0 {
		w.and("l.group_id = ?", f.Group)
	}
	return linkView.list(ctx, t.db, w, p)
}

// Link returns one link.
func (t Tenant) Link(ctx context.Context, id int64) (Link, error) {
	return linkView.one(ctx, t.db, t.scope("l").and("l.id = ?", id))
}

// SaveLink adds a link if its ID is 0, and otherwise updates it. It returns the ID.
func (t TenantTx) SaveLink(ctx context.Context, l Link) (int64, error) {
	how := l.AutoEnrolment
	return t.save(ctx, LinksTable, l.ID, "course_key, group_id, auto_enroll, enrollment_mode, force_enrollment", l.Course.Key, l.Group.ID, how.On, how.Mode, how.Force)
}
