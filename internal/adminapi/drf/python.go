package drf

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/google/uuid"
)

// maxDigits is Python's own limit on the length of an integer's text.
const maxDigits = 4300

var (
	integerText = regexp.MustCompile(`^[+-]?[0-9]+(_[0-9]+)*$`)
	uuidNoise   = strings.NewReplacer("urn:", "", "uuid:", "", "{", "", "}", "", "-", "")
)

func isSpace(r rune) bool { return unicode.IsSpace(r) || r >= 0x1c && r <= 0x1f }

// strip is Python's str.strip.
func strip(s string) string { return strings.TrimFunc(s, isSpace) }

// asciiDigits replaces the decimal digits of every script with 0 to 9.
func asciiDigits(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsDigit(r) {
			return r
		}
		zero := r // Unicode keeps digits in runs of ten that start at zero
		for unicode.IsDigit(zero - 1) {
			zero--
		}
		return '0' + (r-zero)%10
	}, s)
}

// parseInteger is Python's int. It returns nil for text that is not an integer.
func parseInteger(s string) *big.Int {
	s = asciiDigits(strip(s))
	if len(s) > maxDigits || !integerText.MatchString(s) {
		return nil
	}
	n, _ := new(big.Int).SetString(strings.ReplaceAll(s, "_", ""), 10)
	return n
}

// ParseID reads an id. For anything else it returns 0, which no row has.
func ParseID(s string) int64 {
	if n := parseInteger(s); n != nil && n.IsInt64() {
		return n.Int64()
	}
	return 0
}

// show is Python's str, except that lists and objects stay JSON.
func show(v any) string {
	switch v := v.(type) {
	case string:
		return v
	case nil:
		return "None"
	case bool:
		if v {
			return "True"
		}
		return "False"
	case json.Number:
		return showNumber(v)
	}
	text, _ := json.Marshal(v) // it came from JSON
	return string(text)
}

func showNumber(n json.Number) string {
	if n == "-0" {
		return "0"
	}
	if !strings.ContainsAny(string(n), ".eE") {
		return string(n)
	}
	f, _ := n.Float64() // out of range is an infinity, as in Python
	switch size := math.Abs(f); {
	case math.IsInf(f, 0):
		return strings.ToLower(strings.TrimPrefix(strconv.FormatFloat(f, 'g', -1, 64), "+"))
	case size != 0 && (size < 1e-4 || size >= 1e16):
		return strconv.FormatFloat(f, 'e', -1, 64)
	case f == math.Trunc(f):
		return strconv.FormatFloat(f, 'f', 1, 64)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

// withoutSurrogates returns s as valid UTF-8, and the first half of a surrogate pair that stood alone in it,
// encoded like any other character. JSON can carry those; Postgres cannot.
func withoutSurrogates(s string) (valid string, first rune) {
	for i := 0; i+2 < len(s) && first == 0; i++ {
		if s[i] == 0xed && s[i+1]&0xe0 == 0xa0 {
			first = 0xd000 | rune(s[i+1]&0x3f)<<6 | rune(s[i+2]&0x3f)
		}
	}
	return strings.ToValidUTF8(s, "\uFFFD"), first
}

// UUID returns the canonical form of whatever Python's uuid.UUID takes, and any other text as it is.
func UUID(s string) string {
	if id, err := hex.DecodeString(uuidNoise.Replace(s)); err == nil && len(id) == len(uuid.UUID{}) {
		return uuid.UUID(id).String()
	}
	return s
}
