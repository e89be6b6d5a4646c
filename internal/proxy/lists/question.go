package lists

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"course-access-gateway/internal/proxy/route"
)

// languageCookie is the LMS's LANGUAGE_COOKIE_NAME. Dates in the course list follow it.
const languageCookie = "openedx-language-preference"

// visitorHeaders are all that is sent of a caller's headers when the answer is to be shared.
var visitorHeaders = []string{
	"Accept", "Accept-Encoding", "Accept-Language", "Content-Type", "Origin", "Referer", "User-Agent", "X-Csrftoken",
	"X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Port", "X-Forwarded-Proto", "X-Request-Id", "X-Requested-With",
}

// question is a request to the LMS. Its methods return changed copies.
type question struct {
	method    string
	header    http.Header
	query     url.Values
	form      url.Values                 // the body, unless it is
	object    map[string]json.RawMessage // a JSON object, or
	opaque    []byte                     // something else, which is sent as it came
	anonymous bool                       // carries no credentials, so its answer may be shared
}

// ownQuestion returns the caller's request, changed only so that the answer is whole and readable.
func ownQuestion(out *http.Request) (question, error) {
	q := question{method: out.Method, header: out.Header.Clone(), query: out.URL.Query(), form: url.Values{}}
	if q.method == http.MethodHead {
		q.method = http.MethodGet
	}
	for _, name := range []string{"Range", "If-Range", "If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since", "Expect"} {
		q.header.Del(name)
	}
	q.header.Set("Accept-Encoding", "identity")
	if q.method == http.MethodGet || out.GetBody == nil {
		return q, nil
	}
	reader, err := out.GetBody()
	if err != nil {
		return q, fmt.Errorf("read the request: %w", err)
	}
	defer func() { _ = reader.Close() }()
	body, err := io.ReadAll(reader)
	if err != nil {
		return q, fmt.Errorf("read the request: %w", err)
	}
	switch {
	case len(body) == 0:
	case strings.HasPrefix(strings.ToLower(q.header.Get("Content-Type")), formType):
		q.form, err = url.ParseQuery(string(body))
	case json.Unmarshal(body, &q.object) != nil || q.object == nil:
		q.object, q.opaque = nil, body
	}
	return q, err
}

const formType = "application/x-www-form-urlencoded"

// asVisitor returns q without credentials. A CSRF token is none, and the searches need one.
func (q question) asVisitor() question {
	header := http.Header{}
	for _, name := range visitorHeaders {
		if values := q.header[name]; values != nil {
			header[name] = values
		}
	}
	var kept []string
	for name, value := range cookies(q.header) {
		if name == languageCookie || strings.Contains(strings.ToLower(name), "csrf") {
			kept = append(kept, name+"="+value)
		}
	}
	if kept != nil {
		header.Set("Cookie", strings.Join(kept, "; "))
	}
	q.header, q.anonymous = header, true
	return q
}

func cookies(header http.Header) map[string]string {
	all := map[string]string{}
	for pair := range strings.SplitSeq(strings.Join(header["Cookie"], ";"), ";") {
		if name, value, ok := strings.Cut(strings.TrimSpace(pair), "="); ok {
			all[name] = value
		}
	}
	return all
}

// values returns a field from where the LMS reads it: the query of a GET, else the body.
func (q question) values(name string) []string {
	if q.method == http.MethodGet {
		return q.query[name]
	}
	if raw, ok := q.object[name]; ok {
		var text string
		if json.Unmarshal(raw, &text) != nil {
			text = string(raw)
		}
		return []string{text}
	}
	return q.form[name]
}

func (q question) field(name string) string { return last(q.values(name)) }
func (q question) has(name string) bool     { return len(q.values(name)) > 0 }

// with sets a field where the LMS reads it, or removes it if there are no values.
func (q question) with(name string, values ...string) question {
	switch {
	case q.method == http.MethodGet:
		q.query = replaced(q.query, name, values...)
	case q.object == nil:
		q.form = replaced(q.form, name, values...)
	default:
		q.object = maps.Clone(q.object)
		delete(q.object, name)
		if len(values) > 0 {
			q.object[name], _ = json.Marshal(values) // strings always encode
		}
	}
	return q
}

func replaced(fields url.Values, name string, values ...string) url.Values {
	fields = maps.Clone(fields)
	if fields[name] = values; len(values) == 0 {
		delete(fields, name)
	}
	return fields
}

func last(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[len(values)-1]
}

// unescapeSeparators saves four bytes for each course key in a URL.
var unescapeSeparators = strings.NewReplacer("%3A", ":", "%2C", ",")

func (q question) rawQuery() string { return unescapeSeparators.Replace(q.query.Encode()) }

func (q question) body() []byte {
	switch {
	case q.opaque != nil:
		return q.opaque
	case q.object != nil:
		body, _ := json.Marshal(q.object) // it was decoded from JSON
		return body
	}
	return []byte(q.form.Encode())
}

// cacheKey covers all that the answer to q depends on, and the walk that it is a part of.
func (f *fetch) cacheKey(q question, walk uint64) string {
	h := q.header
	parts := []string{
		string(f.kind), q.method, f.out.Host, h.Get("X-Forwarded-Host"), h.Get("X-Forwarded-Proto"), h.Get("X-Forwarded-Port"),
		f.out.URL.Path, q.rawQuery(), strconv.FormatUint(walk, 10),
	}
	if q.method != http.MethodGet {
		parts = append(parts, string(q.with("csrfmiddlewaretoken").body()))
	}
	if !q.anonymous {
		parts = append(parts, strconv.FormatInt(f.userID, 10))
	}
	// A search is put to the LMS as it came, too. The course list is not, so a kept page also stands for
	// the LMS's consent and its CORS headers.
	if f.kind == route.CourseList {
		parts = append(parts, h.Get("Origin"), h.Get("Accept"), h.Get("Accept-Language"), cookies(h)[languageCookie], h.Get("Content-Type"))
		if !q.anonymous && q.method != http.MethodGet {
			parts = append(parts, h.Get("Authorization"), strings.Join(h["Cookie"], ";"), h.Get("X-Csrftoken"), h.Get("Referer"), q.field("csrfmiddlewaretoken"))
		}
	}
	sum := sha256.New()
	for _, part := range parts {
		_, _ = io.WriteString(sum, strconv.Itoa(len(part))+":"+part)
	}
	return string(sum.Sum(nil))
}
