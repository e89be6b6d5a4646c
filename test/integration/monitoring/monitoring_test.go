//go:build integration

// Package monitoring checks the alerts and the dashboard with promtool, and against the built gateway.
package monitoring

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func path(name string) string { return filepath.Join(harness.Root(), "deploy", "monitoring", name) }

func read(t *testing.T, file string) string {
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// query is an expression, with the text in which its labels are shown.
type query struct{ name, expr, shown string }

func alerts(t *testing.T) (all []query) {
	var file struct {
		Groups []struct {
			Rules []struct {
				Alert, Expr string
				Annotations struct{ Summary string }
			}
		}
	}
	if err := yaml.Unmarshal([]byte(read(t, path("alerts.yml"))), &file); err != nil {
		t.Fatal(err)
	}
	for _, r := range file.Groups[0].Rules {
		all = append(all, query{r.Alert, r.Expr, r.Annotations.Summary})
	}
	return all
}

func panels(t *testing.T) (all []query) {
	var dashboard struct {
		Panels []struct {
			Type, Title string
			Targets     []struct{ Expr, LegendFormat string }
		}
	}
	harness.ReadJSON(t, path("dashboard.json"), &dashboard)
	for _, p := range dashboard.Panels {
		if p.Type != "row" && len(p.Targets) == 0 {
			t.Errorf("the panel %q has no query", p.Title)
		}
		for _, target := range p.Targets {
			all = append(all, query{p.Title, strings.ReplaceAll(target.Expr, "$__rate_interval", "5m"), target.LegendFormat})
		}
	}
	return all
}

func TestAlertsFire(t *testing.T) {
	harness.Output(t, exec.Command("promtool", "test", "rules", path("alerts_test.yml")))
	tests := read(t, path("alerts_test.yml"))
	for _, alert := range alerts(t) {
		if !strings.Contains(tests, `alertname="`+alert.name+`"`) {
			t.Errorf("no test fires %s", alert.name)
		}
	}
}

func TestSyntax(t *testing.T) {
	var rules []map[string]string
	for i, q := range panels(t) {
		rules = append(rules, map[string]string{"record": fmt.Sprint("panel", i), "expr": q.expr})
	}
	text, _ := json.Marshal(map[string]any{"groups": []any{map[string]any{"name": "dashboard", "rules": rules}}})
	file := filepath.Join(t.TempDir(), "dashboard.yml")
	if err := os.WriteFile(file, text, 0o600); err != nil {
		t.Fatal(err)
	}
	harness.Output(t, exec.Command("promtool", "check", "rules", file, path("alerts.yml")))
}

var (
	selector = regexp.MustCompile(`(gateway_\w+)(?:\{([^}]*)\})?`)
	matcher  = regexp.MustCompile(`(\w+)\s*(?:=~|!~|!=|=)\s*"([^"]*)"`)
	grouping = regexp.MustCompile(`\b(?:by|on|without|ignoring)\s*\(([^)]*)\)`)
	template = regexp.MustCompile(`\{\{\s*(?:\$labels\.)?(\w+)\s*\}\}`)
)

// exported holds each metric's labels, as "name" and as "name=value".
type exported map[string]map[string]bool

func parse(scrape string) exported {
	metrics := exported{}
	for line := range strings.Lines(scrape) {
		if !strings.HasPrefix(line, "gateway_") {
			continue
		}
		series := selector.FindStringSubmatch(line)
		if metrics[series[1]] == nil {
			metrics[series[1]] = map[string]bool{"job": true, "job=$job": true, "instance": true} // Prometheus adds these
		}
		for _, label := range matcher.FindAllStringSubmatch(series[2], -1) {
			metrics[series[1]][label[1]], metrics[series[1]][label[1]+"="+label[2]] = true, true
		}
	}
	return metrics
}

// missing lists the metrics, labels and label values that a query names and the gateway does not export.
func (e exported) missing(q query) (names []string) {
	selectors := selector.FindAllStringSubmatch(q.expr, -1)
	if len(selectors) == 0 {
		return []string{"any metric"}
	}
	for _, s := range selectors {
		if e[s[1]] == nil {
			return []string{s[1]}
		}
		for _, m := range matcher.FindAllStringSubmatch(s[2], -1) {
			for value := range strings.SplitSeq(m[2], "|") {
				if !e[s[1]][m[1]+"="+value] {
					names = append(names, m[1]+"="+value)
				}
			}
		}
	}
	for _, list := range append(grouping.FindAllStringSubmatch(q.expr, -1), template.FindAllStringSubmatch(q.shown, -1)...) {
		for label := range strings.FieldsSeq(strings.ReplaceAll(list[1], ",", " ")) {
			if !slices.ContainsFunc(selectors, func(s []string) bool { return e[s[1]][label] }) {
				names = append(names, label)
			}
		}
	}
	return names
}

func TestAgainstTheGateway(t *testing.T) {
	g := harness.Start(t, harness.Options{Env: []string{"GATEWAY_MODE=shadow", "GATEWAY_DIRECTORY_CLIENT_ID=a", "GATEWAY_DIRECTORY_CLIENT_SECRET=b"}})
	harness.Do(t, harness.Request{URL: g.Proxy + "/courses/" + harness.Private + "/about"})
	var scrape string
	harness.Eventually(t, "the later metrics appear", func() bool {
		scrape = harness.Do(t, harness.Request{URL: g.Ops + "/metrics"}).Body
		return strings.Contains(scrape, `gateway_directory_last_sync{outcome="failed"} 1`) && strings.Contains(scrape, "shadow_deny")
	})
	metrics := parse(scrape)
	for _, q := range append(alerts(t), panels(t)...) {
		if names := metrics.missing(q); len(names) > 0 {
			t.Errorf("%s uses %v, which the gateway does not export", q.name, names)
		}
	}
	wrong := query{expr: `sum by (route) (gateway_requests_total{class=~"pass|fail"})`, shown: "{{status}}"}
	if got, want := metrics.missing(wrong), []string{"class=fail", "route", "status"}; !slices.Equal(got, want) {
		t.Errorf("the check finds %v in a wrong query, want %v", got, want)
	}

	manual := read(t, filepath.Join(harness.Root(), "docs", "monitoring.md"))
	var names []string
	for _, family := range regexp.MustCompile(`(?m)^# TYPE (\w+)`).FindAllStringSubmatch(scrape, -1) {
		if !strings.HasPrefix(family[1], "gateway_go_") && !strings.HasPrefix(family[1], "gateway_process_") {
			names = append(names, family[1])
		}
	}
	for _, alert := range alerts(t) {
		names = append(names, alert.name)
	}
	for _, name := range names {
		if !strings.Contains(manual, "`"+name+"`") {
			t.Errorf("docs/monitoring.md does not explain %s", name)
		}
	}
}
