package console

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/collate"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const (
	pageSize      = 25
	smallPageSize = 10 // for a list that shares its page
	maxPage       = 1_000_000
)

// paged is one page of a list, with what its pager shows.
type paged[T any] struct {
	store.List[T]
	More           bool // there are more than Count
	AllTicked      bool
	First, Last    int64
	Previous, Next string // addresses; empty at the ends
}

// readPage reads the page that a query parameter names, or the last one if the list has become shorter.
func readPage[T any](r *request, parameter string, size int64, read func(store.Page) (store.List[T], error)) (paged[T], error) {
	number := min(max(parseID(r.Query.Get(parameter)), 1), maxPage)
	list, err := read(store.Page{Limit: size, Offset: (number - 1) * size})
	last := max((list.Count+size-1)/size, 1)
	if err == nil && number > last {
		number = last
		list, err = read(store.Page{Limit: size, Offset: (number - 1) * size})
	}
	p := paged[T]{List: list, AllTicked: r.allTicked(), First: (number-1)*size + 1, Last: (number-1)*size + int64(len(list.Items))}
	if number > 1 {
		p.Previous = r.Here(parameter, strconv.FormatInt(number-1, 10))
	}
	if number < last {
		p.Next = r.Here(parameter, strconv.FormatInt(number+1, 10))
	}
	return p, err
}

// pageOf is readPage for a list that is small enough to hold whole.
func pageOf[T any](r *request, parameter string, size int64, items []T) paged[T] {
	count := int64(len(items))
	p, _ := readPage(r, parameter, size, func(p store.Page) (store.List[T], error) {
		return store.List[T]{Count: count, Items: items[min(p.Offset, count):min(p.Offset+p.Limit, count)]}, nil
	})
	return p
}

// OtherFilters returns the query's parameters that a new search keeps, with their names as labels.
func (r *request) OtherFilters() (kept []option) {
	for _, name := range []string{"show", "actor", "user", "address", "course", "columns"} {
		if value := r.Query.Get(name); value != "" {
			kept = append(kept, option{value, name})
		}
	}
	return kept
}

// terms returns the words in the page's search box.
func (r *request) terms() ([]string, error) { return manage.SearchTerms(r.Query.Get("q")) }

// matching returns the items whose text holds every word of a search.
func matching[T any](items []T, search string, text func(T) []string) ([]T, error) {
	terms, err := manage.SearchTerms(search)
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool {
		folded := access.Fold(strings.Join(text(item), "\n"))
		return slices.ContainsFunc(terms, func(term string) bool { return !strings.Contains(folded, access.Fold(term)) })
	}), err
}

// sortByName orders items as the reader's language does.
func sortByName[T any](r *request, items []T, name func(T) string) {
	order := collate.New(r.Tag, collate.Numeric)
	slices.SortStableFunc(items, func(a, b T) int { return order.CompareString(name(a), name(b)) })
}
