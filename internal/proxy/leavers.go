package proxy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/route"
)

// ownerTTL is long, as a thread, a team or an exam never changes its course.
const ownerTTL = 24 * time.Hour

// plainID is an id that a look-up's path and the request's own view read alike.
var plainID = regexp.MustCompile(`^[0-9a-z_-]{1,255}$`)

// watch is a request on a route of the leavers' table.
type watch struct {
	*exchange
	out        *http.Request
	row        route.Match
	user       *identity.User // nil for a visitor
	identified bool
}

// watchForLeavers returns nil unless the request may be a leaver's, on a route that the main table cannot judge.
func (x *exchange) watchForLeavers(out *http.Request) (*watch, error) {
	if !x.policy.MayEndAccess() || !x.mayBeSignedIn(out.Header) {
		return nil, nil
	}
	row, odd := x.leaversTable.Match(x.in)
	switch {
	case row.Route == nil:
		return nil, nil
	case odd != "":
		return nil, badRequest("path", odd)
	}
	return &watch{exchange: x, out: out, row: row}, nil
}

// answer checks the request, has it judged and forwarded like any other, and screens the LMS's answer.
func (w *watch) answer() (*http.Response, error) {
	forward := w.guard
	if w.Route == nil {
		if w.Match = w.row; w.row.Field == "" {
			forward = w.send
		}
	}
	screen := w.row.Screen
	if screen == "" || screen == route.Items {
		if canonicalize(w.out); isPreflight(w.out) {
			return w.preflight(w.out)
		}
		ended, named, err := w.check()
		switch {
		case err != nil:
			return w.withoutVerdict(w.out, err)
		case ended != nil:
			return w.turnAway(*ended), nil
		case named:
			screen = ""
		}
	}
	if screen != "" {
		return w.screen(forward)
	}
	resp, err := forward(w.out)
	if err == nil {
		keepPrivate(resp.Header)
	}
	return resp, err
}

// check returns the course of the id in the request if the caller has left it, and whether the request names a
// course at all. It leaves the request with one reading, and one user's credentials.
func (w *watch) check() (ended *access.Course, named bool, err error) {
	var f fields
	owner, id := w.row.Owner, w.row.Key
	if w.row.Field != "" || owner != nil && id == "" {
		if f, err = readFields(w.out, int64(w.cfg.Proxy.MaxBody)); err != nil {
			return nil, false, err
		}
		f.rebuild(w.out)
		if w.row.Field != "" {
			key, _, _ := f.one(w.row.Field) // guard refuses a conflict
			named = key != ""
		}
	}
	if err := w.identifyOnce(); err != nil || owner == nil || w.user == nil {
		return nil, named, err
	}
	if id == "" {
		if id, err = f.id(owner.Field); err != nil || id == "" {
			return nil, named, err
		}
	} else if _, known := w.owners.Get(owner.Lookup + id); !known && w.row.Screen != "" {
		return nil, false, nil // this request is the look-up itself
	}
	key, err := w.courseOfID(owner, id)
	if err == nil {
		ended, err = w.left(key)
	}
	return ended, true, err
}

// id is one, except that JSON may give a number.
func (f fields) id(name string) (string, error) {
	if v := gjson.GetBytes(f.json, name); v.Type == gjson.Number && f.query[name] == nil {
		return v.Raw, nil
	}
	id, _, err := f.one(name)
	return id, err
}

func (w *watch) identifyOnce() (err error) {
	if !w.identified {
		creds := w.readCredentials(w.out.Header)
		if w.user, err = w.identify(w.out.Context(), &creds); err == nil {
			w.identified = true
			if w.row.Screen == "" || w.row.Screen == route.Items { // the others have been sent by now
				creds.write(w.out.Header)
			}
		}
	}
	return err
}

// left returns the course of a canonical key if the caller's access to it has ended.
func (w *watch) left(key string) (*access.Course, error) {
	catalog, err := w.policy.Catalog()
	if err != nil {
		return nil, err
	}
	course := catalog.Course(key)
	if key == "" || !course.MembersOnly || course.Public || course.Mode != access.Enforce {
		return nil, nil
	}
	for again := false; ; again = true {
		if err := w.identifyOnce(); err != nil || w.user == nil {
			return nil, err
		}
		verdict, err := access.Decide(w.out.Context(), access.SeeExists, course, w.user)
		switch {
		case verdict == access.DenyEnded:
			return &course, nil
		case again || !errors.Is(err, identity.ErrEnded):
			return nil, err
		}
		w.identified = false
	}
}

func (w *watch) turnAway(course access.Course) *http.Response {
	r := ruling{verdict: access.DenyEnded, action: access.SeeExists, user: w.user, subject: w.user}
	w.metrics.decided(r.action, course.Mode, r.verdict, 1)
	w.logDenial("denied", question{text: course.Key}, r)
	return w.denyLeaver(w.out, course)
}

// courseOfID asks the LMS, as the caller, which course a thread, team or exam is in. It returns "" if the LMS
// will not tell them, for it then refuses their own request too.
func (w *watch) courseOfID(owner *route.Owner, id string) (string, error) {
	if owner == route.Wiki {
		return w.courseOfWiki(id)
	}
	if !plainID.MatchString(id) {
		return "", badRequest("body", fmt.Sprintf("%.40q is not an id.", id))
	}
	target := &url.URL{Path: owner.Lookup + id}
	if key, known := w.owners.Get(target.Path); known {
		return key, nil
	}
	if owner.Slash {
		target.Path += "/"
	}
	header := http.Header{"Accept": {route.JSON}, "X-Forwarded-Proto": {w.site.Proto}}
	for _, name := range []string{"Authorization", "Cookie", "Use-Jwt-Cookie"} {
		header[name] = w.out.Header[name]
	}
	ctx, cancel := context.WithTimeout(w.out.Context(), w.cfg.LMS.ProbeTimeout)
	defer cancel()
	resp, err := w.transport.RoundTrip(w.ownRequest(ctx, http.MethodGet, target, header))
	if err != nil {
		return "", err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxDenial))
	switch status := resp.StatusCode; {
	case err != nil:
		return "", err
	case status == http.StatusOK:
		key := namedCourse(gjson.ParseBytes(body))
		w.learn(owner, id, key)
		return key, nil
	case status >= http.StatusBadRequest && status <= http.StatusNotFound:
		return "", nil
	}
	return "", fmt.Errorf("GET %s: the LMS answered %d", owner.Lookup, resp.StatusCode)
}

// courseOfWiki reads a slug as org.number.run. Each part may hold dots of its own.
func (w *watch) courseOfWiki(slug string) (string, error) {
	catalog, err := w.policy.Catalog()
	parts := strings.SplitN(slug, ".", 8)
	for number := 1; err == nil && number < len(parts); number++ {
		for run := number + 1; run < len(parts); run++ {
			key := "course-v1:" + strings.Join(parts[:number], ".") + "+" + strings.Join(parts[number:run], ".") + "+" + strings.Join(parts[run:], ".")
			if catalog.Course(key).Known {
				return key, nil
			}
		}
	}
	return "", err
}

func (w *watch) learn(owner *route.Owner, id, key string) {
	if key != "" && plainID.MatchString(id) {
		_, _ = w.owners.Fill(w.out.Context(), owner.Lookup+id, func(context.Context) (cache.Entry[string], error) {
			return cache.Entry[string]{Value: strings.Clone(key), Bytes: len(key), TTL: ownerTTL}, nil
		})
	}
}

// namedCourse returns the canonical key of the course that an object of the LMS says that it is in.
func namedCourse(object gjson.Result) string {
	for _, path := range []string{"course_id", "team.course_id", "proctored_exam.course_id", "content.course_id"} {
		if key := object.Get(path).Str; key != "" {
			return openedx.ParseCourseKey(key)
		}
	}
	return ""
}
