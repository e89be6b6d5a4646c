package bench

import (
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	h "course-access-gateway/test/harness"
)

const enrolPath = "/api/enrollment/v1/enrollment"

func together(n int, do func(i int)) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { do(i) })
	}
	all.Wait()
}

// stall sends n clients' start of a request, and then neither writes nor reads.
func stall(b *testing.B, url string, n int, request string) {
	together(n, func(int) {
		conn, err := net.Dial("tcp", strings.TrimPrefix(url, "http://"))
		if err != nil {
			b.Error(err)
			return
		}
		b.Cleanup(func() { _ = conn.Close() })
		_ = conn.(*net.TCPConn).SetReadBuffer(4096)
		_ = conn.SetDeadline(time.Now().Add(3 * time.Second))
		_, _ = io.WriteString(conn, request) // the gateway may cut it off, or leave it waiting
	})
	time.Sleep(3 * time.Second)
}

// roster is a file of 100,000 addresses, the first of which are those that register gives at domain.
func (s *site) roster(query, domain string) h.Request {
	var file strings.Builder
	file.WriteString("email,group\n")
	for n := 1; n <= 100_000; n++ {
		_, _ = fmt.Fprintf(&file, "learner%d@%s,Welders\n", n, domain)
	}
	r := s.admin.Request(http.MethodPost, "memberships/import/"+query, file.String())
	r.ContentType = "text/csv"
	return r
}

// BenchmarkFlood gives the peak memory of a new gateway under each flood, and what made-up cookies cost the LMS.
func BenchmarkFlood(b *testing.B) {
	page := "<html>" + strings.Repeat("<p>A course</p>", 400_000) // more than the kernel takes for a reader
	all := func(b *testing.B, n, status int, r h.Request) {
		together(n, func(int) {
			if got, err := h.Try(r); got.Status != status {
				b.Errorf("status %d, %v: %.200s", got.Status, err, got.Body)
			}
		})
	}
	for _, c := range []struct {
		name  string
		flood func(*testing.B, *site)
	}{
		{"20 enrolment bodies of 1 MB", func(b *testing.B, s *site) {
			body := fmt.Sprintf(`{"course_details":{"course_id":%q},"x":[%s{}]}`, private, strings.Repeat("{},", 333_000))
			all(b, 20, http.StatusUnauthorized, h.Request{Method: http.MethodPost, URL: s.Proxy + enrolPath, ContentType: "application/json", Body: body})
		}},
		{"500 unfinished ones", func(b *testing.B, s *site) {
			stall(b, s.Proxy, 500, "POST "+enrolPath+" HTTP/1.1\r\nHost: lms\r\nContent-Type: application/json\r\nContent-Length: 1000000\r\n\r\n"+strings.Repeat(" ", 999_000))
		}},
		{"100 stalled readers of a 6 MB page", func(b *testing.B, s *site) {
			stall(b, s.Proxy, 100, "GET /courses HTTP/1.1\r\nHost: lms\r\n\r\n")
			h.Eventually(b, "each has its page or has been refused", func() bool {
				return s.Metric("gateway_added_latency_seconds_count", `class="list"`) == 100
			})
		}},
		{"5 trial imports of 100,000 rows", func(b *testing.B, s *site) { all(b, 5, http.StatusOK, s.roster("?dry_run=true", "x.example")) }},
		{"20 unfinished uploads of 30 MB", func(b *testing.B, s *site) {
			stall(b, s.Admin, 20, "POST "+h.API+"memberships/import/ HTTP/1.1\r\nHost: lms\r\nAuthorization: "+s.admin.Request("", "", "").Header.Get("Authorization")+
				"\r\nContent-Length: 30000001\r\n\r\n"+strings.Repeat("x", 30_000_000))
		}},
		{"500 made-up cookies", func(b *testing.B, s *site) {
			together(500, func(int) {
				open(s.Proxy, http.Header{"Cookie": {"sessionid=" + rand.Text() + "; edx-jwt-cookie-header-payload=a.b; edx-jwt-cookie-signature=" + rand.Text()}})
			})
			b.ReportMetric(float64(s.calls.Load())/500, "calls/request")
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := startSite(b, func(w http.ResponseWriter, r *http.Request) bool {
				if r.URL.Path == "/courses" {
					w.Header().Set("Content-Type", "text/html")
					w.Header().Set("Content-Length", fmt.Sprint(len(page)))
					_, _ = io.WriteString(w, page)
				}
				return r.URL.Path == "/courses"
			})
			c.flood(b, s)
			got, _ := open(s.Proxy, s.lms.Browser(s.register("acme.example")))
			h.Equal(b, got.Status, http.StatusOK, "a new learner behind the same address")
			b.ReportMetric(peakMemory(b, s.Pid()), "peak-MB")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkBesideImports sends 20 first-time learners a second while admins work, and counts those who get no page.
func BenchmarkBesideImports(b *testing.B) {
	s := startSite(b, nil)
	var users []string
	for n := 1; n <= 100_000; n++ {
		users = append(users, fmt.Sprintf(`{"id":%d,"username":"learner%[1]d","email":"learner%[1]d@acme.example"}`, n))
	}
	directory := filepath.Join(b.TempDir(), "directory.json")
	h.Must(b, os.WriteFile(directory, []byte(`{"users":[`+strings.Join(users, ",")+`]}`), 0o600))
	send := func(r h.Request) {
		if got, err := h.Try(r); got.Status != http.StatusOK {
			b.Errorf("%s: status %d, %v: %.200s", r.URL, got.Status, err, got.Body)
		}
	}
	rows := []string{"First-time learners\tcame\tgot no page\tmedian wait\tlongest"}
	for _, c := range []struct {
		name string
		work func()
	}{
		{"beside an import of their addresses, and 12 edits that wait for it", func() {
			together(13, func(i int) {
				r := s.roster("", "acme.example")
				if i > 0 {
					time.Sleep(time.Second)
					r.Body = fmt.Sprintf("email,group\nother%d@x.example,Welders\n", i)
				}
				send(r)
			})
		}},
		{"beside a directory import that brings those 100,000 accounts", func() {
			if _, stderr, err := s.Run("directory", "import", directory); err != nil {
				b.Error(err, stderr)
			}
		}},
	} {
		var learners sync.WaitGroup
		var mu sync.Mutex
		var waits []time.Duration
		failed, done := 0, make(chan struct{})
		go func() { c.work(); close(done) }()
		for working := true; working; {
			select {
			case <-done:
				working = false
			case <-time.After(time.Second / 20):
			}
			learners.Go(func() {
				got, took := open(s.Proxy, s.lms.Browser(s.register("acme.example")))
				mu.Lock()
				defer mu.Unlock()
				if waits = append(waits, took); got.Status != http.StatusOK {
					failed++
				}
			})
		}
		learners.Wait()
		rows = append(rows, fmt.Sprintf("%s\t%d\t%d\t%v\t%v", c.name, len(waits), failed, quantile(waits, 0.5), quantile(waits, 1)))
	}
	printTable(b, rows...)
}
