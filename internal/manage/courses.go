package manage

import (
	"context"
	"strings"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// Course returns a course by any spelling of its key, if it passes the filter.
func (a *Admin) Course(ctx context.Context, key string, f store.CourseFilter) (store.Course, error) {
	if key = openedx.ParseCourseKey(key); key == "" {
		return store.Course{}, ErrNotFound
	}
	return a.read().Course(ctx, key, f)
}

// askedCourse reads a key from a query string, where a "+" that was not escaped arrives as a space.
func askedCourse(text string) (string, error) {
	if text == "" {
		return "", Invalid{"course": {Msg(MsgRequired)}}
	}
	key := openedx.ParseCourseKey(strings.ReplaceAll(strings.TrimSpace(text), " ", "+"))
	if key == "" {
		return "", Invalid{"course": {Msg(MsgBadCourse, text)}}
	}
	return key, nil
}
