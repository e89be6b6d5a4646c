package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"

	"course-access-gateway/internal/server"
	"course-access-gateway/internal/store"
)

const (
	housekeepingInterval = 10 * time.Minute
	// startWait is how long the ports wait for the migrations and the policy before they open without.
	startWait = 30 * time.Second
	// outageAfter is longer than one failed poll, which a single dead connection can cause.
	outageAfter = 4 * time.Second
)

type serveCmd struct {
	configFlag
	LMS        string `name:"lms" help:"The LMS's address, in place of lms.url." placeholder:"URL"`
	ConfigTest bool   `help:"Check the configuration and exit."`
}

func (c *serveCmd) Run(ctx context.Context) error {
	var overrides []string
	if c.LMS != "" {
		overrides = append(overrides, "GATEWAY_LMS_URL="+c.LMS)
	}
	cfg, err := c.load(overrides...)
	if err != nil {
		return err
	}
	if c.ConfigTest {
		fmt.Println("The configuration is valid.")
		return nil
	}
	serve := func(db *store.Store) error { return newApp(cfg, db).serve(ctx, func() {}) }
	if err = withDatabase(ctx, cfg, true, serve); cfg.ForceMode == "" || !errors.Is(err, errPrivatePostgres) || ctx.Err() != nil {
		return err
	}
	newLogger(cfg.LogLevel).Error("serving without a database until the next start, as force_mode is set", zap.Error(err))
	cfg.Database.URL = "host=" + os.DevNull // a socket directory in which nothing can listen
	return withDatabase(ctx, cfg, true, serve)
}

// serve runs until ctx ends and the requests in flight have finished. It calls started once the ports are open.
func (a *app) serve(ctx context.Context, started func()) error {
	// The policy must stay current while requests drain, so the background outlives ctx.
	background, stopBackground := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stopBackground()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	if a.cfg.ForceMode != "" {
		a.log.Warn("force_mode is set, so no course is hidden", zap.String("mode", a.cfg.ForceMode))
	}
	tried := make(chan struct{})
	workers.Go(func() {
		if err := a.awaitDatabase(ctx, sync.OnceFunc(func() { close(tried) })); err != nil {
			fail(fatal{err})
			return
		}
		a.follow(background, &workers)
	})
	select {
	case <-tried:
	case <-time.After(startWait):
		a.log.Warn("the database is not ready yet; guarded routes answer 503")
	case <-ctx.Done():
		return failure(ctx)
	}

	ports := []server.Port{
		{Name: "proxy", Addr: a.cfg.Proxy.Listen, Handler: a.proxyHandler()},
		{Name: "admin", Addr: a.cfg.Admin.Listen, Handler: a.unlessDown(a.adminHandler()), CertFile: a.cfg.Admin.TLSCert, KeyFile: a.cfg.Admin.TLSKey},
		{Name: "ops", Addr: a.cfg.Ops.Listen, Handler: a.opsHandler(ctx)},
	}
	if err := server.Run(ctx, a.log, a.cfg.ShutdownTimeout, ports, started); err != nil {
		return err
	}
	return failure(ctx)
}

// fatal is a cause of stopping other than a signal.
type fatal struct{ error }

func failure(ctx context.Context) error {
	if cause, ok := errors.AsType[fatal](context.Cause(ctx)); ok {
		return cause.error
	}
	return nil
}

// awaitDatabase returns once the policy is loaded. An outage must not keep the LMS down, so it calls tried
// after each attempt that was not refused. A refusal (a wrong password, a newer schema) will not pass,
// and ends the start unless force_mode is set.
func (a *app) awaitDatabase(ctx context.Context, tried func()) error {
	for {
		err := a.connect(ctx)
		if err != nil && !store.Unreachable(err) && a.cfg.ForceMode == "" {
			return err
		}
		if tried(); err == nil {
			return nil
		}
		message := "cannot reach the database; guarded routes answer 503"
		if a.cfg.ForceMode != "" {
			message = "cannot use the database; force_mode lets every request pass"
		}
		a.log.Error(message, zap.Error(err))
		if !sleep(ctx, time.Second) {
			return ctx.Err()
		}
	}
}

// unlessDown ends the requests that are waiting for a database that has stopped answering. They have no
// time limit of their own, as an import may take minutes.
func (a *app) unlessDown(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		go func() {
			for sleep(ctx, time.Second) {
				if age, loaded := a.policy.Staleness(); !loaded || a.policy.Down() && age > outageAfter {
					cancel()
				}
			}
		}()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}

func (a *app) connect(ctx context.Context) error {
	if err := a.store.Ping(ctx); err != nil {
		return fmt.Errorf("connect to the database: %w", err)
	}
	if err := a.store.Migrate(ctx); err != nil {
		return err
	}
	return a.policy.Refresh(ctx)
}

// follow starts the work that needs the schema.
func (a *app) follow(ctx context.Context, workers *sync.WaitGroup) {
	wake := make(chan struct{}, 1)
	workers.Go(func() { a.store.Listen(ctx, wake) })
	workers.Go(func() { a.followDirectory(ctx) })
	workers.Go(func() { a.checkSCIM(ctx) })
	workers.Go(func() { a.enrol(ctx) })
	workers.Go(func() { a.shadow.Run(ctx) })
	workers.Go(func() {
		a.policy.Follow(ctx, wake, func(err error) {
			if err != nil {
				a.log.Error("lost the database; serving cached verdicts", zap.Error(err), zap.Duration("max_stale", a.cfg.Cache.MaxStale))
			} else {
				a.log.Info("the database is back")
			}
		})
	})
	workers.Go(func() {
		for sleep(ctx, housekeepingInterval) {
			if err := errors.Join(a.store.PruneChanges(ctx), a.store.PruneSessions(ctx), a.store.PruneResults(ctx)); err != nil && ctx.Err() == nil {
				a.log.Warn("housekeeping failed", zap.Error(err))
			}
		}
	})
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
