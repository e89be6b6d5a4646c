package access

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"course-access-gateway/internal/cache"
)

const (
	// PollInterval bounds how long another replica's write goes unseen when no notification arrives.
	PollInterval = 400 * time.Millisecond
	// queryTimeout is how long a request waits for the store before it gets no verdict.
	queryTimeout = 2 * time.Second
	// reloadTimeout allows for reading a large catalog whole.
	reloadTimeout = 20 * time.Second
	learnerTTL    = time.Hour
)

// ErrUnavailable means that the store cannot be reached and the cache cannot answer for it.
var ErrUnavailable = errors.New("the policy database is unavailable")

// ErrUnknownLearner means that the store has no such user.
var ErrUnknownLearner = errors.New("no such user in the directory")

// Changes says what was written since a cursor.
type Changes struct {
	Cursor               string
	Organizations        bool
	AllCourses, AllUsers bool
	Courses              []string
	Users                []int64
}

// Source is the store, as the Policy reads it.
type Source interface {
	// Changes reports everything as changed when the cursor is empty or cannot be followed.
	Changes(ctx context.Context, cursor string) (Changes, error)
	PolicyOrganizations(ctx context.Context) ([]Organization, error)
	// PolicyCourses returns those of the keys that exist, or all courses for nil.
	PolicyCourses(ctx context.Context, keys []string) ([]Course, error)
	// Learner returns ErrUnknownLearner for an id that it lacks.
	Learner(ctx context.Context, id int64) (*Learner, error)
}

// Policy is the cache in front of the store. It is safe for concurrent use.
type Policy struct {
	// Forced, if set before first use, is shadow or off, and outranks every organization's mode.
	Forced Mode

	source   Source
	mode     Mode
	maxStale time.Duration

	catalog  atomic.Pointer[Catalog]
	learners *cache.Cache[*Learner]
	// A learner's cache key holds the sum of these two. It is read before the data, so a slow reader
	// files old data under a key that nobody asks for any more.
	generation  atomic.Uint64
	generations [1 << 16]atomic.Uint32

	confirmed atomic.Pointer[time.Time] // when the last successful refresh began
	down      atomic.Bool               // the last refresh failed
	behind    atomic.Bool               // it failed after a write of this replica

	refreshing sync.Mutex
	cursor     string
	attempted  time.Time
	lastErr    error
}

// NewPolicy returns a Policy that has no verdicts until Refresh has succeeded. mode is the configured
// one, and maxStale how long the cache may answer while the store cannot be reached.
func NewPolicy(source Source, mode Mode, cacheBytes int64, maxStale time.Duration) *Policy {
	return &Policy{source: source, mode: mode, maxStale: maxStale, learners: cache.New[*Learner](cacheBytes)}
}

// Catalog returns the current courses, or ErrUnavailable.
func (p *Policy) Catalog() (*Catalog, error) {
	c := p.catalog.Load()
	age, _ := p.Staleness()
	// A site that enforces nothing is never stopped by an outage, however long.
	if c == nil || p.behind.Load() || age > p.maxStale && c.strictest == Enforce {
		if p.Forced != "" { // with no facts to judge by, there is nothing to record
			return &Catalog{forced: Off, strictest: Off}, nil
		}
		return nil, ErrUnavailable
	}
	return c, nil
}

// Learner returns a user's flags and groups, or ErrUnknownLearner. Call Catalog too: it bounds their age.
func (p *Policy) Learner(ctx context.Context, id int64) (*Learner, error) {
	var buf [16]byte
	binary.LittleEndian.PutUint64(buf[:], uint64(id))
	binary.LittleEndian.PutUint64(buf[8:], p.generation.Load()+uint64(p.generations[uint16(id)].Load()))
	key := string(buf[:])
	if l, ok := p.learners.Get(key); ok {
		return l, nil
	}
	if p.down.Load() {
		return nil, ErrUnavailable
	}
	return p.learners.Fill(ctx, key, func(ctx context.Context) (cache.Entry[*Learner], error) {
		ctx, cancel := context.WithTimeout(ctx, queryTimeout)
		defer cancel()
		l, err := p.source.Learner(ctx, id)
		if errors.Is(err, ErrUnknownLearner) { // a new user changes no generation, and a later caller may have just added them
			err = cache.Unshared(err)
		}
		if err != nil {
			return cache.Entry[*Learner]{}, err
		}
		size := 160 + len(l.Username) + len(l.Email) + len(l.Name) + 32*len(l.Memberships) + 128*len(l.Grants)
		return cache.Entry[*Learner]{Value: l, Bytes: size, TTL: learnerTTL}, nil
	})
}

// Refresh takes in every write that was committed before the call. Concurrent calls share the work.
func (p *Policy) Refresh(ctx context.Context) error { return p.refresh(ctx, false) }

// Wrote makes a write that this replica has just committed hold on its next request. If the write cannot
// be read back, there are no verdicts until it can.
func (p *Policy) Wrote(ctx context.Context) { _ = p.refresh(ctx, true) }

func (p *Policy) refresh(ctx context.Context, wrote bool) error {
	called := time.Now()
	p.refreshing.Lock()
	defer p.refreshing.Unlock()
	if !p.attempted.After(called) {
		began := time.Now()
		p.attempted, p.lastErr = began, p.catchUp(context.WithoutCancel(ctx))
		p.down.Store(p.lastErr != nil)
		if p.lastErr == nil {
			p.confirmed.Store(&began)
		}
	}
	if wrote || p.lastErr == nil {
		p.behind.Store(p.lastErr != nil)
	}
	return p.lastErr
}

func (p *Policy) catchUp(ctx context.Context) error {
	poll, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	changes, err := p.source.Changes(poll, p.cursor)
	if err != nil {
		return fmt.Errorf("read changes: %w", err)
	}
	if changes.AllUsers {
		p.generation.Add(1)
	}
	for _, id := range changes.Users {
		p.generations[uint16(id)].Add(1)
	}

	ctx, cancel = context.WithTimeout(ctx, reloadTimeout)
	defer cancel()
	catalog := p.catalog.Load()
	if catalog == nil {
		catalog = &Catalog{forced: p.Forced}
	}
	if changes.AllCourses {
		changes.Courses = nil
	}
	coursesChanged := changes.AllCourses || len(changes.Courses) > 0
	if coursesChanged {
		courses, err := p.source.PolicyCourses(ctx, changes.Courses)
		if err != nil {
			return fmt.Errorf("read courses: %w", err)
		}
		catalog = catalog.withCourses(changes.Courses, courses)
	}
	if changes.Organizations || coursesChanged { // read last, so that every course's organization is there
		orgs, err := p.source.PolicyOrganizations(ctx)
		if err != nil {
			return fmt.Errorf("read organizations: %w", err)
		}
		catalog = catalog.withOrganizations(p.mode, orgs)
	}
	p.catalog.Store(catalog)
	p.cursor = changes.Cursor
	return nil
}

// Follow refreshes at every wake-up and every PollInterval until ctx ends. It reports the first failure
// of an outage, and nil when the outage is over.
func (p *Policy) Follow(ctx context.Context, wake <-chan struct{}, report func(error)) {
	tick := time.NewTicker(PollInterval)
	defer tick.Stop()
	failing := false
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		case <-wake:
		}
		if err := p.Refresh(ctx); (err != nil) != failing {
			failing = err != nil
			report(err)
		}
	}
}

// Staleness returns the age of the last successful refresh, and false if there has been none.
func (p *Policy) Staleness() (time.Duration, bool) {
	at := p.confirmed.Load()
	if at == nil {
		return 0, false
	}
	return time.Since(*at), true
}

// MayEndAccess is Catalog.EndsAccess by the last word of the store, however old. Before the first, it is true.
func (p *Policy) MayEndAccess() bool {
	c := p.catalog.Load()
	return c == nil || c.EndsAccess()
}

// Down reports whether the store failed to answer the last refresh, so that callers need not wait for it.
func (p *Policy) Down() bool { return p.down.Load() }

// CacheStats describes the cache of learners.
func (p *Policy) CacheStats() cache.Stats { return p.learners.Stats() }
