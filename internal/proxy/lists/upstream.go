package lists

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/server"
)

// maxAnswer bounds one answer of the LMS, once decompressed. It holds a page of 10,000 cards.
const maxAnswer = 32 << 20

// answer is a whole response, not compressed.
type answer struct {
	status int
	header http.Header
	body   string
}

// refusal is an error or a redirect of the LMS. It is passed on to the caller.
type refusal struct{ answer }

func (r *refusal) Error() string { return "the LMS answered " + strconv.Itoa(r.status) }

// ask puts q to the LMS, and keeps for the caller the cookies that it sets.
func (f *fetch) ask(ctx context.Context, q question) (answer, error) {
	a, set, err := f.send(ctx, q)
	f.keepCookies(q, set)
	return a, err
}

// send returns the LMS's 200, or a refusal, and apart from either the cookies that it set.
// For a list with pages it changes nothing in f, as it may outlive the request.
func (f *fetch) send(ctx context.Context, q question) (a answer, setCookie []string, err error) {
	leave, err := f.enter(ctx, f.lanes[f.kind].pages)
	if err != nil {
		return answer{}, nil, err
	}
	defer leave()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	f.requests.WithLabelValues(string(f.kind)).Inc()
	resp, err := f.opts.Transport.RoundTrip(f.request(ctx, q))
	if err != nil {
		return answer{}, nil, err
	}
	defer func() { _ = resp.Body.Close() }()
	if f.kind == route.Cards { // many are asked for at once, and each may be large
		release, err := server.Filtering.Reserve(ctx, pageBytes(resp))
		if err != nil {
			return answer{}, nil, fmt.Errorf("%w: %w", ErrNoVerdict, err)
		}
		f.release = release
	}
	stalled := time.AfterFunc(f.opts.MaxWait, cancel)
	body, err := readBody(resp)
	if !stalled.Stop() && err != nil {
		err = context.DeadlineExceeded
	}
	if err != nil {
		return answer{}, nil, fmt.Errorf("read the LMS's answer: %w", err)
	}

	setCookie = resp.Header["Set-Cookie"]
	for _, name := range []string{"Set-Cookie", "Content-Encoding", "Date"} {
		resp.Header.Del(name)
	}
	a = answer{status: resp.StatusCode, header: resp.Header, body: body}
	switch {
	case a.status >= http.StatusMultipleChoices:
		return answer{}, setCookie, &refusal{a}
	case a.status != http.StatusOK:
		return answer{}, nil, fmt.Errorf("the LMS answered %d, which cannot be filtered", a.status)
	}
	return a, setCookie, nil
}

// pageBytes guesses at a length that the LMS does not give.
func pageBytes(resp *http.Response) int64 {
	if resp.ContentLength < 0 || resp.Header["Content-Encoding"] != nil {
		return 1 << 20
	}
	return resp.ContentLength
}

func (f *fetch) request(ctx context.Context, q question) *http.Request {
	target := *f.out.URL
	target.RawQuery = q.rawQuery()
	req := &http.Request{Method: q.method, URL: &target, Host: f.out.Host, Header: q.header.Clone()}
	if body := q.body(); len(body) > 0 {
		if q.object == nil && q.opaque == nil {
			req.Header.Set("Content-Type", formType)
		}
		req.Body, req.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	}
	return req.WithContext(ctx)
}

func readBody(resp *http.Response) (string, error) {
	var reader io.Reader = resp.Body
	var err error
	switch encoding := strings.ToLower(strings.Join(resp.Header["Content-Encoding"], ",")); encoding {
	case "", "identity":
	case "gzip", "x-gzip":
		reader, err = gzip.NewReader(reader)
	case "deflate":
		reader, err = zlib.NewReader(reader)
	default:
		err = fmt.Errorf("it is in the encoding %q, which was not asked for", encoding)
	}
	if err != nil {
		return "", err
	}
	var body strings.Builder
	body.Grow(int(min(max(resp.ContentLength, 0), maxAnswer)))
	if _, err := io.Copy(&body, io.LimitReader(reader, maxAnswer+1)); err != nil {
		return "", err
	}
	if body.Len() > maxAnswer {
		return "", fmt.Errorf("it is larger than %d MiB", maxAnswer>>20)
	}
	return body.String(), nil
}

// keepCookies takes the cookies set in answer to this caller's question. If their own cookies were
// withheld, the LMS took them for a newcomer, and must not replace those: it would sign them out.
func (f *fetch) keepCookies(q question, set []string) {
	for _, cookie := range set {
		name, _, _ := strings.Cut(cookie, "=")
		if _, had := cookies(f.out.Header)[name]; q.anonymous && (had || f.userID != 0) {
			continue
		}
		if !slices.Contains(f.cookies, cookie) {
			f.cookies = append(f.cookies, cookie)
		}
	}
}

// respond returns a as a response whose headers describe its body.
func (f *fetch) respond(a answer) *http.Response {
	header := a.header.Clone()
	for _, name := range []string{"ETag", "Last-Modified", "Accept-Ranges", "Content-MD5", "Content-Digest", "Repr-Digest", "Digest"} {
		header.Del(name)
	}
	forbidStoring(header)
	header.Set("Content-Length", strconv.Itoa(len(a.body)))
	server.Hold(f.out.Context(), len(a.body))
	if f.cookies != nil {
		header["Set-Cookie"] = f.cookies
	}
	resp := &http.Response{
		StatusCode: a.status, Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1, Request: f.out,
		Header: header, ContentLength: int64(len(a.body)), Body: http.NoBody,
	}
	if f.out.Method != http.MethodHead {
		resp.Body = io.NopCloser(strings.NewReader(a.body))
	}
	return resp
}

func forbidStoring(header http.Header) {
	for name := range header {
		// CDN-Cache-Control and its vendors' forms, Surrogate-Control and X-Accel-Expires outrank Cache-Control.
		if strings.HasSuffix(name, "-Cache-Control") || slices.Contains([]string{"Surrogate-Control", "X-Accel-Expires", "Expires", "Age"}, name) {
			delete(header, name)
		}
	}
	header.Set("Cache-Control", "private, no-store")
}
