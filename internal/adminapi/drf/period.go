package drf

import (
	"errors"
	"maps"
	"time"

	"course-access-gateway/internal/manage"
)

// Period reads ?since= and ?until=.
func (q Query) Period() manage.Period {
	period, err := manage.ParsePeriod(q.Get("since"), q.Get("until"), time.UTC)
	invalid, _ := errors.AsType[manage.Invalid](err)
	maps.Copy(q.invalid, invalid)
	return period
}
