package lists

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/route"
)

const defaultSearchSize = 20

// courseSearch imitates edx-search's _course_discovery. The caller's own request goes first, so that the
// LMS checks it, records it, and gives the headers. That view knows no user, so the rest can be shared.
func (f *fetch) courseSearch(ctx context.Context, q question) (answer, error) {
	own, err := f.askSearch(ctx, q)
	if err != nil {
		return answer{}, err
	}
	for _, hit := range own.items {
		if !f.judge.Catalog.Listed(hit.key) { // the index can hold a deleted course for good, so a source's word stands
			f.note(hit.key, func() string { return hitName(hit) })
		}
	}
	found, err := f.readHits(ctx, q, own)
	if err != nil {
		return answer{}, err
	}
	visible, err := f.judge.filter(ctx, found)
	if err != nil {
		return answer{}, err
	}
	aggs, err := f.recount(ctx, q, own, found, visible)
	if err != nil {
		return answer{}, err
	}
	return searchAnswer(q, own, visible, aggs), nil
}

// contentSearch filters edx-search's do_search, whose hits depend on the user.
func (f *fetch) contentSearch(ctx context.Context, q question) (answer, error) {
	own, err := f.askSearch(ctx, q)
	if err != nil {
		return answer{}, err
	}
	// Pages of content are dear. Others are read only if they may hold hidden hits, which the total would betray.
	if _, scope, _ := strings.Cut(f.out.URL.Path, "/search/"); scope != "" {
		key := openedx.ParseCourseKey(scope)
		shown, err := f.judge.shows(ctx, key)
		switch {
		case err != nil:
			return answer{}, err
		case !shown:
			return searchAnswer(q, own, nil, count(own, nil)), nil
		case !slices.ContainsFunc(own.items, func(it *item) bool { return it.key != key }):
			return own.answer, nil
		}
	} else if len(own.items) > 0 && len(own.items) < own.hits.total && f.judge.enrolledInAll(ctx, own.items) {
		// LmsSearchFilterGenerator keeps a learner with any enrolment to their own courses.
		return own.answer, nil
	}
	found, err := f.readHits(ctx, q, own)
	if err != nil {
		return answer{}, err
	}
	visible, err := f.judge.filter(ctx, found)
	if err != nil {
		return answer{}, err
	}
	return searchAnswer(q, own, visible, count(own, visible)), nil
}

func (f *fetch) askSearch(ctx context.Context, q question) (*page, error) {
	a, err := f.ask(ctx, q)
	if err != nil {
		return nil, err
	}
	return f.parseSearchPage(a)
}

// searchPaging imitates _process_pagination_values, for values that the LMS has accepted.
func searchPaging(q question) (index, size int) {
	size, ok := pythonInt(last(q.form["page_size"]))
	if !ok || size <= 0 {
		return 0, defaultSearchSize
	}
	index, _ = pythonInt(last(q.form["page_index"]))
	return index, size
}

// searchAnswer returns the caller's own answer with the requested page of visible in place of its hits.
func searchAnswer(q question, own *page, visible []*item, aggs string) answer {
	index, size := searchPaging(q)
	shown := window(visible, index, size)
	a := own.answer
	a.body = patch(a.body, map[string]string{
		"results":             array(shown),
		"total":               strconv.Itoa(len(visible)),
		"max_score":           maxScore(own.hits.elastic, visible, shown),
		"aggs":                aggs,
		"facets":              aggs, // its name before Lilac
		"access_denied_count": "0",
	})
	return a
}

// maxScore is Elasticsearch's best score of all hits, or Meilisearch's of the page. Meilisearch's hits
// carry no score, and its best may be a hidden course's, so any page with hits gets the highest there is.
func maxScore(elastic bool, visible, shown []*item) string {
	var best gjson.Result
	for _, it := range visible {
		if it.score.Type == gjson.Number && (!best.Exists() || it.score.Num > best.Num) {
			best = it.score
		}
	}
	switch {
	case best.Exists():
		return best.Raw
	case elastic:
		return "null"
	case len(shown) > 0:
		return "1.0"
	}
	return "0"
}

// readHits returns every hit of q that the LMS will give. own, if set, is its answer to q itself.
func (f *fetch) readHits(ctx context.Context, q question, own *page) ([]*item, error) {
	if index, _ := searchPaging(q); own != nil && index == 0 && len(own.items)+own.hits.denied >= own.hits.total {
		return own.items, nil
	}
	r, capped, err := f.walkHits(ctx, q)
	if err != nil || !capped {
		return r.items, err
	}
	if f.kind == route.ContentSearch {
		f.gap = engineCap
		return r.items, nil
	}

	// The engine gives only so many hits for one search, so search again within each organization that
	// may have more for this viewer. Those hits ranked below all that came before.
	orgs, err := f.orgsToSearch(ctx, q, r)
	if err != nil {
		return nil, err
	}
	if len(r.first.hits.facet("org").terms) == 0 || r.first.hits.facet("org").other > 0 {
		f.gap = engineCap
	}
	for _, org := range orgs {
		if f.spent() {
			break
		}
		part, capped, err := f.walkHits(ctx, q.with("org", org))
		if err != nil {
			return nil, err
		}
		if capped {
			f.gap = engineCap
		}
		r.add(part.items)
	}
	return r.items, nil
}

// orgsToSearch returns the values of the facet org that have unread hits, of which the viewer may see some.
func (f *fetch) orgsToSearch(ctx context.Context, q question, r result) ([]string, error) {
	allowed, _, err := f.judge.allowed(ctx)
	if err != nil {
		return nil, err
	}
	wanted, read := map[string]bool{}, tally(r.items, "org").terms
	for _, key := range allowed {
		if !r.ids[key] {
			wanted[access.Fold(access.KeyOrg(key))] = true
		}
	}
	var orgs []string
	for org, count := range r.first.hits.facet("org").terms {
		selected := !q.has("org") || slices.Contains(q.form["org"], org)
		if selected && count > read[org] && (wanted[access.Fold(org)] || f.judge.opensUnknown()) {
			orgs = append(orgs, org)
		}
	}
	slices.Sort(orgs)
	return orgs, nil
}

// walkHits reads the pages of one search. capped says that the engine held hits back.
func (f *fetch) walkHits(ctx context.Context, q question) (r result, capped bool, err error) {
	_, ownSize := searchPaging(q)
	for _, size := range slices.Compact([]int{pageSize, ownSize}) {
		r, err = f.walk(ctx, f.searchSource(q, size), nil)
		// SEARCH_MAX_PAGE_SIZE may be lower than its default. The caller's size is known to be allowed.
		if refused, ok := errors.AsType[*refusal](err); ok && refused.status == http.StatusInternalServerError && r.first == nil {
			continue
		}
		if err != nil || f.gap == overLimit {
			return r, false, err
		}
		matches := r.first.hits.total
		// Meilisearch caps its total as well, but not its facets, and each course has one org.
		// Elasticsearch's total is true, and its facets in course_list_search ignore the search's text.
		if !r.first.hits.elastic {
			matches = max(matches, r.first.hits.facet("org").sum(q.values("org")))
		}
		return r, len(r.items)+r.denied < matches, nil
	}
	return r, false, err
}

func (f *fetch) searchSource(q question, size int) source {
	ways := []question{q}
	src := source{parse: func(a answer, index int) (*page, error) {
		p, err := f.parseSearchPage(a)
		if err == nil {
			given := len(p.items) + p.hits.denied
			p.more = given > 0 && index*size+given < p.hits.total
		}
		return p, err
	}}
	if f.kind != route.ContentSearch {
		src.name = hitName
		ways = []question{q.asVisitor(), q} // a site may demand a sign-in for every page
	}
	if f.userID == 0 {
		ways = []question{q.asVisitor()}
	}
	src.questions = func(index int) []question {
		paged := make([]question, len(ways))
		for i, way := range ways {
			paged[i] = way.with("page_size", strconv.Itoa(size)).with("page_index", strconv.Itoa(index))
		}
		return paged
	}
	return src
}
