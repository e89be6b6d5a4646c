package enrolment

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// How a try ends.
const (
	outcomeEnrolled  = "enrolled"
	outcomeFound     = "found" // the LMS had a record already
	outcomeRefused   = "refused"
	outcomeThrottled = "throttled"
	outcomeError     = "error"
)

// metrics has gauges that are 0 on every replica but the one that has the turn.
type metrics struct {
	tries                    *prometheus.CounterVec
	waiting, failed, stalled prometheus.Gauge
}

func newMetrics(reg prometheus.Registerer) *metrics {
	auto := promauto.With(reg)
	gauge := func(name, help string) prometheus.Gauge {
		return auto.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	m := &metrics{
		tries: auto.NewCounterVec(prometheus.CounterOpts{
			Name: "gateway_enrolments_total", Help: "Automatic enrolments that this replica has tried, by outcome.",
		}, []string{"outcome"}),
		waiting: gauge("gateway_enrolments_waiting", "Automatic enrolments in the queue, on the replica that sends them."),
		failed:  gauge("gateway_enrolments_failed", "Automatic enrolments that an admin has to retry, on the replica that sends them."),
		stalled: gauge("gateway_enrolments_stalled_seconds", "How long every call for automatic enrolment has failed, on the replica that sends them."),
	}
	for _, outcome := range []string{outcomeEnrolled, outcomeFound, outcomeRefused, outcomeThrottled, outcomeError} {
		m.tries.WithLabelValues(outcome)
	}
	return m
}

func (m *metrics) count(outcome string) { m.tries.WithLabelValues(outcome).Inc() }

func (m *metrics) reset() {
	m.waiting.Set(0)
	m.failed.Set(0)
	m.stalled.Set(0)
}

// measure keeps the gauges current, in a hundredth of the database's time however long the queue is.
func (w *worker) measure(ctx context.Context) (time.Duration, error) {
	began := time.Now()
	waiting, failed, err := w.Store.EnrolmentBacklog(ctx)
	if err != nil {
		return 0, err
	}
	rest := min(max(glance, 100*time.Since(began)), 30*time.Second)
	status, err := w.Store.WorkerStatus(ctx)
	if err != nil {
		return 0, err
	}
	w.metrics.waiting.Set(float64(waiting))
	w.metrics.failed.Set(float64(failed))
	w.metrics.stalled.Set(status.Stalled.Seconds())
	return rest, nil
}
