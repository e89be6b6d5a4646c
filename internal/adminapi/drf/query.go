package drf

import (
	"errors"
	"maps"
	"math"
	"math/big"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"course-access-gateway/internal/manage"
)

// maxNumber is where django-filter's NumberFilter stops.
const maxNumber = 1e50

var decimalText = regexp.MustCompile(`^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,18})?$`)

// Query reads parameters as django-filter does, and gathers their faults for Err.
type Query struct {
	url.Values
	invalid manage.Invalid
}

// ParseQuery reads a URL's query.
func ParseQuery(raw string) (Query, error) {
	values, err := parseQuery(raw, nil)
	return Query{values, manage.Invalid{}}, err
}

// Err returns the faults of the parameters that have been read, or nil.
func (q Query) Err() error { return q.invalid.Err() }

// Get returns a parameter's last value, as Django does, or "".
func (q Query) Get(name string) string {
	if values := q.Values[name]; len(values) > 0 {
		return values[len(values)-1]
	}
	return ""
}

// Search returns the terms of ?search=.
func (q Query) Search() []string {
	terms, err := manage.SearchTerms(strings.Join(strings.FieldsFunc(q.Get("search"), isSpace), " "))
	invalid, _ := errors.AsType[manage.Invalid](err)
	maps.Copy(q.invalid, invalid)
	return terms
}

// Text is a CharFilter.
func (q Query) Text(name string) string {
	value := strip(q.Get(name))
	if strings.ContainsRune(value, 0) {
		q.invalid.Add(name, manage.Msg(manage.MsgNullCharacter))
	}
	return value
}

// Bool is a BooleanFilter, which ignores what it does not know.
func (q Query) Bool(name string) *bool {
	switch q.Get(name) {
	case "True", "true":
		return new(true)
	case "False", "false":
		return new(false)
	}
	return nil
}

// ID reads an id, and gives 0 if it is absent.
func (q Query) ID(name string) int64 {
	id := ParseID(q.Get(name))
	if q.Get(name) != "" && id <= 0 {
		q.invalid.Add(name, manage.Msg("Enter a numeric id."))
	}
	return id
}

// Number is a NumberFilter on an id. It takes any decimal number, and gives 0 for one that is no id.
func (q Query) Number(name string) *int64 {
	if q.Get(name) == "" {
		return nil
	}
	text := strings.ReplaceAll(asciiDigits(strip(q.Get(name))), "_", "")
	size, _ := strconv.ParseFloat(text, 64) // out of range is an infinity
	switch {
	case !decimalText.MatchString(text):
		q.invalid.Add(name, manage.Msg("Enter a number."))
	case size > maxNumber:
		q.invalid.Add(name, manage.Msg("Ensure this value is less than or equal to 1e+50."))
	case size >= 1 && size <= math.MaxInt64: // so the exponent is small enough to work out exactly
		if n, ok := new(big.Rat).SetString(text); ok && n.IsInt() && n.Num().IsInt64() {
			return new(n.Num().Int64())
		}
	}
	return new(int64(0))
}
