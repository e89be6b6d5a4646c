package lists

import (
	"strings"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/route"
)

// hits is what a page of a search says of the whole result.
type hits struct {
	total   int
	denied  int // hits that the LMS took out of this page of a content search
	elastic bool
	facets  []facet
}

func hitName(it *item) string { return gjson.Get(it.raw, "data.content.display_name").Str }

func (f *fetch) parseSearchPage(a answer) (*page, error) {
	body, err := parseJSON(a.body)
	if err != nil {
		return nil, err
	}
	top := members(body)
	if !top["results"].IsArray() || top["total"].Type != gjson.Number {
		return nil, shapeError("results and total")
	}
	p := &page{answer: a, hits: hits{
		total:   int(top["total"].Int()),
		denied:  int(top["access_denied_count"].Int()),
		elastic: top["max_score"].Raw == "null",
	}}
	aggs, ok := top["aggs"]
	if !ok {
		aggs = top["facets"]
	}
	if p.hits.facets, err = parseFacets(aggs); err != nil {
		return nil, err
	}
	for _, hit := range top["results"].ForEach {
		it, err := f.parseHit(hit, p.hits.facets)
		if err != nil {
			return nil, err
		}
		p.hits.elastic = p.hits.elastic || it.score.Exists()
		p.items = append(p.items, it)
	}
	return p, nil
}

func (f *fetch) parseHit(hit gjson.Result, facets []facet) (*item, error) {
	it := &item{raw: hit.Raw}
	var data gjson.Result
	for name, value := range hit.ForEach {
		switch name.Str {
		case "data":
			data = value
		case "score":
			it.score = value
		}
	}
	var course string
	for name, value := range data.ForEach {
		switch name.Str {
		case "id":
			it.id = value.Str
		case "course":
			course = value.Str
		}
		for _, facet := range facets {
			if facet.name == name.Str {
				it.addTerms(facet.name, value)
			} else if rest, ok := strings.CutPrefix(facet.name, name.Str); ok && strings.HasPrefix(rest, ".") {
				it.addTerms(facet.name, value.Get(rest[1:]))
			}
		}
	}
	if f.kind == route.ContentSearch {
		it.id, it.key = it.raw, openedx.ParseCourseKey(course)
	} else {
		it.key = openedx.ParseCourseKey(it.id)
	}
	if !data.IsObject() || it.id == "" {
		return nil, shapeError("data with an id in each hit")
	}
	return it, nil
}
