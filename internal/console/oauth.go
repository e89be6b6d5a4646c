package console

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"go.uber.org/zap"
	"golang.org/x/oauth2"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/signin"
)

const (
	oauthCookie     = "gateway_oauth"
	oauthSeconds    = 15 * 60
	exchangeTimeout = 15 * time.Second
)

// OAuth is an authorization-code application of the LMS. Without a ClientID, only tokens sign in.
type OAuth struct {
	ClientID, ClientSecret string
	LMS, PublicLMS         *url.URL // where the gateway and where browsers reach the LMS
	Transport              http.RoundTripper
}

// RoundTrip addresses the LMS by its public name, the only one that it may accept.
func (o OAuth) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	req.Host = o.PublicLMS.Host
	req.Header.Set("X-Forwarded-Proto", o.PublicLMS.Scheme)
	return o.Transport.RoundTrip(req)
}

func (r *request) oauthConfig() *oauth2.Config {
	lms := r.console.OAuth
	return &oauth2.Config{
		ClientID: lms.ClientID, ClientSecret: lms.ClientSecret,
		RedirectURL: cmp.Or(r.console.PublicURL, r.console.Trusted.Scheme(r.in)+"://"+r.in.Host) + Root + "/oauth/callback",
		Endpoint: oauth2.Endpoint{
			AuthURL:   lms.PublicLMS.JoinPath("oauth2/authorize").String(),
			TokenURL:  lms.LMS.JoinPath("oauth2/access_token").String(),
			AuthStyle: oauth2.AuthStyleInParams,
		},
	}
}

// startOAuth keeps the flow's state in a cookie, so that any replica can finish it.
func startOAuth(r *request) error {
	if r.console.OAuth.ClientID == "" {
		return manage.ErrNotFound
	}
	state, verifier := rand.Text(), oauth2.GenerateVerifier()
	flow := url.Values{"state": {state}, "verifier": {verifier}, "next": {destination(r.Query.Get("next"))}}
	r.setCookie(oauthCookie, flow.Encode(), oauthSeconds)
	return r.redirect(r.oauthConfig().AuthCodeURL(state, oauth2.S256ChallengeOption(verifier)))
}

func finishOAuth(r *request) error {
	if r.console.OAuth.ClientID == "" {
		return manage.ErrNotFound
	}
	refuse := func(status int, message string) error {
		r.status, r.Alerts = status, []string{message}
		return showSignIn(r)
	}
	flow, _ := url.ParseQuery(r.cookie(oauthCookie))
	if flow.Get("state") == "" || subtle.ConstantTimeCompare([]byte(flow.Get("state")), []byte(r.Query.Get("state"))) != 1 {
		return refuse(http.StatusBadRequest, r.T("That sign-in took too long, or began in another browser. Try again."))
	}
	r.setCookie(oauthCookie, "", 0)
	if r.Query.Get("code") == "" {
		return refuse(http.StatusForbidden, r.T("The learning platform did not sign you in."))
	}
	err := r.redeem(r.Query.Get("code"), flow)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, signin.ErrBadCredential):
		return refuse(http.StatusForbidden, r.T("The learning platform did not sign you in."))
	case errors.Is(err, signin.ErrLMSUnavailable):
		r.console.Log.Warn("console sign-in through the LMS failed", zap.Error(err))
	case !errors.Is(err, manage.ErrForbidden) && !errors.Is(err, manage.ErrInactive):
		return err
	}
	status, _, text := r.explain(err)
	return refuse(status, text)
}

// redeem turns an authorization code into a session.
func (r *request) redeem(code string, flow url.Values) error {
	if err := r.console.SignIn.AdmitCode(r.console.Trusted.Client(r.in)); err != nil {
		return err
	}
	client := &http.Client{
		Transport: r.console.OAuth, Timeout: exchangeTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	token, err := r.oauthConfig().Exchange(context.WithValue(r.ctx, oauth2.HTTPClient, client), code, oauth2.VerifierOption(flow.Get("verifier")))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		if refusal.ErrorCode == "invalid_grant" {
			return signin.ErrBadCredential
		}
		// The error's own text holds the answer's body, which may repeat what was sent.
		err = fmt.Errorf("it answered %d %.40q: check admin.oauth_client_id, admin.oauth_client_secret and lms.public_url",
			refusal.Response.StatusCode, refusal.ErrorCode)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", signin.ErrLMSUnavailable, err)
	}
	cred, ok := openedx.HeaderCredential(token.Type() + " " + token.AccessToken)
	if !ok {
		return fmt.Errorf("%w: its token is neither Bearer nor JWT", signin.ErrLMSUnavailable)
	}
	caller, err := r.console.SignIn.ByLMS(r.ctx, cred, r.in.Host, r.console.Trusted.Client(r.in))
	if err != nil {
		return err
	}
	return r.startSession(caller, cred, flow.Get("next"))
}
