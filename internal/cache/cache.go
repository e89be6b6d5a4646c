// Package cache is ristretto with a size in bytes and look-ups that concurrent misses share.
package cache

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/ristretto/v2"
	"golang.org/x/sync/singleflight"
)

// overhead is what ristretto's maps and expiry buckets spend on one entry, in bytes.
const overhead = 200

// Cache may forget anything at any time, and is safe for concurrent use.
type Cache[V any] struct {
	items        *ristretto.Cache[string, V]
	flights      singleflight.Group
	hits, misses atomic.Uint64
}

// Entry is a value with its size. One whose TTL is not positive is not kept.
type Entry[V any] struct {
	Value V
	Bytes int
	TTL   time.Duration
}

// Stats describes a cache for monitoring.
type Stats struct {
	Hits, Misses    uint64
	Bytes, MaxBytes int64
}

// New returns a cache that holds at most maxBytes. With too few for one entry, it keeps nothing.
func New[V any](maxBytes int64) *Cache[V] {
	items, err := ristretto.NewCache(&ristretto.Config[string, V]{
		NumCounters:        max(maxBytes/64, 64), // about ten for each small entry
		MaxCost:            max(maxBytes, 1),
		BufferItems:        64,
		IgnoreInternalCost: true,
	})
	if err != nil {
		panic(err) // only for a size that is not positive
	}
	return &Cache[V]{items: items}
}

// Get returns a kept value. It does not extend its life.
func (c *Cache[V]) Get(key string) (V, bool) {
	v, ok := c.items.Get(key)
	if ok {
		c.hits.Add(1)
	} else {
		c.misses.Add(1)
	}
	return v, ok
}

// Fill runs load after a miss, once for all concurrent callers, and keeps its entry unless it failed.
// No caller can cancel load, which must bound its own time; each stops waiting when its ctx ends.
func (c *Cache[V]) Fill(ctx context.Context, key string, load func(context.Context) (Entry[V], error)) (V, error) {
	return Share(ctx, &c.flights, key, func(ctx context.Context) (V, error) {
		if v, ok := c.items.Get(key); ok { // filled between the caller's miss and this flight
			return v, nil
		}
		e, err := load(ctx)
		if err == nil && e.TTL > 0 { // to ristretto, zero is forever
			c.items.SetWithTTL(key, e.Value, int64(e.Bytes+overhead), e.TTL)
			c.items.Wait()
		}
		return e.Value, err
	})
}

// Share runs work once for all concurrent callers with one key, beyond the reach of their cancellation.
func Share[V any](ctx context.Context, flights *singleflight.Group, key string, work func(context.Context) (V, error)) (V, error) {
	done := flights.DoChan(key, func() (v any, err error) {
		defer func() { // outside the request's goroutine, a panic would end the process and cut off the whole LMS
			if cause := recover(); cause != nil {
				err = fmt.Errorf("panic serving a shared look-up: %v\n%s", cause, debug.Stack())
			}
		}()
		return work(context.WithoutCancel(ctx))
	})
	select {
	case r := <-done:
		v, _ := r.Val.(V)
		return v, r.Err
	case <-ctx.Done():
		var none V
		return none, ctx.Err()
	}
}

// Forget drops an entry. A Fill in flight may put it back, so invalidation must not rest on this.
func (c *Cache[V]) Forget(key string) { c.items.Del(key) }

// Stats returns the counts so far.
func (c *Cache[V]) Stats() Stats {
	most := c.items.MaxCost()
	return Stats{Hits: c.hits.Load(), Misses: c.misses.Load(), Bytes: most - c.items.RemainingCost(), MaxBytes: most}
}
