// Package join serves the page of a join link, on the learners' port.
package join

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/semaphore"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/console/i18n"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/server"
	"course-access-gateway/internal/store"
)

const (
	timeout      = 20 * time.Second
	maxFormBytes = 4 << 10
	maxCourses   = 100
	// connections is how many of the database's the pages may use, as anyone can ask for one.
	connections = 2
)

// Options are the page's parts. All are required.
type Options struct {
	Store         *store.Store
	Identities    *identity.Resolver
	SessionCookie string
	Trusted       server.Trusted
	Log           *zap.Logger
}

type handler struct {
	Options
	locales *i18n.Locales
	turns   *semaphore.Weighted
}

// New serves the paths under manage.JoinPath, and leaves all others to next.
func New(o Options, next http.Handler) http.Handler {
	h := &handler{o, i18n.Embedded(), semaphore.NewWeighted(connections)}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		key, ours := strings.CutPrefix(r.URL.Path, manage.JoinPath)
		if !ours {
			next.ServeHTTP(w, r)
			return
		}
		if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodPost {
			w.Header().Set("Allow", "GET, HEAD, POST")
			w.WriteHeader(http.StatusMethodNotAllowed)
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		p := &page{Locale: h.locales.Match(r.Header.Get("Accept-Language"))}
		// Mail programs take a sentence's full stop into its link.
		outcome, err := h.serve(ctx, r, strings.TrimRight(key, "/.,)"), p)
		if errors.Is(err, store.ErrNotFound) {
			outcome = unknown
		} else if err != nil {
			if outcome = unavailable; r.Context().Err() == nil {
				h.Log.Warn("a join link's page failed", zap.Int64("link", p.link.ID), zap.Error(err))
			}
		}
		p.write(w, outcome)
	})
}

func (h *handler) inTurn(ctx context.Context, use func() error) error {
	if err := h.turns.Acquire(ctx, 1); err != nil {
		return err
	}
	defer h.turns.Release(1)
	return use()
}

// serve fills in the page. key is a link's secret, or a ticket.
func (h *handler) serve(ctx context.Context, r *http.Request, key string, p *page) (o outcome, err error) {
	id, until := readTicket(key)
	if id == 0 && !secretForm.MatchString(key) {
		return unknown, nil
	}
	if err := h.inTurn(ctx, func() (err error) { p.link, err = h.Store.FindJoinLink(ctx, key, id); return err }); err != nil {
		return unavailable, err
	}
	switch {
	case id == 0:
		until = time.Now().Add(ticketLife)
	case !same(key, ticket(p.link, until)):
		return unknown, nil
	case until.Before(time.Now()):
		return staleTicket, nil
	}
	p.Back = manage.JoinPath + ticket(p.link, until)

	session := h.session(r)
	if p.Token = sign(p.link, "form "+session.Value); r.Method == http.MethodPost && !fromOurForm(r, p.Token) {
		return forged, nil
	}
	switch p.learner, err = h.identify(ctx, r, session); {
	case err != nil:
		return unavailable, err
	case p.learner != nil && p.learner.Active:
	case p.link.Ended:
		return ended, nil
	case p.link.UsedUp():
		return usedUp, nil
	case p.learner == nil:
		return signedOut, nil
	default:
		return inactive, nil
	}
	err = h.inTurn(ctx, func() (err error) {
		if o, p.until, err = admit(ctx, h.Store, p.link, p.learner, r.Method == http.MethodPost); err != nil || o != member {
			return err
		}
		courses, err := h.Store.Tenant(p.link.OrgID).Courses(ctx, store.CourseFilter{Group: &p.link.Group.ID}, store.Page{Limit: maxCourses})
		p.Courses = courses.Items
		return err
	})
	return o, err
}

// session returns the last cookie of that name, as Django does.
func (h *handler) session(r *http.Request) (c openedx.Credential) {
	for _, cookie := range r.CookiesNamed(h.SessionCookie) {
		c = openedx.Credential{Header: "Cookie", Value: (&http.Cookie{Name: cookie.Name, Value: cookie.Value, Quoted: cookie.Quoted}).String()}
	}
	return c
}

// fromOurForm needs the browser's word, or else the form's token: under the page's referrer policy, a
// browser on plain HTTP says only "Origin: null".
func fromOurForm(r *http.Request, token string) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin"
	}
	if origin, err := url.Parse(r.Header.Get("Origin")); err == nil && origin.Host != "" {
		return origin.Host == r.Host
	}
	return same(r.PostFormValue("token"), token)
}

// identify returns nil for a visitor.
func (h *handler) identify(ctx context.Context, r *http.Request, session openedx.Credential) (*access.Learner, error) {
	if session.Value == "" {
		return nil, nil
	}
	site := openedx.Site{Host: r.Host, Proto: h.Trusted.Scheme(r)}
	visit, remembered := h.Identities.Visit(site, server.Subscriber(h.Trusted.Client(r))), h.Identities.Remembers(site, session)
	user, err := visit.Identify(ctx, session)
	if err == nil && remembered && !user.Account().Active { // they may have come straight from activating it
		h.Identities.Forget(site, session)
		user, err = visit.Identify(ctx, session)
	}
	if identity.Refused(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return user.Learner(ctx)
}
