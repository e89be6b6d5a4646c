package lists

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/proxy/route"
)

// facet is one of a search's aggs, as the LMS counted it.
type facet struct {
	name  string
	raw   string
	terms map[string]int
	other int // the count of the terms that Elasticsearch left out, as it lists only the commonest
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
		facets = append(facets, facet{name: name.Str, raw: agg.Raw, terms: counts, other: int(fields["other"].Int())})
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
func (f facet) sum(only []string) int {
	total := 0
	for term, count := range f.terms {
		if len(only) == 0 || slices.Contains(only, term) {
			total += count
		}
	}
	return total
}

// term is a value under which a hit is counted in a facet.
type term struct{ facet, value string }

// addTerms takes a field's value, or the distinct values of its array.
func (it *item) addTerms(facet string, field gjson.Result) {
	if field.IsObject() {
		return
	}
	for _, value := range field.ForEach {
		if t := (term{facet, value.String()}); t.value != "" && value.Type != gjson.JSON && !slices.Contains(it.terms, t) {
			it.terms = append(it.terms, t)
		}
	}
}

// tally counts the items under each term of a facet.
func tally(items []*item, name string) facet {
	counts := map[string]int{}
	for _, it := range items {
		for _, t := range it.terms {
			if t.facet == name {
				counts[t.value]++
			}
		}
	}
	return facet{name: name, terms: counts}
}

// recount returns the aggs of a course search, given all its hits and those that are visible.
func (f *fetch) recount(ctx context.Context, q question, own *page, found, visible []*item) (string, error) {
	if f.kind == route.CourseDiscovery {
		return count(own, visible), nil
	}
	type search struct{ found, visible []*item }
	done := map[string]search{q.form.Encode(): {found, visible}}
	run := func(q question) (s search, err error) {
		s, ok := done[q.form.Encode()]
		if ok {
			return s, nil
		}
		if s.found, err = f.readHits(ctx, q, nil); err == nil {
			s.visible, err = f.judge.filter(ctx, s.found)
		}
		done[q.form.Encode()] = s
		return s, err
	}
	counted := map[string][]*item{}
	for _, facet := range own.hits.facets {
		// In course_list_search a facet's own selection is left out of its counts.
		wider := q.with(facet.name)
		s, err := run(wider)
		// Elasticsearch leaves out the search's text too, which shows in its having counted more.
		if err == nil && own.hits.elastic && facet.sum(nil)+facet.other > tally(s.found, facet.name).sum(nil) {
			s, err = run(wider.with("search_string"))
		}
		if err != nil {
			return "", err
		}
		counted[facet.name] = s.visible
	}
	return formatAggs(own, false, func(name string) []*item { return counted[name] }), nil
}

// count returns the aggs of own, counted over visible alone.
func count(own *page, visible []*item) string {
	return formatAggs(own, true, func(string) []*item { return visible })
}

func formatAggs(own *page, otherInTotal bool, items func(facet string) []*item) string {
	var aggs []string
	for _, facet := range own.hits.facets {
		counts := tally(items(facet.name), facet.name).terms
		// Meilisearch lists terms by the alphabet, and Elasticsearch the commonest first.
		names := slices.Sorted(maps.Keys(counts))
		if own.hits.elastic || facet.other > 0 {
			slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(counts[b], counts[a]) })
		}
		var listed []string
		total, other := 0, 0
		for i, term := range names {
			if facet.other > 0 && i >= len(facet.terms) {
				other += counts[term]
				continue
			}
			total += counts[term]
			listed = append(listed, quote(term)+":"+strconv.Itoa(counts[term]))
		}
		if otherInTotal {
			total += other
		}
		aggs = append(aggs, quote(facet.name)+":"+patch(facet.raw, map[string]string{
			"terms": "{" + strings.Join(listed, ",") + "}",
			"total": strconv.Itoa(total),
			"other": strconv.Itoa(other),
		}))
	}
	return "{" + strings.Join(aggs, ",") + "}"
}
