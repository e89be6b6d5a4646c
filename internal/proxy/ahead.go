package proxy

import (
	"context"
	"net/http"
	"slices"
	"time"

	"course-access-gateway/internal/openedx"
)

// heldAnswer is the LMS's answer to a request that went ahead of its verdict. Nothing of it, not even a
// cookie, reaches the caller unless the verdict allows the very request that was sent.
type heldAnswer struct {
	userID int64
	creds  []openedx.Credential
	cancel context.CancelFunc

	done chan struct{}
	resp *http.Response
	err  error
	took time.Duration
}

// foresee starts the questions that a verdict on a caller from minutes ago will need. If it is likely to
// allow, and the row permits, the request goes beside them. Otherwise the result is nil.
func (x *exchange) foresee(out *http.Request, q question, creds credentials) *heldAnswer {
	if q.course.Public {
		return nil
	}
	expected := x.expect(out.Context(), creds)
	if expected == nil {
		return nil
	}
	account := expected.Account()
	if username, email, err := x.named(q.fields); err != nil || email != "" || username != "" && username != account.Username {
		return nil
	}
	x.foreseen = true
	reads := (out.Method == http.MethodGet || out.Method == http.MethodHead) && x.in.ContentLength == 0
	if !expected.Foresee(out.Context(), x.Action, q.course) || !x.Ahead || !reads {
		return nil
	}
	creds.settleJWT(account)

	// Without out's values: ReverseProxy has put a trace there, which passes on 1xx answers as they come.
	ctx, cancel := context.WithCancel(context.Background())
	context.AfterFunc(out.Context(), cancel)
	ahead := out.Clone(ctx)
	creds.write(ahead.Header)
	held := &heldAnswer{userID: account.ID, creds: creds.all(), cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(held.done)
		began := time.Now()
		held.resp, held.err = x.transport.RoundTrip(ahead) //nolint:bodyclose // release passes it on, and cancel closes it
		held.took = time.Since(began)
	}()
	return held
}

// settle returns held if r allows the request that was sent, and otherwise discards it.
func (x *exchange) settle(held *heldAnswer, r ruling, creds credentials) *heldAnswer {
	switch {
	case held == nil:
	case r.verdict.Allowed && r.user != nil && r.user.Account().ID == held.userID && slices.Equal(creds.all(), held.creds):
		x.metrics.ahead.WithLabelValues("released").Inc()
		return held
	default:
		x.metrics.ahead.WithLabelValues("discarded").Inc()
		held.cancel()
	}
	return nil
}

// release returns the answer to an allowed request, which it sends unless that went ahead.
func (x *exchange) release(held *heldAnswer, out *http.Request) (*http.Response, error) {
	if held == nil {
		return x.send(out)
	}
	<-held.done
	x.waited += held.took
	return held.resp, held.err
}
