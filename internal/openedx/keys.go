// Package openedx knows the LMS's course keys, and asks the LMS things.
package openedx

import (
	"regexp"
	"strings"
	"unicode"
)

// MaxKeyLength is the width of the LMS's key columns, in characters.
const MaxKeyLength = 255

// The grammar of opaque-keys and ccx-keys. Branch, version and block name the same course, so they go.
const (
	part    = `[\p{L}\p{N}_~.:-]+`
	triple  = `(` + part + `\+` + part + `\+` + part + `)`
	version = `(?:\+branch@` + part + `)?(?:\+version@[0-9a-f]{24})?`
	block   = `(?:\+type@` + part + `)?(?:\+block@[\p{L}\p{N}_~.:%-]+)?`
	oldPart = `[\p{L}\p{N}_.%-]`
)

var (
	courseKey = regexp.MustCompile(`^` + triple + version + block + `$`)
	ccxKey    = regexp.MustCompile(`^` + triple + `(?i:` + version + `\+ccx@0*([0-9]+)` + block + `)$`)
	oldKey    = regexp.MustCompile(`^` + oldPart + `+/` + oldPart + `+/` + oldPart + `*$`)
	keyStart  = regexp.MustCompile(`^` + triple + `\+`)
	// asideEscapes undoes what an aside's key does to the usage key that it wraps.
	asideEscapes = strings.NewReplacer("$$", "$", "$::", "::", "$:", ":")
)

// ParseCourseKey returns the one spelling of a course's key, given any of its aliases. It returns ""
// for text that names no course run.
func ParseCourseKey(s string) string {
	if len(s) > 4*MaxKeyLength {
		return ""
	}
	kind, rest, _ := strings.Cut(s, ":")
	switch kind {
	case "course-v1", "slashes":
		if kind == "course-v1" && plainTriple(rest) {
			return s
		}
		if m := courseKey.FindStringSubmatch(rest); m != nil {
			return "course-v1:" + m[1]
		}
	case "ccx-v1":
		if m := ccxKey.FindStringSubmatch(rest); m != nil {
			return "ccx-v1:" + m[1] + "+ccx@" + m[2]
		}
	default:
		if oldKey.MatchString(s) {
			return s
		}
	}
	return ""
}

// plainTriple recognizes nearly every real key without a regular expression, for the sake of long lists.
func plainTriple(s string) bool {
	separators := 0
	for i := range len(s) {
		switch c := s[i]; {
		case c == '+' && i > 0 && i < len(s)-1 && s[i-1] != '+':
			separators++
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '_', c == '-', c == '.':
		default:
			return false
		}
	}
	return separators == 2
}

// CourseOfUsageKey returns the course that a block or an asset belongs to, or "" if it names none.
// The oldest keys (i4x://, c4x) hold no run, so they name none.
func CourseOfUsageKey(s string) string {
	kind, rest, _ := strings.Cut(s, ":")
	if kind == "aside-usage-v1" || kind == "aside-usage-v2" {
		end := strings.LastIndex(rest, "::")
		if end < 0 {
			return ""
		}
		kind, rest, _ = strings.Cut(asideEscapes.Replace(rest[:end]), ":")
	}
	switch kind {
	case "block-v1", "asset-v1", "location":
		if m := keyStart.FindStringSubmatch(rest); m != nil {
			return ParseCourseKey("course-v1:" + m[1])
		}
	case "ccx-block-v1":
		return ParseCourseKey("ccx-v1:" + rest)
	}
	return ""
}

// Strip trims what Python's str.strip does, as the LMS does to some keys, names and cookies.
func Strip(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || 0x1c <= r && r <= 0x1f })
}
