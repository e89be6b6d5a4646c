package console

import (
	"errors"
	"time"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// period reads the query's since and until, on the admin's own clock.
func (r *request) period() (manage.Period, error) {
	return manage.ParsePeriod(r.Query.Get("since"), r.Query.Get("until"), r.timeZone())
}

// showAccessAt asks for a course and a time, and says who could open it then.
func showAccessAt(r *request) error {
	choices, err := r.courseChoices(0)
	if err != nil {
		return err
	}
	r.form = r.in.URL.Query()
	d := data{"Choices": choices, "Past": nil}
	page := func(r *request) error { return r.show("access_at", d) }
	key := r.Query.Get("course")
	at, err := manage.ParseMoment("at", r.Query.Get("at"), r.timeZone(), false)
	if err != nil || key == "" {
		return r.retryOrShow(err, page, "at")
	}
	var past manage.PastAccess
	if r.Query.Has("csv") {
		if past, err = r.Admin.AccessAt(r.ctx, key, at, store.Page{}); err != nil {
			return err
		}
		return r.sendCSV("access.csv", past.WriteCSV)
	}
	holders, err := readPage(r, "page", pageSize, func(p store.Page) (_ store.List[store.Holder], err error) {
		past, err = r.Admin.AccessAt(r.ctx, key, at, p)
		return past.Holders, err
	})
	if errors.Is(err, manage.ErrNotFound) {
		err = manage.Invalid{"course": {manage.Msg(manage.MsgBadCourse, key)}}
	}
	if err == nil {
		d["Past"], d["Holders"] = past, holders
	}
	return r.retryOrShow(err, page, "course")
}

func (r *request) retryOrShow(err error, page handler, names ...string) error {
	if err != nil {
		return r.retry(err, page, names...)
	}
	return page(r)
}

// usageBar is a day in the chart, whose unit is a day across and a member up.
type usageBar struct {
	X          int
	Y, Members int64
}

func showUsage(r *request) error {
	group, err := r.Admin.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	r.form = r.in.URL.Query()
	d := data{"Group": group, "Usage": nil}
	period, err := r.period()
	var usage manage.Usage
	if err == nil {
		usage, err = r.Admin.GroupUsage(r.ctx, group.ID, period, r.timeZone())
	}
	if err == nil {
		var bars []usageBar
		var months []manage.UsageDay
		for i, day := range usage.Days {
			if day.Members > 0 {
				bars = append(bars, usageBar{i, usage.Peak.Members - day.Members, day.Members})
			}
			if i == 0 || day.Start.Day() == 1 {
				months = append(months, day)
			}
			month := &months[len(months)-1]
			month.Members, month.Seats = max(month.Members, day.Members), max(month.Seats, day.Seats)
		}
		d["Usage"], d["Bars"], d["Months"] = usage, bars, months
		r.form.Set("since", usage.Since.In(r.timeZone()).Format(time.DateOnly))
		r.form.Set("until", usage.Until.In(r.timeZone()).Format(time.DateOnly))
	}
	return r.retryOrShow(err, func(r *request) error { return r.show("usage", d) }, "since", "until")
}
