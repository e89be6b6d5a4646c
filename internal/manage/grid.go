package manage

import (
	"context"
	"errors"

	"course-access-gateway/internal/store"
)

// Everyone stands for a group in OpenCourse and CloseCourse, which then make a course public or private.
const Everyone = 0

// OpenCourse opens a course to a group, unless it is open already.
func (a *Admin) OpenCourse(ctx context.Context, key string, groupID int64) (err error) {
	if groupID == Everyone {
		_, err = a.SavePublicCourse(ctx, Create, Fields{"course": key})
	} else {
		_, err = a.SaveLink(ctx, Create, Fields{"course": key, "group": groupID})
	}
	invalid, _ := errors.AsType[Invalid](err)
	for _, problems := range invalid {
		if format := problems[0].Format; format == MsgUnique || format == MsgUniqueSet {
			return nil
		}
	}
	return err
}

// CloseCourse closes a course to a group, unless it is closed already.
func (a *Admin) CloseCourse(ctx context.Context, key string, groupID int64) error {
	course, err := a.Course(ctx, key, store.CourseFilter{})
	if err != nil {
		return err
	}
	if groupID == Everyone {
		err = a.DeletePublicCourse(ctx, course.PublicID)
	}
	for _, link := range course.Links {
		if link.Group.ID == groupID {
			err = a.DeleteLink(ctx, link.ID)
		}
	}
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// GroupSizes says how much each group holds. It leaves out those that do not exist.
func (a *Admin) GroupSizes(ctx context.Context, ids ...int64) ([]store.GroupSize, error) {
	return a.read().GroupSizes(ctx, ids)
}
