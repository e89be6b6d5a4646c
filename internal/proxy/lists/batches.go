package lists

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"course-access-gateway/internal/access"
)

const (
	// maxQuery keeps a request line within the 4 KB that gunicorn allows.
	maxQuery = 2500
	// uWSGI holds a request's head in one buffer, as WSGI variables, with the path and the query twice.
	headBuffer = 8192
	// fixedVariables allows for the variables that every request has, and for a page's number.
	fixedVariables = 512
	// variableOverhead is a header's prefix HTTP_ and the two lengths stored with it.
	variableOverhead = 9
)

// queryRoom returns how long a query may be beside the headers of q.
func (f *fetch) queryRoom(q question) int {
	used := fixedVariables + 2*len(f.out.Host) + 2*len(f.out.URL.Path)
	for name, values := range q.header {
		for _, value := range values {
			used += variableOverhead + len(name) + len(value)
		}
	}
	return min(maxQuery, (headBuffer-used)/2)
}

// errNotNarrowed means that course_keys did not help, so that the whole list has to be read.
var errNotNarrowed = errors.New("the list cannot be read by course_keys")

// batch returns questions that together ask for just the courses of keys, or nil if that takes too many.
// A long GET cannot be made a POST: Teak has none, and a session's would need a CSRF token.
func batch(q question, keys []string, queryRoom int) []question {
	if len(keys) == 0 || len(keys) > ownPages*pageSize {
		return nil
	}
	slices.Sort(keys) // the same courses make the same cache key
	if q.object != nil {
		return []question{q.with("course_keys", keys...)}
	}
	if q.method != http.MethodGet {
		return []question{q.with("course_keys", strings.Join(keys, ","))}
	}
	room := queryRoom - len(listPage(q, 0).rawQuery()) - len("&course_keys=")
	sizes := make([]int, len(keys))
	for i, key := range keys {
		sizes[i] = len(unescapeSeparators.Replace(url.QueryEscape(key))) + 1
	}
	for n := 1; n <= min(ownPages, len(keys)); n++ {
		// Dealt like cards, each batch spans the whole range, and so shows how the LMS sorts.
		hands, used := make([][]string, n), make([]int, n)
		for i, key := range keys {
			hands[i%n] = append(hands[i%n], key)
			used[i%n] += sizes[i]
		}
		if slices.Max(used) <= room && (n == 1 || len(hands[0]) <= pageSize) {
			batches := make([]question, n)
			for i, hand := range hands {
				batches[i] = q.with("course_keys", strings.Join(hand, ","))
			}
			return batches
		}
	}
	return nil
}

// readBatches returns the courses of all batches as one list. With errNotNarrowed it returns a first page.
func (f *fetch) readBatches(ctx context.Context, batches []question, keys []string) (result, error) {
	var all result
	var parts [][]*item
	for _, q := range batches {
		src := listSource(q, len(batches)-1)
		first, err := f.page(ctx, src, 0, nil)
		if err != nil {
			return result{}, err
		}
		if all.first == nil {
			all.first = first
		}
		if first.more && !within(first.items, keys) { // older releases ignore the parameter
			return all, errNotNarrowed
		}
		r, err := f.walkCourses(ctx, src, first)
		if err != nil {
			return result{}, err
		}
		parts = append(parts, r.items)
		all.add(r.items)
	}
	if len(parts) > 1 && !sortAsLMS(all.items, parts) {
		return all, errNotNarrowed
	}
	return all, nil
}

func within(items []*item, sortedKeys []string) bool {
	return !slices.ContainsFunc(items, func(it *item) bool {
		_, found := slices.BinarySearch(sortedKeys, it.key)
		return !found
	})
}

// punctuation gives the marks in a course key their order in the Unicode collation: before digits and letters.
var punctuation = strings.NewReplacer("_", "\x01", "-", "\x02", ":", "\x03", ".", "\x04", "/", "\x05", "%", "\x06", "+", "\x07", "~", "\x08")

// collations are the ways in which a database may sort keys: utf8mb4_unicode_ci, which is Tutor's,
// utf8_general_ci, and binary.
var collations = []func(string) string{
	func(id string) string { return punctuation.Replace(access.Fold(id)) },
	func(id string) string { return strings.ToUpper(access.Fold(id)) },
	func(id string) string { return id },
}

// sortAsLMS sorts items by id, as get_visible_courses does, in a collation that explains the order of
// every part. It reports false if there is none.
func sortAsLMS(items []*item, parts [][]*item) bool {
	for _, collate := range collations {
		rank := make(map[string]string, len(items))
		for _, it := range items {
			rank[it.id] = collate(it.id)
		}
		compare := func(a, b *item) int { return strings.Compare(rank[a.id], rank[b.id]) }
		if !slices.ContainsFunc(parts, func(part []*item) bool { return !slices.IsSortedFunc(part, compare) }) {
			slices.SortStableFunc(items, compare)
			return true
		}
	}
	return false
}
