package directory

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	enrolmentsPath = "/api/enrollment/v1/enrollments"
	// readPatience is how long after its start a read is waited for.
	readPatience = 10 * time.Second
	// The LMS throttles the client's account as a whole, and automatic enrolment needs its share. So calls
	// beyond the first few are paced, and each of them earns the LMS a rest before the next read.
	freeCalls            = 10
	callPace             = time.Second
	restPerCall, maxRest = 5 * time.Second, time.Hour
)

// ReadEnrolments brings the record of who is enrolled in an organization's private courses up to date, unless
// a replica is doing so or has just done. It returns when that is over, or goes on in the background if it takes long.
func ReadEnrolments(ctx context.Context, db *store.Store, sources Sources, orgID int64) (store.EnrolmentRead, error) {
	org := db.Tenant(orgID)
	status, err := org.StartEnrolmentRead(ctx, lease)
	if err != nil {
		return status, fmt.Errorf("start reading enrolments: %w", err)
	}
	if status.Running {
		r := &enrolmentRead{run: newRun(db, Options{}), org: org, since: status.StartedAt, api: newAPI(sources, func(string, ...any) {})}
		go r.hold(context.WithoutCancel(ctx))
	}
	for wait := 10 * time.Millisecond; ; wait = min(2*wait, time.Second/4) {
		status, err = org.EnrolmentRead(ctx)
		if err != nil || !status.Running || time.Since(status.StartedAt) > readPatience {
			return status, err
		}
		if err := pause(ctx, wait); err != nil {
			return status, err
		}
	}
}

type enrolmentRead struct {
	*run
	org   store.Tenant
	api   *api
	since time.Time
	calls int
	found atomic.Int64
}

// hold reads while it keeps the lease. If it cannot save how it ended, the lease runs out and another read starts.
func (r *enrolmentRead) hold(ctx context.Context) {
	status := store.EnrolmentRead{StartedAt: r.since, Running: true}
	reading, stop := context.WithCancel(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for pause(reading, glance/2) == nil {
			status.Enrolments = r.found.Load()
			if errors.Is(r.org.SaveEnrolmentRead(reading, status, lease), store.ErrNotFound) {
				stop()
			}
		}
	})
	err := r.read(reading)
	stop()
	renewing.Wait()
	status.Running, status.Enrolments = false, r.found.Load()
	rest := min(time.Duration(max(r.calls-freeCalls, 0))*restPerCall, maxRest)
	if err != nil {
		status.Trouble, rest = err.Error(), min(rest, lease)
	}
	_ = r.org.SaveEnrolmentRead(ctx, status, rest)
}

func (r *enrolmentRead) read(ctx context.Context) error {
	keys, err := r.org.PrivateCourses(ctx)
	if err == nil {
		err = r.begin(ctx, nil)
	}
	for rest, everything := keys, false; err == nil && len(rest) > 0 && !everything; {
		n := fitInQuery(rest)
		everything, err = r.readCourses(ctx, rest[:n], keys)
		rest = rest[n:]
	}
	if err == nil {
		err = r.write(ctx, func(t *store.Tx) error { return t.DropEnrolments(ctx, keys, r.since) })
	}
	if err != nil {
		return err
	}
	return r.readTeams(ctx)
}

// readCourses asks for some courses. Older releases ignore course_ids, and list everything: it then keeps
// what it needs of all the wanted courses, which are sorted.
func (r *enrolmentRead) readCourses(ctx context.Context, asked, wanted []string) (everything bool, err error) {
	for query := (url.Values{"course_ids": {strings.Join(asked, ",")}}); ; {
		if r.calls++; r.calls > freeCalls {
			if err := pause(ctx, callPace); err != nil {
				return false, err
			}
		}
		var p struct {
			Next    string
			Results []struct {
				User   string
				Course string `json:"course_id"`
				Active bool   `json:"is_active"`
			}
		}
		if err := r.api.Call(ctx, enrolmentsPath, query, nil, &p); err != nil {
			return false, err
		}
		next, err := url.Parse(p.Next)
		if p.Results == nil || err != nil || next.Query().Encode() == query.Encode() {
			return false, fmt.Errorf("GET %s: the answer is not a page of results, or leads to itself", enrolmentsPath)
		}
		var usernames, keys []string
		for _, e := range p.Results {
			key := openedx.ParseCourseKey(e.Course)
			everything = everything || !slices.ContainsFunc(asked, func(k string) bool { return access.Fold(k) == access.Fold(key) })
			if _, ours := slices.BinarySearch(wanted, key); ours && e.Active {
				usernames, keys = append(usernames, e.User), append(keys, key)
			}
		}
		if err := r.save(ctx, usernames, keys); err != nil || p.Next == "" {
			return everything, err
		}
		query = next.Query()
	}
}

// save first looks up those whom an instructor enrolled, and who have never come by.
func (r *enrolmentRead) save(ctx context.Context, usernames, keys []string) error {
	var unknown []string
	err := r.write(ctx, func(t *store.Tx) (err error) {
		unknown, err = t.UnknownUsernames(ctx, usernames)
		return err
	})
	if err != nil {
		return err
	}
	accounts, err := r.api.byUsernames(ctx, unknown)
	if err != nil {
		return err
	}
	var users []store.UserFacts
	for _, account := range accounts {
		users = append(users, store.UserFacts{Account: account, OrgID: r.onlyOrganization()})
	}
	r.found.Add(int64(len(keys)))
	return r.write(ctx, func(t *store.Tx) error {
		if _, err := t.PutUsers(ctx, users); err != nil {
			return err
		}
		return t.PutEnrolments(ctx, usernames, keys)
	})
}

// onlyOrganization returns 0 if there are several: one's admin must not decide where a learner belongs.
func (r *run) onlyOrganization() int64 {
	if len(r.tenants.ByName) == 1 {
		for _, id := range r.tenants.ByName {
			return id
		}
	}
	return r.tenants.Implicit
}
