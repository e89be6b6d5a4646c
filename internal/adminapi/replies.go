package adminapi

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/signin"
	"course-access-gateway/internal/store"
)

// object is a JSON object.
type object = map[string]any

var refusals = []struct {
	cause  error
	status int
	detail string
}{
	{manage.ErrNotFound, http.StatusNotFound, "Not found."},
	{signin.ErrBadCredential, http.StatusUnauthorized, "Invalid token."},
	{manage.ErrInactive, http.StatusUnauthorized, "User inactive or deleted."},
	{manage.ErrForbidden, http.StatusForbidden, "You do not have permission to perform this action."},
	{manage.ErrReadOnly, http.StatusForbidden, "This token is read-only."},
	{manage.ErrStaffParameter, http.StatusForbidden, "Not permitted to use the `organization_uuid` parameter."},
	{manage.ErrNoOrganization, http.StatusNotFound, "No organization has this Host or `organization_uuid`."},
	{manage.ErrNameOrganization, http.StatusNotFound, "No organization has this Host, and there are several. Name one with `organization_uuid`."},
	{signin.ErrThrottled, http.StatusTooManyRequests, "Request was throttled. Expected available in 5 seconds."},
}

// reply sends a JSON answer.
func (c *call) reply(status int, body any) error {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(body); err != nil {
		return fmt.Errorf("encode the answer: %w", err)
	}
	h := c.w.Header()
	h.Set("Content-Type", "application/json")
	h.Set("Content-Length", strconv.Itoa(buf.Len()))
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	c.w.WriteHeader(status)
	_, _ = c.w.Write(buf.Bytes()) // a client that has left needs no answer
	return nil
}

// deleted answers a DELETE whose outcome is err.
func (c *call) deleted(err error) error {
	if err == nil {
		c.w.WriteHeader(http.StatusNoContent)
	}
	return err
}

// fail is the one mapping from errors to answers.
func (c *call) fail(err error) {
	if invalid, ok := errors.AsType[manage.Invalid](err); ok {
		_ = c.reply(http.StatusBadRequest, invalid)
		return
	}
	if unconfirmed, ok := errors.AsType[*manage.Unconfirmed](err); ok {
		_ = c.reply(c.showPreview(unconfirmed.Effects))
		return
	}
	r, known := errors.AsType[*drf.Refusal](err)
	for _, candidate := range refusals {
		if errors.Is(err, candidate.cause) {
			r, known = &drf.Refusal{Status: candidate.status, Detail: candidate.detail}, true
		}
	}
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		r, known = &drf.Refusal{Status: http.StatusRequestEntityTooLarge, Detail: fmt.Sprintf("The body is larger than %d bytes.", tooLarge.Limit)}, true
	}
	if !known {
		r = c.fault(err)
	}
	switch r.Status {
	case http.StatusUnauthorized:
		c.w.Header().Set("WWW-Authenticate", `Token realm="api", Bearer realm="api"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		c.w.Header().Set("Retry-After", "5")
	}
	_ = c.reply(r.Status, object{"detail": r.Detail})
}

// fault logs an error that is not the caller's doing, under an id that the answer repeats.
func (c *call) fault(err error) *drf.Refusal {
	status, detail := http.StatusInternalServerError, "A server error occurred."
	switch {
	case errors.Is(err, signin.ErrLMSUnavailable):
		status, detail = http.StatusServiceUnavailable, "The LMS did not say whose token this is. Try again, or use a gateway token."
	case store.Unreachable(err), errors.Is(err, access.ErrUnavailable), errors.Is(err, context.Canceled):
		status, detail = http.StatusServiceUnavailable, "The database cannot be reached. Try again."
	}
	id := rand.Text()
	if c.r.Context().Err() == nil { // a client that left is no fault
		c.api.Log.Error("admin request failed", zap.String("request_id", id), zap.String("method", c.r.Method),
			zap.String("path", c.r.URL.Path), zap.Error(err))
	}
	c.w.Header().Set("X-Request-Id", id)
	return &drf.Refusal{Status: status, Detail: detail + " Request id: " + id}
}
