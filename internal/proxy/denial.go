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
)

const (
	jsonType  = "application/json"
	htmlType  = "text/html; charset=utf-8"
	challenge = `JWT realm="api"`
	// maxDenial is the largest page of the LMS that is relayed as a denial.
	maxDenial = 2 << 20
)

// answer is a reply that the gateway gives in the LMS's place. The zero value is none.
type answer struct {
	status      int
	contentType string
	body        string // in JSON, {key} and {path} stand for the request's
	challenge   string
	page        bool // the LMS's themed 404 page is used, if it can be had
	ask         bool // the LMS is first asked about a course that does not exist
}

func jsonAnswer(status int, body string) answer {
	return answer{status: status, contentType: jsonType, body: body}
}

func htmlAnswer(status int, body string) answer {
	return answer{status: status, contentType: htmlType, body: body}
}

// asked is for routes whose answers vary too much to be written down. It stands when asking fails.
func asked(a answer) answer {
	a.ask = true
	return a
}

var (
	notFoundPage = answer{status: 404, contentType: htmlType, page: true,
		body: `<!DOCTYPE html><html lang="en"><title>Page not found</title><h1>Page not found</h1></html>` + "\n"}
	signIn = htmlAnswer(http.StatusFound, "")
)

// needsSession reports whether this answer to visitors is a plain Django view's, to which tokens mean nothing.
func (a answer) needsSession() bool { return a.contentType == htmlType }

// earlyAnswer ends judging with what the LMS says before it looks at the course.
type earlyAnswer struct {
	answer answer
	text   string // for {key}
}

func (e earlyAnswer) Error() string { return "answered " + strconv.Itoa(e.answer.status) }

// isAnswer tells a request that was turned away from a failure of ours.
func isAnswer(err error) bool {
	_, early := errors.AsType[earlyAnswer](err)
	_, refused := errors.AsType[*refusal](err)
	return early || refused
}

// deny answers as if the course did not exist. Unknown courses are denied too, so the two cannot differ.
func (x *exchange) deny(out *http.Request, q question, visitor bool) *http.Response {
	a := x.denial
	if visitor && x.visitor.status != 0 {
		a = x.visitor
	} else if q.course.Key == "" && x.unparsable.status != 0 {
		a = x.unparsable
	}
	if a.ask {
		if resp := x.askAboutAbsent(out, q); resp != nil {
			return resp
		}
	}
	if a.page {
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
	if out.Method != http.MethodGet && out.Method != http.MethodHead || !strings.Contains(x.course(text), absentRun) {
		return nil
	}
	target := &url.URL{Path: out.URL.Path, RawQuery: out.URL.RawQuery}
	if x.field == "" {
		target.Path = target.Path[:x.keyAt] + text + target.Path[x.keyAt+len(x.key):]
	} else {
		query := target.Query()
		query.Set(x.field, text)
		target.RawQuery = query.Encode()
	}
	// A run that parses holds nothing that HTML or JSON would have to escape.
	resp := x.borrow(out, target, strings.NewReplacer(absentRun, run), strings.NewReplacer(absentRun, url.PathEscape(run)))
	if resp == nil || resp.StatusCode < 300 && resp.StatusCode != x.denial.status || resp.StatusCode >= 500 {
		return nil
	}
	return resp
}

// borrow fetches another address with the judged credentials, to serve as a denial. It returns nil on failure.
func (x *exchange) borrow(out *http.Request, target *url.URL, inBody, inLocation *strings.Replacer) *http.Response {
	defer x.wait(time.Now())
	ctx, cancel := context.WithTimeout(out.Context(), x.cfg.LMS.ProbeTimeout)
	defer cancel()
	req := x.ownRequest(ctx, http.MethodGet, target, out.Header.Clone())
	for _, name := range []string{"Accept-Encoding", "Range", "If-Range", "If-None-Match", "If-Modified-Since", "If-Match", "If-Unmodified-Since", "Content-Type", "Content-Encoding", "Expect"} {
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

// ownRequest is a request of the gateway's to the LMS, on the site that the caller addressed.
func (x *exchange) ownRequest(ctx context.Context, method string, target *url.URL, h http.Header) *http.Request {
	target.Scheme, target.Host = x.lms.Scheme, x.lms.Host
	return (&http.Request{Method: method, URL: target, Host: x.site.Host, Header: h}).WithContext(ctx)
}

// reply gives a written answer.
func (x *exchange) reply(out *http.Request, a answer, key string) *http.Response {
	h := http.Header{}
	if a.contentType != "" {
		h.Set("Content-Type", a.contentType)
	}
	switch a.status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", cmp.Or(a.challenge, challenge))
	case http.StatusFound: // login_required
		h.Set("Location", "/login?next="+strings.ReplaceAll(url.QueryEscape(out.URL.RequestURI()), "%2F", "/"))
	}
	x.ownHeaders(h, true)
	body := strings.ReplaceAll(a.body, "{path}", inJSON(clip(out.URL.Path)))
	return response(out, a.status, h, strings.ReplaceAll(body, "{key}", inJSON(clip(key))))
}

func inJSON(s string) string {
	quoted, _ := json.Marshal(s)
	return string(quoted[1 : len(quoted)-1])
}

func response(out *http.Request, status int, h http.Header, body string) *http.Response {
	h.Set("Content-Length", strconv.Itoa(len(body)))
	return &http.Response{StatusCode: status, Header: h, Body: io.NopCloser(strings.NewReader(body)), ContentLength: int64(len(body)), Request: out}
}
