package scim

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// refusal is a SCIM error. Its detail names no person, as the connection keeps its last one.
type refusal struct {
	status       int
	kind, detail string // the kind is a scimType, or empty
}

func (r *refusal) Error() string { return r.detail }

func badRequest(kind, format string, args ...any) error {
	return &refusal{http.StatusBadRequest, kind, fmt.Sprintf(format, args...)}
}

func refuse(status int, format string, args ...any) *refusal {
	return &refusal{status: status, detail: fmt.Sprintf(format, args...)}
}

// refusalOf returns the answer to an error. Its status is 500 if the error is a fault of ours.
func refusalOf(err error) *refusal {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r
	}
	if domain, ok := errors.AsType[manage.OutsideDomains](err); ok {
		return &refusal{http.StatusBadRequest, "invalidValue", fmt.Sprintf("The user's address is at %s, which is not one of this connection's domains.", string(domain))}
	}
	if id, ok := errors.AsType[store.UnknownSCIMMember](err); ok {
		detail := "A member's value is not the id of a user."
		if uuid.Validate(string(id)) == nil {
			detail = fmt.Sprintf("The member %s is not one of this connection's users. A group cannot be a member.", string(id))
		}
		return &refusal{http.StatusBadRequest, "invalidValue", detail}
	}
	switch {
	case errors.Is(err, manage.ErrBadAddress):
		return &refusal{http.StatusBadRequest, "invalidValue", "The user's address in emails is not a valid e-mail address."}
	case errors.Is(err, store.ErrSCIMTaken):
		return &refusal{http.StatusConflict, "uniqueness", "Another user has this userName, or another group this displayName."}
	case errors.Is(err, manage.ErrNotFound):
		return refuse(http.StatusNotFound, "There is no such resource.")
	case store.Raced(err):
		return refuse(http.StatusServiceUnavailable, "Others were changing the same things. Try again.")
	case store.Unreachable(err) || errors.Is(err, context.Canceled):
		return refuse(http.StatusServiceUnavailable, "The gateway's database is unavailable. Try again.")
	}
	return refuse(http.StatusInternalServerError, "The gateway failed.")
}
