package enrolment

import (
	"context"
	"slices"
	"sync"
	"time"

	"course-access-gateway/internal/store"
)

// sweepInterval is how often the whole queue is checked though no change calls for it, as when a membership runs out.
const sweepInterval = 15 * time.Minute

// planner keeps the queue in step with the data. It reads the log of changes that keeps replicas' caches current,
// so whatever opens a course to someone reaches it, however that was written.
type planner struct {
	db     *store.Store
	cursor string

	mu      sync.Mutex
	courses []string  // to sweep
	swept   time.Time // when all were last swept; zero asks for that
}

func newPlanner(db *store.Store) *planner { return &planner{db: db, swept: time.Now()} }

// follow queues changed users at once, and leaves whole courses to sweep, so that none of those delays a newcomer.
// Its first reading of the log says that everything has changed.
func (p *planner) follow(ctx context.Context) (time.Duration, error) {
	changes, err := p.db.Changes(ctx, p.cursor)
	if err == nil && len(changes.Users) > 0 {
		err = p.db.QueueUsers(ctx, changes.Users)
	}
	if err != nil {
		return 0, err
	}
	p.cursor = changes.Cursor
	p.sweepLater(changes.AllUsers || changes.AllCourses || changes.Organizations, changes.Courses)
	return poll, nil
}

func (p *planner) sweepLater(all bool, courses []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if all {
		p.swept = time.Time{}
	}
	p.courses = append(p.courses, courses...)
	slices.Sort(p.courses)
	p.courses = slices.Compact(p.courses)
}

func (p *planner) sweep(ctx context.Context) (time.Duration, error) {
	p.mu.Lock()
	all, courses := time.Since(p.swept) > sweepInterval, p.courses
	if p.courses = nil; all {
		p.swept, courses = time.Now(), nil
	}
	p.mu.Unlock()
	if !all && len(courses) == 0 {
		return poll / 2, nil
	}
	err := p.db.QueueCourses(ctx, courses)
	if err != nil {
		p.sweepLater(all, courses)
	}
	return 0, err
}
