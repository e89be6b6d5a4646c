package main

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/gorilla/mux"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// startGrace is how long a replica that has never read its policy leaves the traffic to those that have.
// After that it takes some, as there may be no others, and unguarded pages work without a policy.
const startGrace = 10 * time.Second

// opsHandler serves the ops port. ctx ends when shutdown begins.
func (a *app) opsHandler(ctx context.Context) http.Handler {
	began := time.Now()
	r := mux.NewRouter()
	r.Handle("/metrics", promhttp.HandlerFor(a.metrics, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	r.HandleFunc("/healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	r.HandleFunc("/readyz", func(w http.ResponseWriter, _ *http.Request) {
		_, loaded := a.policy.Staleness()
		switch {
		case ctx.Err() != nil:
			http.Error(w, "shutting down", http.StatusServiceUnavailable)
		case !loaded && a.cfg.ForceMode == "" && time.Since(began) < startGrace:
			http.Error(w, "waiting for the database", http.StatusServiceUnavailable)
		case !loaded || a.policy.Down(): // every replica shares the database, so this must not drop one
			_, _ = fmt.Fprintln(w, "degraded: the database cannot be reached")
		default:
			_, _ = fmt.Fprintln(w, "ok")
		}
	})
	return r
}
