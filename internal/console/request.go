package console

import (
	"context"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/console/i18n"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const (
	maxFormBytes = 1 << 20
	flashCookie  = "gateway_notice"
	flashSeconds = 60
)

// request is one request and its answer. Templates get it as their dot.
type request struct {
	*i18n.Locale
	Admin    *manage.Admin   // nil until signedIn has run
	Manager  *manage.Manager // in its place, for a group's manager
	Base     string          // the path of the organization's overview, without its slash
	Query    url.Values
	Flash    string
	Undoable int64 // the batch of the action that Flash tells of
	Alerts   []string
	Data     data
	ReadOnly bool // the session stands on a read-only token

	console     *console
	keeper      manage.Keeper // the one of those two who has signed in
	ctx         context.Context
	in          *http.Request
	out         http.ResponseWriter
	status      int
	form        url.Values                       // what the page's fields hold
	problems    map[string][]string              // by field
	ask         func(store.Effects) confirmation // set by asking
	version     string                           // set by editing
	offeredUndo int64                            // set by OffersUndo
	zone        *time.Location                   // set by timeZone
}

// data is what one page shows.
type data map[string]any

func (c *console) serve(h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, in *http.Request) {
		r := &request{
			Locale: c.locales.Match(in.Header.Get("Accept-Language")), Base: Root, Query: in.URL.Query(),
			console: c, ctx: in.Context(), in: in, out: w, status: http.StatusOK, form: url.Values{},
		}
		err := h(r)
		if unconfirmed, ok := errors.AsType[*manage.Unconfirmed](err); ok {
			err = r.showEffects(unconfirmed.Effects)
		}
		if err != nil {
			r.fail(err)
		}
	})
}

// readForm reads a POST's fields. An upload is left to its handler, which has its own limit.
func (r *request) readForm(takesUpload bool) error {
	multipart := strings.HasPrefix(r.in.Header.Get("Content-Type"), "multipart/form-data")
	if multipart && takesUpload {
		return nil
	}
	r.in.Body = http.MaxBytesReader(r.out, r.in.Body, maxFormBytes)
	err := r.in.ParseForm()
	if multipart && err == nil {
		err = r.in.ParseMultipartForm(maxFormBytes)
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return errTooLarge
	}
	if err != nil {
		return errBadForm
	}
	r.form = r.in.PostForm
	return nil
}

// id returns the id in the path, or 0.
func (r *request) id() int64 { return parseID(mux.Vars(r.in)["id"]) }

func (r *request) posted() bool { return r.in.Method == http.MethodPost }

// cookie returns a cookie's value, or "".
func (r *request) cookie(name string) string {
	if c, err := r.in.Cookie(name); err == nil {
		return c.Value
	}
	return ""
}

// setCookie sets a cookie for a number of seconds, or deletes it if the value is empty. Lax rather than
// Strict, because admins arrive by links, and from the LMS's sign-in.
func (r *request) setCookie(name, value string, seconds int) {
	if value == "" {
		seconds = -1
	}
	http.SetCookie(r.out, &http.Cookie{
		Name: name, Value: value, Path: Root + "/", MaxAge: seconds, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.console.Trusted.Scheme(r.in) == "https" || r.console.PublicURL == "https://"+r.in.Host,
	})
}

func (r *request) redirect(to string) error {
	r.out.Header().Set("Location", to)
	r.out.WriteHeader(http.StatusSeeOther)
	return nil
}

// done ends a change: it goes to a page of the organization, which shows the message once.
func (r *request) done(path, message string) error {
	r.setFlash(message)
	return r.redirect(r.Base + path)
}

// doneHere is done for a change that stays on its page, with the same search and page number.
func (r *request) doneHere(message string) error {
	return r.done(r.herePath(), message)
}

// herePath is the page's own address, as done and a confirmation's Cancel take it.
func (r *request) herePath() string { return strings.TrimPrefix(r.Here(), r.Base) }

func (r *request) setFlash(message string) {
	r.setCookie(flashCookie, base64.RawURLEncoding.EncodeToString([]byte(message)), flashSeconds)
	if r.Admin != nil && r.Admin.LastBatch() != 0 {
		r.setCookie(undoCookie, itoa(r.Admin.LastBatch()), flashSeconds)
	} else if r.cookie(undoCookie) != "" {
		r.setCookie(undoCookie, "", 0)
	}
}

func (r *request) takeFlash() {
	if value := r.cookie(flashCookie); value != "" {
		message, _ := base64.RawURLEncoding.DecodeString(value)
		r.Flash = strings.ToValidUTF8(string(message), "")
		r.setCookie(flashCookie, "", 0)
		if r.Undoable = parseID(r.cookie(undoCookie)); r.Undoable != 0 {
			r.setCookie(undoCookie, "", 0)
		}
	}
}

// Here returns the page's own address, with the given pairs of query parameter and value. An empty value
// removes its parameter.
func (r *request) Here(pairs ...string) string {
	query := r.in.URL.Query()
	for i := 0; i+1 < len(pairs); i += 2 {
		if query.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			query.Del(pairs[i])
		}
	}
	return (&url.URL{Path: r.in.URL.Path, RawQuery: query.Encode()}).String()
}
