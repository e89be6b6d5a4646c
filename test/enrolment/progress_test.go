package enrolment_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func progressPath(group int64) string { return fmt.Sprintf("course-access-groups/%d/progress/", group) }

// progress asks with a query, and then until all is read.
func (s *site) progress(group int64, query string) (answer gjson.Result) {
	s.T.Helper()
	h.Eventually(s.T, "the results are read", func() bool {
		answer = gjson.Parse(s.Send(200, "GET", progressPath(group)+query, "", "").Body)
		query = strings.Replace(query, "refresh=true", "", 1)
		return !answer.Get("reading").Bool()
	})
	return answer
}

func sums(answer gjson.Result) []string {
	return api.Rows(answer.Get("courses"), "course.id", "not_started", "started", "passed", "unknown")
}

func TestAGroupsProgress(t *testing.T) {
	s := start(t, 9)
	group := s.Group("Crowd", api.SQL, api.Python)
	s.fill(group, 0, 6)
	s.Create("memberships", api.Fields{"group": group, "user": firstID + 6, "expires_at": "2020-01-01T00:00:00Z"})
	s.account(2000, "old.name", "=cmd@crowd.example", true)
	s.join(group, 2000)
	began := time.Now()
	// u0 never enrols, u4's grade fails to load, u5 unenrols, u6's membership has ended, and u7 is no member.
	for user, percent := range map[string]float64{"u1": 0, "u2": 0.25, "u3": 0.9, "u4": -1, "u5": 0.7, "u6": 1, "u7": 1, "old.name": 0.6} {
		s.LMS.Grade(user, api.SQL, percent)
	}
	s.LMS.Unenrol("u5", api.SQL)
	s.LMS.RemoveCourse(api.Python)

	all := s.progress(group, "?limit=7")
	h.Equal(t, all.Get("results.#.[user.username,percent,passed,status]").Raw, `[["old.name",0.6,true,"passed"],["u0",null,false,"not_started"],`+
		`["u1",0,false,"not_started"],["u2",0.25,false,"started"],["u3",0.9,true,"passed"],["u4",null,null,"unknown"],["u5",null,false,"not_started"]]`)
	h.Equal(t, all.Get("count").Int(), int64(14))
	h.Equal(t, all.Get("results.1.enrolled_at").Raw, "null")
	h.Equal(t, all.Get("results.2.enrolled_at").Time().Sub(began).Abs() < time.Minute, true, all.Raw)
	h.Equal(t, all.Get("read_at").Exists() && all.Get("read_at").Type != gjson.Null, true)
	// A course that cannot be read is not zero.
	h.Equal(t, sums(all), []string{api.SQL + " | 3 | 1 | 2 | 1", api.Python + " | 0 | 0 | 0 | 7"})
	h.Equal(t, all.Get("courses.1.error").String() != "", true)
	h.Equal(t, api.Rows(s.progress(group, "?limit=2&offset=6"), "user.username", "course.id", "status"),
		[]string{"u5 | " + api.SQL + " | not_started", "old.name | " + api.Python + " | unknown"})
	h.Equal(t, api.Rows(s.progress(group, "?status=passed"), "user.username"), []string{"old.name", "u3"})
	h.Equal(t, h.Query(t, s.Gateway.Database, `SELECT count(*) FROM results WHERE user_id IN ($1, $2)`, firstID+6, firstID+7), "0")
	s.Send(400, "GET", progressPath(group)+"?status=done", "", "")
	s.Red().Send(404, "GET", progressPath(group), "", "")
	s.Red().Send(404, "GET", progressPath(group)+"export/", "", "")

	// A manager has their own group, and no other.
	other := s.Group("Other", api.SQL)
	s.Write(200, "PATCH", fmt.Sprintf("course-access-groups/%d/", group), api.Fields{"managers": []int{firstID + 8}})
	manager := s.As("u8", api.BlueHost)
	h.Equal(t, sums(manager.Get(progressPath(group))), sums(all))
	manager.Send(200, "GET", progressPath(group)+"export/", "", "")
	manager.Send(404, "GET", progressPath(other), "", "")
	manager.Send(404, "GET", progressPath(other)+"export/", "", "")

	file := strings.Split(s.Send(200, "GET", progressPath(group)+"export/", "", "").Body, "\r\n")
	h.Equal(t, len(file), 16)
	for line, part := range map[int]string{1: ",old.name,'=cmd@crowd.example,", 2: ",not_started,,,false,", 4: ",25%,false,", 8: ",unknown,,,,,The course could not be read: "} {
		h.Equal(t, strings.Contains(file[line], part), true, file[line])
	}

	// Results are kept, a leaver goes at once, and a newcomer is read.
	calls := s.callCount()
	s.LMS.Grade("u1", api.SQL, 1)
	s.Exec(fmt.Sprintf(`DELETE FROM memberships WHERE user_id = %d`, firstID+3))
	h.Equal(t, sums(s.progress(group, ""))[0], api.SQL+" | 3 | 1 | 1 | 1")
	h.Equal(t, s.callCount(), calls)
	s.join(group, firstID+7)
	h.Equal(t, sums(s.progress(group, ""))[0], api.SQL+" | 3 | 1 | 2 | 1")
	s.Exec(`UPDATE results SET read_at = read_at - interval '1 hour'`)
	h.Equal(t, sums(s.progress(group, ""))[0], api.SQL+" | 2 | 1 | 3 | 1")

	// A read that fails keeps the earlier results, and says so.
	s.meddleWith(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		_, _ = w.Write([]byte(`{"results": null}`))
		return true
	})
	stale := s.progress(group, "?refresh=true")
	h.Equal(t, sums(stale)[0], api.SQL+" | 2 | 1 | 3 | 1")
	h.Equal(t, stale.Get("courses.0.error").String() != "", true)
	s.behave()
	h.Equal(t, s.progress(group, "?refresh=true").Get("courses.0.error").Exists(), false)
}

func TestResultsAreReadThroughPagesThrottlesAndFaults(t *testing.T) {
	const learners = 330
	s := start(t, learners)
	large, small := s.Group("Large", api.SQL), s.Group("Small", api.SQL)
	s.fill(large, 0, learners-3)
	s.fill(small, learners-3, learners)
	for i := range learners {
		s.LMS.Grade(fmt.Sprint("u", i), api.SQL, float64(i%3)/2)
	}
	var calls atomic.Int32
	var throttledAt atomic.Pointer[time.Time]
	s.meddleWith(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		if at := throttledAt.Load(); at != nil && time.Since(*at) < time.Second {
			t.Error("a call came before Retry-After")
		}
		switch calls.Add(1) {
		case 2:
			throttledAt.Store(new(time.Now()))
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
		case 7:
			w.WriteHeader(http.StatusBadGateway)
		default:
			return false
		}
		return true
	})
	h.Equal(t, sums(s.progress(large, "")), []string{api.SQL + " | 109 | 109 | 109 | 0"})
	h.Equal(t, s.callCount(), 4+7+2, "enrolments by hundreds, grades by fifties, and two calls again")

	// A few members of a large course are asked for by name.
	before := s.callCount()
	h.Equal(t, sums(s.progress(small, "")), []string{api.SQL + " | 1 | 1 | 1 | 0"})
	h.Equal(t, s.callCount()-before, 1+1+3)
}
