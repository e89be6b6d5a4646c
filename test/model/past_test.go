package model_test

import (
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"course-access-gateway/test/harness"
)

// moment is the verdicts that the proxy gave on one course at one time.
type moment struct {
	at     time.Time
	course *course
	org    *organization
	opens  map[*user]bool // without those whom the mode or an enrolment let in, which access-at/ leaves to its notes
}

func (r *run) now(verdicts map[pair]bool) moment {
	c := r.courses[r.step%len(r.courses)]
	m := moment{time.Now(), c, c.org, map[*user]bool{}}
	for _, u := range r.users {
		if p := (pair{u, c}); !verdicts[p] || r.entitled(p) {
			m.opens[u] = verdicts[p]
		}
	}
	return m
}

// checkPast requires access-at/ to give those verdicts, whatever has happened since.
func (r *run) checkPast(m moment) {
	if !slices.Contains(r.orgs, m.org) { // its history has gone with it
		return
	}
	query := url.Values{"organization_uuid": {m.org.uuid}, "course": {m.course.key}, "at": {m.at.Format(time.RFC3339Nano)}}
	resp := harness.Do(r.t, harness.Request{URL: r.gateway.Admin + harness.API + "access-at/?" + query.Encode(), Header: http.Header{"Authorization": {"Token " + r.token}}})
	if resp.Status != http.StatusOK {
		r.fail("access-at/?%s: %d %s", query.Encode(), resp.Status, resp.Body)
	}
	ids := gjson.Get(resp.Body, "results.#.user.id").Array()
	for u, opened := range m.opens {
		if listed := slices.ContainsFunc(ids, func(id gjson.Result) bool { return id.Int() == u.id }); opened != (listed || gjson.Get(resp.Body, "public").Bool()) {
			r.fail("%s opened for %q at %v: %t, but access-at/ says %s", m.course.key, u.name, m.at, opened, resp.Body)
		}
	}
}
