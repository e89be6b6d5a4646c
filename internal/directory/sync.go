package directory

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"course-access-gateway/internal/store"
)

const (
	// A sync may take away a fifth of the users or courses, or else three. More looks like a broken source.
	safeShare, safeCount = 5, 3
	// courseGrace is how long a public or linked course may be missing. The LMS's table of courses is a
	// cache that it can rebuild, whereas nothing can rebuild the links.
	courseGrace = 24 * time.Hour
)

var (
	errNoSource = errors.New("no source is configured: set directory.mysql_url, or directory.client_id and directory.client_secret")
	errEmpty    = errors.New("the source looks empty")
	errPartial  = errors.New("the source looks partial")
)

// Sources says where the LMS's data can be read. With both, a sync reads the database, which has all that the API has.
type Sources struct {
	MySQLURL    string
	MySQLLayout Layout

	ClientID, ClientSecret string
	LMS                    *url.URL // where the API is reached
	PublicURL              *url.URL // how the LMS is addressed
	Transport              http.RoundTripper
}

// Any reports whether there is a source to sync from.
func (s Sources) Any() bool { return s.MySQLURL != "" || s.ClientID != "" }

// Options adjusts one sync.
type Options struct {
	AllowRemovals bool              // believe a source that looks empty or partial
	Progress      func(step string) // may be nil
}

// Sync reads the source once, after waiting for any sync that is running. Whatever goes wrong, it deletes
// nothing; the summary then says what it had added and changed by then.
func Sync(ctx context.Context, db *store.Store, sources Sources, opts Options) (Summary, error) {
	if !sources.Any() {
		return Summary{}, errNoSource
	}
	turn, err := awaitTurn(ctx, db, opts)
	if err != nil {
		return Summary{}, err
	}
	return turn.sync(ctx, sources, opts)
}

// run is one pass over a source. It adds and changes as it reads. What would end a membership or a link
// waits until the whole source has been read and found sound.
type run struct {
	Options
	// write runs fn in a transaction. It may call fn again, if that lost a race.
	write      func(ctx context.Context, fn func(*store.Tx) error) error
	overlap    bool // write may be called from several goroutines
	lastSource string
	counting   sync.Mutex // guards the counts of sum, and Progress
	sum        Summary
	tenants    store.Tenants

	knownUsers    int
	doubtfulUsers []int64 // missing from the source, or leaving their organization

	knownCourses   []store.KnownCourse
	missingCourses []string
	movingCourses  []store.CourseFacts
	coursesAtRisk  int
}

func newRun(db *store.Store, opts Options) *run {
	return &run{Options: opts, overlap: true, write: func(ctx context.Context, fn func(*store.Tx) error) error {
		return db.Write(ctx, store.Actor{Via: store.BySync}, fn)
	}}
}

func (r *run) progress(format string, args ...any) {
	if r.Progress != nil {
		r.Progress(fmt.Sprintf(format, args...))
	}
}

func (r *run) note(format string, args ...any) {
	r.sum.Notes = append(r.sum.Notes, fmt.Sprintf(format, args...))
}

// begin saves the source's organizations, and notes the courses that were known before the source is read.
func (r *run) begin(ctx context.Context, orgs []store.OrganizationFacts) error {
	return r.write(ctx, func(t *store.Tx) (err error) {
		if r.sum.Organizations, err = t.PutOrganizations(ctx, orgs); err != nil {
			return err
		}
		if r.tenants, err = t.Tenants(ctx); err != nil {
			return err
		}
		r.knownCourses, err = t.KnownCourses(ctx)
		return err
	})
}

// putCourses takes every course that the source has.
func (r *run) putCourses(ctx context.Context, byKey map[string]store.CourseFacts) error {
	for _, known := range r.knownCourses {
		course, listed := byKey[known.Key]
		switch {
		case !listed:
			if r.missingCourses = append(r.missingCourses, known.Key); !known.Missing {
				r.coursesAtRisk++
			}
		case known.Opened && course.OrgID != 0 && course.OrgID != known.OrgID:
			r.movingCourses = append(r.movingCourses, course)
			r.coursesAtRisk++
			course.OrgID = 0
			byKey[known.Key] = course
		}
	}
	courses := make([]store.CourseFacts, 0, len(byKey))
	for _, course := range byKey {
		courses = append(courses, course)
	}
	return r.count(ctx, &r.sum.Courses, func(t *store.Tx) (store.Counts, error) { return t.PutCourses(ctx, courses) })
}

// count adds what fn did to total, once it has been committed.
func (r *run) count(ctx context.Context, total *store.Counts, fn func(*store.Tx) (store.Counts, error)) error {
	var did store.Counts
	err := r.write(ctx, func(t *store.Tx) (err error) {
		did, err = fn(t)
		return err
	})
	if err == nil {
		r.counting.Lock()
		defer r.counting.Unlock()
		total.Add(did)
	}
	return err
}

func (r *run) putUsers(ctx context.Context, users []store.UserFacts) error {
	err := r.count(ctx, &r.sum.Users, func(t *store.Tx) (store.Counts, error) { return t.PutUsers(ctx, users) })
	r.counting.Lock()
	defer r.counting.Unlock()
	r.progress("Read %s users", count(r.sum.Users.Read))
	return err
}

// eachKnown calls visit with the known users in a range of ids, a batch at a time.
func (r *run) eachKnown(ctx context.Context, after, through int64, visit func([]store.KnownUser) error) error {
	for after < through {
		var known []store.KnownUser
		err := r.write(ctx, func(t *store.Tx) (err error) {
			known, err = t.KnownUsers(ctx, after, through, batchSize)
			return err
		})
		if err != nil || len(known) == 0 {
			return err
		}
		r.knownUsers += len(known)
		if err := visit(known); err != nil || len(known) < batchSize {
			return err
		}
		after = known[len(known)-1].ID
	}
	return nil
}

// sound refuses a source that would take away too much of one kind.
func (r *run) sound(kind string, read, atRisk, known int) error {
	const remedy = "so nothing was removed. If the LMS really is so, run the command with --allow-removals"
	switch {
	case r.AllowRemovals || atRisk == 0:
	case read == 0:
		return fmt.Errorf("%w: it has no %s, and %s are known, %s", errEmpty, kind, count(known), remedy)
	case atRisk > safeCount && atRisk > known/safeShare:
		return fmt.Errorf("%w: %s of the %s known %s would go or change organization, %s", errPartial, count(atRisk), count(known), kind, remedy)
	}
	return nil
}

// finish removes and moves what was held back, all or nothing. recheck reads doubtful users again, as
// one may have registered while the source was being read.
func (r *run) finish(ctx context.Context, recheck func(context.Context, []int64) ([]store.UserFacts, error)) error {
	err := errors.Join(
		r.sound("users", r.sum.Users.Read, len(r.doubtfulUsers), r.knownUsers),
		r.sound("courses", r.sum.Courses.Read, r.coursesAtRisk, len(r.knownCourses)))
	if err != nil {
		return err
	}
	grace := courseGrace
	if r.AllowRemovals {
		grace = 0
	}
	var users, courses store.Counts
	err = r.write(ctx, func(t *store.Tx) (err error) {
		if users, err = r.settleUsers(ctx, t, recheck); err != nil {
			return err
		}
		if courses, err = t.PutCourses(ctx, r.movingCourses); err != nil || r.sum.Courses.Read+len(r.knownCourses) == 0 {
			return err
		}
		courses.Removed, err = t.SettleCourses(ctx, r.missingCourses, grace)
		return err
	})
	if err != nil {
		return err
	}
	users.Read, courses.Read = 0, 0
	r.sum.Users.Add(users)
	r.sum.Courses.Add(courses)
	if kept := len(r.missingCourses) - courses.Removed; kept > 0 {
		r.note("courses that the LMS lacks, kept for a day because they are public or linked: %s", count(kept))
	}
	return nil
}

func (r *run) settleUsers(ctx context.Context, t *store.Tx, recheck func(context.Context, []int64) ([]store.UserFacts, error)) (total store.Counts, err error) {
	for ids := range slices.Chunk(r.doubtfulUsers, batchSize) {
		present, err := recheck(ctx, ids)
		if err != nil {
			return total, err
		}
		did, err := t.PutUsers(ctx, present)
		if err != nil {
			return total, err
		}
		found := indexByID(present)
		gone := slices.DeleteFunc(slices.Clone(ids), func(id int64) bool { return found[id] != nil })
		if did.Removed, err = t.RemoveUsers(ctx, gone); err != nil {
			return total, err
		}
		total.Add(did)
	}
	return total, nil
}

func indexByID(users []store.UserFacts) map[int64]*store.UserFacts {
	index := make(map[int64]*store.UserFacts, len(users))
	for i := range users {
		index[users[i].ID] = &users[i]
	}
	return index
}

// Finding is what Check learnt of one source.
type Finding struct {
	Source string
	Found  string // what it holds, if it works
	Err    error
}

// Check tries each configured source with the reads that a sync makes. It changes nothing.
func Check(ctx context.Context, sources Sources) []Finding {
	var findings []Finding
	if sources.MySQLURL != "" {
		found, err := checkDatabase(ctx, sources)
		findings = append(findings, Finding{"the LMS's database", found, err})
	}
	if sources.ClientID != "" {
		found, err := checkAPI(ctx, sources)
		findings = append(findings, Finding{apiSource, found, err})
	}
	return findings
}
