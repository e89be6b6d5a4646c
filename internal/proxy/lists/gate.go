package lists

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// asker tells callers apart: a user, or else a visitor's address.
type asker struct {
	userID int64
	client netip.Addr
}

// gate admits as many as it has room for, and one more while a single caller fills that room. The next
// turn goes to the waiting caller who holds the fewest.
type gate struct {
	room int

	mu      sync.Mutex
	inside  int
	held    map[asker]int
	waiting []*waiter
}

type waiter struct {
	asker
	admitted chan struct{}
}

// lane is where one family of lists queues, so that slow searches keep nobody from the catalog.
type lane struct {
	walks *gate // lists being filtered, which hold their pages in memory
	pages *gate // requests to the LMS
}

func newLane(walks, pages int) lane {
	return lane{&gate{room: walks, held: map[asker]int{}}, &gate{room: pages, held: map[asker]int{}}}
}

// admit needs g.mu.
func (g *gate) admit() {
	for len(g.waiting) > 0 {
		next := slices.MinFunc(g.waiting, func(a, b *waiter) int { return g.held[a.asker] - g.held[b.asker] })
		if g.inside >= g.room && (len(g.held) > 1 || g.held[next.asker] > 0) {
			return
		}
		g.waiting = slices.DeleteFunc(g.waiting, func(w *waiter) bool { return w == next })
		g.inside++
		g.held[next.asker]++
		close(next.admitted)
	}
}

// leave gives up w's turn, or its place in the queue.
func (g *gate) leave(w *waiter) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if i := slices.Index(g.waiting, w); i >= 0 {
		g.waiting = slices.Delete(g.waiting, i, i+1)
		return
	}
	g.inside--
	if g.held[w.asker]--; g.held[w.asker] == 0 {
		delete(g.held, w.asker)
	}
	g.admit()
}

func (f *fetch) enter(ctx context.Context, g *gate) (leave func(), err error) {
	w := &waiter{asker{userID: f.userID}, make(chan struct{})}
	if f.userID == 0 {
		w.client = f.judge.Client
	}
	g.mu.Lock()
	g.waiting = append(g.waiting, w)
	g.admit()
	g.mu.Unlock()
	patience := time.NewTimer(f.opts.MaxWait)
	defer patience.Stop()
	select {
	case <-w.admitted:
		return func() { g.leave(w) }, nil
	case <-ctx.Done():
		err = ctx.Err()
	case <-patience.C:
		f.overloads.WithLabelValues(string(f.kind)).Inc()
		err = fmt.Errorf("%w: too many lists are waiting for the LMS", ErrNoVerdict)
	}
	g.leave(w)
	return nil, err
}
