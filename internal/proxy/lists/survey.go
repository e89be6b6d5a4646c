package lists

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/route"
)

const (
	courseListPath = "/api/courses/v1/courses/"
	// maxLookUps bounds the single courses that are being asked about, as anyone can make up keys.
	maxLookUps = 8
)

// Survey learns the courses of a site whose lists pass unread, as in mode shadow. It asks the LMS as a
// visitor, from the gateway's own address, so that no learner's answer or throttle is touched.
type Survey struct {
	lists   *Lists
	lms     *url.URL
	save    func(context.Context, []Course)
	walking chan struct{}
	lookUps chan struct{}
}

// Survey returns a Survey that gives save the courses that the catalog lacks.
func (l *Lists) Survey(lms *url.URL, save func(context.Context, []Course)) *Survey {
	return &Survey{lists: l, lms: lms, save: save, walking: make(chan struct{}, 1), lookUps: make(chan struct{}, maxLookUps)}
}

// All reads the course list in the background, unless it has just been read.
func (s *Survey) All(site openedx.Site, catalog *access.Catalog) {
	select {
	case s.walking <- struct{}{}:
	default:
		return
	}
	go func() {
		defer func() { <-s.walking }()
		s.once(site, courseListPath, catalog, func(ctx context.Context, f *fetch, q question) error {
			_, err := f.walkCourses(ctx, listSource(q, 0), nil)
			return err
		})
	}()
}

// One returns once a course is saved, if the LMS shows it to visitors. It finds those that no list has.
func (s *Survey) One(site openedx.Site, catalog *access.Catalog, key string) {
	select {
	case s.lookUps <- struct{}{}:
		defer func() { <-s.lookUps }()
	default:
		return
	}
	s.once(site, courseListPath+key+"/", catalog, func(ctx context.Context, f *fetch, q question) error {
		a, err := f.ask(ctx, q)
		if errors.As(err, new(*refusal)) {
			return nil
		}
		if err != nil {
			return err
		}
		course, err := parseJSON(a.body)
		f.note(openedx.ParseCourseKey(course.Get("id").Str), func() string { return courseName(&item{raw: a.body}) })
		return err
	})
}

// once reads a path at most once in a page's life, whatever the outcome, and saves the courses that read noted.
func (s *Survey) once(site openedx.Site, path string, catalog *access.Catalog, read func(context.Context, *fetch, question) error) {
	out := &http.Request{Host: site.Host, URL: &url.URL{Scheme: s.lms.Scheme, Host: s.lms.Host, Path: path}}
	f := &fetch{Lists: s.lists, kind: route.CourseList, out: out, judge: &judge{Viewer: Viewer{Catalog: catalog}}}
	q := question{method: http.MethodGet, query: url.Values{}, anonymous: true, header: http.Header{
		"Accept": {"application/json"}, "User-Agent": {"course-access-gateway"}, "X-Forwarded-Host": {site.Host}, "X-Forwarded-Proto": {site.Proto},
	}}
	_, _ = f.pages.Fill(context.Background(), "survey"+f.cacheKey(q, 0), func(ctx context.Context) (cache.Entry[*page], error) {
		if err := read(ctx, f, q); err != nil {
			f.opts.Log.Warn("cannot learn the LMS's courses, so the shadow report may lack some", zap.Error(err))
		}
		if len(f.unknown) > 0 {
			s.save(ctx, f.unknown)
		}
		return cache.Entry[*page]{TTL: f.opts.TTL}, nil
	})
}
