package openedx

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxAnswer holds the enrolments of a learner with some thousands of them.
	maxAnswer    = 16 << 20
	accountsPath = "/api/user/v1/accounts"
)

// ErrNoSuchUser means that the LMS has no account of that name or address.
var ErrNoSuchUser = errors.New("the LMS has no such user")

// ErrEmpty is an answer of 200 with no body.
var ErrEmpty = errors.New("the answer is empty")

// Site is how a request addressed the LMS. Empty fields stand for those of the LMS's own URL.
type Site struct{ Host, Proto string }

// Credential is one way of being signed in, as the header that carries it alone.
type Credential struct {
	Header string // "Authorization" or "Cookie"
	Value  string
	JWT    string // the token, if it is one
}

// Account is a user as the LMS describes them.
type Account struct {
	ID       int64  `json:"id"`
	Username string `json:"username"`
	Email    string `json:"email"`
	Name     string `json:"name"`
	Active   bool   `json:"is_active"`
}

// StatusError is an answer other than 200.
type StatusError struct {
	Status    int
	Challenge string // WWW-Authenticate
	Body      []byte // may be shown to the credential's owner, and is never logged
}

func (e *StatusError) Error() string { return "the LMS answered " + strconv.Itoa(e.Status) }

// HasStatus reports whether err is an answer of the LMS with one of the statuses.
func HasStatus(err error, statuses ...int) bool {
	e, ok := errors.AsType[*StatusError](err)
	return ok && slices.Contains(statuses, e.Status)
}

// Client asks the LMS about a caller, with that caller's credential. It follows no redirect and keeps
// no cookie. It is safe for concurrent use.
type Client struct {
	base      *url.URL
	transport http.RoundTripper
	turns     turns
	// Which address of the enrolment API last answered each question.
	rolesAt, listAt, oneAt atomic.Int32
}

// NewClient returns a client of the LMS at base, which has timeout to answer a question. The wait for a turn is
// no longer than that, and comes on top.
func NewClient(base *url.URL, transport http.RoundTripper, timeout time.Duration) *Client {
	return &Client{base: base, transport: transport, turns: turns{timeout: timeout, limit: mostTurns}}
}

// Account returns the credential's owner. The LMS refuses a credential with a StatusError of 401 or 403.
func (c *Client) Account(ctx context.Context, site Site, cred Credential, rank Rank) (Account, error) {
	return c.account(ctx, site, cred, "", rank)
}

// FindAccount looks a user up by username, or else by e-mail address, with a staff credential.
func (c *Client) FindAccount(ctx context.Context, site Site, cred Credential, username, email string) (Account, error) {
	query := url.Values{"username": {username}}
	if username == "" {
		query = url.Values{"email": {email}}
	}
	account, err := c.account(ctx, site, cred, query.Encode(), Known)
	if HasStatus(err, http.StatusNotFound) {
		return Account{}, ErrNoSuchUser
	}
	return account, err
}

func (c *Client) account(ctx context.Context, site Site, cred Credential, query string, rank Rank) (Account, error) {
	var accounts []Account
	if err := c.getInTurn(ctx, site, cred, accountsPath, query, rank, &accounts); err != nil {
		return Account{}, err
	}
	if len(accounts) != 1 || accounts[0].ID <= 0 || accounts[0].Username == "" {
		return Account{}, fmt.Errorf("GET %s: want one account with id and username", accountsPath)
	}
	return accounts[0], nil
}

// Staff reports whether the credential's owner is global staff or a superuser. Only they may look users
// up by id (AccountViewSet.list), and that call, unlike Roles, spends nothing of the learner's throttle.
// If they are likely to be, the two calls that it takes go together.
func (c *Client) Staff(ctx context.Context, site Site, cred Credential, userID int64, likely bool) (bool, error) {
	// A 404 alone must not make anyone staff: a look-up that should succeed has to.
	findsOwn := sync.OnceValue(func() bool {
		own, err := c.account(ctx, site, cred, "lms_user_id="+strconv.FormatInt(userID, 10), Known)
		return err == nil && own.ID == userID
	})
	if likely {
		go findsOwn()
	}
	_, err := c.account(ctx, site, cred, "lms_user_id=0", Known)
	switch {
	case HasStatus(err, http.StatusForbidden):
		return false, nil
	case HasStatus(err, http.StatusNotFound):
		if findsOwn() {
			return true, nil
		}
	case err != nil && !HasStatus(err, http.StatusBadRequest):
		return false, err
	}
	roles, err := c.Roles(ctx, site, cred) // older releases lack the parameter
	return roles.Staff, err
}

// get asks about a caller who has been identified.
func (c *Client) get(ctx context.Context, site Site, cred Credential, path, query string, answer any) error {
	return c.getInTurn(ctx, site, cred, path, query, Known, answer)
}

func (c *Client) getInTurn(ctx context.Context, site Site, cred Credential, path, query string, rank Rank, answer any) error {
	if err := c.turns.take(ctx, rank); err != nil {
		return fmt.Errorf("GET %s: %w", path, err)
	}
	defer c.turns.give()
	if path == accountsPath { // the other questions take as long as the learner has enrolments
		defer func(began time.Time) { c.turns.pace(time.Since(began)) }(time.Now())
	}
	ctx, cancel := context.WithTimeout(ctx, c.turns.timeout)
	defer cancel()
	req := &http.Request{
		Method: http.MethodGet,
		URL:    &url.URL{Scheme: c.base.Scheme, Host: c.base.Host, Path: path, RawQuery: query},
		Host:   site.Host,
		Header: http.Header{
			"Accept":            {"application/json"},
			"User-Agent":        {"course-access-gateway"},
			"X-Forwarded-Proto": {cmp.Or(site.Proto, c.base.Scheme)},
			cred.Header:         {cred.Value},
		},
	}
	resp, err := c.transport.RoundTrip(req.WithContext(ctx))
	if err != nil {
		return fmt.Errorf("GET %s: %w", path, err)
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswer))
	switch {
	case err != nil:
	case resp.StatusCode != http.StatusOK:
		err = &StatusError{Status: resp.StatusCode, Challenge: resp.Header.Get("WWW-Authenticate"), Body: body}
	case len(body) == 0:
		err = ErrEmpty
	default:
		err = json.Unmarshal(body, answer)
	}
	if err != nil {
		return fmt.Errorf("GET %s: %w", path, err)
	}
	return nil
}
