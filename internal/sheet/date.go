package sheet

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// DateOrder settles dates such as 03/04/2031. The zero value refuses them.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

var (
	dateAndTime = regexp.MustCompile(`^(.+?)(?:(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)? ?(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)?)?$`)
	yearFirst   = regexp.MustCompile(`^(\d{4})(?:[-/.年] ?)(\d\d?)(?:[-/.月] ?)(\d\d?)[.日]?$`)
	yearLast    = regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4})$`)
	dayAndName  = regexp.MustCompile(`^(?:[a-z]+day, )?(\d\d?)(?:st|nd|rd|th|\.)?[- ]([a-z]{3,9})[.,]?[- ](\d{4})$`)
	nameAndDay  = regexp.MustCompile(`^(?:[a-z]+day, )?([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})$`)
)

// Calendar says how to read the dates of a column. The zero value reads them in UTC.
type Calendar struct {
	Order DateOrder
	Zone  *time.Location // of times that have no offset
}

// Parse reads a date with an optional time and offset, to the microsecond. A date alone is the start of
// that day. It also returns the order, if the date is all numbers and allows only one. Its error is an *Error.
func (c Calendar) Parse(text string) (t time.Time, only DateOrder, err error) {
	if t, err = time.Parse(time.RFC3339Nano, text); err != nil {
		if t, only, err = c.parseSpelling(text); err != nil {
			return time.Time{}, "", err
		}
	}
	// The year 0027 is a slip for 2027, and some systems write 0001 for "never".
	if t = t.UTC(); t.Year() < 1000 || t.Year() > 9999 {
		return time.Time{}, "", notADate(text)
	}
	return t.Truncate(time.Microsecond), only, nil
}

func notADate(text string) error {
	return errorf(0, "“%s” is not a date. Write it as 2031-12-31 or 2031-12-31T17:00:00Z.", Excerpt(text))
}

func (c Calendar) parseSpelling(text string) (t time.Time, only DateOrder, err error) {
	m := dateAndTime.FindStringSubmatch(strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(Excerpt(text)))), " "))
	if m == nil {
		return time.Time{}, "", notADate(text)
	}
	var year, month, day int
	if d := yearFirst.FindStringSubmatch(m[1]); d != nil {
		year, month, day = number(d[1]), number(d[2]), number(d[3])
	} else if d := dayAndName.FindStringSubmatch(m[1]); d != nil {
		year, month, day = number(d[3]), monthNumber(d[2]), number(d[1])
	} else if d := nameAndDay.FindStringSubmatch(m[1]); d != nil {
		year, month, day = number(d[3]), monthNumber(d[1]), number(d[2])
	} else if d := yearLast.FindStringSubmatch(m[1]); d != nil {
		year, month, day = number(d[4]), number(d[3]), number(d[1])
		if day > 12 {
			only = DayFirst
		} else if month > 12 {
			only = MonthFirst
		}
		switch {
		case c.Order == DayFirst, c.Order == "" && d[2] == ".": // wherever dots are the custom, the day comes first
		case c.Order == MonthFirst, month > 12:
			month, day = day, month
		case day <= 12 && day != month && min(day, month) > 0:
			return time.Time{}, "", errorf(0, "The date “%s” is ambiguous: it could be %s or %s. Write it in one of those ways.",
				text, isoDate(year, month, day), isoDate(year, day, month))
		}
	}

	hour := number(m[2])
	if m[6] != "" && hour <= 12 {
		if hour %= 12; m[6] == "pm" {
			hour += 12
		}
	}
	// Parsing it again checks every range.
	t, err = time.Parse(time.RFC3339Nano, fmt.Sprintf("%sT%02d:%02d:%02d.%s%s%02d:%02d", isoDate(year, month, day),
		hour, number(m[3]), number(m[4]), cmp.Or(m[5], "0"), cmp.Or(m[8], "+"), number(m[9]), number(m[10])))
	if err != nil {
		return time.Time{}, "", notADate(text)
	}
	if c.Zone != nil && m[7]+m[8] == "" && year < 9999 { // which stands for "never", and has no room for an offset
		t = time.Date(year, t.Month(), day, hour, t.Minute(), t.Second(), t.Nanosecond(), c.Zone)
	}
	return t, only, nil
}

func isoDate(year, month, day int) string { return fmt.Sprintf("%04d-%02d-%02d", year, month, day) }

// number reads digits that a pattern matched; none are 0.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func monthNumber(name string) int {
	for month := time.January; month <= time.December; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), name) {
			return int(month)
		}
	}
	return 0
}
