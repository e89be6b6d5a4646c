package openedx

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

const (
	staffTimeout = 2 * time.Minute
	// maxStaffAnswer holds a page of 100 courses with long descriptions many times over.
	maxStaffAnswer = 32 << 20
	// A call is tried again after the LMS's Retry-After, or else after firstRetry, doubled each time.
	firstRetry    = 250 * time.Millisecond
	maxRetryAfter = 5 * time.Minute
	// A throttle passes, so it is given more tries than a fault: enough to see out the LMS's one-minute window.
	faultTries, throttledTries = 3, 10
)

// Application is a client-credentials application of the LMS, owned by a staff account.
type Application struct {
	ClientID, ClientSecret string
	LMS                    *url.URL // where the API is reached
	PublicURL              *url.URL // how the LMS is addressed
	Transport              http.RoundTripper
}

// Staff calls the LMS as the owner of an Application. It is not safe for concurrent use.
type Staff struct {
	// Retrying, if not nil, makes Call wait out throttles and faults, and hears of each wait.
	Retrying func(format string, args ...any)

	base   *url.URL
	client *http.Client
	oauth  clientcredentials.Config
	token  *oauth2.Token
}

// Throttled is the LMS's 429, for a token or for a call.
type Throttled struct {
	error
	Wait time.Duration // its Retry-After; 0 if it gave none
}

func (t *Throttled) Unwrap() error { return t.error }

// NewStaff returns a Staff that tries each call once.
func NewStaff(s Application) *Staff {
	return &Staff{
		base: s.LMS,
		client: &http.Client{
			Transport: asSite{s.PublicURL, s.Transport}, Timeout: staffTimeout,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
		oauth: clientcredentials.Config{
			ClientID: s.ClientID, ClientSecret: s.ClientSecret, TokenURL: s.LMS.JoinPath("oauth2/access_token").String(),
			AuthStyle: oauth2.AuthStyleInParams, EndpointParams: url.Values{"token_type": {"jwt"}},
		},
	}
}

// asSite addresses the LMS as learners do, since it refuses a Host that it does not know.
type asSite struct {
	public *url.URL
	next   http.RoundTripper
}

func (s asSite) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	req.Host = s.public.Host
	req.Header.Set("X-Forwarded-Proto", s.public.Scheme)
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", "course-access-gateway")
	return s.next.RoundTrip(req)
}

// Call sends a GET, or a POST of body if that is not nil, and decodes the answer. A status other than 200
// is an *StatusError. Errors leave the query out, as it names users.
func (a *Staff) Call(ctx context.Context, path string, query url.Values, body, answer any) error {
	renewed := false
	for try := 1; ; try++ {
		hadToken := a.token.Valid()
		status, header, err := a.try(ctx, path, query, body, answer)
		tries := faultTries
		switch {
		case err == nil:
			return nil
		case status == http.StatusUnauthorized && hadToken && !renewed: // it ended before it said it would
			a.token, renewed = nil, true
			continue
		case status == http.StatusTooManyRequests:
			tries, err = throttledTries, &Throttled{err, retryAfter(header, 0)}
		case status != 0 && status < http.StatusInternalServerError:
			return err
		}
		wait := retryAfter(header, firstRetry<<(try-1))
		if try >= tries || wait > maxRetryAfter || a.Retrying == nil || ctx.Err() != nil {
			return err
		}
		a.Retrying("%v; trying again in %v", err, wait)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
	}
}

func retryAfter(header http.Header, otherwise time.Duration) time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return max(time.Duration(seconds)*time.Second, firstRetry)
	}
	if at, err := http.ParseTime(value); err == nil {
		return max(time.Until(at), firstRetry)
	}
	return otherwise
}

// userInPath finds the username in the address of one enrolment.
var userInPath = regexp.MustCompile(`/[^/]*,`)

// try returns status 0 if no whole answer came.
func (a *Staff) try(ctx context.Context, path string, query url.Values, body, answer any) (status int, _ http.Header, err error) {
	if !a.token.Valid() {
		a.token, err = a.oauth.Token(context.WithValue(ctx, oauth2.HTTPClient, a.client))
		if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
			// Not a StatusError: a 404 here must never read as "no such user".
			resp := refusal.Response
			return resp.StatusCode, resp.Header, fmt.Errorf("the LMS answered %d %.40q to a request for a token: check directory.client_id, "+
				"directory.client_secret, the application's grant type, and lms.public_url", resp.StatusCode, refusal.ErrorCode)
		}
		if err != nil {
			return 0, nil, fmt.Errorf("ask the LMS for a token: %w", err)
		}
	}
	method, payload := http.MethodGet, []byte(nil)
	if body != nil {
		method = http.MethodPost
		if payload, err = json.Marshal(body); err != nil {
			return 0, nil, err
		}
	}
	shown := userInPath.ReplaceAllString(path, "/…,")
	target := url.URL{Scheme: a.base.Scheme, Host: a.base.Host, Path: path, RawQuery: query.Encode()}
	req, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(payload))
	if err != nil {
		return 0, nil, err
	}
	if a.token.SetAuthHeader(req); body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	resp, err := a.client.Do(req)
	if err != nil {
		return 0, nil, fmt.Errorf("%s %s: %w", method, shown, errors.Unwrap(err))
	}
	defer func() { _ = resp.Body.Close() }()
	data, err := io.ReadAll(io.LimitReader(resp.Body, maxStaffAnswer))
	switch status = resp.StatusCode; {
	case err != nil:
		status = 0
	case status != http.StatusOK:
		err = &StatusError{Status: status, Body: data}
	case len(data) == 0:
		err = ErrEmpty
	default:
		err = json.Unmarshal(data, answer)
	}
	if err != nil {
		err = fmt.Errorf("%s %s: %w", method, shown, err)
	}
	return status, resp.Header, err
}
