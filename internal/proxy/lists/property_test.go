package lists_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"

	"course-access-gateway/internal/access"
	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/test/harness"
)

var (
	orgNames  = []string{"Acme", "borax", "Cobalt", "Île"}
	words     = []string{"welding", "safety", "<b>&amp;", "ladders"}
	languages = []string{"en", "fr", "pt-br"}
	modeSets  = [][]string{{"audit"}, {"audit", "verified"}, {"honor"}}
)

type dice struct{ *rand.Rand }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

// world makes a catalog and a policy, and works out apart from the rule which courses ana may see.
func (d dice) world(signedIn bool) (all, visible []demolms.Course, p policy) {
	modes := map[string]access.Mode{}
	for i, name := range orgNames {
		modes[name] = access.Enforce
		if d.IntN(12) == 0 {
			modes[name] = pick(d, access.Shadow, access.Off)
		}
		p.orgs = append(p.orgs, access.Organization{ID: int64(i + 1), Mode: modes[name], Claims: []string{access.Fold(name)}})
	}
	share := pick(d, 0, 0.03, 0.2, 0.5, 0.9, 1)
	for i := range pick(d, 0, 3, 40, 100, 130, 420) {
		org := d.IntN(len(orgNames))
		c := demolms.Course{
			Key:  fmt.Sprintf("course-v1:%s+%s%d+2026", orgNames[org], pick(d, "C", "c", "Intro"), i),
			Name: pick(d, words...) + " " + pick(d, words...), Language: pick(d, languages...), Modes: pick(d, modeSets...),
			Visibility: pick(d, "both", "both", "both", "both", "about"),
		}
		all = append(all, c)
		known, open, public := d.IntN(10) > 0 || org == 3, d.Float64() < share, d.IntN(3) == 0
		if known {
			course := access.Course{Key: c.Key, OrgID: int64(org + 1), Public: open && public, Groups: []int64{group + 1}}
			if open {
				course.Groups = append(course.Groups, group)
			}
			p.courses = append(p.courses, course)
		}
		if modes[orgNames[org]] != access.Enforce || known && open && (public || signedIn) {
			visible = append(visible, c)
		}
	}
	return all, visible, p
}

func (d dice) maybe(fields url.Values, name string, values ...string) {
	for d.IntN(4) == 0 {
		fields.Add(name, pick(d, values...))
	}
}

func (d dice) call(all []demolms.Course, signedIn bool) call {
	c := call{kind: pick(d, route.CourseList, route.CourseList, route.CourseList, route.CourseDiscovery, route.CourseListSearch,
		route.CourseListSearch, route.Commerce, route.Cards)}
	fields := url.Values{}
	switch c.kind {
	case route.CourseList:
		d.maybe(fields, "org", "acme", "Borax", "nobody")
		d.maybe(fields, "search_term", words...)
		d.maybe(fields, "active_only", "true", "0", "true", "perhaps")
		d.maybe(fields, "username", "ana", "ana", "ana", "ben")
		d.maybe(fields, "permissions", "enroll", "see_about_page")
		for len(all) > 0 && d.IntN(6) == 0 {
			fields.Add("course_keys", pick(d, all...).Key)
		}
		paging := url.Values{}
		paging.Set("page_size", pick(d, "1", "7", "10", "100", "500", "0", "x"))
		paging.Set("page", pick(d, "1", "1", "2", "2", "3", "last", "99", "0", "x", ""))
		paging.Del(pick(d, "page", "page_size", ""))
		if c.query = paging.Encode(); d.IntN(3) > 0 {
			c.query += "&" + fields.Encode()
		} else if c.method, c.body = http.MethodPost, fields.Encode(); d.IntN(2) == 0 {
			object := map[string]any{}
			for name, values := range fields {
				if object[name] = values[0]; name == "course_keys" || name == "permissions" {
					object[name] = values
				}
			}
			body, _ := json.Marshal(object)
			c.body = string(body)
		}
	case route.CourseDiscovery, route.CourseListSearch:
		d.maybe(fields, "search_string", append(words, "", "nothing")...)
		d.maybe(fields, "org", orgNames...)
		d.maybe(fields, "language", languages...)
		d.maybe(fields, "modes", "audit", "verified", "honor")
		fields.Set("page_size", pick(d, "1", "5", "20", "100", " 9", "101"))
		fields.Set("page_index", strconv.Itoa(pick(d, 0, 0, 1, 2, 50)))
		fields.Del(pick(d, "page_size", "page_index", "", ""))
		c.body = fields.Encode()
	default:
	}
	return c
}

func TestAnswersEqualThoseOfAnLMSWithOnlyTheVisibleCourses(t *testing.T) {
	for seed := range uint64(32) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			d := dice{rand.New(rand.NewPCG(seed, 5))}
			signedIn := d.IntN(4) > 0
			all, visible, p := d.world(signedIn)
			opts := demolms.Options{Users: users, Courses: all, IgnoreCourseKeys: d.IntN(4) == 0, Indigo: d.IntN(2) == 0}
			lms := demolms.New(opts)
			opts.Courses = visible
			ideal := demolms.New(opts)
			cacheBytes := pick[int64](d, 0, 64<<20, 64<<20)
			filtered, oracle := newSite(t, lms, func(o *lists.Options) { o.CacheBytes = cacheBytes }), newSite(t, ideal)
			viewer, session, idealSession := visitor(p.catalog(t)), "", ""
			if signedIn {
				viewer, session, idealSession = member(viewer.Catalog, anaID), lms.Session("ana"), ideal.Session("ana")
			}
			for range 15 {
				c := d.call(all, signedIn)
				c.session = session
				got := filtered.fetch(c, viewer)
				c.session = idealSession
				want := oracle.direct(c)
				harness.Equal(t, got.status, want.status, "status")
				if diff := cmp.Diff(exact(oracle, c, want), essence(c, got)); diff != "" {
					t.Fatalf("%+v (-want +got):\n%s", c, diff)
				}
			}
		})
	}
}

// essence leaves out what does not depend on the courses.
func essence(c call, r reply) any {
	if c.kind == route.Cards {
		return cardsOf(r.body)
	}
	v := r.decoded()
	if top, ok := v.(map[string]any); ok && len(r.ids()) == 0 {
		delete(top, "max_score") // the stand-in gives 1 where the engines give 0 or null
	}
	return v
}

// exact replaces the course list's estimates by the true figures, which its last page has.
func exact(oracle *site, c call, r reply) any {
	v := essence(c, r)
	if c.kind != route.CourseList || r.status != http.StatusOK {
		return v
	}
	query, _ := url.ParseQuery(c.query)
	size, err := strconv.Atoi(query.Get("page_size"))
	if err != nil || size == 0 {
		size = 10
	}
	size = min(size, 100)
	number, err := strconv.Atoi(query.Get("page"))
	wantsLast := query.Get("page") == "last"
	if err != nil {
		number = 1
	}
	query.Set("page", "last")
	query.Set("page_size", "100")
	c.query = query.Encode()
	lastPage := oracle.direct(c)
	count := len(lastPage.ids())
	if previous, _ := url.Parse(lastPage.get("pagination.previous").Str); previous.Path != "" {
		before, _ := strconv.Atoi(previous.Query().Get("page"))
		count += 100 * max(1, before)
	}
	pagination := v.(map[string]any)["pagination"].(map[string]any)
	pagination["count"], pagination["num_pages"] = float64(count), float64(max(1, (count+size-1)/size))
	if wantsLast || number*size >= count {
		pagination["next"] = nil
	}
	return v
}
