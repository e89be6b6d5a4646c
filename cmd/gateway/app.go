package main

import (
	"context"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/config"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/shadow"
	"course-access-gateway/internal/store"
	"course-access-gateway/internal/upstream"
)

// app is the parts that the three ports share.
type app struct {
	cfg        config.Config
	log        *zap.Logger
	metrics    *prometheus.Registry
	store      *store.Store
	policy     *access.Policy
	identities *identity.Resolver
	shadow     *shadow.Recorder
	lmsURL     *url.URL
	transport  http.RoundTripper
}

func newApp(cfg config.Config, db *store.Store) *app {
	a := &app{cfg: cfg, log: newLogger(cfg.LogLevel), metrics: prometheus.NewRegistry(), store: db, transport: lmsTransport(cfg.LMS)}
	a.lmsURL, _ = url.Parse(cfg.LMS.URL) // config checked it
	size := int64(cfg.Cache.Size)
	a.policy = access.NewPolicy(db, access.Mode(cfg.Mode), size/8, cfg.Cache.MaxStale)
	a.policy.Forced = access.Mode(cfg.ForceMode)
	db.AfterWrite = func(ctx context.Context, actor store.Actor) {
		if actor.Via == store.ByProxy { // nobody was promised this write, so failing to read it stops nothing
			_ = a.policy.Refresh(ctx)
		} else {
			a.policy.Wrote(ctx)
		}
	}
	lms := openedx.NewClient(a.lmsURL, a.transport, cfg.LMS.ProbeTimeout)
	a.identities = identity.NewResolver(lms, a.policy, db, cfg.Cache.IdentityTTL, size*3/8, a.metrics)
	a.shadow = shadow.NewRecorder(db, a.log, a.metrics)
	a.exportMetrics()
	return a
}

func lmsTransport(lms config.LMS) http.RoundTripper {
	if !lms.KeepAlive {
		lms.IdleTimeout = 0
	}
	return upstream.NewTransport(lms.Timeout, lms.IdleTimeout)
}

// newLogger writes JSON to standard error. Of each message it keeps the first 100 a second, then one in 1,000.
func newLogger(level string) *zap.Logger {
	least, _ := zapcore.ParseLevel(level) // config checked it
	encoding := zap.NewProductionEncoderConfig()
	encoding.EncodeTime = zapcore.ISO8601TimeEncoder
	core := zapcore.NewCore(zapcore.NewJSONEncoder(encoding), zapcore.Lock(os.Stderr), least)
	return zap.New(zapcore.NewSamplerWithOptions(core, time.Second, 100, 1000))
}
