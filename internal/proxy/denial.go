package proxy

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/server"
)

const (
	challenge = `JWT realm="api"`
	// maxDenial is the largest page of the LMS that is relayed as a denial.
	maxDenial = 2 << 20
)

// earlyAnswer ends judging with what the LMS says before it looks at the course.
type earlyAnswer struct {
	answer route.Answer
	text   string // for {key}
}

func (e earlyAnswer) Error() string { return "answered " + strconv.Itoa(e.answer.Status) }

// isAnswer tells a request that was turned away from a failure of ours.
func isAnswer(err error) bool {
	_, early := errors.AsType[earlyAnswer](err)
	_, refused := errors.AsType[*refusal](err)
	return early || refused
}

// deny answers as if the course did not exist. Unknown courses are denied too, so the two cannot differ.
func (x *exchange) deny(out *http.Request, q question, visitor bool) *http.Response {
	a := x.Denial
	if visitor && x.Visitor.Status != 0 {
		a = x.Visitor
	} else if q.course.Key == "" && x.Unparsable.Status != 0 {
		a = x.Unparsable
	}
	if a.Ask {
		if resp := x.askAboutAbsent(out, q); resp != nil {
			return resp
		}
	}
	if a.Page {
		page := &url.URL{Path: "/404"}
		back := strings.NewReplacer(`?next=%2F404`, "?next="+url.QueryEscape(out.URL.EscapedPath())) // the header's sign-in link
		if resp := x.borrow(out, page, back, back); resp != nil && resp.StatusCode == http.StatusNotFound {
			return resp
		}
	}
	return x.reply(out, a, q.text)
}

// absentRun stands in for a key's run, which makes it the key of no course.
var absentRun = "absent" + strings.ToLower(rand.Text()[:12])

// askAboutAbsent repeats a GET for a course that does not exist, and returns the LMS's redirect or refusal
// with the real key put back. It returns nil for a success that the row does not expect, and sends nothing that could write.
func (x *exchange) askAboutAbsent(out *http.Request, q question) *http.Response {
	_, parts, modern := strings.Cut(q.course.Key, "-v1:")
	parts, _, _ = strings.Cut(parts, "+ccx@")
	if !modern {
		parts = q.course.Key
	}
	runAt := strings.LastIndexAny(parts, "+/") + 1
	run, text := parts[runAt:], strings.Replace(q.text, parts, parts[:runAt]+absentRun, 1)
	if out.Method != http.MethodGet && out.Method != http.MethodHead || !strings.Contains(x.Course(text), absentRun) {
		return nil
	}
	target := &url.URL{Path: out.URL.Path, RawQuery: out.URL.RawQuery}
	if x.Field == "" {
		target.Path = target.Path[:x.KeyAt] + text + target.Path[x.KeyAt+len(x.Key):]
	} else {
		query := target.Query()
		query.Set(x.Field, text)
		target.RawQuery = query.Encode()
	}
	// A run that parses holds nothing that HTML or JSON would have to escape.
	resp := x.borrow(out, target, strings.NewReplacer(absentRun, run), strings.NewReplacer(absentRun, url.PathEscape(run)))
	if resp == nil || resp.StatusCode < 300 && resp.StatusCode != x.Denial.Status || resp.StatusCode >= 500 {
		return nil
	}
	return resp
}

// borrow fetches another address with the judged credentials, to serve as a denial. It returns nil on failure.
func (x *exchange) borrow(out *http.Request, target *url.URL, inBody, inLocation *strings.Replacer) *http.Response {
	if x.visit().Overspent() {
		return nil
	}
	defer x.wait(time.Now())
	ctx, cancel := context.WithTimeout(out.Context(), x.cfg.LMS.ProbeTimeout)
	defer cancel()
	req := x.ownRequest(ctx, http.MethodGet, target, out.Header.Clone())
	askForAll(req.Header)
	for _, name := range []string{"Content-Type", "Content-Encoding", "Expect"} {
		delete(req.Header, name)
	}
	resp, err := x.transport.RoundTrip(req)
	if err != nil {
		return nil
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxDenial+1))
	h := resp.Header
	if err != nil || len(body) > maxDenial || h.Get("Content-Encoding") != "" {
		return nil
	}
	if location := h.Get("Location"); location != "" {
		h.Set("Location", inLocation.Replace(location))
	}
	for _, name := range []string{"Etag", "Last-Modified", "Expires"} {
		delete(h, name)
	}
	h.Set("Cache-Control", noStore)
	keepPrivate(h)
	return response(out, resp.StatusCode, h, inBody.Replace(string(body)))
}

// askForAll makes a request's answer one that can be read: whole, and not compressed.
func askForAll(h http.Header) {
	for _, name := range []string{"Accept-Encoding", "Range", "If-Range", "If-None-Match", "If-Modified-Since", "If-Match", "If-Unmodified-Since"} {
		delete(h, name)
	}
}

// ownRequest is a request of the gateway's to the LMS, on the site that the caller addressed.
func (x *exchange) ownRequest(ctx context.Context, method string, target *url.URL, h http.Header) *http.Request {
	target.Scheme, target.Host = x.lms.Scheme, x.lms.Host
	return (&http.Request{Method: method, URL: target, Host: x.site.Host, Header: h}).WithContext(ctx)
}

// reply gives a written answer.
func (x *exchange) reply(out *http.Request, a route.Answer, key string) *http.Response {
	h := http.Header{}
	if a.ContentType != "" {
		h.Set("Content-Type", a.ContentType)
	}
	switch a.Status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", cmp.Or(a.Challenge, challenge))
	case http.StatusFound: // login_required
		h.Set("Location", "/login?next="+strings.ReplaceAll(url.QueryEscape(out.URL.RequestURI()), "%2F", "/"))
	}
	x.ownHeaders(h, true)
	body := strings.ReplaceAll(a.Body, "{path}", inJSON(clip(out.URL.Path)))
	return response(out, a.Status, h, strings.ReplaceAll(body, "{key}", inJSON(clip(key))))
}

func inJSON(s string) string {
	quoted, _ := json.Marshal(s)
	return string(quoted[1 : len(quoted)-1])
}

func response(out *http.Request, status int, h http.Header, body string) *http.Response {
	h.Set("Content-Length", strconv.Itoa(len(body)))
	server.Hold(out.Context(), len(body))
	return &http.Response{StatusCode: status, Header: h, Body: io.NopCloser(strings.NewReader(body)), ContentLength: int64(len(body)), Request: out}
}
