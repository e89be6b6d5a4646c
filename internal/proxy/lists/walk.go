package lists

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"course-access-gateway/internal/cache"
)

const (
	// pageSize is the most that the LMS gives at once, in the course list and in the searches.
	pageSize = 100
	// maxWalkBytes bounds the pages held for one request.
	maxWalkBytes = 64 << 20
	// itemBytes is what a parsed entry costs beside its text.
	itemBytes = 640
)

// page is an unfiltered answer of the LMS, parsed. It may be shared: do not change it.
type page struct {
	answer
	items []*item
	// walk is part of the cache key of the pages that follow this one, so that they are no older than it.
	walk uint64
	ttl  time.Duration

	more     bool // another page follows
	numPages int  // the course list's upper estimate
	hits     hits // what a search says of its whole result
}

// source is where a walk's pages come from.
type source struct {
	// questions returns the ways to ask for a page, from 0. If the LMS refuses one, the next is tried.
	questions func(index int) []question
	parse     func(a answer, index int) (*page, error)
	// name is set if the courses are those that the LMS shows to visitors.
	name func(*item) string
	// enough, if set, ends the walk early.
	enough func(*page) bool
}

// result is what a walk read. On an error, it holds what came before.
type result struct {
	first  *page
	items  []*item
	ids    map[string]bool
	denied int
}

// add reports whether any item was new. One can come twice when the list changes between two pages.
func (r *result) add(items []*item) bool {
	if r.ids == nil {
		r.ids = map[string]bool{}
	}
	before := len(r.items)
	for _, it := range items {
		if !r.ids[it.id] {
			r.ids[it.id] = true
			r.items = append(r.items, it)
		}
	}
	return len(r.items) > before
}

// walk reads a list page by page, starting from first if that has been read.
func (f *fetch) walk(ctx context.Context, src source, first *page) (result, error) {
	r := result{first: first}
	for index := 0; ; index++ {
		p := r.first
		if index > 0 || p == nil {
			if r.first != nil && f.spent() {
				return r, nil
			}
			var err error
			if p, err = f.page(ctx, src, index, r.first); err != nil {
				return r, err
			}
		}
		if index == 0 {
			r.first = p
		}
		r.denied += p.hits.denied
		if !r.add(p.items) && len(p.items) > 0 {
			return r, errors.New("the LMS gave the same page twice")
		}
		if !p.more || src.enough != nil && src.enough(p) {
			return r, nil
		}
	}
}

// spent reports whether the request has read all that it may, and if so marks its list as incomplete.
func (f *fetch) spent() bool {
	if f.pagesRead < f.opts.MaxPages && f.bytesRead < maxWalkBytes {
		return false
	}
	f.gap = overLimit
	return true
}

// page returns one page, from the cache if it can.
func (f *fetch) page(ctx context.Context, src source, index int, first *page) (p *page, err error) {
	defer func() {
		if err == nil {
			f.pagesRead++
			f.bytesRead += len(p.body)
		}
	}()
	var walk uint64
	if first != nil {
		walk = first.walk
	}
	questions := src.questions(index)
	keys := make([]string, len(questions))
	for i, q := range questions {
		keys[i] = f.cacheKey(q, walk)
		if p, ok := f.pages.Get(keys[i]); ok {
			return p, nil
		}
	}
	for i, q := range questions {
		p, err = f.load(ctx, keys[i], q, func(a answer) (*page, error) {
			p, err := src.parse(a, index)
			if err == nil {
				p.walk, p.ttl = rand.Uint64(), max(p.ttl, f.opts.TTL)
				if first != nil {
					p.ttl = first.ttl
				}
			}
			return p, err
		})
		if !errors.As(err, new(*refusal)) {
			break
		}
	}
	if err == nil && src.name != nil {
		for _, it := range p.items {
			f.note(it.key, func() string { return src.name(it) })
		}
	}
	return p, err
}

// load asks for a page, once for all who want it now. Cookies and refusals go only to the one who asked.
func (f *fetch) load(ctx context.Context, key string, q question, parse func(answer) (*page, error)) (*page, error) {
	asked := make(chan []string, 1)
	p, err := f.pages.Fill(ctx, key, func(ctx context.Context) (cache.Entry[*page], error) {
		a, set, err := f.send(ctx, q)
		asked <- set
		if errors.As(err, new(*refusal)) {
			err = cache.Unshared(err)
		}
		if err != nil {
			return cache.Entry[*page]{}, err
		}
		p, err := parse(a)
		if err != nil {
			return cache.Entry[*page]{}, err
		}
		return cache.Entry[*page]{Value: p, Bytes: 2048 + len(a.body) + itemBytes*len(p.items), TTL: p.ttl}, nil
	})
	select {
	case set := <-asked:
		f.keepCookies(q, set)
	default:
	}
	return p, err
}
