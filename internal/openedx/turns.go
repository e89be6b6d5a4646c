package openedx

import (
	"container/list"
	"context"
	"errors"
	"sync"
	"time"
)

// Rank orders the questions that wait for a turn.
type Rank int

// The ranks, first served first.
const (
	Known    Rank = iota // the LMS has lately taken the credential
	Stranger             // the credential is new to us
	Suspect              // so is it, and its client has sent many that were refused
)

// The number of questions in flight stays within these, and follows how fast the LMS answers.
const (
	fewestTurns = 4
	mostTurns   = 64
)

var errBusy = errors.New("too many questions are waiting for the LMS")

// turns makes questions wait here, where they can be ranked and given up, and not in the LMS, which would
// answer each of them long after its caller had left.
type turns struct {
	timeout time.Duration // of one question

	mu      sync.Mutex
	limit   float64
	taken   int
	waiting [Suspect + 1]list.List // of chan struct{}
	since   time.Time              // when the queue was last empty
}

// take waits for a turn, which give ends.
func (t *turns) take(ctx context.Context, rank Rank) error {
	t.mu.Lock()
	if t.first() == nil {
		if t.taken < int(t.limit) {
			t.taken++
			t.mu.Unlock()
			return nil
		}
		t.since = time.Now()
	}
	turn := make(chan struct{})
	place, patience := t.waiting[rank].PushBack(turn), time.NewTimer(t.patience(rank))
	t.mu.Unlock()
	defer patience.Stop()

	select {
	case <-turn:
		return nil
	case <-patience.C:
	case <-ctx.Done():
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	select {
	case <-turn:
		return nil
	default:
		t.waiting[rank].Remove(place)
		return errors.Join(errBusy, ctx.Err())
	}
}

// patience lets a burst of strangers drain. Once the queue has stood for that long, it will not, so they
// are refused quickly.
func (t *turns) patience(rank Rank) time.Duration {
	burst := t.timeout * 2 / 5
	switch {
	case rank == Known:
		return t.timeout
	case time.Since(t.since) < burst:
		return burst
	}
	return t.timeout / 10
}

func (t *turns) first() *list.List {
	for rank := range t.waiting {
		if t.waiting[rank].Len() > 0 {
			return &t.waiting[rank]
		}
	}
	return nil
}

func (t *turns) give() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.taken--
	for queue := t.first(); queue != nil && t.taken < int(t.limit); queue = t.first() {
		t.taken++
		close(queue.Remove(queue.Front()).(chan struct{}))
	}
}

// pace takes note of how long a cheap question took. A slow one has stood in the LMS's own queue.
func (t *turns) pace(took time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if took > t.timeout/5 {
		t.limit = max(t.limit-1, fewestTurns)
	} else {
		t.limit = min(t.limit+0.5, mostTurns)
	}
}
