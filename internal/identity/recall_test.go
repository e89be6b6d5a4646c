package identity

import (
	"net/http"
	"testing"
	"time"

	"course-access-gateway/internal/openedx"
	h "course-access-gateway/test/harness"
)

type counts = map[string]int

func TestQuestionsGoTogether(t *testing.T) {
	for name, c := range map[string]struct {
		id          int
		verdict     string
		firstRounds int
		afterPause  counts
	}{
		"a member":           {member, "member", 1, counts{askAccount: 1}},
		"enrolled":           {enrolled, "enrolled", 2, counts{askAccount: 1, askEnrolments: 1}},
		"an instructor":      {instructor, "course_team", 2, counts{askAccount: 1, askRoles: 1}},
		"an outsider":        {outsider, "not_member", 2, counts{askAccount: 1, askEnrolments: 1, askRoles: 1}},
		"one met on sight":   {unlisted, "not_member", 2, counts{askAccount: 1, askStaff: 1, askEnrolments: 1, askRoles: 1}},
		"staff met that way": {unlistedStaff, "staff", 2, counts{askAccount: 1, askStaff: 2}},
	} {
		t.Run(name, func(t *testing.T) {
			inSite(t, 64, 1<<20, func(s *site) {
				cred := session(c.id, "a")
				h.Equal(t, s.click(cred), outcome{c.verdict, c.firstRounds, false}, "a new session")
				s.asked()
				for _, idle := range []time.Duration{pause, hintTTL - time.Minute, hintTTL - time.Minute} {
					time.Sleep(idle)
					h.Equal(t, s.click(cred), outcome{c.verdict, 1, c.verdict != "not_member"}, "after", idle.String())
					h.Equal(t, s.asked(), c.afterPause, "after", idle.String())
				}
				time.Sleep(hintTTL + time.Minute)
				h.Equal(t, s.click(cred), outcome{c.verdict, c.firstRounds, false}, "when the hint has gone")
			})
		})
	}
}

func TestAHintIsNoVerdict(t *testing.T) {
	inSite(t, 64, 1<<20, func(s *site) {
		ended, passedOn, signedOut, down := session(member, "a"), session(enrolled, "b"), session(member, "c"), session(member, "d")
		s.click(ended)
		s.click(passedOn)
		s.click(signedOut)
		s.click(down)
		h.Equal(t, s.click(down), outcome{"member", 0, false}, "with nothing to wait for")
		s.Forget(openedx.Site{}, signedOut)
		s.change(func() { s.owners[ended.Value], s.owners[signedOut.Value], s.owners[passedOn.Value] = 0, 0, outsider })
		time.Sleep(pause)

		h.Equal(t, s.click(ended), outcome{"refused", 1, true}, "a session that ended")
		h.Equal(t, s.click(signedOut), outcome{"refused", 1, false}, "after signing out")
		h.Equal(t, s.click(passedOn).Verdict, "not_member", "a credential that is now another user's")
		s.asked()
		h.Equal(t, s.click(session(enrolled, "new")), outcome{"enrolled", 2, false}, "its former owner, who is asked about anew")
		time.Sleep(pause)
		h.Equal(t, s.click(ended), outcome{"refused", 1, false}, "the session that ended, again")
		s.change(func() { s.faults[askAccount] = http.StatusBadGateway })
		h.Equal(t, s.click(down).Verdict, "none", "while the LMS cannot say")
	})
}

func TestQuestionsSpareTheLearnersThrottle(t *testing.T) {
	for name, c := range map[string]struct {
		cacheBytes int64
		roles      int
		verdict    string
	}{
		"denied":                          {1 << 20, 0, "not_member"},
		"with a cache that keeps nothing": {1, 0, "not_member"},
		"while a view crashes":            {1 << 20, http.StatusInternalServerError, "none"},
	} {
		t.Run(name, func(t *testing.T) {
			inSite(t, 64, c.cacheBytes, func(s *site) {
				const minutes = 10
				s.faults[askRoles] = c.roles
				for n, end := 0, time.Now().Add(minutes*time.Minute); time.Now().Before(end); n++ {
					h.Equal(t, s.click(session(outsider, n%3)).Verdict, c.verdict)
					time.Sleep(time.Second)
				}
				calls := s.asked()
				if spent := calls[askEnrolments] + calls[askRoles]; spent < 4*minutes || spent > 7*minutes {
					t.Errorf("%d minutes of clicks cost %v", minutes, calls)
				}
			})
		})
	}
}

func TestAnOldAnswerServesWhileTheLearnerIsThrottled(t *testing.T) {
	inSite(t, 64, 1<<20, func(s *site) {
		cred := session(enrolled, "a")
		s.click(cred)
		s.asked()
		s.change(func() { s.faults[askEnrolments] = http.StatusTooManyRequests })
		time.Sleep(pause)
		h.Equal(t, s.click(cred), outcome{"enrolled", 1, true})
		time.Sleep(throttledGrace)
		h.Equal(t, s.click(cred).Verdict, "none")
	})
}
