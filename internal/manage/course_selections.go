package manage

import (
	"context"

	"course-access-gateway/internal/store"
)

// OpenCourses opens courses to a group or to Everyone, all or none. It returns how many were not open already.
func (a *Admin) OpenCourses(ctx context.Context, s store.CourseSelection, groupID int64) (int64, error) {
	return a.changeCourses(ctx, groupID, func(tx store.TenantTx) (int64, error) { return tx.OpenCourses(ctx, s, groupID) })
}

// CloseCourses undoes OpenCourses.
func (a *Admin) CloseCourses(ctx context.Context, s store.CourseSelection, groupID int64) (int64, error) {
	return a.changeCourses(ctx, groupID, func(tx store.TenantTx) (int64, error) { return tx.CloseCourses(ctx, s, groupID) })
}

func (a *Admin) changeCourses(ctx context.Context, groupID int64, change func(store.TenantTx) (int64, error)) (n int64, err error) {
	err = a.write(ctx, func(tx store.TenantTx) (err error) {
		c := &check{}
		if groupID != Everyone {
			c.group(ctx, tx, SetID(groupID), &store.GroupRef{})
		}
		if err = c.err(); err == nil {
			n, err = change(tx)
		}
		return err
	})
	return n, err
}

// ForgetCourse removes a key that was typed, and that no source has named, with its links.
func (a *Admin) ForgetCourse(ctx context.Context, key string) error {
	key, err := askedCourse(key)
	if err != nil {
		return err
	}
	return a.write(ctx, func(tx store.TenantTx) error { return tx.ForgetCourse(ctx, key) })
}
