package lists

import (
	"cmp"
	"context"
	"errors"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// The LMS allows each user, and each visitor's address, 20 requests for the course list a minute.
const (
	// ownPages is the longest walk that is made for one caller alone.
	ownPages = 8
	// visitorPages is how much of a longer walk a learner reads as a visitor, for all to share.
	visitorPages = 15
	// A walk of more than quickPages is kept for pagePace a page, so that repeating it takes half the throttle.
	quickPages = 5
	pagePace   = 6 * time.Second

	defaultListSize = 10
)

// courseList imitates CourseListView and its pagination.
func (f *fetch) courseList(ctx context.Context, q question) (answer, error) {
	size, ok := pythonInt(last(q.query["page_size"]))
	if !ok || size <= 0 {
		size = defaultListSize
	}
	size = min(size, pageSize)
	number, wantsLast := 1, last(q.query["page"]) == "last"
	if q.query.Has("page") {
		number, _ = pythonInt(last(q.query["page"]))
	}

	if f.userID == 0 {
		q = q.asVisitor()
	}
	r, err := f.readCourses(ctx, q)
	refused, _ := errors.AsType[*refusal](err)
	if err != nil && (refused == nil || refused.status != http.StatusTooManyRequests || r.first == nil) {
		return answer{}, err
	}
	visible, verdictErr := f.judge.filter(ctx, r.items)
	if verdictErr != nil {
		return answer{}, verdictErr
	}
	if err != nil {
		// The next request goes on from the pages that were kept. Meanwhile a page that is known to be
		// full and to have a successor can be given, with a count that is too low.
		if number < 1 || number > (len(visible)-1)/size {
			return answer{}, err
		}
		f.gap = throttled
	}

	a := r.first.answer
	numPages := max(1, (len(visible)+size-1)/size)
	if wantsLast {
		number = numPages
	}
	if number < 1 || number > numPages {
		a.status, a.body = http.StatusNotFound, `{"developer_message":"Invalid page."}`
		return a, nil
	}
	a.body = patch(a.body, map[string]string{
		"results": array(window(visible, number-1, size)),
		"pagination": patch(gjson.Get(a.body, "pagination").Raw, map[string]string{
			"next":      f.link(number+1, numPages),
			"previous":  f.link(number-1, numPages),
			"count":     strconv.Itoa(len(visible)),
			"num_pages": strconv.Itoa(numPages),
		}),
	})
	return a, nil
}

// link returns the public address of a page as JSON, spelt as Django REST framework does.
func (f *fetch) link(number, numPages int) string {
	if number < 1 || number > numPages {
		return "null"
	}
	query := f.out.URL.Query()
	if query.Set("page", strconv.Itoa(number)); number == 1 {
		query.Del("page")
	}
	scheme := cmp.Or(f.out.Header.Get("X-Forwarded-Proto"), f.out.URL.Scheme)
	target := url.URL{Scheme: scheme, Host: cmp.Or(f.out.Host, f.out.URL.Host), Path: f.out.URL.Path, RawQuery: query.Encode()}
	return quote(target.String())
}

// readCourses returns, in the LMS's order and with as few requests as it can, a list that holds every
// course that q selects and the viewer may see. It may hold others too.
func (f *fetch) readCourses(ctx context.Context, q question) (result, error) {
	allowed, known, err := f.judge.allowed(ctx)
	if err != nil {
		return result{}, err
	}
	nameable := !f.judge.opensUnknown()
	var batches []question
	if nameable && strings.Join(q.values("course_keys"), ",") == "" && q.opaque == nil {
		batches = batch(q, allowed, f.queryRoom(q))
	}
	whole := listSource(q, 0)
	if nameable {
		whole.enough = allFound(allowed)
	}

	// The first page of the whole list says how long it is, and on most sites is all of it.
	var first *page
	if len(batches) != 1 || known <= pageSize {
		if first, err = f.page(ctx, whole, 0, nil); err != nil {
			return result{}, err
		}
		if !first.more || first.numPages <= len(batches)+1 || nameable && len(allowed) == 0 {
			return f.walkCourses(ctx, whole, first)
		}
	}
	sample := first
	if batches != nil {
		r, err := f.readBatches(ctx, batches, allowed)
		if !errors.Is(err, errNotNarrowed) {
			return r, err
		}
		sample = cmp.Or(first, r.first)
	}
	if sample.numPages <= ownPages {
		return f.walkCourses(ctx, whole, first)
	}
	return f.readShared(ctx, q, whole.enough, sample)
}

// readShared reads a list that is too long for one caller's throttle. Without a username the LMS gives
// everyone the visitors' list, so its pages can be fetched without credentials and shared.
func (f *fetch) readShared(ctx context.Context, q question, enough func(*page) bool, own *page) (result, error) {
	if q.field("username") != "" {
		f.gap = visitorView
	}
	q = q.with("username")
	visitor := q.asVisitor()
	for _, name := range []string{"Origin", "Referer"} {
		visitor.header.Del(name)
	}
	visitor.header.Set("Accept", "application/json")
	src := listSource(visitor, 0)
	src.enough = enough
	if !q.anonymous {
		src.questions = func(index int) []question {
			ways := []question{listPage(visitor, index), listPage(q, index)}
			if index >= visitorPages {
				slices.Reverse(ways)
			}
			return ways
		}
	}
	r, err := f.walkCourses(ctx, src, nil)
	r.first = own // for its CORS headers
	return r, err
}

func (f *fetch) walkCourses(ctx context.Context, src source, first *page) (result, error) {
	r, err := f.walk(ctx, src, first)
	// The LMS's count is an estimate, so a page that it promised may not be there.
	if refused, ok := errors.AsType[*refusal](err); ok && refused.status == http.StatusNotFound && r.first != nil &&
		gjson.Get(refused.body, "developer_message").Exists() {
		err = nil
	}
	return r, err
}

// allFound tells a walk when it has met every one of the keys.
func allFound(keys []string) func(*page) bool {
	var missing map[string]bool
	return func(p *page) bool {
		if missing == nil {
			missing = set(keys)
		}
		for _, it := range p.items {
			delete(missing, it.key)
		}
		return len(missing) == 0
	}
}

func set(keys []string) map[string]bool {
	s := make(map[string]bool, len(keys))
	for _, key := range keys {
		s[key] = true
	}
	return s
}

// listSource reads the course list that q selects. others is how many more requests the same list takes.
func listSource(q question, others int) source {
	src := source{
		questions: func(index int) []question { return []question{listPage(q, index)} },
		parse: func(a answer, _ int) (*page, error) {
			p, err := parseListPage(a)
			if err == nil && p.numPages+others > quickPages && (p.more || others > 0) {
				p.ttl = time.Duration(p.numPages+others) * pagePace
			}
			return p, err
		},
	}
	if q.field("username") == "" {
		src.name = courseName
	}
	return src
}

func courseName(it *item) string { return html.UnescapeString(gjson.Get(it.raw, "name").Str) }

func listPage(q question, index int) question {
	q.query = replaced(replaced(q.query, "page"), "page_size", strconv.Itoa(pageSize))
	if index > 0 {
		q.query.Set("page", strconv.Itoa(index+1))
	}
	return q
}

func parseListPage(a answer) (*page, error) {
	body, err := parseJSON(a.body)
	if err != nil {
		return nil, err
	}
	top := members(body)
	pagination := members(top["pagination"])
	next := pagination["next"]
	if !next.Exists() || next.Type != gjson.Null && next.Type != gjson.String {
		return nil, shapeError("results and pagination")
	}
	items, err := parseCourses(top["results"], "id")
	// The limit keeps a wild estimate from keeping a page for more than an hour.
	return &page{answer: a, items: items, more: next.Str != "", numPages: int(min(pagination["num_pages"].Int(), 600))}, err
}
