// Package cache is ristretto with a size in bytes and look-ups that concurrent misses share.
package cache

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/ristretto/v2"
)

// overhead is what an item, and ristretto's maps and expiry buckets, spend on one entry, in bytes.
const overhead = 384

// Cache may forget anything at any time, and is safe for concurrent use.
type Cache[V any] struct {
	items        *ristretto.Cache[string, item[V]]
	flights      Flights[V]
	hits, misses atomic.Uint64
}

type item[V any] struct {
	value   V
	expires time.Time
}

// Entry is a value with its size. One whose TTL is not positive is not kept.
type Entry[V any] struct {
	Value V
	Bytes int
	TTL   time.Duration
	// Linger, if longer than TTL, is how long Peek still finds it.
	Linger time.Duration
}

// Stats describes a cache for monitoring.
type Stats struct {
	Hits, Misses    uint64
	Bytes, MaxBytes int64
}

// New returns a cache that holds at most maxBytes. With too few for one entry, it keeps nothing.
func New[V any](maxBytes int64) *Cache[V] {
	items, err := ristretto.NewCache(&ristretto.Config[string, item[V]]{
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
	if v, fresh := c.Peek(key); fresh {
		c.hits.Add(1)
		return v, true
	}
	c.misses.Add(1)
	var none V
	return none, false
}

// Peek returns a value even if it has expired and only lingers, or else the zero value. It counts nothing.
func (c *Cache[V]) Peek(key string) (_ V, fresh bool) {
	kept, ok := c.items.Get(key)
	return kept.value, ok && time.Now().Before(kept.expires)
}

// Put keeps an entry that no Forget can have outdated.
func (c *Cache[V]) Put(key string, e Entry[V]) {
	c.set(key, e)
	c.items.Wait()
}

func (c *Cache[V]) set(key string, e Entry[V]) {
	if e.TTL > 0 { // to ristretto, zero is forever
		c.items.SetWithTTL(key, item[V]{e.Value, time.Now().Add(e.TTL)}, int64(e.Bytes+overhead), max(e.TTL, e.Linger))
	}
}

// Fill runs load after a miss, as Flights.Share does, and keeps its entry unless it failed.
func (c *Cache[V]) Fill(ctx context.Context, key string, load func(context.Context) (Entry[V], error)) (V, error) {
	return c.flights.Share(ctx, key, func(ctx context.Context, keep Keep) (V, error) {
		if v, fresh := c.Peek(key); fresh { // filled between the caller's miss and this flight
			return v, nil
		}
		e, err := load(ctx)
		if err == nil {
			keep(func() { c.set(key, e) })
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

// Close ends the cache's goroutines.
func (c *Cache[V]) Close() { c.items.Close() }

// Stats returns the counts so far.
func (c *Cache[V]) Stats() Stats {
	most := c.items.MaxCost()
	return Stats{Hits: c.hits.Load(), Misses: c.misses.Load(), Bytes: most - c.items.RemainingCost(), MaxBytes: most}
}
