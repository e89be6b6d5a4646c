package lms

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	maxHead = 8192     // uWSGI's buffer in Tutor
	maxBody = 64 << 20 // far above Tutor's own limit
)

type object = map[string]any

// reply is a view's answer. It is rendered after the lock is released.
type reply struct {
	status      int
	contentType string
	body        any // a string as it is, a *page as HTML, anything else as JSON
}

const htmlType = "text/html; charset=utf-8"

func jsonReply(status int, body any) *reply    { return &reply{status, "application/json", body} }
func textReply(status int, body string) *reply { return &reply{status, htmlType, body} }
func emptyReply(status int) *reply             { return &reply{status, "", ""} }
func message(status int, text string) *reply   { return jsonReply(status, object{"message": text}) }

func (c *call) redirect(status int, to string) *reply {
	c.header.Set("Location", to)
	return textReply(status, "")
}

// apiError is REST framework's answer to an exception, in the route's format.
func (c *call) apiError(status int, detail any) *reply {
	if status == http.StatusUnauthorized {
		c.header.Set("WWW-Authenticate", `JWT realm="api"`)
	}
	if c.route.is(devErrors) {
		return jsonReply(status, object{"developer_message": detail})
	}
	if text, ok := detail.(string); ok {
		if c.route.is(envelope) {
			return c.problem(status, text)
		}
		return jsonReply(status, object{"detail": text})
	}
	return jsonReply(status, detail)
}

// problem is the error envelope of enrolment v2.
func (c *call) problem(status int, text string) *reply {
	body := object{"title": http.StatusText(status), "status": status, "detail": text, "instance": c.path}
	kind := strings.ReplaceAll(strings.ToLower(http.StatusText(status)), " ", "-")
	if status == http.StatusBadRequest {
		kind, body["title"], body["errors"] = "validation", "Validation Error", object{"non_field_errors": []string{text}}
	}
	body["type"] = "https://docs.openedx.org/errors/" + kind
	return jsonReply(status, body)
}

// ServeHTTP implements http.Handler.
func (l *LMS) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body []byte
	if r.Body != nil {
		var err error
		if body, err = io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody)); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
	}
	c := newCall(l, r, body)
	c.route, c.args = c.match(c.path)
	answer := c.run()
	if answer == nil {
		panic(http.ErrAbortHandler)
	}
	var out bytes.Buffer
	var err error
	switch body := answer.body.(type) {
	case string:
		out.WriteString(body)
	case *page:
		err = templates.ExecuteTemplate(&out, body.template, body)
	default:
		encoder := json.NewEncoder(&out)
		encoder.SetEscapeHTML(false)
		if err = encoder.Encode(body); err == nil {
			out.Truncate(out.Len() - 1)
		}
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	maps.Copy(w.Header(), c.header)
	if answer.contentType != "" {
		w.Header().Set("Content-Type", answer.contentType)
	}
	w.Header().Set("Content-Length", strconv.Itoa(out.Len()))
	w.WriteHeader(answer.status)
	_, _ = w.Write(out.Bytes())
}

// run answers the request and records it. Nil stands for uWSGI closing the connection on too long a head.
func (c *call) run() *reply {
	c.mu.Lock()
	defer c.mu.Unlock()
	head := len(c.r.RequestURI) + len(c.r.URL.Path) + len(c.r.URL.RawQuery) // each is a WSGI variable
	for name, values := range c.r.Header {
		head += len(name) + len(strings.Join(values, ", "))
	}
	var answer *reply
	if head <= maxHead {
		answer = c.middleware()
	}
	if c.opts.Record {
		seen := Request{
			Method: c.r.Method, Path: c.r.URL.EscapedPath(), RawQuery: c.r.URL.RawQuery, Host: c.r.Host,
			Header: c.r.Header.Clone(), Body: c.body, User: c.caller.username(),
		}
		if answer != nil {
			seen.Status = answer.status
		}
		if c.route != nil {
			seen.View = c.route.name
		}
		if c.reached != nil {
			seen.Course = c.reached.Key
		}
		c.requests = append(c.requests, seen)
	}
	return answer
}

func (c *call) middleware() *reply {
	host := (&url.URL{Host: strings.ToLower(c.r.Host)}).Hostname()
	if len(c.opts.AllowedHosts) > 0 && !slices.Contains(c.opts.AllowedHosts, host) {
		return textReply(400, "<h1>Bad Request (400)</h1>")
	}
	if refusal := c.openSession(); refusal != nil {
		return refusal
	}
	c.caller = c.session
	c.header.Set("Vary", "Accept-Language, origin, Cookie")
	if c.cors() {
		return textReply(200, "")
	}
	if c.route == nil {
		if slashed, _ := c.match(c.path + "/"); slashed != nil && !strings.HasSuffix(c.path, "/") {
			return c.redirect(301, (&url.URL{Path: c.path + "/", RawQuery: c.r.URL.RawQuery}).RequestURI())
		}
		return c.notFound()
	}
	if !c.route.is(api | apiDefault) {
		return c.plainView()
	}
	answer := c.apiView()
	if c.session != nil && c.caller != nil && c.caller != c.session {
		// SafeSessionMiddleware notices only now, and what the view wrote stands.
		return c.endSession()
	}
	if c.caller != nil && c.cookies[sessionCookie] == "" {
		c.setCookie(sessionCookie, sessionID(), sessionSeconds) // a session of nobody's
	}
	return answer
}

// cors is django-cors-headers. It reports whether the request is a preflight.
func (c *call) cors() bool {
	preflight := c.method == http.MethodOptions && c.meta("Access-Control-Request-Method") != ""
	if origin := c.meta("Origin"); slices.Contains(c.opts.CORSOrigins, origin) {
		c.header.Set("Access-Control-Allow-Origin", origin)
		c.header.Set("Access-Control-Allow-Credentials", "true")
		if c.method == http.MethodOptions {
			c.header.Set("Access-Control-Allow-Headers", "accept, authorization, content-type, user-agent, x-csrftoken, x-requested-with, use-jwt-cookie")
			c.header.Set("Access-Control-Allow-Methods", "DELETE, GET, OPTIONS, PATCH, POST, PUT")
			c.header.Set("Access-Control-Max-Age", "86400")
		}
	}
	return preflight
}

func (c *call) plainView() *reply {
	rt := c.route
	switch {
	case !rt.is(noCSRF) && c.csrfFault() != "":
		return c.textPage(403, "Forbidden", "CSRF verification failed. Request aborted.")
	case rt.methods != "" && !slices.Contains(strings.Fields(rt.methods), c.method):
		c.header.Set("Allow", strings.ReplaceAll(rt.methods, " ", ", "))
		return textReply(405, "")
	case rt.is(login) && c.caller == nil:
		return c.toLogin()
	case rt.is(staffOnly) && !c.caller.admin():
		return textReply(403, "Must be Open edX staff to perform this action.")
	}
	return rt.view(c)
}

func (c *call) apiView() *reply {
	rt := c.route
	var refusal *reply
	if c.caller, refusal = c.authenticate(); refusal != nil {
		return refusal
	}
	if rt.is(login) && c.caller == nil && (!rt.is(apiKey) || !c.hasAPIKey()) {
		return c.apiError(401, "Authentication credentials were not provided.")
	}
	if rt.is(staffOnly) && !c.caller.admin() {
		return c.apiError(403, noPermission)
	}
	if refusal := c.throttle(); refusal != nil {
		return refusal
	}
	allowed := strings.Fields(strings.Replace(rt.methods, "GET", "GET HEAD", 1) + " OPTIONS")
	c.header.Set("Allow", strings.Join(allowed, ", "))
	switch {
	case !slices.Contains(allowed, c.method):
		return c.apiError(405, `Method "`+c.method+`" not allowed.`)
	case c.method == http.MethodOptions:
		return jsonReply(200, object{"name": rt.name, "renders": []string{"application/json"}})
	case c.method == http.MethodPost:
		if refusal := c.readData(); refusal != nil {
			return refusal
		}
	}
	return rt.view(c)
}

func (c *call) hasAPIKey() bool {
	return c.opts.APIKey != "" && c.meta("X-Edx-Api-Key") == c.opts.APIKey
}

// throttle is UserRateThrottle. Its history is kept by scope and caller, not by view, so a learner's list
// and enrolment calls all count against each other's limit.
func (c *call) throttle() *reply {
	limit, key := 0, "user "+c.address()
	switch staff := c.caller != nil && (c.caller.Staff || c.caller.Superuser); {
	case !c.opts.Throttle:
	case c.route.is(listRate) && staff:
		limit = 40
	case c.route.is(listRate):
		limit = 20
	case !c.route.is(enrolRate) || c.hasAPIKey():
	case staff:
		limit = 120
	default:
		limit = 40
	}
	if limit == 0 {
		return nil
	}
	if c.caller != nil {
		key = "user " + strconv.FormatInt(c.caller.ID, 10)
	}
	now := c.now()
	recent := slices.DeleteFunc(c.calls[key], func(t time.Time) bool { return now.Sub(t) >= time.Minute })
	if c.calls[key] = recent; len(recent) < limit {
		c.calls[key] = append(recent, now)
		return nil
	}
	wait := int(math.Ceil((time.Minute - now.Sub(recent[0])).Seconds()))
	if !c.route.is(devErrors) {
		c.header.Set("Retry-After", strconv.Itoa(wait))
	}
	return c.apiError(429, fmt.Sprintf("Request was throttled. Expected available in %d seconds.", wait))
}
