package sheet

import (
	"strings"
	"testing"
	"time"
)

func TestParseTime(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2031-01-31T00:00:00Z": {
			"2031-01-31", "2031/1/31", "2031年1月31日", "２０３１-０１-３１", "31/01/2031", "1/31/2031", "31-1-2031", "31.01.2031",
			"31 Jan 2031", "31-JAN-2031", "January 31st, 2031", "Friday, January 31, 2031", "1/31/2031 12:00 AM", "2031-01-31 0:00",
		},
		"2031-04-03T00:00:00Z": {"03.04.2031", "3. 4. 2031"},
		"2031-05-05T00:00:00Z": {"5/5/2031"},
		"2031-01-31T17:30:00Z": {
			"2031-01-31T17:30:00Z", "2031-01-31t17:30:00z", "2031-01-31 17:30", "2031-01-31 17:30:00 UTC", "2031-01-31T23:00:00+05:30",
			"2031-01-31 18:30:00 +0100", "2031-01-31 12:30:00-05", "1/31/2031 5:30:00\u202fPM", "31 Jan 2031, 19:30 GMT+2",
		},
		"2031-01-31T17:30:00.123456Z": {"2031-01-31T17:30:00.123456789Z", "2031-01-31 17:30:00,123456"},
	} {
		for _, text := range spellings {
			if got, _, err := (Calendar{}).Parse(text); err != nil || got.Format(time.RFC3339Nano) != want {
				t.Errorf("Parse(%q) = %v, %v; want %s", text, got, err, want)
			}
		}
	}
	for _, text := range []string{
		"soon", "47910", "2031", "1/2/31", "2031-02-30", "13/13/2031", "0/1/2031", "1.31.2031", "31 Foo 2031", "2031-01-31 25:00",
		"2031-01-31 17:30 EST", "0000-01-01", "0001-01-01", "0001-01-01T00:00:00Z", "1/1/0001 12:00:00 AM",
		"9999-12-31T23:59:59-01:00", "#N/A", "0027-12-31",
	} {
		if got, _, err := (Calendar{}).Parse(text); err == nil || !strings.Contains(err.Error(), "“"+text+"” is not a date") {
			t.Errorf("Parse(%q) = %v, %v; want a refusal that names it", text, got, err)
		}
	}
}

func TestAmbiguousDates(t *testing.T) {
	_, _, err := Calendar{}.Parse("03/04/2031")
	if err == nil || !strings.Contains(err.Error(), "“03/04/2031” is ambiguous: it could be 2031-04-03 or 2031-03-04") {
		t.Errorf("got %v, want both readings", err)
	}
	for order, want := range map[DateOrder]string{DayFirst: "2031-04-03", MonthFirst: "2031-03-04"} {
		if got, _, err := (Calendar{Order: order}).Parse("03/04/2031"); err != nil || got.Format(time.DateOnly) != want {
			t.Errorf("in order %s: got %v, %v; want %s", order, got, err, want)
		}
	}
	if got, _, err := (Calendar{Order: DayFirst}).Parse("1/31/2031"); err == nil {
		t.Errorf("a date against the stated order was read as %v", got)
	}
}

func TestWhatAHeadingSaysOfItsDates(t *testing.T) {
	for want, remarks := range map[string][]string{
		"2031-07-04T00:00:00Z": {"(UTC)", "gmt", "(optional)", "(yyyy-mm-dd)", "(date and time)", ""},
		"2031-07-03T22:00:00Z": {"(Europe/Berlin)", "[CEST]", "CET", "(UTC+2)", "(GMT +02:00)", "(+0200)", "(Paris time)", "(dd/mm/yyyy, CEST)"},
		"2031-07-03T18:30:00Z": {"(UTC+5:30)", "(Asia/Kolkata)"},
		"2031-07-04T04:00:00Z": {"(ET)", "(Eastern Time)", "(New York)", "EDT", "(UTC-4)"},
	} {
		for _, remark := range remarks {
			c, ok := CalendarOf(remark)
			if got, _, err := c.Parse("2031-07-04"); !ok || err != nil || got.Format(time.RFC3339) != want {
				t.Errorf("under %q: got %v, %v, %v; want %s", remark, got, ok, err, want)
			}
			for _, text := range []string{"2031-07-04 00:00 UTC", "2031-07-04T01:00+01:00"} {
				if got, _, _ := c.Parse(text); got.Format(time.RFC3339) != "2031-07-04T00:00:00Z" {
					t.Errorf("under %q, %q has its own zone, and was read as %v", remark, text, got)
				}
			}
		}
	}
	for _, remark := range []string{"(IST)", "(CST)", "(local time)", "(Europe/Atlantis)"} {
		if _, ok := CalendarOf(remark); ok {
			t.Errorf("%q was taken, but is no one zone", remark)
		}
	}
	for remark, want := range map[string]DateOrder{"(DD/MM/YYYY)": DayFirst, "(mm-dd-yyyy)": MonthFirst, "(yyyy-mm-dd)": ""} {
		if c, _ := CalendarOf(remark); c.Order != want {
			t.Errorf("%q gave the order %q, want %q", remark, c.Order, want)
		}
	}
}
