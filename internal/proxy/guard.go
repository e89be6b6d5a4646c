package proxy

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/server"
)

// question is what a guarded request asks, once read.
type question struct {
	fields fields
	text   string // the key as it was written
	course access.Course
	asked  bool // false if the request names no course, or does nothing that needs a verdict
}

// guard answers a request on a guarded route.
func (x *exchange) guard(out *http.Request) (*http.Response, error) {
	catalog, err := x.policy.Catalog()
	switch {
	case err == nil && catalog.Strictest() != access.Enforce:
		return x.observe(out, catalog)
	case x.odd != "":
		return nil, badRequest("path", x.odd)
	}
	canonicalize(out)
	if isPreflight(out) {
		return x.preflight(out)
	}
	q, readErr := x.read(out)
	if readErr != nil {
		return nil, readErr
	}
	q.fields.rebuild(out)
	if !q.asked && x.List == "" {
		return x.sendUnjudged(out)
	}
	if err != nil {
		return nil, x.undecided(out.Context(), err)
	}
	resp, err := x.decide(out, q, catalog)
	if errors.Is(err, identity.ErrEnded) { // the LMS will now say so in its own words
		resp, err = x.decide(out, q, catalog)
	}
	return resp, err
}

func (x *exchange) decide(out *http.Request, q question, catalog *access.Catalog) (*http.Response, error) {
	if x.List != "" {
		return x.filter(out, q, catalog)
	}
	if x.Unlisted {
		x.Match = x.decisiveKey(out, catalog)
		q.text = x.Key
	}
	q.course = catalog.Course(x.Course(q.text))
	creds := x.readCredentials(out.Header)
	creds.keepForeign = x.Unlisted
	if q.course.Mode != access.Enforce {
		x.judgeLater(q, creds)
		return x.send(out)
	}
	return x.enforce(out, q, creds)
}

// canonicalize leaves one way to read a request's method, path and header names.
func canonicalize(out *http.Request) {
	out.Method = strings.ToUpper(out.Method)
	out.URL.Opaque, out.URL.RawPath = "", ""
	for name := range out.Header {
		if strings.Contains(name, "_") {
			delete(out.Header, name)
		}
	}
}

// read finds the key. It leaves the request as it came.
func (x *exchange) read(out *http.Request) (q question, err error) {
	q.text, q.asked = x.Key, x.List == ""
	if !x.Rebuilt() {
		return q, nil
	}
	if q.fields, err = readFields(out, int64(x.cfg.Proxy.MaxBody)); err != nil {
		return q, err
	}
	if x.Field != "" {
		if q.text, q.asked, err = q.fields.one(x.Field); err != nil {
			return q, err
		}
	}
	if name, want := x.When[0], x.When[1]; name != "" {
		got, given, err := q.fields.one(name)
		q.asked = q.asked && given && (got == want || want == "")
		return q, err
	}
	return q, nil
}

// sendUnjudged forwards a request that needs no verdict, such as leaving a course.
func (x *exchange) sendUnjudged(out *http.Request) (*http.Response, error) {
	resp, err := x.send(out)
	if err != nil || x.Action != access.Enroll || resp.StatusCode != http.StatusOK {
		return resp, err
	}
	if session := x.readCredentials(out.Header).session; session.Value != "" { // the only credential that can unenrol
		if user, err := x.visit().Identify(out.Context(), session); err == nil {
			user.Unenrolled(out.Context())
		}
	}
	return resp, nil
}

func (x *exchange) enforce(out *http.Request, q question, creds credentials) (*http.Response, error) {
	held := x.foresee(out, q, creds)
	r, err := x.judge(out.Context(), q, &creds)
	if held = x.settle(held, r, creds); err != nil {
		return x.withoutVerdict(out, err)
	}
	creds.write(out.Header)
	if r.verdict == access.DenyEnded && x.Leaver == route.Kept {
		r.verdict = access.AllowEnrolled
	} else {
		x.noteEnrolment(q.course, r)
	}
	x.metrics.decided(r.action, q.course.Mode, r.verdict, 1)
	if !r.verdict.Allowed {
		if x.logDenial("denied", q, r); r.verdict == access.DenyEnded {
			return x.denyLeaver(out, q.course), nil
		}
		return x.deny(out, q, r.user == nil && !creds.apiKey || x.Visitor.NeedsSession() && creds.session.Value == ""), nil
	}
	resp, err := x.release(held, out)
	if err == nil && !q.course.Public {
		keepPrivate(resp.Header)
	}
	return resp, err
}

// ruling is a verdict with what it was given on.
type ruling struct {
	verdict access.Verdict
	action  access.Action
	user    *identity.User // the caller; nil for a visitor, and where nobody needed identifying
	subject access.Caller  // whose access counted
}

// judge gives the verdict, and leaves in creds only those of the user who was judged.
func (x *exchange) judge(ctx context.Context, q question, creds *credentials) (r ruling, err error) {
	r = ruling{action: x.Action, subject: access.Stored{}}
	if creds.err != nil {
		return r, creds.err
	}
	if !q.course.Public && q.course.Mode != access.Off {
		if !x.Unlisted {
			r.user, err = x.identify(ctx, creds)
		} else if r.user, err = x.identifyLearner(ctx, creds); r.user == nil && err == nil {
			r.verdict = allowNoLearner
			return r, nil
		}
		if err != nil {
			return r, err
		}
		if r.subject, r.action, err = x.subject(ctx, q.fields, r.user, creds.apiKey); err != nil {
			return r, err
		}
		if r.subject == r.user && !x.foreseen {
			r.user.Foresee(ctx, r.action, q.course)
		}
	}
	r.verdict, err = access.Decide(ctx, r.action, q.course, r.subject)
	return r, err
}

func (x *exchange) filter(out *http.Request, q question, catalog *access.Catalog) (*http.Response, error) {
	ctx, creds := out.Context(), x.readCredentials(out.Header)
	if expected := x.expect(ctx, creds); expected != nil { // every list asks whether they are staff
		expected.Foresee(ctx, access.SeeInCatalog, access.Course{Mode: access.Enforce})
	}
	user, err := x.identify(ctx, &creds)
	if own, ok := errors.AsType[earlyAnswer](err); ok && own.answer.Status == http.StatusForbidden && x.List == route.Certificates {
		creds, err = credentials{header: creds.header}, nil // a restricted application may read them, and sees what a visitor would
	}
	if err == nil && x.visit().Overspent() {
		err = errOverspent
	}
	if err != nil {
		return x.withoutVerdict(out, err)
	}
	creds.write(out.Header)
	viewer := lists.Viewer{Catalog: catalog, Client: server.Subscriber(x.trusted.Client(x.in)), Decided: func(action access.Action, course access.Course, v access.Verdict, n int) {
		x.metrics.decided(action, course.Mode, v, n)
	}}
	if viewer.Caller, _, err = x.subject(ctx, q.fields, user, false); err != nil {
		return x.withoutVerdict(out, err)
	}
	if user != nil {
		viewer.UserID = user.Account().ID
	}
	defer x.wait(time.Now())
	resp, err := x.lists.Fetch(x.List, out, viewer)
	if errors.Is(err, lists.ErrNoVerdict) {
		err = x.undecided(ctx, err)
	}
	return resp, err
}

// orRedirect keeps the front page working in an outage wherever it only leads on, to the dashboard or the catalog.
func (x *exchange) orRedirect(out *http.Request, resp *http.Response, err error) (*http.Response, error) {
	if _, undecided := errors.AsType[noVerdict](err); !undecided || out.Method != http.MethodGet {
		return resp, err
	}
	if resp, sendErr := x.send(out); sendErr == nil {
		if _ = resp.Body.Close(); resp.Header.Get("Location") != "" {
			return response(out, resp.StatusCode, resp.Header, ""), nil
		}
	}
	return nil, err
}

// withoutVerdict answers when judging ended early: as the LMS would have, or with an error.
func (x *exchange) withoutVerdict(out *http.Request, err error) (*http.Response, error) {
	if own, ok := errors.AsType[earlyAnswer](err); ok {
		return x.reply(out, own.answer, own.text), nil
	}
	if _, ok := errors.AsType[*refusal](err); ok {
		return nil, err
	}
	return nil, x.undecided(out.Context(), err)
}

func (x *exchange) undecided(ctx context.Context, err error) error {
	if errors.Is(err, identity.ErrEnded) && !x.ended {
		x.ended = true // it is judged once more
	} else if ctx.Err() == nil {
		reason := "identity_unavailable"
		if errors.Is(err, access.ErrUnavailable) || x.policy.Down() {
			reason = "policy_unavailable"
		}
		x.metrics.undecided(x.Action, reason)
	}
	return noVerdict{err}
}

func (x *exchange) logDenial(message string, q question, r ruling) {
	entry := x.log.Check(zap.InfoLevel, message)
	if entry == nil {
		return
	}
	var account openedx.Account
	if r.user != nil {
		account = r.user.Account()
	}
	fields := []zap.Field{
		zap.String("user", account.Username), zap.Int64("user_id", account.ID), zap.String("course", clip(q.text)),
		zap.String("action", string(r.action)), zap.String("reason", r.verdict.Reason),
	}
	if id := r.subjectID(); id != account.ID {
		fields = append(fields, zap.Int64("for_user_id", id))
	}
	entry.Write(x.logFields(fields...)...)
}

// subjectID is 0 for a visitor. The verdict has already loaded the learner, so it costs nothing.
func (r ruling) subjectID() int64 {
	if l, err := r.subject.Learner(context.Background()); err == nil && l != nil {
		return l.ID
	}
	return 0
}
