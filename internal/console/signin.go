package console

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/signin"
)

const sessionCookie = "gateway_session"

func (r *request) session() signin.Session { return signin.Session(r.cookie(sessionCookie)) }

// signedIn runs next as the session's owner, in the organization that the path or else the host names.
// A group's manager gets managed instead.
func signedIn(next, managed handler) handler {
	return func(r *request) error {
		caller, err := manage.Caller{}, signin.ErrBadCredential
		if r.session() != "" {
			caller, err = r.console.SignIn.BySession(r.ctx, r.session(), r.in.Host, r.console.Trusted.Client(r.in))
		}
		if errors.Is(err, signin.ErrBadCredential) {
			return r.askToSignIn()
		}
		if err != nil {
			return err
		}
		if r.ReadOnly = caller.ReadOnly; r.ReadOnly && r.posted() {
			return manage.ErrReadOnly
		}
		if caller.OnlyManages() {
			if r.Manager, err = r.console.Service.Manager(r.ctx, caller, r.in.Host, ""); err != nil {
				return err
			}
			r.keeper = r.Manager
			return managed(r)
		}
		if uuid := mux.Vars(r.in)["organization"]; uuid == "" {
			r.Admin, err = r.console.Service.As(caller).Home(r.ctx, r.in.Host)
		} else if r.Admin, err = r.console.Service.As(caller).Of(r.ctx, uuid); err == nil {
			r.Base = Root + "/o/" + uuid
		}
		if err != nil {
			return err
		}
		r.keeper = r.Admin
		return next(r)
	}
}

func (r *request) askToSignIn() error {
	query := url.Values{}
	if r.session() != "" {
		query.Set("ended", "1")
	}
	if here := r.Here(); here != Root+"/" {
		query.Set("next", here)
	}
	return r.redirect((&url.URL{Path: Root + "/login", RawQuery: query.Encode()}).String())
}

// destination returns next if it is a page of the console, and otherwise the overview.
func destination(next string) string {
	u, err := url.Parse(next)
	if err != nil || !strings.HasPrefix(next, Root+"/") || !strings.HasPrefix(path.Clean(u.Path), Root+"/") {
		return Root + "/"
	}
	return (&url.URL{Path: u.Path, RawQuery: u.Query().Encode()}).String()
}

func showSignIn(r *request) error {
	next := url.Values{"next": {destination(r.Query.Get("next"))}}.Encode()
	var oauthURL string
	if r.console.OAuth.ClientID != "" {
		// It starts where it will end, so that its cookie is there.
		oauthURL = r.console.PublicURL + Root + "/oauth/start?" + next
	}
	// A link on another site only fills the token in. Otherwise that site could sign an admin in as someone else.
	site := r.in.Header.Get("Sec-Fetch-Site")
	trusted := site == "none" || site == "same-origin" || site == "" && r.in.Referer() == "" && r.session() == ""
	return r.show("login", data{"OAuthURL": oauthURL, "Action": Root + "/login?" + next, "Trusted": trusted})
}

func signInWithToken(r *request) error {
	token := strings.TrimSpace(r.form.Get("token"))
	if _, linked, isLink := strings.Cut(token, "#token="); isLink {
		token = linked
	}
	r.form.Del("token") // a page never repeats it
	caller, err := r.console.SignIn.ByToken(r.ctx, token)
	if err == nil {
		err = r.startSession(caller, openedx.Credential{}, r.Query.Get("next"))
	}
	var problem string
	switch {
	case errors.Is(err, signin.ErrBadCredential):
		r.status, problem = http.StatusUnauthorized, r.T("That token is unknown, revoked or expired.")
	case errors.Is(err, manage.ErrInactive), errors.Is(err, manage.ErrForbidden):
		r.status, _, problem = r.explain(err)
	default:
		return err
	}
	r.problems = map[string][]string{"token": {problem}}
	return showSignIn(r)
}

func (r *request) startSession(caller manage.Caller, lmsToken openedx.Credential, next string) (err error) {
	if caller.OnlyManages() {
		_, err = r.console.Service.Manager(r.ctx, caller, r.in.Host, "")
	} else {
		_, err = r.console.Service.As(caller).Home(r.ctx, r.in.Host)
	}
	if err != nil {
		return err
	}
	id, err := r.console.SignIn.StartSession(r.ctx, caller, lmsToken)
	if err = cmp.Or(err, r.console.SignIn.EndSession(r.ctx, r.session())); err != nil {
		return err
	}
	r.setCookie(sessionCookie, string(id), int(signin.SessionLifetime.Seconds()))
	return r.redirect(destination(next))
}

func signOut(r *request) error {
	if err := r.console.SignIn.EndSession(r.ctx, r.session()); err != nil {
		return err
	}
	r.setCookie(sessionCookie, "", 0)
	return r.done("/login", r.T("You have signed out."))
}
