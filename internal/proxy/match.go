package proxy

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
	"course-access-gateway/internal/proxy/lists"
)

// placeholders are the LMS's COURSE_KEY_PATTERN and USAGE_KEY_PATTERN, and its content server's prefixes.
var placeholders = map[string]string{
	"{course}": `[^/+]+[/+][^/+]+[/+][^/?]+`,
	"{usage}":  `i4x://?[^/]+/[^/]+/[^/]+/[^@]+(?:@[^/]+)?|[^/]+`,
	"{asset}":  `(?:asset-v1:|c4x/).*`,
}

var patternPart = regexp.MustCompile(`\{[^{}]*\}|\*|[^{*]+`)

// matcher is a route, ready for use.
type matcher struct {
	route
	methodSet []string
	prefix    string         // most requests fail on this, and never meet the expression
	rest      *regexp.Regexp // nil if the prefix is the whole pattern
	usageKey  bool
}

// compile reads a route's path. The first placeholder in it is the key, {a,b} is either word, and * is any
// text. The last slash is optional, and so is a final newline, which Python's $ lets through.
func compile(r route) *matcher {
	m := &matcher{route: r, methodSet: strings.Fields(strings.ToUpper(r.methods)), prefix: strings.TrimSuffix(r.path, "/")}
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

func (r *route) guarded() bool { return r.action != "" || r.list != nil }

func (r *route) isCards() bool { return r.list != nil && *r.list == lists.Cards }

// rebuilt reports whether the query and body can bear on the verdict. Other routes' bodies stream.
func (r *route) rebuilt() bool {
	return r.field != "" || r.when[0] != "" || r.whose != caller || r.action == enroll || r.list != nil && !r.isCards()
}

// match is a guarded route with the key's text, if the path holds it. The zero value is an unguarded request.
type match struct {
	*matcher
	key   string
	keyAt int
}

// course returns the canonical key of the course that text names on this route, or "".
func (m *matcher) course(text string) string {
	if m.trim {
		text = strings.TrimFunc(text, isPythonSpace)
	}
	if m.unlisted {
		return cmp.Or(openedx.ParseCourseKey(text), openedx.CourseOfUsageKey(text))
	}
	if m.usage || m.usageKey && m.field == "" {
		return openedx.CourseOfUsageKey(text)
	}
	return openedx.ParseCourseKey(text)
}

type table []*matcher

// newTable puts the operator's exemptions, then the operator's routes, ahead of the LMS's.
func newTable(cfg config.Proxy) table {
	var t table
	for _, pattern := range cfg.Exempt {
		t = append(t, compile(route{path: pattern}))
	}
	for _, r := range cfg.Routes {
		t = append(t, compile(route{methods: strings.Join(r.Methods, " "), path: r.Path, field: r.Field, action: access.Action(r.Action), denial: asked(notFound)}))
	}
	for _, r := range routes {
		t = append(t, compile(r))
	}
	if cfg.GuardAssets {
		for _, r := range assetRoutes {
			t = append(t, compile(r))
		}
	}
	return t
}

// find matches a decoded path and a method in upper case.
func (t table) find(method, path string) match {
	for _, m := range t {
		rest, ok := strings.CutPrefix(path, m.prefix)
		if !ok || len(m.methodSet) > 0 && !slices.Contains(m.methodSet, method) {
			continue
		}
		found := match{matcher: m}
		if m.rest == nil {
			if rest = strings.TrimSuffix(rest, "\n"); rest != "" && rest != "/" {
				continue
			}
		} else if at := m.rest.FindStringSubmatchIndex(rest); at == nil {
			continue
		} else if len(at) > 2 {
			found.key, found.keyAt = rest[at[2]:at[3]], len(m.prefix)+at[2]
		}
		if !m.guarded() {
			return match{}
		}
		return found
	}
	if keys := unlistedKeys(path); len(keys) > 0 {
		return keys[0]
	}
	return match{}
}

var (
	// anyKey leaves out libraries' keys, which name no course, and the oldest ones, which look like any path.
	anyKey          = regexp.MustCompile(`[/,]((?:(?:course|ccx|block|ccx-block|asset)-v1|aside-usage-v[12]|slashes|location):[^/,]*)`)
	unlistedMatcher = &matcher{route: lastRule}
)

// unlistedKeys matches each key in a path by the last rule.
func unlistedKeys(path string) (keys []match) {
	if !strings.HasPrefix(path, "/api/") || !strings.Contains(path, ":") {
		return nil
	}
	for _, at := range anyKey.FindAllStringSubmatchIndex(path, -1) {
		keys = append(keys, match{unlistedMatcher, path[at[2]:at[3]], at[2]})
	}
	return keys
}

// route matches a request. Servers differ over dot segments, doubled slashes and a raw #, so where one of
// their readings is guarded and the readings disagree, it returns that match with a refusal.
func (t table) route(r *http.Request) (match, error) {
	method, literal := strings.ToUpper(r.Method), r.URL.Path
	m := t.find(method, literal)
	rawPath, _, _ := strings.Cut(r.RequestURI, "?")
	fragment := strings.Contains(rawPath, "#")
	if !fragment && !strings.Contains(literal, "/.") && !strings.Contains(literal, "//") {
		return m, nil
	}
	cut := literal
	if fragment {
		cut, _, _ = strings.Cut(literal, "#")
	}
	resolved, merged := withoutDots(cut), path.Clean(cut)
	if strings.HasSuffix(resolved, "/") && merged != "/" {
		merged += "/"
	}
	cause := errDoubledSlash
	if fragment {
		cause = errFragment
	} else if resolved != literal {
		cause = errDotSegment
	}
	if m.matcher != nil && cause != errDoubledSlash {
		return m, cause
	}
	for _, reading := range []string{cut, resolved, merged, withoutDots(literal)} {
		other := t.find(method, reading)
		if other.matcher != nil && (other.matcher != m.matcher || other.course(other.key) != m.course(m.key)) {
			return other, cause
		}
	}
	return m, nil
}

// withoutDots resolves dot segments as uWSGI does, leaving doubled slashes alone.
func withoutDots(p string) string {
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
