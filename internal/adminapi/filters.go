package adminapi

import (
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"course-access-gateway/internal/manage"
)

// maxNumber is where django-filter's NumberFilter stops.
const maxNumber = 1e50

var decimalText = regexp.MustCompile(`^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,18})?$`)

// filters reads query parameters as django-filter does, and gathers their faults.
type filters struct {
	*call
	invalid manage.Invalid
}

func (c *call) filters() filters { return filters{c, manage.Invalid{}} }

// search returns the terms of ?search=, or the faults of the filters that were read before it.
func (f filters) search() ([]string, error) {
	if len(f.invalid) > 0 {
		return nil, f.invalid
	}
	return manage.SearchTerms(f.param("search"))
}

// text is a CharFilter.
func (f filters) text(name string) string {
	value := manage.TrimSpace(f.param(name))
	if strings.ContainsRune(value, 0) {
		f.invalid[name] = []manage.Message{manage.Msg(manage.MsgNullCharacter)}
	}
	return value
}

// boolean is a BooleanFilter, which ignores what it does not know.
func (f filters) boolean(name string) *bool {
	switch f.param(name) {
	case "True", "true":
		return new(true)
	case "False", "false":
		return new(false)
	}
	return nil
}

// rowID is a NumberFilter on an id. It takes any decimal number, and gives 0 for one that is no id.
func (f filters) rowID(name string) *int64 {
	if f.param(name) == "" {
		return nil
	}
	text := strings.ReplaceAll(manage.ASCIIDigits(manage.TrimSpace(f.param(name))), "_", "")
	size, _ := strconv.ParseFloat(text, 64) // out of range is an infinity
	switch {
	case !decimalText.MatchString(text):
		f.invalid[name] = []manage.Message{manage.Msg("Enter a number.")}
	case size > maxNumber:
		f.invalid[name] = []manage.Message{manage.Msg("Ensure this value is less than or equal to 1e+50.")}
	case size >= 1 && size <= math.MaxInt64: // so the exponent is small enough to work out exactly
		if n, ok := new(big.Rat).SetString(text); ok && n.IsInt() && n.Num().IsInt64() {
			return new(n.Num().Int64())
		}
	}
	return new(int64(0))
}
