package identity

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"testing"
	"time"

	"course-access-gateway/internal/openedx"
	h "course-access-gateway/test/harness"
)

func TestARushIsServedAsFarAsTheLMSHasRoom(t *testing.T) {
	for _, workers := range []int{2, 8} {
		t.Run(fmt.Sprint(workers*5, " calls a second"), func(t *testing.T) {
			inSite(t, workers, 16<<20, func(s *site) {
				const perSecond, seconds, settled, known = 60, 25, 10, 15
				for n := range known {
					s.click(session(member+n, "known"))
				}
				time.Sleep(pause)
				var learners sync.WaitGroup
				var served, slowestRefusal int
				for n := range perSecond * seconds {
					time.Sleep(time.Second / perSecond)
					second := n/perSecond - settled
					if second == 0 && n%perSecond == 0 {
						s.change(func() { s.wasted = 0 })
					}
					if second >= 0 && n%perSecond == 0 {
						learners.Go(func() { h.Equal(t, s.click(session(member+second, "known")).Verdict, "member", "a known learner") })
					}
					learners.Go(func() {
						o := s.click(session(1000+n, "new"))
						if o.Verdict == "member" {
							_ = s.work(context.Background()) // their page
						}
						s.change(func() {
							if second >= 0 && o.Verdict == "member" {
								served++
							} else if second >= 0 {
								slowestRefusal = max(slowestRefusal, o.Rounds)
							}
						})
					})
				}
				learners.Wait()
				room := workers * 5 * (seconds - settled) / 2 // a question and a page each
				if served < room*3/4 || slowestRefusal > 2 || s.wasted > served/10 {
					t.Errorf("served %d with room for %d, refused within %d rounds, and %d answers were for nobody", served, room, slowestRefusal, s.wasted)
				}
			})
		})
	}
}

func TestABurstOnAHealthyLMSIsServedWhole(t *testing.T) {
	inSite(t, 64, 16<<20, func(s *site) {
		var learners sync.WaitGroup
		for n := range 500 {
			learners.Go(func() { h.Equal(t, s.click(session(member+n, "a")).Verdict, "member") })
		}
		learners.Wait()
	})
}

func TestRefusedCredentialsHaveABudget(t *testing.T) {
	inSite(t, 64, 64<<10, func(s *site) {
		const flood = 500
		ctx, known := context.Background(), session(member, "a")
		s.click(known)
		s.asked()
		var requests sync.WaitGroup
		for n := range flood {
			requests.Go(func() {
				visit := s.Visit(openedx.Site{}, office)
				_, _ = visit.Identify(ctx, session(0, n))
				_, err := visit.Identify(ctx, session(0, -n-1))
				h.Equal(t, Refused(err) || errors.Is(err, ErrOverspent) && visit.Overspent(), true, fmt.Sprint(err))
			})
		}
		time.Sleep(round + time.Millisecond)
		elsewhere := s.Visit(openedx.Site{}, netip.MustParseAddr("192.0.2.2"))
		_, err := elsewhere.Identify(ctx, session(member, "elsewhere"))
		h.Must(t, err)
		requests.Wait()
		h.Equal(t, s.asked()[askAccount], flood+refusalBurst+1, "calls")

		h.Equal(t, s.click(known), outcome{"member", 0, false}, "an identity from before the flood")
		h.Equal(t, s.click(session(member, "new")).Verdict, "member", "a new session behind the same address")
		_, err = elsewhere.Identify(ctx, session(0, "stale"))
		h.Equal(t, Refused(err) && !elsewhere.Overspent(), true, "another address has its own budget")
	})
}

func TestTwoCredentialsAreAskedAboutTogether(t *testing.T) {
	inSite(t, 64, 1<<20, func(s *site) {
		ctx, creds := context.Background(), []openedx.Credential{session(member, "a"), session(member, "b")}
		for _, hinted := range []bool{false, true} {
			visit, began := s.Visit(openedx.Site{}, office), time.Now()
			h.Equal(t, visit.Expect(ctx, creds...) != nil, hinted)
			for _, cred := range creds {
				_, err := visit.Identify(ctx, cred)
				h.Must(t, err)
			}
			h.Equal(t, time.Since(began), round)
			h.Equal(t, s.asked(), counts{askAccount: 2})
			time.Sleep(pause)
		}
		s.click(session(member+1, "c"))
		h.Equal(t, s.Visit(openedx.Site{}, office).Expect(ctx, creds[0], session(member+1, "c")) == nil, true, "two users give no hint")
	})
}

func TestASlowRecordGoesOnWithoutItsLearner(t *testing.T) {
	inSite(t, 64, 1<<20, func(s *site) {
		h.Equal(t, s.click(session(newcomer, "a")), outcome{"member", int(1 + recordWait/round), false})
		h.Equal(t, s.click(session(newcomer, "a")).Verdict, "member")
		time.Sleep(slowWrite)
		h.Equal(t, s.asked(), counts{askAccount: 1, "write": 1})
	})
}
