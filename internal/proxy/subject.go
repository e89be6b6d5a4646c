package proxy

import (
	"context"
	"errors"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/route"
)

// The answers of EnrollmentListView.post, which come before it looks at the course.
var (
	notYours   = route.Answer{Status: 404}
	noSuchUser = route.Answer{Status: 406, ContentType: route.JSON, Body: `{"message":"The user {key} does not exist."}`}
)

// subject returns whose access counts, and for which action. user is nil for a visitor.
func (x *exchange) subject(ctx context.Context, f fields, user *identity.User, apiKey bool) (access.Caller, access.Action, error) {
	var self access.Caller = access.Stored{}
	if user != nil {
		self = user
	}
	username, email, err := x.named(f)
	if err != nil || username == "" && email == "" || user == nil && !apiKey || user != nil && username == user.Account().Username {
		return self, x.Action, err
	}
	staff, err := self.Staff(ctx)
	if err != nil {
		return nil, "", err
	}

	if x.Whose == route.NamedUser {
		if !staff { // the LMS refuses or ignores the name, or lets a course team use it
			return self, x.Action, nil
		}
		other, err := user.Other(ctx, username, "")
		if errors.Is(err, access.ErrUnknownLearner) { // staff may see what the LMS says to that
			return self, x.Action, nil
		}
		return other, x.Action, err
	}

	var other access.Caller
	switch {
	case staff && (f.flag("force_enrollment") == gjson.True || f.flag("is_active") == gjson.False):
		return self, x.Action, nil
	case staff:
		other, err = user.Other(ctx, username, email)
	case apiKey:
		other, err = x.identities.Stored(ctx, username, email)
	default: // not forwarded, in case the LMS has made the caller staff since we last heard
		return nil, "", earlyAnswer{answer: notYours}
	}
	if errors.Is(err, access.ErrUnknownLearner) {
		return nil, "", earlyAnswer{noSuchUser, username + email}
	}
	if f.flag("mode") != gjson.Null || f.flag("is_active") != gjson.Null {
		return other, access.SeeExists, err // changing an enrolment, as a purchase does, is open to those who have one
	}
	return other, x.Action, err
}

// named returns the user for whom the request says that it acts, by one of the two.
func (x *exchange) named(f fields) (username, email string, err error) {
	switch x.Whose {
	case route.NamedUser:
		username, _, err = f.one("username")
		username = openedx.Strip(username)
	case route.EnrolledBy:
		body := f.body()
		if username, _, err = body.one("user"); err == nil && username == "" {
			email, _, err = body.one("email")
		}
	case route.Caller:
	}
	return username, email, err
}
