package drf

import "course-access-gateway/internal/manage"

// Count is an IntegerField that may be null or blank.
func (b Body) Count(name string) manage.Field[*int64] {
	return field(b, name, func(v any) manage.Field[*int64] { return manage.ParseCount(written(v)) })
}
