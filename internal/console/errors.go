package console

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"

	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/signin"
	"course-access-gateway/internal/store"
)

var (
	errCrossSite  = errors.New("the request came from another site")
	errMethod     = errors.New("the method is not allowed")
	errTooLarge   = errors.New("the form is too large")
	errBadForm    = errors.New("the form cannot be read")
	errAdminsOnly = errors.New("the page is not for managers")
	errStaffOnly  = errors.New("the page is for staff")
)

// fail answers with the page that explains an error.
func (r *request) fail(err error) {
	var title, text, reference string
	r.status, title, text = r.explain(err)
	if r.status >= http.StatusInternalServerError && r.ctx.Err() == nil { // a browser that left is no fault
		reference = rand.Text()[:12]
		r.out.Header().Set("X-Request-Id", reference)
		r.console.Log.Error("console request failed", zap.String("request_id", reference), zap.String("path", r.in.URL.Path), zap.Error(err))
	}
	if err := r.show("error", data{"Title": title, "Text": text, "Reference": reference}); err != nil {
		http.Error(r.out, text, r.status)
	}
}

func (r *request) explain(err error) (status int, title, text string) {
	invalid, isInvalid := errors.AsType[manage.Invalid](err)
	switch {
	case isInvalid:
		r.alert(invalid)
		return http.StatusBadRequest, r.T("That did not work"), r.T("Nothing was changed.")
	case errors.Is(err, errBadForm):
		return http.StatusBadRequest, r.T("That did not work"), r.T("The form could not be read. Go back, reload the page and try again.")
	case errors.Is(err, errTooLarge):
		return http.StatusRequestEntityTooLarge, r.T("That did not work"), r.T("A form can hold at most %d MB.", maxFormBytes>>20)
	case errors.Is(err, errMethod):
		return http.StatusMethodNotAllowed, r.T("That did not work"), r.T("This address cannot be used in that way.")
	case errors.Is(err, manage.ErrNotFound), errors.Is(err, manage.ErrNoOrganization):
		return http.StatusNotFound, r.T("Not found"), r.T("There is nothing at this address. It may have been deleted.")
	case errors.Is(err, errCrossSite):
		return http.StatusForbidden, r.T("Not allowed"), r.T("That request came from another site, so nothing was changed.")
	case errors.Is(err, errAdminsOnly):
		return http.StatusForbidden, r.T("Not allowed"), r.T("This page is for the site’s admins.")
	case errors.Is(err, errStaffOnly):
		return http.StatusForbidden, r.T("Not allowed"), r.T("This page is for the platform's staff.")
	case errors.Is(err, manage.ErrReadOnly):
		return http.StatusForbidden, r.T("Not allowed"), r.T("Nothing was changed.")
	case errors.Is(err, manage.ErrForbidden):
		return http.StatusForbidden, r.T("Not allowed"), r.T("This account is not an admin of this site.")
	case errors.Is(err, manage.ErrInactive):
		return http.StatusForbidden, r.T("Not allowed"), r.T("This account is not active.")
	case errors.Is(err, signin.ErrThrottled):
		return http.StatusTooManyRequests, r.T("Try again shortly"), r.T("Too many sign-ins have failed. Wait a minute.")
	case errors.Is(err, signin.ErrLMSUnavailable):
		return http.StatusServiceUnavailable, r.T("Try again shortly"), r.T("The learning platform did not confirm who you are. You can still sign in with a token.")
	case store.Unreachable(err), errors.Is(err, access.ErrUnavailable), errors.Is(err, context.Canceled): // an outage cancels requests
		return http.StatusServiceUnavailable, r.T("Try again shortly"), r.T("The database cannot be reached.")
	}
	return http.StatusInternalServerError, r.T("Something went wrong"), r.T("Try again. If it happens again, tell whoever runs the gateway.")
}
