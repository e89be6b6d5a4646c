package resilience_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	h "course-access-gateway/test/harness"
)

type denial struct {
	Msg, User, Course, Action, Reason string
	RequestID                         string `json:"request_id"`
}

func denials(g *h.Gateway) (found []denial) {
	for line := range strings.Lines(g.Logs()) {
		var d denial
		if json.Unmarshal([]byte(line), &d) == nil && d.Msg == "denied" {
			found = append(found, d)
		}
	}
	return found
}

// It is not parallel, as its flood has to be quicker than the sampling.
func TestLogsAndMetrics(t *testing.T) {
	s := startSite(t, h.Options{Env: []string{"GATEWAY_LOG_LEVEL=debug"}})
	s.admin.Join(1)
	member, outsider := s.browser(1), s.browser(2)
	outsider.Set("X-Request-Id", "from-caddy-1")
	h.Equal(t, s.about(s.Gateway, member), 200, "a member")
	h.Equal(t, s.about(s.Gateway, outsider), 404, "an outsider")
	h.Equal(t, h.Do(t, h.Request{URL: s.Proxy + "/api/courses/v1/courses/", Header: member}).Status, 200, "a list")
	h.Equal(t, h.Do(t, h.Request{URL: s.Proxy + "/dashboard", Header: member}).Status, 200, "an unguarded page")
	h.Eventually(t, "the denial is logged", func() bool { return len(denials(s.Gateway)) > 0 })
	h.Equal(t, fmt.Sprint(denials(s.Gateway)), fmt.Sprint([]denial{{"denied", username(2), private, "course.see_about_page", "not_member", "from-caddy-1"}}), "the log")

	for _, series := range [][]string{
		{"gateway_decisions_total", `action="course.see_about_page"`, `outcome="allow"`, `reason="member"`},
		{"gateway_decisions_total", `outcome="deny"`, `reason="not_member"`},
		{"gateway_requests_total", `class="about"`, `code="4xx"`},
		{"gateway_requests_total", `class="list"`, `code="2xx"`},
		{"gateway_request_duration_seconds_count", `class="pass"`},
		{"gateway_added_latency_seconds_count", `class="about"`},
		{"gateway_cache_hits_total", `cache="identities"`},
		{"gateway_cache_bytes", `cache="learners"`},
		{"gateway_cache_bytes", `cache="lists"`},
		{"gateway_identity_probes_total", `outcome="ok"`},
		{"gateway_policy_staleness_seconds"},
		{"gateway_database_connections_open", `pool="policy"`},
		{"gateway_build_info"},
	} {
		h.Eventually(t, fmt.Sprint(series, " is above 0"), func() bool { return s.Metric(series[0], series[1:]...) > 0 })
	}
	metrics := h.Do(t, h.Request{URL: s.Ops + "/metrics"}).Body
	for line := range strings.Lines(metrics) {
		_, labels, _ := strings.Cut(line, "{")
		if line[0] != '#' && (!strings.HasPrefix(line, "gateway_") || strings.ContainsAny(labels, "/@") || strings.Contains(labels, "Acme") || strings.Contains(labels, username(2))) {
			t.Errorf("a metric with another prefix, or with a user, a course or a path: %s", line)
		}
	}
	for _, header := range []string{member.Get("Cookie"), outsider.Get("Cookie")} {
		_, session, _ := strings.Cut(header, "sessionid=")
		h.Equal(t, strings.Contains(s.Logs(), session), false, "a session is in the log")
	}

	// Of each second's denials, the first 100 are logged and then one in 1,000.
	const flood = 600
	began := time.Now()
	inParallel(flood, func(int) { status(aboutPage(s.Gateway, private, nil)) })
	seconds := int(time.Since(began).Seconds()) + 1
	h.Equal(t, s.Metric("gateway_decisions_total", `outcome="deny"`, `reason="anonymous"`), flood, "denials counted")
	s.Stop()
	if logged := len(denials(s.Gateway)); logged < 100 || logged > 101*(seconds+1) {
		t.Errorf("%d denials in %d seconds gave %d lines", flood, seconds, logged)
	}
}
