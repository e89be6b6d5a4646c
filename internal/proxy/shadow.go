package proxy

import (
	"context"
	"net/http"

	"course-access-gateway/internal/access"
)

// maxShadowing bounds the verdicts that are being worked out for the record. More are dropped and counted.
const maxShadowing = 256

// observe forwards a request untouched, on a site where no organization enforces.
func (x *exchange) observe(out *http.Request, catalog *access.Catalog) (*http.Response, error) {
	if x.List != "" && catalog.Strictest() == access.Shadow {
		x.survey.All(x.site, catalog)
	}
	if x.odd != "" || x.List != "" || isPreflight(out) {
		return x.send(out)
	}
	if catalog.Strictest() == access.Off {
		x.metrics.decided(x.Action, access.Off, access.AllowModeOff, 1)
	} else if q, err := x.read(out); err == nil && q.asked {
		q.course = catalog.Course(x.Course(q.text))
		x.judgeLater(q, x.readCredentials(out.Header))
	}
	return x.send(out)
}

// judgeLater records the verdict on a course that is not enforced, without holding up its request.
func (x *exchange) judgeLater(q question, creds credentials) {
	select {
	case x.shadowing <- struct{}{}:
	default:
		x.metrics.undecided(x.Action, "shadow_overload")
		return
	}
	later := &exchange{proxy: x.proxy, Match: x.Match, site: x.site, in: &http.Request{Method: x.in.Method}, id: x.requestID()}
	later.visiting, later.foreseen = x.visit(), true // nobody waits, so it asks only what it must
	later.visiting.Spare()
	go func() {
		defer func() { <-later.shadowing }()
		ctx := context.Background() // each look-up bounds its own time
		r, err := later.judge(ctx, q, &creds)
		if err != nil {
			if !isAnswer(err) {
				_ = later.undecided(ctx, err)
			}
			return
		}
		later.learn(q.course) // first, as the report takes only known courses
		later.metrics.decided(r.action, q.course.Mode, r.verdict, 1)
		if later.noteEnrolment(q.course, r); !r.verdict.Allowed {
			later.logDenial("would deny", q, r)
			later.shadow.Record(r.subjectID(), q.course.Key, r.action, r.verdict)
		}
	}()
}

// learn adds an unknown course in mode shadow to the catalog, with any others that the LMS now lists.
func (x *exchange) learn(course access.Course) {
	if course.Known || course.Key == "" || course.Mode != access.Shadow {
		return
	}
	if catalog, err := x.policy.Catalog(); err == nil {
		x.survey.All(x.site, catalog)
		x.survey.One(x.site, catalog, course.Key)
	}
}
