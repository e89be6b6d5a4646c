package cache

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
)

// Flights lets concurrent callers share a look-up. One that began before Forget is neither joined nor
// kept after it. The zero value is ready for use.
type Flights[V any] struct {
	mu      sync.Mutex
	running map[string]*flight[V]
}

type flight[V any] struct {
	done  chan struct{}
	value V
	err   error
}

// Keep runs store, unless its look-up has been forgotten. Forget waits for it, so it must be brief.
type Keep func(store func())

type unshared struct{ error }

// Unshared marks a look-up's error as true only for the caller who began it, because it depends on who
// asked or when. Callers who joined look up anew.
func Unshared(err error) error { return unshared{err} }

// Share runs work once for all concurrent callers with one key. No caller can cancel work, which must
// bound its own time; each stops waiting when its ctx ends.
func (f *Flights[V]) Share(ctx context.Context, key string, work func(context.Context, Keep) (V, error)) (V, error) {
	for ctx.Err() == nil {
		shared, began := f.join(ctx, key, work)
		select {
		case <-ctx.Done():
		case <-shared.done:
			own, isUnshared := errors.AsType[unshared](shared.err)
			if !isUnshared {
				return shared.value, shared.err
			}
			if began {
				return shared.value, own.error
			}
		}
	}
	var none V
	return none, ctx.Err()
}

func (f *Flights[V]) join(ctx context.Context, key string, work func(context.Context, Keep) (V, error)) (_ *flight[V], began bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if running := f.running[key]; running != nil {
		return running, false
	}
	if f.running == nil {
		f.running = map[string]*flight[V]{}
	}
	own := &flight[V]{done: make(chan struct{})}
	f.running[key] = own
	ifCurrent := func(do func()) {
		f.mu.Lock()
		defer f.mu.Unlock()
		if f.running[key] == own {
			do()
		}
	}
	go func() {
		defer func() {
			// Outside the request's goroutine, a panic would end the process and cut off the whole LMS.
			if cause := recover(); cause != nil {
				own.err = fmt.Errorf("panic serving a shared look-up: %v\n%s", cause, debug.Stack())
			}
			ifCurrent(func() { delete(f.running, key) })
			close(own.done)
		}()
		own.value, own.err = work(context.WithoutCancel(ctx), ifCurrent)
	}()
	return own, true
}

// Forget outdates the look-up in flight for key. Only those who are already waiting get its result.
// Drop what earlier look-ups kept after this call, not before.
func (f *Flights[V]) Forget(key string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.running, key)
}

// ForgetAll is Forget for every key.
func (f *Flights[V]) ForgetAll() {
	f.mu.Lock()
	defer f.mu.Unlock()
	clear(f.running)
}
