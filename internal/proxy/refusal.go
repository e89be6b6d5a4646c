package proxy

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"

	"go.uber.org/zap"

	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/server"
)

// statusClientGone is nginx's status for a client that left. It is only counted, never sent.
const statusClientGone = 499

// refusal is a request that the gateway will not forward, whatever course it names.
type refusal struct {
	status  int
	cause   string // a metric's label
	message string
}

func (r *refusal) Error() string { return r.message }

func badRequest(cause, message string) *refusal {
	return &refusal{http.StatusBadRequest, cause, message}
}

var (
	errTarget     = badRequest("path", "The request's target is not a path.")
	errCharset    = badRequest("charset", "The charset must be UTF-8, or ISO-8859-1 with nothing but ASCII.")
	errBody       = badRequest("body", "The body was cut off or is malformed.")
	errTwoHeaders = badRequest("credentials", "The request has more than one Authorization header.")
	errManyFields = &refusal{http.StatusRequestEntityTooLarge, "too_large", fmt.Sprintf("The body has more than %d fields.", maxFields)}
	errNoRoom     = &refusal{http.StatusServiceUnavailable, "too_large", "Too many large bodies are being read. Please try again."}
	errOverspent  = &refusal{http.StatusTooManyRequests, "credentials", "Too many requests from your address had a sign-in that is not valid. Please try again."}
	errTwoUsers   = &refusal{http.StatusUnauthorized, "credentials", "The Authorization header and the session belong to different users."}
)

// noVerdict wraps a failure to learn who the caller is, or what the policy says.
type noVerdict struct{ error }

func (e noVerdict) Unwrap() error { return e.error }

// fail answers for every error. It is the one place that maps them to statuses, and logs them.
func (x *exchange) fail(w http.ResponseWriter, _ *http.Request, err error) {
	refused, _ := errors.AsType[*refusal](err)
	if errors.Is(err, server.ErrBody) && x.in.Context().Err() == nil {
		refused = errBody
	}
	_, undecided := errors.AsType[noVerdict](err)
	netErr, _ := errors.AsType[net.Error](err)
	var message string
	switch {
	case refused != nil:
		x.status, message = refused.status, refused.message
		x.metrics.refusals.WithLabelValues(refused.cause).Inc()
		x.log.Warn("refused", x.logFields(zap.Int("status", x.status), zap.String("cause", message))...)
	case x.in.Context().Err() != nil:
		x.status = statusClientGone
		panic(http.ErrAbortHandler) // a client that only closed its sending half must not read an empty 200
	case undecided || errors.Is(err, lists.ErrNoVerdict):
		x.status, message = http.StatusServiceUnavailable, "Access cannot be checked at the moment. Please try again."
		x.log.Error("no verdict", x.logFields(zap.Error(err))...)
	default:
		kind := "bad_answer"
		x.status, message = http.StatusBadGateway, "The site did not answer properly. Please try again."
		if opErr, _ := errors.AsType[*net.OpError](err); opErr != nil && opErr.Op == "dial" {
			kind = "unreachable"
		} else if errors.Is(err, context.DeadlineExceeded) || netErr != nil && netErr.Timeout() {
			kind, x.status, message = "timeout", http.StatusGatewayTimeout, "The site took too long to answer. Please try again."
		}
		x.metrics.upstreamFailures.WithLabelValues(kind).Inc()
		x.log.Error("the LMS failed", x.logFields(zap.String("kind", kind), zap.Error(err))...)
	}

	body, _ := json.Marshal(map[string]string{"detail": message, "request_id": x.requestID()})
	h := w.Header()
	h.Set("Content-Type", route.JSON)
	passing := x.status == http.StatusServiceUnavailable || x.status == http.StatusTooManyRequests
	if passing {
		h.Set("Retry-After", "5")
	}
	if (refused == nil || passing) && wantsPage(x.in) {
		body = page{Title: http.StatusText(x.status), Paragraphs: []string{message, "Request id: " + x.requestID()}}.render()
		h.Set("Content-Type", route.HTML)
	}
	body = append(body, '\n')
	h.Set("Content-Length", strconv.Itoa(len(body)))
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Request-Id", x.requestID())
	if x.status == http.StatusUnauthorized {
		h.Set("WWW-Authenticate", challenge)
	}
	x.ownHeaders(h, refused != nil)
	server.AnswerEarly(w, x.in, int64(len(body)))
	w.WriteHeader(x.status)
	_, _ = w.Write(body)
}
