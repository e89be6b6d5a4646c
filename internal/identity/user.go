package identity

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// User is an identified caller, for the length of one request. It implements access.Caller.
type User struct {
	// Home is the host whose organization the user joins if they are new. It starts as the probed host.
	Home string

	visit  *Visit
	cred   openedx.Credential
	answer *answer

	learner    *access.Learner
	learnerErr error

	expected        bool // from Visit.Expect
	unconfirmed     bool // and on an answer that has expired
	guessing, asked bool // within Foresee, which has had to ask the LMS
}

// Account returns what the LMS said of the user.
func (u *User) Account() openedx.Account { return u.answer.account }

// ended takes note that the LMS has refused the user's credential, and returns ErrEnded.
func (u *User) ended() error {
	u.answer.ended.Store(true)
	return ErrEnded
}

// Learner returns the user's stored flags and groups, having first recorded what is new about them.
func (u *User) Learner(ctx context.Context) (*access.Learner, error) {
	if u.learner == nil && u.learnerErr == nil {
		u.learner, u.learnerErr = u.load(ctx)
	}
	return u.learner, u.learnerErr
}

func (u *User) load(ctx context.Context) (*access.Learner, error) {
	r, account := u.visit.resolver, u.answer.account
	l, err := r.policy.Learner(ctx, account.ID)
	unknown := errors.Is(err, access.ErrUnknownLearner)
	if err != nil && !unknown || u.expected { // a hint records nothing
		return l, err
	}
	// Each answer is recorded once, so that two of different ages do not take turns at overwriting.
	if !unknown && !u.answer.recorded.Load() && describes(l, account) {
		u.answer.recorded.Store(true)
	}
	if unknown || !u.answer.recorded.Load() {
		recorded, err := u.record(ctx)
		switch {
		case err == nil:
			l = recorded
		case unknown || account.Active && !l.Active: // a rule may be owed, so the stored groups cannot be trusted
			return nil, err
		}
	}
	if l.Active && !account.Active {
		inactive := *l
		inactive.Active = false
		l = &inactive
	}
	return l, nil
}

func describes(l *access.Learner, a openedx.Account) bool {
	return l.Username == a.Username && l.Email == a.Email && l.Name == a.Name && l.Active == a.Active && l.OrgID != 0
}

// Other returns the user for whom this one, who must be staff, acts: by username, or else by address.
// A user whom neither the LMS nor the directory knows is access.ErrUnknownLearner.
func (u *User) Other(ctx context.Context, username, email string) (access.Caller, error) {
	r := u.visit.resolver
	account, err := r.lms.FindAccount(ctx, u.visit.site, u.cred, username, email)
	r.count("other_account", err)
	if openedx.HasStatus(err, http.StatusUnauthorized) {
		return nil, u.ended()
	}
	if errors.Is(err, openedx.ErrNoSuchUser) || Refused(err) || err == nil && !names(account, username, email) {
		return r.Stored(ctx, username, email)
	}
	if err != nil {
		return nil, err
	}
	// No Home: the host that staff came by says nothing of where the user belongs.
	l, err := (&User{visit: u.visit, answer: &answer{account: account}}).Learner(ctx)
	return other{access.Stored{User: l}, u}, err
}

// names guards against the LMS answering a look-up that it did not understand with the caller's own account.
func names(a openedx.Account, username, email string) bool {
	if username != "" {
		return access.Fold(a.Username) == access.Fold(strings.TrimSpace(username))
	}
	return access.Fold(a.Email) == access.Fold(strings.TrimSpace(email))
}

// Stored returns a user of the directory, by username or else by address, or access.ErrUnknownLearner.
func (r *Resolver) Stored(ctx context.Context, username, email string) (access.Caller, error) {
	if strings.ContainsRune(username+email, 0) {
		return nil, access.ErrUnknownLearner
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	id, err := r.directory.LearnerID(ctx, username, email)
	if err != nil {
		return nil, err
	}
	l, err := r.policy.Learner(ctx, id)
	return access.Stored{User: l}, err
}

// other is a user for whom staff act. The LMS shows staff their enrolments, but not their roles.
type other struct {
	access.Stored
	staff *User
}

func (o other) Attends(ctx context.Context, courseKey string) (access.Verdict, error) {
	r, site, cred := o.staff.visit.resolver, o.staff.visit.site, o.staff.cred
	list, err := r.lms.Enrolments(ctx, site, cred, o.User.Username)
	r.count(askEnrolments, err)
	enrolled := slices.Contains(list.Keys, courseKey)
	if !enrolled && list.Partial {
		enrolled, err = r.lms.Enrolled(ctx, site, cred, o.User.Username, courseKey)
		r.count(askEnrolments, err)
	}
	switch {
	case enrolled:
		return access.AllowEnrolled, nil
	case openedx.HasStatus(err, http.StatusUnauthorized):
		err = o.staff.ended()
	}
	return access.Verdict{}, err
}
