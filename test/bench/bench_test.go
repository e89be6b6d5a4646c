// Package bench compares the built gateway with nginx and Caddy on loopback. It needs Linux: see `make bench`.
package bench

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	h "course-access-gateway/test/harness"
)

var (
	rounds   = flag.Int("rounds", 3, "runs of each case; the one with the median CPU is reported")
	duration = flag.Duration("duration", 2*time.Second, "the length of a run, in whole seconds")
	learners = flag.Int("learners", 1_000_000, "learners of the larger site")
)

func TestMain(m *testing.M) {
	if len(os.Args) == 5 && os.Args[1] == authorizerFlag {
		authorize(os.Args[2], os.Args[3], os.Args[4])
	}
	h.Main(m)
}

// printTable aligns rows whose cells are parted by tabs.
func printTable(b *testing.B, rows ...string) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	_, err := fmt.Fprintln(table, "\n"+strings.Join(rows, "\n"))
	h.Must(b, err, table.Flush())
}

// load is what wrk sends, over 32 connections.
type load struct {
	path, body string
	learners   int  // members of one group, who take turns; 0 is 1
	cold       bool // each request is a new session's
	status     int  // 0 is 200
}

func (l load) method() string {
	if l.body != "" {
		return "POST"
	}
	return "GET"
}

func (l load) script() string {
	return fmt.Sprintf(`
local count, cold, n, made = %d, %v, %d, {}
wrk.method, wrk.path = %q, %q
wrk.headers["Content-Type"] = wrk.method == "POST" and "application/x-www-form-urlencoded" or nil
wrk.body = wrk.method == "POST" and %q or nil
function request()
  n = n + 1
  local id = n %% count * %d + 1
  if cold or not made[id] then
    wrk.headers["Cookie"] = "csrftoken=0123456789abcdef0123456789abcdef; sessionid=" .. id .. "." .. (cold and n or 0)
    made[id] = wrk.format()
  end
  return made[id]
end
function done(s, latency)
  local e = s.errors
  io.write(string.format("RESULT %%d %%d %%d %%d %%d %%d\n", s.requests, s.duration, latency:percentile(50), latency:percentile(99), e.status, e.connect + e.read + e.write + e.timeout))
end`, max(l.learners, 1), l.cold, rand.IntN(1<<30), l.method(), l.path, l.body, groups)
}

type result struct{ cpu, rate, p50, p99, memory float64 } // µs, per second, ms, ms, MB

// run fails if any answer is unexpected, so that no error is timed as a success.
func run(b *testing.B, s server, l load, length time.Duration) result {
	script := filepath.Join(b.TempDir(), "load.lua")
	h.Must(b, os.WriteFile(script, []byte(l.script()), 0o600))
	before := cpuTime(b, s.pids...)
	out, err := exec.Command("wrk", "-t1", "-c32", "--timeout", "20s", fmt.Sprintf("-d%.0fs", length.Seconds()), "-s", script, s.url).CombinedOutput()
	spent := cpuTime(b, s.pids...) - before
	var requests, took, p50, p99, refused, failed float64
	_, line, _ := strings.Cut(string(out), "RESULT")
	_, _ = fmt.Sscan(line, &requests, &took, &p50, &p99, &refused, &failed)
	if err != nil || requests == 0 || failed > 0 || refused != 0 && l.status == 0 || refused != requests && l.status != 0 {
		b.Fatalf("wrk on %+v: %v\n%s", l, err, out)
	}
	return result{float64(spent.Microseconds()) / requests, requests / took * 1e6, p50 / 1000, p99 / 1000, peakMemory(b, s.pids...)}
}

func procField(b *testing.B, pid int, file, after string, index int) float64 {
	data, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	h.Must(b, err)
	_, rest, _ := strings.Cut(string(data), after)
	value, err := strconv.ParseFloat(strings.Fields(rest)[index], 64)
	h.Must(b, err)
	return value
}

// cpuTime is the processes' user and system time, which Linux reports in hundredths of a second.
func cpuTime(b *testing.B, pids ...int) (sum time.Duration) {
	for _, pid := range pids {
		sum += time.Duration(procField(b, pid, "stat", ") ", 11)+procField(b, pid, "stat", ") ", 12)) * 10 * time.Millisecond
	}
	return sum
}

func peakMemory(b *testing.B, pids ...int) (megabytes float64) {
	for _, pid := range pids {
		megabytes += procField(b, pid, "status", "VmHWM:", 0) / 1000
	}
	return megabytes
}

func BenchmarkProxies(b *testing.B) {
	upstream := startUpstream(b)
	smallSite, _ := startGateway(b, upstream, 1000, 100)
	largeSite, ready := startGateway(b, upstream, *learners, 20_000)
	small, large := server{smallSite.Proxy, []int{smallSite.Pid()}}, server{largeSite.Proxy, []int{largeSite.Pid()}}
	authorizer := func() server { return startAuthorizer(b, upstream.url, smallSite.Database) }
	about := load{path: "/courses/" + courseKey(1) + "/about"}
	cases := []struct {
		name string
		server
		load
	}{
		{"Caddy, no check", startCaddy(b, upstream, server{}), about},
		{"Caddy, forward_auth", startCaddy(b, upstream, authorizer()), about},
		{"nginx, no check", startNginxProxy(b, upstream, server{}), about},
		{"nginx, auth_request", startNginxProxy(b, upstream, authorizer()), about},
		{"gateway: private about page", small, about},
		{"gateway: unguarded page", small, load{path: "/dashboard"}},
		{"gateway: denial, page", small, load{path: "/courses/" + courseKey(2) + "/about", status: 404}},
		{"gateway: denial, JSON", small, load{path: "/api/courses/v1/courses/" + courseKey(2), status: 404}},
		{"gateway: filtered list", small, load{path: "/api/courses/v1/courses/"}},
		{"gateway: search", small, load{path: "/search/course_discovery/", body: "search_string=course&page_size=20&page_index=0"}},
		{"large site: private about page", large, about},
		{"large site: 10,000 learners", large, load{path: about.path, learners: min(10_000, *learners/groups)}},
		{"large site: cold cache", large, load{path: about.path, learners: *learners / groups, cold: true}},
	}
	for _, c := range cases {
		header := map[string][]string{"Cookie": {"sessionid=1.0"}}
		got := h.Do(b, h.Request{Method: c.method(), URL: c.url + c.path, Header: header, ContentType: "application/x-www-form-urlencoded", Body: c.body})
		if got.Status != cmp.Or(c.status, 200) || c.status == 0 && strings.Contains(got.Body, courseKey(2)) {
			b.Fatalf("%s: %d %.200s", c.name, got.Status, got.Body)
		}
	}

	results := make([][]result, len(cases))
	for range *rounds { // in turns, so that a busy moment of the machine falls on all alike
		for i, c := range cases {
			if c.learners > 0 && !c.cold { // their identities have expired since the last round
				run(b, c.server, c.load, 2**duration)
			}
			results[i] = append(results[i], run(b, c.server, c.load, *duration))
		}
	}

	rows := []string{"(ratio to Caddy)\tCPU µs/request\trequests/s\tp50 ms\tp99 ms\tpeak MB"}
	var caddy result
	for i, c := range cases {
		slices.SortFunc(results[i], func(x, y result) int { return cmp.Compare(x.cpu, y.cpu) })
		r := results[i][len(results[i])/2]
		r.memory = peakMemory(b, c.pids...)
		if i == 0 {
			caddy = r
		}
		rows = append(rows, fmt.Sprintf("%s\t%.0f (%.2f)\t%.0f (%.2f)\t%.1f (%.2f)\t%.1f (%.2f)\t%.0f (%.2f)", c.name,
			r.cpu, r.cpu/caddy.cpu, r.rate, r.rate/caddy.rate, r.p50, r.p50/caddy.p50, r.p99, r.p99/caddy.p99, r.memory, r.memory/caddy.memory))
	}
	printTable(b, rows...)
	fmt.Printf("The large site has %d learners and 20,000 courses, and was ready in %.2f s.\n", *learners, ready.Seconds())
}
