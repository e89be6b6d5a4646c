package access

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// Organization is what the rule knows of an organization.
type Organization struct {
	ID            int64
	Implicit      bool     // the only one, which owns everything
	Mode          Mode     // empty: the configured mode
	Claims        []string // folded org parts of course keys
	CoursesListed bool     // by a source
	MembersOnly   bool
	Contact       string // whom a leaver may ask
}

// Catalog is every course and organization at one moment. It never changes. It is held whole, as it is
// small: so a made-up key costs no query and no memory, and a list is filtered against one state.
type Catalog struct {
	courses   map[string]Course
	folded    map[string]string // folded key → key
	modes     map[int64]Mode    // by organization; 0 holds the configured mode
	claims    map[string]int64
	contacts  map[int64]string // of the members-only organizations
	implicit  int64
	strictest Mode
	forced    Mode           // outranks modes, if set
	listed    map[int64]bool // by organization; 0: any
}

func (c *Catalog) withOrganizations(configured Mode, orgs []Organization) *Catalog {
	next := &Catalog{
		courses: c.courses, folded: c.folded, forced: c.forced,
		modes: map[int64]Mode{0: configured}, claims: map[string]int64{}, contacts: map[int64]string{}, listed: map[int64]bool{},
	}
	for _, o := range orgs {
		next.modes[o.ID] = cmp.Or(o.Mode, configured)
		next.listed[o.ID], next.listed[0] = o.CoursesListed, o.CoursesListed || next.listed[0]
		for _, claim := range o.Claims {
			next.claims[claim] = o.ID
		}
		if o.MembersOnly {
			next.contacts[o.ID] = o.Contact
		}
		if o.Implicit {
			next.implicit, next.modes[0] = o.ID, next.modes[o.ID]
		}
	}
	inUse := slices.Collect(maps.Values(next.modes))
	next.strictest = cmp.Or(c.forced, Modes[slices.IndexFunc(Modes, func(m Mode) bool { return slices.Contains(inUse, m) })])
	return next
}

// withCourses returns a copy in which the given keys, or all if nil, are replaced by courses.
func (c *Catalog) withCourses(keys []string, courses []Course) *Catalog {
	next := *c
	if keys == nil {
		next.courses, next.folded = make(map[string]Course, len(courses)), make(map[string]string, len(courses))
	} else {
		next.courses, next.folded = maps.Clone(c.courses), maps.Clone(c.folded)
	}
	for _, key := range keys {
		delete(next.courses, key)
	}
	for _, course := range courses {
		course.Known = true
		next.courses[course.Key] = course
		next.folded[Fold(course.Key)] = course.Key
	}
	return &next
}

// Course returns the facts on a canonical key, or on "" for one that does not parse.
func (c *Catalog) Course(key string) Course {
	if course, ok := c.courses[key]; ok {
		return c.withSettings(course)
	}
	// The LMS's SQL ignores case, accents and width, so an unknown key can reach a known course. It gets
	// none of that course's groups, and must not borrow a laxer organization's mode either.
	orgID := c.implicit
	if twin, ok := c.courses[c.folded[Fold(key)]]; ok {
		orgID = twin.OrgID
	} else if claimant, ok := c.claims[Fold(KeyOrg(key))]; ok && isASCII(key) {
		orgID = claimant
	}
	if orgID == 0 {
		return Course{Key: key, Mode: c.strictest}
	}
	return c.withSettings(Course{Key: key, OrgID: orgID})
}

func (c *Catalog) withSettings(course Course) Course {
	course.Mode = c.mode(course.OrgID)
	_, course.MembersOnly = c.contacts[course.OrgID]
	return course
}

// Contact returns whom the leavers of a members-only organization may ask. It may be empty.
func (c *Catalog) Contact(orgID int64) string { return c.contacts[orgID] }

// EndsAccess reports whether some organization both is members-only and enforces.
func (c *Catalog) EndsAccess() bool {
	for orgID := range c.contacts {
		if c.mode(orgID) == Enforce {
			return true
		}
	}
	return false
}

// All yields the known courses, in no order.
func (c *Catalog) All() iter.Seq[Course] {
	return func(yield func(Course) bool) {
		for _, course := range c.courses {
			if !yield(c.withSettings(course)) {
				return
			}
		}
	}
}

// Listed reports whether a source has listed the courses among which a key belongs.
func (c *Catalog) Listed(key string) bool { return c.listed[c.Course(key).OrgID] }

// Strictest returns the strictest mode that any course can have.
func (c *Catalog) Strictest() Mode { return c.strictest }

// OpensAll reports whether a learner who is not staff may see every course, as a single site's admin may.
func (c *Catalog) OpensAll(l *Learner) bool { return l != nil && l.Administers(c.implicit) }

// OpensUnknown reports whether a learner (nil: a visitor) may see some course that the catalog lacks.
func (c *Catalog) OpensUnknown(l *Learner) bool {
	for _, orgID := range c.claims {
		if c.modes[orgID] != Enforce || l != nil && l.Administers(orgID) {
			return true
		}
	}
	return false
}

// KeyOrg returns the org part of a canonical course key.
func KeyOrg(key string) string {
	if org, _, old := strings.Cut(key, "/"); old {
		return org
	}
	_, parts, _ := strings.Cut(key, ":")
	org, _, _ := strings.Cut(parts, "+")
	return org
}

// Fold removes letter case, accents and width, much as the LMS's MySQL collation does.
func Fold(s string) string {
	if isASCII(s) {
		return strings.ToLower(s)
	}
	folded, _, err := transform.String(transform.Chain(norm.NFKD, runes.Remove(runes.In(unicode.Mn)), cases.Fold(), norm.NFC), s)
	if err != nil {
		return strings.ToLower(s)
	}
	return folded
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}

// mode fails closed for an organization that was deleted between two reads.
func (c *Catalog) mode(orgID int64) Mode { return cmp.Or(c.forced, c.modes[orgID], Enforce) }
