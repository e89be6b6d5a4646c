// Package cache is ristretto with a size in bytes and look-ups that concurrent misses share.
package cache

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/ristretto/v2"
)

// overhead is what ristretto's maps and expiry buckets spend on one entry, in bytes.
const overhead = 200

// Cache may forget anything at any time, and is safe for concurrent use.
type Cache[V any] struct {
	items        *ristretto.Cache[string, V]
	flights      Flights[V]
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

// Fill runs load after a miss, as Flights.Share does, and keeps its entry unless it failed.
func (c *Cache[V]) Fill(ctx context.Context, key string, load func(context.Context) (Entry[V], error)) (V, error) {
	return c.flights.Share(ctx, key, func(ctx context.Context, keep Keep) (V, error) {
		if v, ok := c.items.Get(key); ok { // filled between the caller's miss and this flight
			return v, nil
		}
		e, err := load(ctx)
		if err == nil && e.TTL > 0 { // to ristretto, zero is forever
			keep(func() { c.items.SetWithTTL(key, e.Value, int64(e.Bytes+overhead), e.TTL) })
			c.items.Wait()
		}
		return e.Value, err
	})
}

// Forget drops an entry. No look-up that began earlier can put it back, or answer a later caller.
func (c *Cache[V]) Forget(key string) {
	c.flights.Forget(key)
	c.items.Del(key)
	c.items.Wait() // a Set that is still queued would show until the queued Del
}

// Stats returns the counts so far.
func (c *Cache[V]) Stats() Stats {
	most := c.items.MaxCost()
	return Stats{Hits: c.hits.Load(), Misses: c.misses.Load(), Bytes: most - c.items.RemainingCost(), MaxBytes: most}
}
