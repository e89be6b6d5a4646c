package lms

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

const (
	part     = `[\p{L}\p{N}_~.:-]+`
	oldPart  = `[\p{L}\p{N}_.%-]`
	revision = `(?:\+branch@` + part + `)?(?:\+version@[0-9a-f]{24})?`
	block    = `(?:\+type@` + part + `)?(?:\+block@[\p{L}\p{N}_~.:%-]+)?`
	triple   = `(` + part + `)\+(` + part + `)\+(` + part + `)`
)

var (
	newKey   = regexp.MustCompile(`^(?:course-v1|slashes):` + triple + `(` + revision + `)` + block + `$`)
	ccxKey   = regexp.MustCompile(`^ccx-v1:(?i:` + triple + revision + `\+ccx@0*(\d+)` + block + `)$`)
	oldKey   = regexp.MustCompile(`^(` + oldPart + `+)/(` + oldPart + `+)/(` + oldPart + `*)$`)
	runless  = regexp.MustCompile(`^(?:course-v1:version@[0-9a-f]{24}|library-v1:` + part + `\+` + part + revision + `)$`)
	usageKey = regexp.MustCompile(`^(ccx-)?(?:block|asset)-v1:(.+)\+type@` + part + `\+block[@/][^/+]+$`)
	location = regexp.MustCompile(`^location:(` + triple + `)\+` + part + `\+` + part + `$`)
	aside    = regexp.MustCompile(`^aside-usage-v[12]:(.+)::[^:]+$`)
)

// courseKey is a parsed key.
type courseKey struct {
	org, number, run string
	bare             string // as SQL holds it: no branch or version
	printed          string // as messages quote it
}

// parseKey is CourseKey.from_string.
func parseKey(s string) (courseKey, bool) {
	if m := newKey.FindStringSubmatch(s); m != nil {
		bare := "course-v1:" + strings.Join(m[1:4], "+")
		return courseKey{m[1], m[2], m[3], bare, bare + m[4]}, true
	}
	if m := ccxKey.FindStringSubmatch(s); m != nil {
		return courseKey{m[1], m[2], m[3], "ccx-v1:" + strings.Join(m[1:4], "+") + "+ccx@" + m[4], s}, true
	}
	if m := oldKey.FindStringSubmatch(s); m != nil {
		return courseKey{m[1], m[2], m[3], s, s}, true
	}
	return courseKey{bare: s, printed: s}, runless.MatchString(s)
}

// parseUsageKey returns the course of a usage or asset key.
func parseUsageKey(s string) (courseKey, bool) {
	if m := aside.FindStringSubmatch(s); m != nil {
		s = strings.NewReplacer("$$", "$", "$::", "::", "$:", ":").Replace(m[1])
	}
	if m := location.FindStringSubmatch(s); m != nil {
		return parseKey("course-v1:" + m[1])
	}
	switch m := usageKey.FindStringSubmatch(s); {
	case m == nil:
		return courseKey{bare: s}, strings.HasPrefix(s, "i4x:/") || strings.HasPrefix(s, "c4x/") // these carry no run
	case m[1] != "":
		return parseKey("ccx-v1:" + m[2])
	default:
		return parseKey("course-v1:" + m[2])
	}
}

// store is where a view looks for a course.
type store int

const (
	sql         store = iota // CourseOverview, which ignores case, accents and width
	modulestore              // which does not
)

// find returns the course of a key, or nil, and records it as reached.
func (c *call) find(key courseKey, in store) *course {
	k := c.course(key.bare)
	if k == nil || in == modulestore && k.Key != key.bare {
		return nil
	}
	c.reached = k
	return k
}

// fold maps texts that utf8mb4_unicode_ci takes as equal to one text.
func fold(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII }) {
		return strings.TrimRight(strings.ToLower(s), " ")
	}
	return strings.TrimRight(cases.Fold().String(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(s))), " ")
}
