package store

import "context"

// PublicCourse opens a course to everyone.
type PublicCourse struct {
	ID     int64
	Course CourseRef
}

var publicCourseView = view[PublicCourse]{
	table: "public_courses", alias: "p", order: "p.id",
	columns: "p.id, c.key, c.name", joins: "JOIN courses c ON c.key = p.course_key",
	fields: func(p *PublicCourse) []any { return []any{&p.ID, &p.Course.Key, &p.Course.Name} },
}

// PublicCourses lists the public courses.
func (t Tenant) PublicCourses(ctx context.Context, p Page) (List[PublicCourse], error) {
	return publicCourseView.list(ctx, t.db, t.scope("p"), p)
}

// PublicCourse returns one public course.
func (t Tenant) PublicCourse(ctx context.Context, id int64) (PublicCourse, error) {
	return publicCourseView.one(ctx, t.db, t.scope("p").and("p.id = ?", id))
}

// SavePublicCourse adds a public course if its ID is 0, and otherwise updates it. It returns the ID.
func (t TenantTx) SavePublicCourse(ctx context.Context, p PublicCourse) (int64, error) {
	return t.save(ctx, PublicCoursesTable, p.ID, "course_key", p.Course.Key)
}
