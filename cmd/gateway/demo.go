package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"course-access-gateway/internal/config"
	"course-access-gateway/internal/demo"
	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/store"
)

// installation matches the variables that would lead the demo to a real installation's data or servers.
var installation = regexp.MustCompile(`^GATEWAY_(DATA_DIR=|DATABASE_URL=|LMS_|DIRECTORY_|ADMIN_OAUTH_|ADMIN_TLS_)`)

type demoCmd struct{}

func (demoCmd) Run(ctx context.Context) (err error) {
	dir, err := os.MkdirTemp("", "gateway-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err := os.Chmod(dir, 0o711); err != nil { // under root, Postgres's account has to pass
		return err
	}
	lms, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer func() { _ = lms.Close() }()
	cfg, err := config.Load("", slices.Concat(
		[]string{"GATEWAY_LOG_LEVEL=error", "GATEWAY_SHUTDOWN_TIMEOUT=1s"},
		slices.DeleteFunc(os.Environ(), installation.MatchString),
		[]string{"GATEWAY_DATA_DIR=" + dir, "GATEWAY_LMS_URL=" + localURL(lms.Addr().String())},
	))
	if err != nil {
		return err
	}
	release, err := reservePorts(&cfg)
	defer release()
	if err != nil {
		return err
	}
	cfg.LMS.PublicURL = localURL(cfg.Proxy.Listen)
	cfg.Admin.OAuthClientID, cfg.Admin.OAuthClientSecret = "console", rand.Text()
	cfg.Directory.ClientID, cfg.Directory.ClientSecret = "directory", rand.Text()
	adminURL := strings.TrimSuffix(cmp.Or(cfg.Admin.PublicURL, localURL(cfg.Admin.Listen)), "/")
	standIn := &http.Server{ReadHeaderTimeout: time.Minute, Handler: demo.LMS(demolms.Client{
		ID: cfg.Admin.OAuthClientID, Secret: cfg.Admin.OAuthClientSecret, RedirectURI: adminURL + "/console/oauth/callback",
	}, demolms.Client{ID: cfg.Directory.ClientID, Secret: cfg.Directory.ClientSecret})}
	go func() { _ = standIn.Serve(lms) }()
	defer func() { _ = standIn.Close() }()

	fmt.Println("Starting a private Postgres, a stand-in LMS and the gateway...")
	running := false
	err = withDatabase(ctx, cfg, false, func(db *store.Store) error {
		if err := db.Migrate(ctx); err != nil {
			return err
		}
		tour, err := demo.Seed(ctx, db)
		if err != nil {
			return fmt.Errorf("add the sample data: %w", err)
		}
		tour.Proxy, tour.Admin, tour.Ops, tour.LMS = cfg.LMS.PublicURL, adminURL, localURL(cfg.Ops.Listen), cfg.LMS.URL
		release()
		return newApp(cfg, db).serve(ctx, func() {
			running = true
			fmt.Print(tour)
		})
	})
	if !running && ctx.Err() != nil {
		return nil // Ctrl-C during the start
	}
	return err
}

// reservePorts holds the three ports until release, so that a busy one is reported before Postgres starts.
// It writes the addresses that it got into cfg.
func reservePorts(cfg *config.Config) (release func(), err error) {
	var held []net.Listener
	release = func() {
		for _, l := range held {
			_ = l.Close()
		}
	}
	names := []string{"GATEWAY_PROXY_LISTEN", "GATEWAY_ADMIN_LISTEN", "GATEWAY_OPS_LISTEN"}
	for i, address := range []*string{&cfg.Proxy.Listen, &cfg.Admin.Listen, &cfg.Ops.Listen} {
		l, listenErr := net.Listen("tcp", *address)
		if listenErr != nil {
			err = errors.Join(err, fmt.Errorf("%w: stop what is using it, or set %s=127.0.0.1:0 to take any free port", listenErr, names[i]))
			continue
		}
		held, *address = append(held, l), l.Addr().String()
	}
	return release, err
}

// localURL is how a browser on this machine reaches a listener.
func localURL(address string) string {
	host, port, _ := net.SplitHostPort(address)
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port)
}
