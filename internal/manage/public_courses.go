package manage

import (
	"context"

	"course-access-gateway/internal/store"
)

// PublicCourseRequest needs a course.
type PublicCourseRequest struct{ Course Field[string] }

var publicCourseResource = resource[store.PublicCourse]{
	table: store.PublicCoursesTable, get: store.Tenant.PublicCourse, put: store.TenantTx.SavePublicCourse,
	duplicate: func(store.Organization) Invalid { return Invalid{"course": {Msg(MsgUnique)}} },
}

// SavePublicCourse adds or changes a public course.
func (a *Admin) SavePublicCourse(ctx context.Context, change Change, r PublicCourseRequest) (store.PublicCourse, error) {
	return publicCourseResource.save(ctx, a, change, func(c *check, tx store.TenantTx, p *store.PublicCourse) {
		c.course(ctx, tx, r.Course, &p.Course)
	})
}

// DeletePublicCourse makes a course private again.
func (a *Admin) DeletePublicCourse(ctx context.Context, id int64) error {
	return a.delete(ctx, store.PublicCoursesTable, id)
}
