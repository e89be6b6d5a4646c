package cache

import (
	"context"
	"errors"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func put(c *Cache[string], key string, e Entry[string]) (string, error) {
	return c.Fill(context.Background(), key, func(context.Context) (Entry[string], error) { return e, nil })
}

func TestWhatIsNotKeptIsStillReturned(t *testing.T) {
	for name, c := range map[string]struct {
		size  int64
		entry Entry[string]
	}{
		"no room at all":        {0, Entry[string]{Value: "v", Bytes: 1, TTL: time.Hour}},
		"larger than the cache": {1000, Entry[string]{Value: "v", Bytes: 2000, TTL: time.Hour}},
		"a TTL of zero":         {1000, Entry[string]{Value: "v", Bytes: 1, TTL: 0}},
		"already expired":       {1000, Entry[string]{Value: "v", Bytes: 1, TTL: -time.Second}},
	} {
		cache := New[string](c.size)
		v, err := put(cache, "k", c.entry)
		if _, kept := cache.Get("k"); v != "v" || err != nil || kept {
			t.Errorf("%s: got %q, %v, kept %v", name, v, err, kept)
		}
	}
}

func TestFailuresAreNotKept(t *testing.T) {
	c := New[string](1000)
	for name, load := range map[string]func(context.Context) (Entry[string], error){
		"an error": func(context.Context) (Entry[string], error) {
			return Entry[string]{Value: "bad", Bytes: 1, TTL: time.Hour}, errors.New("an error")
		},
		"a panic": func(context.Context) (Entry[string], error) { panic("a panic") },
	} {
		if _, err := c.Fill(t.Context(), name, load); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", name, err)
		}
		if v, err := put(c, name, Entry[string]{Value: "good", Bytes: 1, TTL: time.Hour}); v != "good" || err != nil {
			t.Errorf("after %s: got %q, %v", name, v, err)
		}
	}
}

func TestABusyEntryExpires(t *testing.T) {
	c := New[string](1000)
	_, _ = put(c, "k", Entry[string]{Value: "v", Bytes: 1, TTL: 30 * time.Millisecond})
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(time.Millisecond) {
		if _, ok := c.Get("k"); !ok {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal("hits keep the entry alive")
		}
	}
}

func TestMissesShareALookUpThatNoCallerCanCancel(t *testing.T) {
	c := New[string](1000)
	var loads atomic.Int32
	began, finish := make(chan struct{}), make(chan struct{})
	load := func(ctx context.Context) (Entry[string], error) {
		if loads.Add(1) == 1 {
			close(began)
		}
		<-finish
		return Entry[string]{Value: "v", Bytes: 1, TTL: time.Hour}, ctx.Err()
	}
	first, leave := context.WithCancel(t.Context())
	go func() { <-began; leave() }()
	if _, err := c.Fill(first, "k", load); !errors.Is(err, context.Canceled) {
		t.Errorf("the caller who left got %v", err)
	}
	var others sync.WaitGroup
	for range 20 {
		others.Go(func() {
			if v, err := c.Fill(t.Context(), "k", load); v != "v" || err != nil {
				t.Errorf("another caller got %q, %v", v, err)
			}
		})
	}
	close(finish)
	others.Wait()
	if loads.Load() != 1 {
		t.Errorf("%d look-ups, want 1", loads.Load())
	}
}

func TestCapacityIsInBytes(t *testing.T) {
	const entries, size = 500, 100
	c := New[string](entries * (size + overhead))
	kept := func(n int) (count int) {
		for i := range n {
			_, _ = put(c, strconv.Itoa(i), Entry[string]{Value: "v", Bytes: size, TTL: time.Hour})
		}
		for i := range n {
			if _, ok := c.Get(strconv.Itoa(i)); ok {
				count++
			}
		}
		return count
	}
	if n := kept(entries); n != entries {
		t.Errorf("room for %d entries holds %d", entries, n)
	}
	if n := kept(4 * entries); n != entries {
		t.Errorf("room for %d entries holds %d after a flood", entries, n)
	}
	if s := c.Stats(); s.Bytes != s.MaxBytes || s.Hits != 2*entries || s.Misses != 3*entries {
		t.Errorf("stats: %+v", s)
	}
}

func TestTheSizeBoundsTheHeap(t *testing.T) {
	const size = 2 << 20
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	c := New[string](size)
	empty := heap()
	for i := range 25_000 { // over three times what fits, of the smallest entries, whose overhead counts most
		_, _ = put(c, strconv.Itoa(i), Entry[string]{Value: strings.Repeat("v", 64), Bytes: 64, TTL: time.Hour})
	}
	if grown := heap() - empty; grown > size*5/4 {
		t.Errorf("a cache of %d bytes grew the heap by %d", size, grown)
	}
	runtime.KeepAlive(c)
}

func TestALookUpFromBeforeForgetIsNeitherJoinedNorKept(t *testing.T) {
	c := New[string](1000)
	began, finish := make(chan struct{}), make(chan struct{})
	var earlier sync.WaitGroup
	earlier.Go(func() {
		_, _ = c.Fill(t.Context(), "k", func(context.Context) (Entry[string], error) {
			close(began)
			<-finish
			return Entry[string]{Value: "old", Bytes: 1, TTL: time.Hour}, nil
		})
	})
	<-began
	c.Forget("k")
	if v, err := put(c, "k", Entry[string]{Value: "new", Bytes: 1, TTL: 0}); v != "new" || err != nil {
		t.Errorf("a later caller got %q, %v", v, err)
	}
	close(finish)
	earlier.Wait()
	if v, kept := c.Get("k"); kept {
		t.Errorf("%q was kept", v)
	}
}

func TestAnUnsharedErrorGoesOnlyToTheCallerWhoBegan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var flights Flights[string]
		refused, release := errors.New("refused"), make(chan struct{})
		go func() {
			_, err := flights.Share(t.Context(), "k", func(context.Context, Keep) (string, error) { <-release; return "", Unshared(refused) })
			if !errors.Is(err, refused) {
				t.Errorf("the first caller got %v", err)
			}
		}()
		synctest.Wait()
		go func() {
			if v, err := flights.Share(t.Context(), "k", func(context.Context, Keep) (string, error) { return "own", nil }); v != "own" || err != nil {
				t.Errorf("the caller who joined got %q, %v", v, err)
			}
		}()
		synctest.Wait()
		close(release)
		synctest.Wait()
	})
}
