package harness

import (
	"bufio"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

var client = &http.Client{
	Transport:     &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 64},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	Timeout:       Patience,
}

// Request is one HTTP request. An empty Method is GET, and an empty Host the URL's.
type Request struct {
	Method, URL, Host string
	Header            http.Header
	ContentType, Body string
}

// Response is a whole answer.
type Response struct {
	Status int
	Header http.Header
	Body   string
}

// Try sends a request. It follows no redirect and keeps no cookie.
func Try(r Request) (Response, error) {
	req, err := http.NewRequest(r.Method, r.URL, strings.NewReader(r.Body))
	if err != nil {
		return Response{}, err
	}
	if r.Header != nil {
		req.Header = r.Header.Clone()
	}
	if r.ContentType != "" {
		req.Header.Set("Content-Type", r.ContentType)
	}
	if r.Host != "" {
		req.Host = r.Host
	}
	return read(client.Do(req)) //nolint:bodyclose // read closes it
}

// Do is Try for a request that must get an answer.
func Do(t testing.TB, r Request) Response {
	t.Helper()
	resp, err := Try(r)
	Must(t, err)
	return resp
}

// Raw sends bytes to a server as they are, which no HTTP client would, and reads one answer.
func Raw(t testing.TB, url, request string) Response {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(url, "http://"))
	Must(t, err)
	defer func() { _ = conn.Close() }()
	Must(t, conn.SetDeadline(time.Now().Add(Patience)))
	_, _ = io.WriteString(conn, request) // a server may answer before it has read it all
	method, _, _ := strings.Cut(request, " ")
	resp, err := read(http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: method})) //nolint:bodyclose // read closes it
	Must(t, err)
	return resp
}

func read(resp *http.Response, err error) (Response, error) {
	if err != nil {
		return Response{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(resp.Body)
	return Response{Status: resp.StatusCode, Header: resp.Header, Body: string(body)}, err
}

// JSON decodes the body into v.
func (r Response) JSON(t testing.TB, v any) {
	t.Helper()
	if err := json.Unmarshal([]byte(r.Body), v); err != nil {
		t.Fatalf("answer %d is not the JSON wanted: %v\n%.500s", r.Status, err, r.Body)
	}
}

// FreeAddress returns a loopback address on which nothing listens.
func FreeAddress(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	Must(t, l.Close())
	return l.Addr().String()
}
