package access

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const (
	weld     = "course-v1:Acme+Weld+2026"
	welders  = 7
	maxStale = 5 * time.Minute
)

// memory is a Source whose timing a test controls. The store's own tests cover the SQL.
type memory struct {
	mu      sync.Mutex
	members map[int64]bool
	courses map[string]Course
	log     []Changes
	err     error
	reads   int
	// afterRead runs when a learner has been read, and before the Policy has them.
	afterRead func()
}

func newMemory() *memory {
	return &memory{members: map[int64]bool{}, courses: map[string]Course{weld: {Key: weld, OrgID: 1, Groups: []int64{welders}}}}
}

func (m *memory) change(do func(), c Changes) {
	m.mu.Lock()
	defer m.mu.Unlock()
	do()
	m.log = append(m.log, c)
}

func (m *memory) setMember(id int64, member bool) {
	m.change(func() { m.members[id] = member }, Changes{Users: []int64{id}})
}

func (m *memory) fail(err error) { m.change(func() { m.err = err }, Changes{}) }

func (m *memory) Changes(_ context.Context, cursor string) (Changes, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	since, err := strconv.Atoi(cursor)
	all := Changes{Cursor: strconv.Itoa(len(m.log)), Organizations: err != nil, AllCourses: err != nil, AllUsers: err != nil}
	for _, c := range m.log[since:] {
		all.Users, all.Courses, all.AllUsers = append(all.Users, c.Users...), append(all.Courses, c.Courses...), all.AllUsers || c.AllUsers
	}
	return all, m.err
}

func (m *memory) PolicyOrganizations(context.Context) ([]Organization, error) {
	return []Organization{{ID: 1, Implicit: true}}, nil
}

func (m *memory) PolicyCourses(_ context.Context, keys []string) ([]Course, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.DeleteFunc(slices.Collect(maps.Values(m.courses)), func(c Course) bool { return keys != nil && !slices.Contains(keys, c.Key) }), nil
}

func (m *memory) Learner(_ context.Context, id int64) (*Learner, error) {
	m.mu.Lock()
	l, err, afterRead := &Learner{ID: id}, m.err, m.afterRead
	if m.reads++; m.members[id] {
		l.Memberships = []Membership{{GroupID: welders}}
	}
	m.mu.Unlock()
	if afterRead != nil {
		afterRead()
	}
	return l, err
}

func loaded(t testing.TB, m *memory, mode Mode, cacheBytes int64) *Policy {
	p := NewPolicy(m, mode, cacheBytes, maxStale)
	if err := p.Refresh(t.Context()); err != nil {
		t.Fatal(err)
	}
	return p
}

// verdict returns the reason for a user's verdict on weld, or "error".
func verdict(p *Policy, id int64) string {
	ctx := context.Background()
	catalog, err := p.Catalog()
	if err != nil {
		return "error"
	}
	l, err := p.Learner(ctx, id)
	if err != nil {
		return "error"
	}
	v, _ := Decide(ctx, Enroll, catalog.Course(weld), Stored{l})
	return v.Reason
}

func expect(t testing.TB, when string, p *Policy, id int64, want string) {
	t.Helper()
	if got := verdict(p, id); got != want {
		t.Errorf("%s: user %d got %s, want %s", when, id, got, want)
	}
}

func TestWritesHoldMidLoadWhateverTheCacheKeeps(t *testing.T) {
	for _, size := range []int64{0, 500, 1 << 20} {
		m := newMemory()
		m.afterRead = runtime.Gosched
		p := loaded(t, m, Enforce, size)
		var stop atomic.Bool
		var readers sync.WaitGroup
		for i := range int64(4) {
			readers.Go(func() {
				for !stop.Load() {
					verdict(p, i%2)
					runtime.Gosched()
				}
			})
		}
		for i := range 400 {
			id, member := int64(i%2), i%4 < 2
			m.setMember(id, member)
			p.Wrote(t.Context())
			expect(t, fmt.Sprint("cache of ", size), p, id, map[bool]string{true: "member", false: "not_member"}[member])
		}
		stop.Store(true)
		readers.Wait()
	}
}

func TestASlowReaderCannotBringBackARevokedGrant(t *testing.T) {
	m := newMemory()
	m.setMember(1, true)
	p := loaded(t, m, Enforce, 1<<20)
	m.afterRead = func() {
		m.change(func() { m.afterRead, m.members[1] = nil, false }, Changes{Users: []int64{1}})
		p.Wrote(t.Context())
		expect(t, "while the old grant is on its way", p, 1, "not_member")
	}
	expect(t, "the request that began before the write", p, 1, "member")
	expect(t, "after it", p, 1, "not_member")
}

func TestAChangeForgetsOnlyWhatItTouches(t *testing.T) {
	m := newMemory()
	p := loaded(t, m, Enforce, 1<<20)
	readsAfter := func(c Changes) int {
		m.change(func() { m.reads = 0 }, c)
		p.Wrote(t.Context())
		for id := range int64(100) {
			verdict(p, id)
		}
		return m.reads
	}
	got := []int{readsAfter(Changes{}), readsAfter(Changes{Users: []int64{3}}), readsAfter(Changes{Courses: []string{weld}}), readsAfter(Changes{AllUsers: true})}
	if want := []int{100, 1, 0, 100}; !slices.Equal(got, want) {
		t.Errorf("learners read at first, and after a change of one, of a course and of all: got %v, want %v", got, want)
	}

	before, _ := p.Catalog()
	m.change(func() { delete(m.courses, weld) }, Changes{Courses: []string{weld}})
	p.Wrote(t.Context())
	expect(t, "after the course was deleted", p, 1, "unknown_course")
	if !before.Course(weld).Known {
		t.Error("a catalog changed under a request that held it")
	}
}

func TestAWriteThatCannotBeReadBackStopsVerdicts(t *testing.T) {
	m := newMemory()
	m.setMember(1, true)
	p := loaded(t, m, Enforce, 1<<20)
	expect(t, "at first", p, 1, "member")
	m.setMember(1, false)
	m.fail(errLookUp)
	p.Wrote(t.Context())
	_ = p.Refresh(t.Context())
	expect(t, "in the outage", p, 1, "error")
	m.fail(nil)
	_ = p.Refresh(t.Context())
	expect(t, "after it", p, 1, "not_member")
}

// These tests run on a simulated clock. Each Policy is made outside it, as its cache's goroutine never ends.

func TestWithoutNotificationsAWriteHoldsWithinASecond(t *testing.T) {
	m := newMemory()
	p := NewPolicy(m, Enforce, 0, maxStale)
	synctest.Test(t, func(t *testing.T) {
		go p.Follow(t.Context(), nil, func(err error) { t.Errorf("reported %v", err) })
		time.Sleep(time.Second)
		for i := range 10 {
			public := i%2 == 0
			m.change(func() { m.courses[weld] = Course{Key: weld, OrgID: 1, Public: public} }, Changes{Courses: []string{weld}})
			time.Sleep(time.Second/2 + time.Millisecond) // the other half is for the queries
			if catalog, err := p.Catalog(); err != nil || catalog.Course(weld).Public != public {
				t.Fatalf("write %d does not hold: %v", i, err)
			}
		}
	})
}

func TestAnOutageIsBridgedForMaxStale(t *testing.T) {
	for mode, afterwards := range map[Mode]error{Enforce: ErrUnavailable, Shadow: nil, Off: nil} {
		m := newMemory()
		p := NewPolicy(m, mode, 0, maxStale)
		synctest.Test(t, func(t *testing.T) {
			reports := make(chan error, 10)
			go p.Follow(t.Context(), nil, func(err error) { reports <- err })
			check := func(when string, wait time.Duration, want error) {
				time.Sleep(wait)
				if _, err := p.Catalog(); !errors.Is(err, want) {
					t.Errorf("%s, %s: got %v, want %v", mode, when, err, want)
				}
			}
			check("before the first refresh", 0, ErrUnavailable)
			check("after it", time.Second, nil)
			m.fail(errLookUp)
			check("just within max_stale", maxStale-time.Second, nil)
			if _, err := p.Learner(t.Context(), 1); !errors.Is(err, ErrUnavailable) || m.reads > 0 {
				t.Errorf("a learner who is not cached got %v after %d reads of a store that is down", err, m.reads)
			}
			check("just beyond it", 2*time.Second, afterwards)
			m.fail(nil)
			check("after the outage", time.Second, nil)
			if len(reports) != 2 || <-reports == nil || <-reports != nil {
				t.Error("want one report of the outage and one of its end")
			}
		})
	}
}

// BenchmarkWarmVerdict is the rule with its two caches, for 10,000 learners and 2,500 courses.
func BenchmarkWarmVerdict(b *testing.B) {
	m, keys := newMemory(), make([]string, 2500)
	for i := range keys {
		keys[i] = fmt.Sprintf("course-v1:Acme+C%d+2026", i)
		m.courses[keys[i]] = Course{Key: keys[i], OrgID: 1, Groups: []int64{1, 2, int64(welders + i%2)}}
	}
	p := loaded(b, m, Enforce, 8<<20)
	for id := range int64(10_000) {
		m.members[id] = true
		expect(b, "warming", p, id, "member")
	}
	ctx, i := b.Context(), 0
	b.ReportAllocs()
	for b.Loop() {
		catalog, _ := p.Catalog()
		l, _ := p.Learner(ctx, int64(i%10_000))
		if v, _ := Decide(ctx, Enroll, catalog.Course(keys[i%len(keys)]), Stored{l}); v.Allowed != (i%2 == 0) {
			b.Fatalf("verdict %d is %v", i, v)
		}
		i++
	}
}
