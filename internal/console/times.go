package console

import (
	"regexp"
	"strings"
	"time"
	_ "time/tzdata" // the image has no zone files

	"course-access-gateway/internal/manage"
)

const (
	// zoneCookie holds the name of the browser's time zone. console.js sets it.
	zoneCookie = "gateway_zone"
	// furthestEndYears bounds an end date, so that a slip in the year is not taken for a wish.
	furthestEndYears = 100
)

var zoneName = regexp.MustCompile(`^[A-Za-z][\w+-]{0,31}(/[\w+-]{1,32}){0,2}$`)

// timeZone returns the admin's own time zone, or UTC if the browser has named none that is known.
func (r *request) timeZone() *time.Location {
	if r.zone == nil {
		r.zone = time.UTC
		if name := r.cookie(zoneCookie); zoneName.MatchString(name) && name != "Local" {
			if zone, err := time.LoadLocation(name); err == nil {
				r.zone = zone
			}
		}
	}
	return r.zone
}

// moment writes a time on the admin's own clock, in the one form that reads the same in every country.
func (r *request) moment(t time.Time) string {
	t = t.In(r.timeZone())
	zone, _ := t.Zone()
	if strings.ContainsAny(zone, "+-") { // it has no abbreviation
		zone = "UTC" + t.Format("-07:00")
	}
	return t.Format("2006-01-02 15:04 ") + zone
}

// day writes a time as a date field holds it.
func day(t time.Time) string { return t.UTC().Format(time.DateOnly) }

func past(t *time.Time) bool { return t != nil && !t.After(time.Now()) }

// expiry returns the field expires_at, which must be empty or yet to come. A date stands for the start of that
// day in UTC, as it does in an import.
func (r *request) expiry() manage.Field[*time.Time] {
	text := strings.TrimSpace(r.form.Get("expires_at"))
	end := manage.ParseTime(text)
	date, err := time.Parse(time.DateOnly, text)
	if err == nil {
		end = manage.Set(&date)
	}
	switch {
	case end.Value == nil || err != nil && end.Value.IsZero(): // empty, or refused already
	case past(end.Value):
		return end.Refused(manage.Msg("That would end at %s, which has passed.", r.moment(*end.Value)))
	case end.Value.After(time.Now().AddDate(furthestEndYears, 0, 0)):
		return end.Refused(manage.Msg("Check the year. For no end, leave the date empty."))
	}
	return end
}
