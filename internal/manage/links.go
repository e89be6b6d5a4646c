package manage

import (
	"context"
	"errors"

	"course-access-gateway/internal/store"
)

// Everyone stands for a group in OpenCourse and CloseCourse, which then make a course public or private.
const Everyone = 0

// LinkRequest needs a course and a group.
type LinkRequest struct {
	Course        Field[string]
	Group         Field[ID]
	AutoEnrolment AutoEnrolmentRequest
}

var linkResource = resource[store.Link]{
	table: store.LinksTable, get: store.Tenant.Link, put: store.TenantTx.SaveLink,
	duplicate: func(store.Organization) Invalid { return Invalid{NonField: {Msg(MsgUniqueSet, "course, group")}} },
}

// SaveLink adds or changes a link.
func (a *Admin) SaveLink(ctx context.Context, change Change, r LinkRequest) (store.Link, error) {
	return linkResource.save(ctx, a, change, func(c *check, tx store.TenantTx, l *store.Link) {
		was := *l
		c.course(ctx, tx, r.Course, &l.Course)
		c.group(ctx, tx, r.Group, &l.Group)
		a.autoEnrolment(c, r.AutoEnrolment, l.Course.Key != was.Course.Key || l.Group.ID != was.Group.ID, &l.AutoEnrolment)
	})
}

// DeleteLink closes a course to a group.
func (a *Admin) DeleteLink(ctx context.Context, id int64) error {
	return a.delete(ctx, store.LinksTable, id)
}

// OpenCourse opens a course to a group, unless it is open already.
func (a *Admin) OpenCourse(ctx context.Context, key string, groupID int64) (err error) {
	if groupID == Everyone {
		_, err = a.SavePublicCourse(ctx, Create, PublicCourseRequest{Course: Set(key)})
	} else {
		_, err = a.SaveLink(ctx, Create, LinkRequest{Course: Set(key), Group: SetID(groupID)})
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
	if rules := course.RulesOf(groupID); len(rules) > 0 && !course.Linked(groupID) {
		return Invalid{NonField: {Msg(MsgByRule, rules[0].Pattern)}}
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
