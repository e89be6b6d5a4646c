package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"course-access-gateway/internal/server"
	"course-access-gateway/internal/store"
)

const housekeepingInterval = 10 * time.Minute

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
	return withDatabase(ctx, cfg, func(db *store.Store) error { return newApp(cfg, db).serve(ctx, func() {}) })
}

// serve runs until ctx ends and the requests in flight have finished. It calls started once the ports are open.
func (a *app) serve(ctx context.Context, started func()) error {
	proxyHandler, err := a.proxyHandler()
	if err != nil {
		return err
	}
	// The policy must stay current while requests drain, so the background outlives ctx.
	background, stopBackground := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stopBackground()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	// An outage must not keep the LMS down, but a refusal (a wrong password, a newer schema) will not pass.
	err = a.connect(ctx)
	if err != nil && !store.Unreachable(err) {
		return err
	}
	workers.Go(func() {
		for ; store.Unreachable(err) && sleep(background, time.Second); err = a.connect(background) {
			a.log.Error("cannot reach the database; guarded routes answer 503", zap.Error(err))
		}
		if err != nil {
			fail(fatal{err})
			return
		}
		a.follow(background, &workers)
	})

	ports := []server.Port{
		{Name: "proxy", Addr: a.cfg.Proxy.Listen, Handler: proxyHandler},
		{Name: "admin", Addr: a.cfg.Admin.Listen, Handler: a.adminHandler(), CertFile: a.cfg.Admin.TLSCert, KeyFile: a.cfg.Admin.TLSKey},
		{Name: "ops", Addr: a.cfg.Ops.Listen, Handler: a.opsHandler(ctx)},
	}
	if err := server.Run(ctx, a.log, a.cfg.ShutdownTimeout, ports, started); err != nil {
		return err
	}
	if cause, ok := context.Cause(ctx).(fatal); ok { //nolint:errorlint // it is never wrapped
		return cause
	}
	return nil
}

// fatal is a cause of stopping other than a signal.
type fatal struct{ error }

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
			if err := errors.Join(a.store.PruneChanges(ctx), a.store.PruneSessions(ctx)); err != nil && ctx.Err() == nil {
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
