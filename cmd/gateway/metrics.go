package main

import (
	"cmp"
	"math"
	"runtime"
	"runtime/debug"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/server"
)

// version is set by `make dist`.
var version string

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return cmp.Or(version, info.Main.Version)
	}
	return version
}

// exportMetrics adds the metrics that are read when they are scraped.
func (a *app) exportMetrics() {
	prefixed := prometheus.WrapRegistererWithPrefix("gateway_", a.metrics)
	prefixed.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	a.gauge("gateway_build_info", "Always 1.", prometheus.Labels{"version": buildVersion(), "goversion": runtime.Version()}, func() float64 { return 1 })
	a.gauge("gateway_policy_staleness_seconds", "Time since this replica last confirmed its policy with the database; +Inf if it never has.", nil, func() float64 {
		if age, loaded := a.policy.Staleness(); loaded {
			return age.Seconds()
		}
		return math.Inf(1)
	})
	a.gauge("gateway_policy_max_stale_seconds", "The staleness beyond which guarded routes answer 503.", nil, a.cfg.Cache.MaxStale.Seconds)
	for _, mode := range []string{"shadow", "off"} {
		a.gauge("gateway_force_mode", "1 for the mode that force_mode sets, which outranks every organization's.", prometheus.Labels{"mode": mode}, func() float64 {
			if a.cfg.ForceMode == mode {
				return 1
			}
			return 0
		})
	}

	a.gauge("gateway_held_bytes", "Large bodies and filtered pages that are kept for clients.", nil, func() float64 { return float64(server.HeldBytes()) })
	a.exportCache("learners", a.policy.CacheStats)
	a.exportCache("identities", func() cache.Stats { s, _ := a.identities.CacheStats(); return s })
	a.exportCache("standings", func() cache.Stats { _, s := a.identities.CacheStats(); return s })

	for pool := range a.store.PoolStats() {
		labels := prometheus.Labels{"pool": pool}
		a.gauge("gateway_database_connections_in_use", "Database connections at work.", labels, func() float64 { return float64(a.store.PoolStats()[pool].AcquiredConns()) })
		a.gauge("gateway_database_connections_open", "Database connections that are open.", labels, func() float64 { return float64(a.store.PoolStats()[pool].TotalConns()) })
		a.gauge("gateway_database_connections_max", "Database connections that may be opened.", labels, func() float64 { return float64(a.store.PoolStats()[pool].MaxConns()) })
		a.counter("gateway_database_wait_seconds_total", "Time spent waiting for a free database connection.", labels, func() float64 { return a.store.PoolStats()[pool].EmptyAcquireWaitTime().Seconds() })
	}
}

func (a *app) exportCache(name string, stats func() cache.Stats) {
	labels := prometheus.Labels{"cache": name}
	a.counter("gateway_cache_hits_total", "Look-ups that a cache answered.", labels, func() float64 { return float64(stats().Hits) })
	a.counter("gateway_cache_misses_total", "Look-ups that a cache could not answer.", labels, func() float64 { return float64(stats().Misses) })
	a.gauge("gateway_cache_bytes", "The size of a cache.", labels, func() float64 { return float64(stats().Bytes) })
	a.gauge("gateway_cache_max_bytes", "A cache's share of cache.size.", labels, func() float64 { return float64(stats().MaxBytes) })
}

func (a *app) gauge(name, help string, labels prometheus.Labels, read func() float64) {
	promauto.With(a.metrics).NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels}, read)
}

func (a *app) counter(name, help string, labels prometheus.Labels, read func() float64) {
	promauto.With(a.metrics).NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labels}, read)
}
