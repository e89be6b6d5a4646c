package lists

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// facet is one of a search's aggs, as the LMS counted it.
type facet struct {
	name  string
	raw   string
	terms map[string]int
	cut   bool // the engine lists only the commonest terms, and had more
}

func parseFacets(aggs gjson.Result) ([]facet, error) {
	if aggs.Type == gjson.Null {
		return nil, nil
	}
	if !aggs.IsObject() {
		return nil, shapeError("an object as aggs")
	}
	var facets []facet
	for name, agg := range aggs.ForEach {
		fields := members(agg)
		if !fields["terms"].IsObject() {
			return nil, shapeError("terms in each of aggs")
		}
		counts := map[string]int{}
		for term, count := range fields["terms"].ForEach {
			counts[term.Str] = int(count.Int())
		}
		facets = append(facets, facet{name: name.Str, raw: agg.Raw, terms: counts, cut: fields["other"].Int() > 0})
	}
	return facets, nil
}

func (h hits) facet(name string) facet {
	for _, f := range h.facets {
		if f.name == name {
			return f
		}
	}
	return facet{}
}

// sum adds up the counts of some terms, or of all if none is given.
func (f facet) sum(only ...string) int {
	total := 0
	for term, count := range f.terms {
		if len(only) == 0 || slices.Contains(only, term) {
			total += count
		}
	}
	return total
}

// terms returns the distinct values under which a hit's field is counted.
func terms(field gjson.Result) []string {
	var values []string
	for _, value := range field.Array() {
		if term := value.String(); term != "" && value.Type != gjson.JSON && !slices.Contains(values, term) {
			values = append(values, term)
		}
	}
	return values
}

// recount returns a course search's aggs. In course_list_search a facet's own selection is left out of
// its counts, so that takes the hits of another search.
func (f *fetch) recount(ctx context.Context, q question, own *page, visible []*item) (string, error) {
	wider := map[string][]*item{}
	for _, facet := range own.hits.facets {
		if f.kind != CourseListSearch || !q.has(facet.name) {
			continue
		}
		found, err := f.readHits(ctx, q.with(facet.name), nil)
		if err != nil {
			return "", err
		}
		if wider[facet.name], err = f.judge.filter(ctx, found); err != nil {
			return "", err
		}
	}
	return f.aggs(own, func(name string) []*item {
		if items, ok := wider[name]; ok {
			return items
		}
		return visible
	}), nil
}

// count returns the aggs of own, counted over visible alone.
func (f *fetch) count(own *page, visible []*item) string {
	return f.aggs(own, func(string) []*item { return visible })
}

func (f *fetch) aggs(own *page, items func(facet string) []*item) string {
	var aggs []string
	for _, facet := range own.hits.facets {
		counts := map[string]int{}
		for _, it := range items(facet.name) {
			for _, term := range it.facets[facet.name] {
				counts[term]++
			}
		}
		// Meilisearch lists terms by the alphabet, and Elasticsearch the commonest first.
		names := slices.Sorted(maps.Keys(counts))
		if own.hits.elastic || facet.cut {
			slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(counts[b], counts[a]) })
		}
		var listed []string
		total, other := 0, 0
		for i, term := range names {
			if facet.cut && i >= len(facet.terms) {
				other += counts[term]
				continue
			}
			total += counts[term]
			listed = append(listed, quote(term)+":"+strconv.Itoa(counts[term]))
		}
		aggs = append(aggs, quote(facet.name)+":"+patch(facet.raw, map[string]string{
			"terms": "{" + strings.Join(listed, ",") + "}",
			"total": strconv.Itoa(total + other),
			"other": strconv.Itoa(other),
		}))
	}
	return "{" + strings.Join(aggs, ",") + "}"
}
