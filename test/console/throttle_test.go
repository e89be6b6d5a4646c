package console_test

import (
	"fmt"
	"net/http"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

func TestOneClientsBadSignInsLockNobodyElseOut(t *testing.T) {
	t.Parallel()
	lms := harness.StartLMS(t, demolms.Options{Clients: []demolms.Client{{ID: "console", Secret: "hush", RedirectURI: "https://admin.example.com/console/oauth/callback"}}})
	g := harness.Start(t, harness.Options{LMS: lms.URL, Env: []string{"GATEWAY_ADMIN_OAUTH_CLIENT_ID=console", "GATEWAY_ADMIN_OAUTH_CLIENT_SECRET=hush"}})
	bringCode := func(client string) int {
		header := http.Header{"Cookie": {"gateway_oauth=state=x"}, "X-Forwarded-For": {client}}
		return harness.Do(t, harness.Request{URL: g.Admin + "/console/oauth/callback?state=x&code=made-up", Header: header}).Status
	}
	for name, address := range map[string]func(int) string{
		"one address":      func(int) string { return "192.0.2.1" },
		"one IPv6 network": func(i int) string { return fmt.Sprintf("2001:db8::%x", i) },
	} {
		statuses := map[int]int{}
		for i := range 60 {
			statuses[bringCode(address(i))]++
		}
		if statuses[http.StatusForbidden] < 15 || statuses[http.StatusTooManyRequests] < 30 {
			t.Errorf("%s: got the statuses %v", name, statuses)
		}
	}
	harness.Equal(t, bringCode("192.0.2.99"), http.StatusForbidden)
	harness.Equal(t, bringCode("2001:db8:0:1::1"), http.StatusForbidden)
}
