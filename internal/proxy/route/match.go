package route

import (
	"cmp"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/config"
	"course-access-gateway/internal/openedx"
)

// placeholders are the LMS's COURSE_KEY_PATTERN and USAGE_KEY_PATTERN, and its content server's prefixes.
var placeholders = map[string]string{
	"{course}": `[^/+]+[/+][^/+]+[/+][^/?]+`,
	"{usage}":  `i4x://?[^/]+/[^/]+/[^/]+/[^@]+(?:@[^/]+)?|[^/]+`,
	"{id}":     `[^/,]+`,
	"{asset}":  `(?:asset-v1:|c4x/).*`,
}

var patternPart = regexp.MustCompile(`\{[^{}]*\}|\*|[^{*]+`)

// Route is a row, ready for use.
type Route struct {
	Row
	methodSet []string
	prefix    string         // most requests fail on this, and never meet the expression
	rest      *regexp.Regexp // nil if the prefix is the whole pattern
	usageKey  bool
}

// compile reads a route's path. The first placeholder in it is the key, {a,b} is either word, and * is any
// text. The last slash is optional, and so is a final newline, which Python's $ lets through.
func compile(r Row) *Route {
	m := &Route{Row: r, methodSet: strings.Fields(strings.ToUpper(r.Methods)), prefix: strings.TrimSuffix(r.Path, "/")}
	if slices.Contains(m.methodSet, http.MethodGet) {
		m.methodSet = append(m.methodSet, http.MethodHead)
	}
	start := strings.IndexAny(m.prefix, "{*")
	if start < 0 {
		return m
	}
	expr, group := `(?s)^`, "("
	for _, part := range patternPart.FindAllString(m.prefix[start:], -1) {
		switch key, isKey := placeholders[part]; {
		case isKey:
			m.usageKey = m.usageKey || group == "(" && part != "{course}"
			expr, group = expr+group+key+")", "(?:"
		case part == "*":
			expr += ".*?"
		case part[0] == '{':
			expr += "(?:" + strings.ReplaceAll(regexp.QuoteMeta(part[1:len(part)-1]), ",", "|") + ")"
		default:
			expr += regexp.QuoteMeta(part)
		}
	}
	m.prefix, m.rest = m.prefix[:start], regexp.MustCompile(expr+`/?\n?$`)
	return m
}

// Match is a guarded route with the key's text, if the path holds it. The zero value is an unguarded request.
type Match struct {
	*Route
	Key   string
	KeyAt int
}

// Course returns the canonical key of the course that text names on this route, or "".
func (m *Route) Course(text string) string {
	if m.Trim {
		text = openedx.Strip(text)
	}
	if m.Unlisted {
		return cmp.Or(openedx.ParseCourseKey(text), openedx.CourseOfUsageKey(text))
	}
	if m.Usage || m.usageKey && m.Field == "" {
		return openedx.CourseOfUsageKey(text)
	}
	return openedx.ParseCourseKey(text)
}

// Table is the routes, in the order in which they are tried.
type Table []*Route

// NewTable puts the operator's exemptions, then the operator's routes, ahead of the LMS's.
func NewTable(cfg config.Proxy) Table {
	t := exemptions(cfg)
	for _, r := range cfg.Routes {
		t = append(t, compile(Row{Methods: strings.Join(r.Methods, " "), Path: r.Path, Field: r.Field, Action: access.Action(r.Action), Denial: asked(notFound)}))
	}
	for _, r := range rows {
		t = append(t, compile(r))
	}
	if cfg.GuardAssets {
		for _, r := range assetRows {
			t = append(t, compile(r))
		}
	}
	return append(t, unlisted)
}

func exemptions(cfg config.Proxy) (t Table) {
	for _, pattern := range cfg.Exempt {
		t = append(t, compile(Row{Path: pattern}))
	}
	return t
}

// Find matches a decoded path and a method in upper case.
func (t Table) Find(method, path string) Match {
	for _, m := range t {
		if m.Unlisted {
			return cmp.Or(UnlistedKeys(path)...)
		}
		rest, ok := strings.CutPrefix(path, m.prefix)
		if !ok || len(m.methodSet) > 0 && !slices.Contains(m.methodSet, method) {
			continue
		}
		found := Match{Route: m}
		if m.rest == nil {
			if rest = strings.TrimSuffix(rest, "\n"); rest != "" && rest != "/" {
				continue
			}
		} else if at := m.rest.FindStringSubmatchIndex(rest); at == nil {
			continue
		} else if len(at) > 2 {
			found.Key, found.KeyAt = rest[at[2]:at[3]], len(m.prefix)+at[2]
		}
		if !m.guarded() {
			return Match{}
		}
		return found
	}
	return Match{}
}

var (
	// anyKey leaves out libraries' keys, which name no course, and the oldest ones, which look like any path.
	anyKey   = regexp.MustCompile(`[/,]((?:(?:course|ccx|block|ccx-block|asset)-v1|aside-usage-v[12]|slashes|location):[^/,]*)`)
	unlisted = &Route{Row: lastRule}
)

// UnlistedKeys matches each key in a path by the last rule.
func UnlistedKeys(path string) (keys []Match) {
	if !strings.HasPrefix(path, "/api/") || !strings.Contains(path, ":") {
		return nil
	}
	for _, at := range anyKey.FindAllStringSubmatchIndex(path, -1) {
		keys = append(keys, Match{unlisted, path[at[2]:at[3]], at[2]})
	}
	return keys
}

// Match matches a request. Servers differ over dot segments, doubled slashes and a raw #, so where one of
// their readings is guarded and the readings disagree, it returns that match with the cause, in words.
func (t Table) Match(r *http.Request) (_ Match, ambiguity string) {
	method, literal := strings.ToUpper(r.Method), r.URL.Path
	m := t.Find(method, literal)
	rawPath, _, _ := strings.Cut(r.RequestURI, "?")
	fragment := strings.Contains(rawPath, "#")
	if !fragment && !strings.Contains(literal, "/.") && !strings.Contains(literal, "//") {
		return m, ""
	}
	cut := literal
	if fragment {
		cut, _, _ = strings.Cut(literal, "#")
	}
	resolved, merged := WithoutDots(cut), path.Clean(cut)
	if strings.HasSuffix(resolved, "/") && merged != "/" {
		merged += "/"
	}
	const doubledSlash = "The path holds a doubled slash."
	cause := doubledSlash
	if fragment {
		cause = "The path holds a fragment (#)."
	} else if resolved != literal {
		cause = "The path holds a dot segment (. or ..)."
	}
	if cause != doubledSlash && m.Route != nil {
		ambiguity = cause
	}
	// The last rule lets visitors pass, so it must not stand in for a reading that has a row.
	found := m
	for _, reading := range []string{cut, resolved, merged, WithoutDots(literal)} {
		other := t.Find(method, reading)
		differs := other.Route != nil && (other.Route != m.Route || other.Course(other.Key) != m.Course(m.Key))
		if differs && (found.Route == nil || found.Unlisted || ambiguity == "" && !other.Unlisted) {
			found, ambiguity = other, cause
		} else if differs {
			ambiguity = cause
		}
	}
	return found, ambiguity
}

// WithoutDots resolves dot segments as uWSGI does, leaving doubled slashes alone.
func WithoutDots(p string) string {
	segments := strings.Split(p, "/")
	kept := []string{""}
	for i, s := range segments[1:] {
		if s != "." && s != ".." {
			kept = append(kept, s)
			continue
		}
		if s == ".." && len(kept) > 1 {
			kept = kept[:len(kept)-1]
		}
		if i == len(segments)-2 {
			kept = append(kept, "")
		}
	}
	return strings.Join(kept, "/")
}
