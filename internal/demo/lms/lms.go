// Package lms is a stand-in for an unmodified Open edX LMS as Tutor runs it, for the demo and for tests.
// It keeps its data in memory, knows nothing of groups or of the gateway, and copies the LMS's quirks on
// purpose. Comments name the Open edX views that it imitates. It checks no password: keep it on loopback.
package lms

import (
	"crypto/rand"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

// User is an account. With ID 0 it gets the next free id.
type User struct {
	ID                       int64
	Username, Name, Email    string
	Active, Staff, Superuser bool
}

// Course is a course run that has started and is open for enrolment.
type Course struct {
	Key, Name, Description string
	Language               string   // default "en"
	Modes                  []string // default "audit"
	Visibility             string   // "both" (default), "about" or "none"
	InvitationOnly, Full   bool     // the enrolment API then refuses; force_enrollment overcomes the first
}

// Client is an OAuth application. Its client-credentials tokens act as the user named by Owner.
type Client struct{ ID, Secret, Owner, RedirectURI string }

// Options describe a site. The zero value is an empty one.
type Options struct {
	Users            []User
	Courses          []Course
	Clients          []Client
	Throttle         bool     // apply the LMS's limits on requests a minute
	SearchCap        int      // the search engine returns no hit beyond this one; 0 for no cap
	IgnoreCourseKeys bool     // the course list ignores course_keys, as older releases do
	Teak             bool     // answer as the Teak release does, where later ones differ
	Indigo           bool     // course cards in Tutor's theme instead of the default one
	CORSOrigins      []string // also trusted for CSRF
	AllowedHosts     []string // without ports; empty allows any
	APIKey           string   // the value of X-Edx-Api-Key; empty for none
	Record           bool     // keep every request for Requests
}

// Request is one that the LMS received, and what it made of it.
type Request struct {
	Method, Path, RawQuery, Host string // Path is as sent, still percent-encoded
	Header                       http.Header
	Body                         []byte
	View                         string // the name in the route table; empty if no route matched
	User                         string // the username it ran as; empty for anonymous
	Course                       string // the stored key of the course it reached; empty for none
	Status                       int
}

type role struct{ name, org, key string }

type enrolment struct {
	key, mode string
	active    bool
	created   time.Time
	percent   float64 // negative: the grade fails to load
}

type account struct {
	User
	roles      []role
	enrolments []*enrolment
}

// admin is GlobalStaff.has_user.
func (a *account) admin() bool { return a != nil && a.Staff }

func (a *account) username() string {
	if a == nil {
		return ""
	}
	return a.Username
}

func (a *account) enrolment(key string) *enrolment {
	if a != nil {
		for _, e := range a.enrolments {
			if e.key == key {
				return e
			}
		}
	}
	return nil
}

func (a *account) enrolled(key string) bool {
	e := a.enrolment(key)
	return e != nil && e.active
}

func (a *account) enrol(key, mode string) *enrolment {
	e := a.enrolment(key)
	if e == nil {
		e = &enrolment{key: key, created: time.Now().UTC().Truncate(time.Microsecond)}
		a.enrolments = append(a.enrolments, e)
	}
	e.mode, e.active = mode, true
	return e
}

// teaches reports whether a has staff access to the course.
func (a *account) teaches(c *course) bool {
	return a != nil && (a.Staff || a.Active && slices.ContainsFunc(a.roles, func(r role) bool {
		return slices.Contains([]string{"staff", "instructor", "limited_staff"}, r.name) && (r.key == c.Key || r.key == "" && r.org == c.Org)
	}))
}

// course is never changed once stored, so replies may refer to it outside the lock.
type course struct {
	Course
	Org, Number, Run string
	folded, text     string // the key as SQL compares it; what a search matches
}

// LMS is the stand-in, an http.Handler. All its methods are safe for concurrent use, and those that take
// a username panic if there is no such user.
type LMS struct {
	opts Options
	key  []byte // signs JWTs and activation keys
	now  func() time.Time

	mu       sync.Mutex
	lastID   int64
	byID     map[int64]*account
	byName   map[string]*account // by folded username
	courses  []*course           // ordered by folded key
	sessions map[string]*account
	bearers  map[string]*account
	revoked  map[string]bool // JWTs
	codes    map[string]grant
	calls    map[string][]time.Time // for the throttles
	requests []Request
}

// New returns a site with the options' users and courses.
func New(opts Options) *LMS {
	l := &LMS{
		opts: opts, key: []byte(rand.Text() + rand.Text()), now: time.Now,
		byID: map[int64]*account{}, byName: map[string]*account{},
		sessions: map[string]*account{}, bearers: map[string]*account{}, revoked: map[string]bool{},
		codes: map[string]grant{}, calls: map[string][]time.Time{},
	}
	for _, u := range opts.Users {
		l.putUser(u)
	}
	for _, c := range opts.Courses {
		l.PutCourse(c)
	}
	return l
}

// PutUser adds a user, or changes the one with that ID (with ID 0: that username). Credentials stay valid.
func (l *LMS) PutUser(u User) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.putUser(u)
}

func (l *LMS) putUser(u User) *account {
	if u.ID == 0 {
		u.ID = l.lastID + 1
		if old := l.user(u.Username); old != nil {
			u.ID = old.ID
		}
	}
	a := l.byID[u.ID]
	if a == nil {
		a = &account{}
	} else if l.user(a.Username) == a {
		delete(l.byName, fold(a.Username))
	}
	a.User = u
	l.byID[u.ID], l.byName[fold(u.Username)], l.lastID = a, a, max(l.lastID, u.ID)
	return a
}

func (l *LMS) user(username string) *account { return l.byName[fold(username)] }

func (l *LMS) userByEmail(email string) *account {
	for _, a := range l.byID {
		if strings.EqualFold(a.Email, email) {
			return a
		}
	}
	return nil
}

func (l *LMS) mustUser(username string) *account {
	a := l.user(username)
	if a == nil {
		panic("demolms: no user " + username)
	}
	return a
}

// PutCourse adds a course or replaces the one with that key. It panics if the key does not parse.
func (l *LMS) PutCourse(c Course) {
	key, ok := parseKey(c.Key)
	if !ok {
		panic("demolms: not a course key: " + c.Key)
	}
	if c.Language == "" {
		c.Language = "en"
	}
	if c.Visibility == "" {
		c.Visibility = "both"
	}
	if c.Modes = slices.Clone(c.Modes); len(c.Modes) == 0 {
		c.Modes = []string{"audit"}
	}
	stored := &course{c, key.org, key.number, key.run, fold(key.bare), fold(strings.Join([]string{c.Name, c.Description, key.org, key.number}, " "))}
	l.mu.Lock()
	defer l.mu.Unlock()
	if i, found := l.position(key.bare); found {
		l.courses[i] = stored
	} else {
		l.courses = slices.Insert(l.courses, i, stored)
	}
}

// RemoveCourse deletes a course, if there is one with that key.
func (l *LMS) RemoveCourse(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i, found := l.position(key); found {
		l.courses = slices.Delete(l.courses, i, i+1)
	}
}

func (l *LMS) position(key string) (int, bool) {
	return slices.BinarySearchFunc(l.courses, fold(key), func(c *course, folded string) int { return strings.Compare(c.folded, folded) })
}

// course finds a course as SQL does, whatever the case and accents of its key.
func (l *LMS) course(key string) *course {
	if i, found := l.position(key); found {
		return l.courses[i]
	}
	return nil
}

// Enrol enrols a user as an instructor would, with no check.
func (l *LMS) Enrol(username, key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.mustUser(username).enrol(key, "audit")
}

// Enrolled reports whether the user has an active enrolment in the course stored under key.
func (l *LMS) Enrolled(username, key string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.mustUser(username).enrolled(key)
}

// AddRole gives a user a course role such as "staff" or "instructor". With an empty key it is org-wide.
func (l *LMS) AddRole(username, name, org, key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.mustUser(username)
	a.roles = append(a.roles, role{name, org, key})
}

// Requests returns what was received since ClearRequests, oldest first. It needs Options.Record.
// A request is listed before its answer is sent.
func (l *LMS) Requests() []Request {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.requests)
}

// ClearRequests forgets the recorded requests.
func (l *LMS) ClearRequests() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests = nil
}
