package resilience_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
)

const heldBudget = 32 << 20

func TestMadeUpCookiesCostTheLMSLittle(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: patient})
	s.admin.Join(1)
	calls := s.countCalls()
	const flood = 160
	for _, path := range []string{aboutPath, "/", "/api/new/v1/" + private} {
		inParallel(flood, func(i int) {
			cookies := "sessionid=" + rand.Text()
			if i%2 == 0 {
				cookies += "; " + jwtCookies("a.b."+rand.Text())
			}
			got, err := h.Try(h.Request{URL: s.Proxy + path, Header: http.Header{"Cookie": {cookies}}})
			if err != nil || got.Status >= 500 || got.Status == http.StatusTooManyRequests && got.Header.Get("Retry-After") == "" {
				t.Errorf("%s: %d, %v", path, got.Status, err)
			}
			if i%40 == 39 {
				h.Equal(t, status(aboutPage(s.Gateway, private, s.browser(1))), 200, "a new session behind the same address")
			}
		})
		if n := len(calls()); n > flood*3/2 {
			t.Errorf("%d requests for %s cost %d calls", flood, path, n)
		}
	}
}

// stall sends the start of a request, and then neither writes nor reads.
func (s *site) stall(request string) {
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.Proxy, "http://"))
	h.Must(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close() })
	h.Must(s.t, conn.(*net.TCPConn).SetReadBuffer(4096))
	_, _ = io.WriteString(conn, request) // the gateway may already have cut it off
}

func TestClientsWhoStallHoldOnlyTheBudget(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.Options{Env: patient})
	s.admin.Join(1)
	page := "<html>" + strings.Repeat("x", 8<<20) // more than the kernel takes
	s.setFault(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == "/courses" {
			w.Header().Set("Content-Type", "text/html")
			_, _ = io.WriteString(w, page)
		}
		return r.URL.Path == "/courses"
	})
	enrol := func(padding int) int {
		body := fmt.Sprintf(`{"course_details":{"course_id":%q},"padding":[%s0]}`, private, strings.Repeat("0,", padding))
		return status(h.Request{Method: http.MethodPost, URL: s.Proxy + enrolmentsPath, Header: s.browser(1), ContentType: "application/json", Body: body})
	}
	for _, c := range []struct {
		class, request string
		count          int
	}{
		{"enroll", "POST " + enrolmentsPath + " HTTP/1.1\r\nHost: lms\r\nContent-Type: application/json\r\nContent-Length: 1000000\r\n\r\n" + strings.Repeat(" ", 900_000), 48},
		{"list", "GET /courses HTTP/1.1\r\nHost: lms\r\n\r\n", 6},
	} {
		for range c.count {
			s.stall(c.request)
		}
		h.Eventually(t, "the oldest are cut off", func() bool {
			return s.Metric("gateway_request_duration_seconds_count", `class="`+c.class+`"`) >= float64(c.count/4)
		})
		if held := s.Metric("gateway_held_bytes"); held < heldBudget/2 || held > heldBudget {
			t.Errorf("%s: %v bytes are held", c.class, held)
		}
		h.Equal(t, enrol(0), 200, "an enrolment meanwhile")
		h.Equal(t, enrol(20_000), 200, "a large one")
	}
	h.Equal(t, len(h.Do(t, h.Request{URL: s.Proxy + "/courses"}).Body), len(page), "a reader who does not stall")

	form := h.Request{Method: http.MethodPost, URL: s.Proxy + "/change_enrollment", ContentType: "application/x-www-form-urlencoded", Body: strings.Repeat("a&", 10_000)}
	h.Equal(t, status(form), http.StatusRequestEntityTooLarge, "too many fields")
}
