package manage

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

const (
	oneDay = 24 * time.Hour
	// A group's usage covers a year unless asked otherwise, and ten at most.
	usualUsageDays, maxUsageDays = 365, 3660
)

// lostPlus finds an offset whose "+" a query string has turned into a space.
var lostPlus = regexp.MustCompile(`(:\d\d(?:\.\d+)?) (\d\d:\d\d)$`)

// ParseMoment reads the parameter with that name, or gives the zero time for "". It is an RFC 3339 time, or
// a date or a time with no offset, in zone. A date stands for its start, or with wholeDay for its end.
func ParseMoment(name, text string, zone *time.Location, wholeDay bool) (time.Time, error) {
	if text = strings.TrimSpace(text); text == "" {
		return time.Time{}, nil
	}
	text = strings.Replace(strings.ToUpper(lostPlus.ReplaceAllString(text, "$1+$2")), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, text, zone); err == nil && t.Year() > 1 {
			if layout == time.DateOnly && wholeDay {
				t = t.AddDate(0, 0, 1).Add(-time.Microsecond)
			}
			return t, nil
		}
	}
	return time.Time{}, Invalid{name: {Msg(MsgBadTime)}}
}

// Period includes both ends. A zero one is open.
type Period struct{ Since, Until time.Time }

// ParsePeriod reads the parameters since and until, as ParseMoment does.
func ParsePeriod(since, until string, zone *time.Location) (p Period, err error) {
	if p.Since, err = ParseMoment("since", since, zone, false); err == nil {
		p.Until, err = ParseMoment("until", until, zone, true)
	}
	if err == nil && !p.Until.IsZero() && p.Until.Before(p.Since) {
		err = Invalid{"until": {Msg("The period ends before it begins.")}}
	}
	return p, err
}

// PastAccess says who could open a course at one time, had the organization been enforcing.
type PastAccess struct {
	Course store.CourseRef
	At     time.Time
	store.CourseThen
	Holders store.List[store.Holder]
	Notes   []Message // what qualifies the list, and what it cannot know
}

// AccessAt answers from the history, so also for a course that has gone. The zero time stands for now.
func (a *Admin) AccessAt(ctx context.Context, courseKey string, at time.Time, p store.Page) (past PastAccess, err error) {
	if past.Course.Key, err = askedCourse(courseKey); err != nil {
		return past, err
	}
	if past.At = at; at.IsZero() {
		past.At = time.Now()
	}
	course, err := a.read().Course(ctx, past.Course.Key, store.CourseFilter{})
	gone := errors.Is(err, ErrNotFound)
	if err == nil {
		past.Course = course.CourseRef
	} else if !gone {
		return past, err
	}
	if past.CourseThen, err = a.read().CourseAt(ctx, past.Course.Key, past.At); err != nil {
		return past, err
	}
	if gone && !past.Recorded {
		return past, ErrNotFound
	}
	past.Notes = past.notes()
	past.Holders, err = a.read().HoldersAt(ctx, past.Course.Key, past.At, past.CourseThen, p)
	return past, err
}

func (p PastAccess) notes() (notes []Message) {
	add := func(holds bool, note Message) {
		if holds {
			notes = append(notes, note)
		}
	}
	add(p.HistoryBegins == nil || p.At.Before(*p.HistoryBegins), Msg("That is before the history begins, so who could open the course then is not known."))
	add(p.At.After(time.Now()), Msg("That is in the future. The list assumes that nothing changes but for end dates."))
	add(p.Elsewhere, Msg("The course was not this organization’s then, so its history does not say who had it."))
	add(p.Public, Msg("The course was public, so anyone could open it, visitors too. The list holds all of today’s users."))
	add(p.Mode == access.Shadow || p.Mode == access.Off, Msg("The mode was “%s”, so nothing was hidden. The list is what enforcing would have left.", string(p.Mode)))
	add(p.Mode == "", Msg("The configured mode applied, which the history does not record. The list assumes that it was “enforce”."))
	add(!p.Public && !p.MembersOnly, Msg("Whoever was enrolled could open it too. The history does not record enrolments."))
	add(!p.Public, Msg("So could global staff and the course team. The history does not record who they were, which accounts were active, or a forced mode."))
	return notes
}

// WriteCSV writes the holders, with the notes in the first row.
func (p PastAccess) WriteCSV(w io.Writer) error {
	out := sheet.NewWriter(w)
	err := out.Write("course", "at", "user_id", "username", "email", "name", "reason", "groups", "notes")
	var notes []string
	for _, note := range p.Notes {
		notes = append(notes, note.String())
	}
	for i := 0; i < len(p.Holders.Items) && err == nil; i, notes = i+1, nil {
		h := p.Holders.Items[i]
		var groups []string
		for _, g := range h.Groups {
			groups = append(groups, g.Name)
		}
		err = out.Write(p.Course.Key, p.At.UTC().Format(time.RFC3339), idCell(h.User.ID), h.User.Username, h.User.Email, h.User.Name,
			h.Reason, strings.Join(groups, ", "), strings.Join(notes, " "))
	}
	return errors.Join(err, out.Flush())
}

func idCell(id int64) string {
	if id == 0 {
		return ""
	}
	return strconv.FormatInt(id, 10)
}

// ExportHistory writes what History lists as CSV.
func (a *Admin) ExportHistory(ctx context.Context, f store.HistoryFilter, w io.Writer) error {
	if f.After != nil {
		return Invalid{"after": {Msg("A file is no feed. Give since instead.")}}
	}
	f, err := a.checkHistoryFilter(f)
	if err != nil {
		return err
	}
	state := func(s map[string]any) string {
		if s == nil {
			return ""
		}
		text, _ := json.Marshal(s) // it came from JSON
		return string(text)
	}
	out := sheet.NewWriter(w)
	err = out.Write("id", "at", "actor", "via", "action", "kind", "user_id", "username", "email", "group", "former_group", "course", "before", "after")
	if err == nil {
		err = a.read().EachEntry(ctx, f, func(e store.Entry) error {
			return out.Write(idCell(e.ID), e.At.UTC().Format(time.RFC3339), e.Actor.Username, string(e.Via), e.Action, string(e.Kind),
				idCell(e.User.ID), e.User.Username, e.User.Email, e.Group.Name, e.FormerGroup.Name, e.Course.Key, state(e.Before), state(e.After))
		})
	}
	if err != nil {
		return err
	}
	return out.Flush()
}

// Usage is a group's size over a period.
type Usage struct {
	Period
	Peak      store.Headcount // when it first had the most members
	PeakSeats int64           // the most members and waiting members at once
	Days      []UsageDay
}

// UsageDay holds the highest counts of a day.
type UsageDay struct {
	Start          time.Time
	Members, Seats int64
}

// GroupUsage counts a group's members from the history. The period ends now at the latest, and its days are zone's.
func (a *Admin) GroupUsage(ctx context.Context, groupID int64, p Period, zone *time.Location) (u Usage, err error) {
	if _, err := a.read().Group(ctx, groupID); err != nil {
		return u, err
	}
	dayOf := func(t time.Time) time.Time {
		year, month, day := t.In(zone).Date()
		return time.Date(year, month, day, 0, 0, 0, 0, zone)
	}
	if now := time.Now(); p.Until.IsZero() || p.Until.After(now) {
		p.Until = now
	}
	if p.Since.IsZero() {
		p.Since = dayOf(p.Until).AddDate(0, 0, 1-usualUsageDays)
	}
	if p.Since.After(p.Until) || p.Until.Sub(p.Since) > maxUsageDays*oneDay {
		return u, Invalid{"since": {Msg("Choose a period that has begun, of at most %d days.", maxUsageDays)}}
	}
	u = Usage{Period: p, Peak: store.Headcount{At: p.Since}, Days: []UsageDay{{Start: dayOf(p.Since)}}}
	var last store.Headcount
	reach := func(t time.Time) *UsageDay { // each day begins as the last one ended
		for {
			today := &u.Days[len(u.Days)-1]
			next := today.Start.AddDate(0, 0, 1)
			if next.After(t) {
				return today
			}
			u.Days = append(u.Days, UsageDay{next, last.Members, last.Members + last.Waiting})
		}
	}
	err = a.read().EachHeadcount(ctx, groupID, p.Since, p.Until, func(h store.Headcount) {
		day := reach(h.At)
		if h.At.Equal(day.Start) { // what ends as a day begins is not of that day
			day.Members, day.Seats = 0, 0
		}
		last, day.Members, day.Seats = h, max(day.Members, h.Members), max(day.Seats, h.Members+h.Waiting)
		if u.PeakSeats = max(u.PeakSeats, day.Seats); h.Members > u.Peak.Members {
			u.Peak = h
		}
	})
	reach(p.Until)
	return u, err
}
