package manage

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func outcome(c *check, target any) string {
	if err := c.err(); err != nil {
		return fmt.Sprintf("%v; %v", target, err)
	}
	return fmt.Sprint(target)
}

func TestTextIsStoredOnlyIfGivenAndGood(t *testing.T) {
	needed, optional := textRule{required: true, longest: 3}, textRule{longest: 3}
	for _, test := range []struct {
		field   Field[string]
		rule    textRule
		partial bool
		want    string
	}{
		{Set(" äöü\n"), needed, false, "äöü"},
		{Set("a\xff"), needed, false, "a\uFFFD"},
		{Set(" "), optional, false, ""},
		{Field[string]{}, optional, false, "old"},
		{Field[string]{}, needed, true, "old"},
		{Field[string]{}, needed, false, "old; f: This field is required."},
		{Set(" "), needed, true, "old; f: This field may not be blank."},
		{Set("").Refused(Msg("Odd.")), needed, false, "old; f: Odd."},
		{Set("abc\x00").Refused(Msg("Odd.")), needed, false, "old; f: Ensure this field has no more than 3 characters. f: Null characters are not allowed. f: Odd."},
		{Set("a@b.example"), domainRule, false, "old; f: The domain name is not valid: a@b.example"},
	} {
		c, stored := &check{partial: test.partial}, "old"
		if c.text("f", test.field, test.rule, &stored); outcome(c, stored) != test.want {
			t.Errorf("%+v: got %q, want %q", test.field, outcome(c, stored), test.want)
		}
	}
}

func TestMomentsAreWhatPostgresAndTheRuleCanHold(t *testing.T) {
	const kept = "2000-01-01 00:00:00 +0000 UTC; f: " + string(MsgBadTime)
	for text, want := range map[string]string{
		"":                                     "<nil>",
		" 2030-01-31 17:00:00.0000019+02:00\n": "2030-01-31 15:00:00.000001 +0000 UTC",
		"2030-01-31t17:00:00z":                 "2030-01-31 17:00:00 +0000 UTC",
		"2030-01-31T17:00:00":                  kept,
		"0001-01-01T00:00:00Z":                 kept,
		"9999-12-31T23:59:59-01:00":            kept,
	} {
		c, stored := &check{}, new(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC))
		if c.moment("f", ParseTime(text), &stored); outcome(c, stored) != want {
			t.Errorf("%q: got %q, want %q", text, outcome(c, stored), want)
		}
	}
}

func TestSearchTermsAreDistinctAndStorable(t *testing.T) {
	terms, err := SearchTerms("b,a\u00a0b \x00c\xff " + strings.Repeat("a ", 2*maxSearchTerms))
	if got, want := strings.Join(terms, "|"), "a|b|c\uFFFD"; got != want || err != nil {
		t.Errorf("got %q, %v, want %q", got, err, want)
	}
}
