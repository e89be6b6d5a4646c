package bench

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

const (
	callTime = 200 * time.Millisecond
	private  = "course-v1:Acme+Weld+2026"
	about    = "/courses/" + private + "/about"
)

// site is a gateway with default settings before a stand-in LMS. A rule admits learners at acme.example to
// the group that has the private course.
type site struct {
	*h.Gateway
	admin  h.SingleSite
	lms    *h.LMS
	lastID atomic.Int64
	calls  atomic.Int64
	wasted atomic.Int64 // answered after the caller had left
}

// startSite's LMS passes each call through work, if that is set, which reports whether it has answered.
func startSite(b *testing.B, work func(http.ResponseWriter, *http.Request) bool) *site {
	world := demolms.Options{Courses: []demolms.Course{{Key: private, Name: "Welding"}}}
	s := &site{lms: &h.LMS{LMS: demolms.New(world)}}
	lms := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.calls.Add(1); work == nil || !work(w, r) {
			if r.Context().Err() != nil {
				s.wasted.Add(1)
			}
			s.lms.ServeHTTP(w, r)
		}
	}))
	b.Cleanup(lms.Close)
	s.lms.URL, s.Gateway = lms.URL, h.Start(b, h.Options{LMS: lms.URL})
	s.admin = s.SingleSite(world)
	s.admin.Link(private)
	s.admin.Create("membership-rules/", fmt.Sprintf(`{"name": "Ours", "domain": "acme.example", "group": %d}`, s.admin.Group))
	return s
}

// register makes an account of which the gateway has not heard, and returns its username.
func (s *site) register(domain string) string {
	id := s.lastID.Add(1)
	name := fmt.Sprint("learner", id)
	s.lms.PutUser(demolms.User{ID: id, Username: name, Email: name + "@" + domain, Active: true})
	return name
}

// open times a request for the private course's page. Its status is 0 if there was no answer.
func open(url string, browser http.Header) (h.Response, time.Duration) {
	began := time.Now()
	got, _ := h.Try(h.Request{URL: url + about, Header: browser})
	return got, time.Since(began)
}

// quantile sorts times. With none it returns 0.
func quantile(times []time.Duration, q float64) time.Duration {
	if len(times) == 0 {
		return 0
	}
	slices.Sort(times)
	return times[int(q*float64(len(times)-1))].Round(time.Millisecond)
}

// BenchmarkWait gives a learner's wait as a ratio to the LMS's own time, when each of its calls takes 200 ms.
func BenchmarkWait(b *testing.B) {
	const samples, pause = 5, 35 * time.Second
	const afterPause, newSession, firstVisit = "After 35 s", "A new session", "The first visit ever"
	s := startSite(b, func(http.ResponseWriter, *http.Request) bool { time.Sleep(callTime); return false })
	lms := server{url: s.lms.URL}
	proxies := []server{
		{url: s.Proxy},
		startNginxProxy(b, lms, startAuthorizer(b, lms.url, s.Database)),
		startCaddy(b, lms, startAuthorizer(b, lms.url, s.Database)),
	}
	var own []time.Duration
	for range samples {
		_, took := open(lms.url, s.lms.Browser(s.register("acme.example")))
		own = append(own, took)
	}

	kinds := []struct {
		name, domain      string
		enrolled, allowed bool
	}{{"a member", "acme.example", false, true}, {"enrolled outside the group", "x.example", true, true}, {"denied", "x.example", false, false}}
	var mu sync.Mutex
	waits := map[string][]time.Duration{}
	var learners sync.WaitGroup
	for n := range 2 * samples {
		for p, proxy := range proxies {
			for _, kind := range kinds {
				time.Sleep(100 * time.Millisecond)
				name := s.register(kind.domain)
				if kind.enrolled {
					s.lms.Enrol(name, private)
				}
				browser := s.lms.Browser(name)
				learners.Go(func() {
					for i, when := range []string{firstVisit, []string{afterPause, newSession}[n%2]} {
						if time.Sleep(time.Duration(i) * pause); when == newSession {
							browser = s.lms.Browser(name)
						}
						got, took := open(proxy.url, browser)
						if (got.Status == http.StatusOK) != kind.allowed || got.Status == 0 || got.Status >= 500 {
							b.Errorf("proxy %d, %s: status %d", p, kind.name, got.Status)
						}
						mu.Lock()
						key := fmt.Sprint(when, kind.name, p)
						waits[key] = append(waits[key], took)
						mu.Unlock()
					}
				})
			}
		}
	}
	learners.Wait()

	rows := []string{fmt.Sprintf("Ratio to the LMS's %v\tgateway\tnginx, auth_request\tCaddy, forward_auth", quantile(own, 0.5))}
	for _, when := range []string{afterPause, newSession, firstVisit} {
		for _, kind := range kinds {
			row := when + ": " + kind.name
			for p := range proxies {
				row += fmt.Sprintf("\t%.2f", quantile(waits[fmt.Sprint(when, kind.name, p)], 0.5).Seconds()/quantile(own, 0.5).Seconds())
			}
			rows = append(rows, row)
		}
	}
	printTable(b, rows...)
}

// BenchmarkRush sends 60 new learners a second to an LMS that serves 40 calls a second, in order, whether or
// not the caller is still there. It counts the last 10 of 20 seconds, in which 20 known learners come too.
func BenchmarkRush(b *testing.B) {
	const perSecond, settling, counted, workers = 60, 10, 10, 8
	busy := make(chan struct{}, workers)
	s := startSite(b, func(http.ResponseWriter, *http.Request) bool {
		busy <- struct{}{}
		time.Sleep(callTime)
		<-busy
		return false
	})
	var learners sync.WaitGroup
	known := make([]http.Header, 2*counted)
	for i := range known {
		known[i] = s.lms.Browser(s.register("acme.example"))
		learners.Go(func() { open(s.Proxy, known[i]) })
	}
	learners.Wait()
	time.Sleep(31*time.Second - settling*time.Second) // so that their identities have expired

	var mu sync.Mutex
	times := map[string][]time.Duration{}
	click := func(who string, browser http.Header) {
		got, took := open(s.Proxy, browser)
		if got.Status != http.StatusOK && (got.Status != http.StatusServiceUnavailable || got.Header.Get("Retry-After") == "") {
			b.Errorf("%s: status %d", who, got.Status)
		}
		mu.Lock()
		defer mu.Unlock()
		times[fmt.Sprint(who, got.Status)] = append(times[fmt.Sprint(who, got.Status)], took)
	}
	began := time.Now()
	for n := range perSecond * (settling + counted) {
		time.Sleep(time.Until(began.Add(time.Duration(n) * time.Second / perSecond)))
		who, late := "early", n-perSecond*settling
		if late >= 0 {
			who = "new"
		}
		learners.Go(func() { click(who, s.lms.Browser(s.register("acme.example"))) })
		if late >= 0 && late%(perSecond/2) == 0 {
			learners.Go(func() { click("known", known[late/(perSecond/2)]) })
		}
	}
	learners.Wait()
	rows := []string{"In a rush\tserved\tmedian wait\trefused\tmedian wait"}
	for _, who := range []string{"new", "known"} {
		served, refused := times[who+"200"], times[who+"503"]
		rows = append(rows, fmt.Sprintf("%s learners\t%d\t%v\t%d\t%v", who, len(served), quantile(served, 0.5), len(refused), quantile(refused, 0.5)))
	}
	printTable(b, rows...)
	fmt.Printf("The LMS had room for %d, at two calls each. It answered %d of %d calls for nobody.\n",
		workers*int(counted*time.Second/callTime)/2, s.wasted.Load(), s.calls.Load())
}
