package roster_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// crowd is a file of 100,000 rows, from u<first> on.
func crowd(b *testing.B, header []any, first int, xlsx bool, row func(n int) []any) string {
	cells := [][]any{header}
	for n := first; n < first+100_000; n++ {
		cells = append(cells, row(n))
	}
	if xlsx {
		return workbook(b, cells...)
	}
	var text strings.Builder
	for _, row := range cells {
		_, _ = fmt.Fprintf(&text, strings.Repeat("%v,", len(row)-1)+"%v\r\n", row...)
	}
	return text.String()
}

// BenchmarkImport times files of 100,000 rows, history included, and gives a fresh gateway's peak memory.
func BenchmarkImport(b *testing.B) {
	s := api.Start(b)
	s.Crowd(100_000)
	ours := func(domain string, shift int, xlsx bool) string {
		return crowd(b, []any{"email", "group", "expires_at"}, 1, xlsx, func(n int) []any {
			return []any{fmt.Sprint("u", n, "@", domain), fmt.Sprint("G", 1+(n+shift)%200), "2099-01-31"}
		})
	}
	theirs := func(first int, end string) string {
		return crowd(b, []any{"Id", "Name", "Work e-mail", "Department", "Title", "Status", "End date"}, first, false, func(n int) []any {
			return []any{n, fmt.Sprint("Learner Number ", n), fmt.Sprint("u", n, "@x.example"), "Research and development", "Senior engineer", "Active", end}
		})
	}
	const sync = "?group=1&sync=true&allow_removals=true"
	members, staff := ours("x.example", 0, false), theirs(1, "2099-01-31")
	for _, c := range []struct{ name, query, before, file, want string }{
		{"added", "", "", members, "added 100000"},
		{"added_xlsx", "", "", ours("x.example", 0, true), "added 100000"},
		{"moved", "", members, ours("x.example", 1, false), "moved 100000"},
		{"unchanged", "", members, members, "unchanged 100000"},
		{"waiting", "", "", ours("y.example", 0, false), "waiting 100000"},
		{"sync_first", sync, "", staff, "added 100000"},
		{"sync_nightly", sync, staff, theirs(1001, "2099-01-31"), "unchanged 99000, waiting 1000, removed 1000"},
		{"sync_renewed", sync, staff, theirs(1, "2099-12-31"), "updated 100000"},
		{"sync_replaced", sync, staff, theirs(100_001, "2099-01-31"), "waiting 100000, removed 100000"},
	} {
		load := func(b *testing.B, file string) harness.Response {
			return harness.Do(b, s.Request(http.MethodPost, importPath+c.query, "text/csv", file))
		}
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				s.In(b).Exec(`TRUNCATE memberships, waiting_members, removals, history`)
				if c.before != "" {
					load(b, c.before)
				}
				s.Gateway.Stop()
				s.Gateway.Start()
				b.StartTimer()
				harness.Equal(b, api.Counts(load(b, c.file)), c.want)
			}
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.Gateway.Pid())) // only Linux says
			_, peak, _ := strings.Cut(string(status), "VmHWM:")
			var kB float64
			if _, err := fmt.Sscan(peak, &kB); err == nil {
				b.ReportMetric(kB/1000, "peak-MB")
			}
		})
	}
}
