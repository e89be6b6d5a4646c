package roster_test

import (
	"fmt"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// BenchmarkImport times files of 100,000 rows, history included.
func BenchmarkImport(b *testing.B) {
	s := api.Start(b)
	s.Crowd(100_000)
	file := func(domain string, shift int, xlsx bool) string {
		cells := [][]any{{"email", "group", "expires_at"}}
		for n := 1; n <= 100_000; n++ {
			cells = append(cells, []any{fmt.Sprint("u", n, "@", domain), fmt.Sprint("G", 1+(n+shift)%200), "2099-01-31"})
		}
		if xlsx {
			return workbook(b, cells...)
		}
		var text strings.Builder
		for _, row := range cells {
			_, _ = fmt.Fprintf(&text, "%s,%s,%s\n", row...)
		}
		return text.String()
	}
	members := file("x.example", 0, false)
	for _, c := range []struct{ name, before, file, want string }{
		{"added", "", members, "added 100000"},
		{"added_xlsx", "", file("x.example", 0, true), "added 100000"},
		{"moved", members, file("x.example", 1, false), "moved 100000"},
		{"unchanged", members, members, "unchanged 100000"},
		{"waiting", "", file("y.example", 0, false), "waiting 100000"},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := s.In(b)
			for b.Loop() {
				b.StopTimer()
				s.Exec(`TRUNCATE memberships, waiting_members, removals, history`)
				if c.before != "" {
					s.Load("", c.before)
				}
				b.StartTimer()
				harness.Equal(b, s.Load("", c.file), c.want)
			}
		})
	}
}
