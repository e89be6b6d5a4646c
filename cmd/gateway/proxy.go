package main

import (
	"context"
	"net/http"
	"time"

	"go.uber.org/zap"

	"course-access-gateway/internal/join"
	"course-access-gateway/internal/proxy"
	"course-access-gateway/internal/proxy/lists"
)

// sightTimeout bounds the recording of the courses that a list is the first to show.
const sightTimeout = 30 * time.Second

// ballast is never touched, so it takes no memory. It spaces out the collections of a small heap, as a high
// GOGC would, without multiplying a large one.
var ballast []byte //nolint:unused // its size is its use

// proxyHandler serves the learners' port.
func (a *app) proxyHandler() http.Handler {
	ballast = make([]byte, 24<<20)
	recording := make(chan struct{}, 1)
	filter := lists.New(lists.Options{
		Transport: a.transport, Concurrency: a.cfg.Lists.Concurrency, MaxPages: a.cfg.Lists.MaxPages,
		CacheBytes: int64(a.cfg.Cache.Size) / 2, TTL: a.cfg.Cache.ListTTL, Metrics: a.metrics, Log: a.log,
		Seen: func(ctx context.Context, courses []lists.Course) {
			select {
			case recording <- struct{}{}:
				go func() {
					defer func() { <-recording }()
					a.recordCourses(context.WithoutCancel(ctx), courses)
				}()
			default: // a later list will show them again
			}
		},
	})
	a.exportCache("lists", filter.CacheStats)
	guard := proxy.New(proxy.Options{
		Config: a.cfg, LMS: a.lmsURL, Transport: a.transport, Policy: a.policy, Identities: a.identities,
		Lists: filter, Survey: filter.Survey(a.lmsURL, a.recordCourses), Shadow: a.shadow, Metrics: a.metrics, Log: a.log,
	})
	return join.New(join.Options{
		Store: a.store, Identities: a.identities, SessionCookie: a.cfg.LMS.SessionCookie, Trusted: a.cfg.Proxy.TrustedProxies, Log: a.log,
	}, guard)
}

func (a *app) recordCourses(ctx context.Context, courses []lists.Course) {
	if a.policy.Down() {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, sightTimeout)
	defer cancel()
	names := make(map[string]string, len(courses))
	for _, c := range courses {
		names[c.Key] = c.Name
	}
	if err := a.store.SeeCourses(ctx, names); err != nil {
		a.log.Warn("cannot record the courses of a list", zap.Error(err))
	}
}
