package identity

import (
	"cmp"
	"sync"
	"time"
)

// ledger holds budgets out of the caches' reach, so that no eviction renews one. It forgets those that
// were not held for a minute or two, by when they are full again. The LMS's own pace bounds its size.
type ledger[K comparable, V any] struct {
	mu            sync.Mutex
	recent, older map[K]*V
	turned        time.Time
}

// hold returns the value for key, which is v if the ledger has none, and holds it for another minute.
func (l *ledger[K, V]) hold(key K, v *V) *V {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.turned) > time.Minute {
		l.recent, l.older, l.turned = map[K]*V{}, l.recent, time.Now()
	}
	l.recent[key] = cmp.Or(l.recent[key], l.older[key], v)
	return l.recent[key]
}

// find returns the value for key, or nil.
func (l *ledger[K, V]) find(key K) *V {
	l.mu.Lock()
	defer l.mu.Unlock()
	return cmp.Or(l.recent[key], l.older[key])
}
