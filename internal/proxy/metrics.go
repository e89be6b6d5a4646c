package proxy

import (
	"cmp"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"course-access-gateway/internal/access"
)

// class is a kind of route, for metrics.
type class int

const (
	classPass class = iota
	classList
	classEnroll
	classAbout
	classExists
)

var (
	classNames = [...]string{classPass: "pass", classList: "list", classEnroll: "enroll", classAbout: "about", classExists: "exists"}
	codeNames  = [...]string{"499", "1xx", "2xx", "3xx", "4xx", "5xx"}
)

func (x *exchange) class() class {
	switch {
	case x.Route == nil:
		return classPass
	case x.List != "":
		return classList
	case x.Action == access.Enroll:
		return classEnroll
	case x.Action == access.SeeAboutPage:
		return classAbout
	}
	return classExists
}

// metrics holds its series ready, so that each is exported from the start and a request looks none up.
type metrics struct {
	decisions, refusals, upstreamFailures, ahead *prometheus.CounterVec
	unlisted                                     prometheus.Counter

	classes [len(classNames)]struct {
		codes           [len(codeNames)]prometheus.Counter
		duration, added prometheus.Observer
	}
}

func newMetrics(reg prometheus.Registerer) *metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(reg).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets ...float64) *prometheus.HistogramVec {
		return promauto.With(reg).NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, []string{"class"})
	}
	m := &metrics{
		decisions:        counter("gateway_decisions_total", "Verdicts, those on the courses of a list included.", "action", "outcome", "reason"),
		refusals:         counter("gateway_refusals_total", "Guarded requests that were refused as ambiguous or too large.", "cause"),
		upstreamFailures: counter("gateway_upstream_failures_total", "Requests answered 502 or 504 because of the LMS.", "kind"),
		ahead:            counter("gateway_sent_ahead_total", "Requests that were sent beside the questions for their verdict.", "outcome"),
		unlisted:         counter("gateway_unlisted_requests_total", "Requests with credentials that name a course on a route that the table lacks.").WithLabelValues(),
	}
	requests := counter("gateway_requests_total", "Requests on the proxy port. Code 499 is a client that left.", "class", "code")
	duration := histogram("gateway_request_duration_seconds", "Time from a request's headers to the end of its answer.", .005, .025, .1, .25, .5, 1, 2.5, 5, 15, 60)
	added := histogram("gateway_added_latency_seconds", "Time that a guarded request spent on being judged, look-ups included.", .0001, .0005, .001, .005, .025, .1, .25, 1, 5)
	for c, name := range classNames {
		for i, code := range codeNames {
			m.classes[c].codes[i] = requests.WithLabelValues(name, code)
		}
		m.classes[c].duration = duration.WithLabelValues(name)
		if class(c) != classPass {
			m.classes[c].added = added.WithLabelValues(name)
		}
	}
	for _, action := range access.Actions {
		for _, v := range access.Verdicts {
			m.decided(action, access.Enforce, v, 0)
		}
		m.decisions.WithLabelValues(string(action), "error", "identity_unavailable")
		m.decisions.WithLabelValues(string(action), "error", "policy_unavailable")
	}
	m.ahead.WithLabelValues("released")
	m.ahead.WithLabelValues("discarded")
	for _, kind := range []string{"unreachable", "timeout", "bad_answer"} {
		m.upstreamFailures.WithLabelValues(kind)
	}
	for _, cause := range []string{"path", "credentials", "charset", "body", "conflict", "too_large"} {
		m.refusals.WithLabelValues(cause)
	}
	return m
}

func (m *metrics) request(c class, status int, took time.Duration) {
	code := min(status/100, 5)
	if status == statusClientGone {
		code = 0
	}
	m.classes[c].codes[code].Inc()
	m.classes[c].duration.Observe(took.Seconds())
}

func (m *metrics) decided(action access.Action, mode access.Mode, v access.Verdict, count int) {
	outcome := "deny"
	if v.Allowed {
		outcome = "allow"
	} else if mode != access.Enforce {
		outcome = "shadow_deny"
	}
	m.decisions.WithLabelValues(string(action), outcome, v.Reason).Add(float64(count))
}

// undecided counts a request that got no verdict. A list's route has no action of its own.
func (m *metrics) undecided(action access.Action, reason string) {
	m.decisions.WithLabelValues(string(cmp.Or(action, access.SeeInCatalog)), "error", reason).Inc()
}
