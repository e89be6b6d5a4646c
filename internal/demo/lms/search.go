package lms

import (
	"slices"
	"strconv"
	"strings"
)

var facets = []string{"org", "modes", "language"}

func (k *course) facet(name string) []string {
	switch name {
	case "org":
		return []string{k.Org}
	case "modes":
		return k.Modes
	}
	return []string{k.Language}
}

// matches stands for the search engine: every word is somewhere in the name, description, org or number.
func (k *course) matches(words []string) bool {
	return !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(k.text, w) })
}

// searchPage cuts the requested page from the hits, and adds it and the total to out.
func (c *call) searchPage(hits []*course, out object, describe func(*course) object) *reply {
	size, index := 20, 0
	if c.form["page_size"] != nil {
		var err error
		if size, err = strconv.Atoi(strings.TrimSpace(c.form.get("page_size"))); err != nil || size < 1 || size > 100 {
			return jsonReply(500, object{"error": "Invalid page size of " + c.form.get("page_size")})
		}
		if text := c.form.get("page_index"); c.form["page_index"] != nil {
			if index, err = strconv.Atoi(strings.TrimSpace(text)); err != nil || index < 0 {
				return jsonReply(500, object{"error": "invalid literal for int() with base 10: '" + text + "'"})
			}
		}
	}
	if c.opts.SearchCap > 0 {
		hits = hits[:min(len(hits), c.opts.SearchCap)] // Meilisearch's total stops there too; its facets do not
	}
	start, results := min(min(index, len(hits))*size, len(hits)), []object{}
	for _, k := range hits[start:min(start+size, len(hits))] {
		results = append(results, describe(k))
	}
	out["took"], out["total"], out["max_score"], out["results"] = 1, len(hits), 1, results
	return jsonReply(200, out)
}

// courseSearch is edx-search's course_discovery or, with multi, its course_list_search, where a facet may
// have several values and is counted without its own selection. Neither looks at the caller.
func courseSearch(multi bool) func(*call) *reply {
	return func(c *call) *reply {
		words, terms := strings.Fields(fold(c.form.get("search_string"))), map[string]map[string]int{}
		for _, name := range facets {
			terms[name] = map[string]int{}
		}
		var hits []*course
		for _, k := range c.courses {
			if !k.matches(words) {
				continue
			}
			var failed []string
			for _, name := range facets {
				selected := c.form[name]
				if !multi && selected != nil {
					selected = selected[len(selected)-1:]
				}
				if selected != nil && !slices.ContainsFunc(k.facet(name), func(v string) bool { return slices.Contains(selected, v) }) {
					failed = append(failed, name)
				}
			}
			if failed == nil {
				hits = append(hits, k)
			}
			for _, name := range facets {
				if failed == nil || multi && len(failed) == 1 && failed[0] == name {
					for _, value := range k.facet(name) {
						terms[name][value]++
					}
				}
			}
		}
		aggs := object{}
		for name, counts := range terms {
			total := 0
			for _, n := range counts {
				total += n
			}
			aggs[name] = object{"terms": counts, "total": total, "other": 0}
		}
		return c.searchPage(hits, object{"aggs": aggs}, func(k *course) object {
			return object{"_id": k.Key, "_index": "course_info", "_type": "_doc", "data": object{
				"id": k.Key, "course": k.Key, "org": k.Org, "number": k.Number, "modes": k.Modes, "language": k.Language,
				"start": epoch, "image_url": k.Image(), "catalog_visibility": k.Visibility, "invitation_only": false,
				"content": object{"display_name": k.Name, "number": k.Number, "short_description": k.Description},
			}}
		})
	}
}

// contentSearch is edx-search's do_search. Every course has one unit, which matches as the course does.
func (c *call) contentSearch() *reply {
	words := strings.Fields(fold(c.form.get("search_string")))
	if c.form.get("search_string") == "" {
		return jsonReply(500, object{"error": "No search term provided for search"})
	}
	if c.caller == nil && c.args["key"] == "" {
		return jsonReply(500, object{"error": `An error occurred when searching for "` + c.form.get("search_string") + `"`})
	}
	// With Meilisearch, a caller who has no enrolment gets no course filter at all.
	unfiltered := !slices.ContainsFunc(c.courses, func(k *course) bool { return c.caller.enrolled(k.Key) })
	var hits []*course
	for _, k := range c.courses {
		if k.Key == c.args["key"] {
			c.reached = k
		}
		if k.matches(words) && (k == c.reached || c.args["key"] == "" && (unfiltered || c.caller.enrolled(k.Key))) {
			hits = append(hits, k)
		}
	}
	return c.searchPage(hits, object{"access_denied_count": 0}, func(k *course) object {
		return object{"_id": k.unit(), "_index": "courseware_content", "_type": "_doc", "data": object{
			"id": k.unit(), "course": k.Key, "org": k.Org, "content_type": "Text", "excerpt": k.Description,
			"content": object{"display_name": "Welcome to " + k.Name}, "url": "/courses/" + k.Key + "/jump_to/" + k.unit(),
		}}
	})
}
