package lms

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"mime"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/ianaindex"
)

// fields is Django's QueryDict.
type fields map[string][]string

// get returns the last value.
func (f fields) get(name string) string {
	if v := f[name]; len(v) > 0 {
		return v[len(v)-1]
	}
	return ""
}

// call is one request as Django reads it, and what becomes of it.
type call struct {
	*LMS
	r            *http.Request
	body         []byte
	method, path string
	mediaType    string
	query, form  fields
	cookies      map[string]string

	route   *route
	args    map[string]string // from the route's pattern
	data    map[string]any    // request.data of REST framework
	session *account
	caller  *account
	reached *course
	header  http.Header // of the answer
}

func newCall(l *LMS, r *http.Request, body []byte) *call {
	target := r.RequestURI
	if !strings.HasPrefix(target, "/") {
		target = r.URL.RequestURI() // a request made in this process
	}
	target, _, _ = strings.Cut(target, "#")
	path, query, _ := strings.Cut(target, "?")
	c := &call{
		LMS: l, r: r, body: body, method: strings.ToUpper(r.Method), path: resolveDots(unquote(path)),
		cookies: parseCookies(strings.Join(r.Header.Values("Cookie"), "; ")), header: http.Header{},
	}
	if r.ContentLength < 0 {
		c.body = nil // uWSGI gives Django no chunked body
	}
	mediaType, params := parseHeader(c.meta("Content-Type"))
	c.mediaType = mediaType
	decode := decoder(params["charset"])
	c.query = parseQuery(query, decode)
	switch {
	case c.method != http.MethodPost:
	case mediaType == "application/x-www-form-urlencoded":
		c.form = parseQuery(decode(string(c.body)), decode)
	case mediaType == "multipart/form-data":
		c.form = parseMultipart(c.body, params["boundary"], decode)
	}
	return c
}

// meta is request.META: repeated headers are joined, and an underscore is as good as a hyphen.
func (c *call) meta(name string) string {
	values := c.r.Header.Values(name)
	if len(values) == 0 {
		values = c.r.Header.Values(strings.ReplaceAll(name, "-", "_"))
	}
	return strings.Join(values, ", ")
}

func (c *call) secure() bool { return c.meta("X-Forwarded-Proto") == "https" }

// origin is where the client thinks the LMS is.
func (c *call) origin() string {
	if c.secure() {
		return "https://" + c.r.Host
	}
	return "http://" + c.r.Host
}

// address is what REST framework's throttles count an anonymous caller by.
func (c *call) address() string {
	host, _, _ := net.SplitHostPort(c.r.RemoteAddr)
	return cmp.Or(strings.ReplaceAll(c.meta("X-Forwarded-For"), " ", ""), host)
}

// readData fills c.data, or returns REST framework's refusal.
func (c *call) readData() *reply {
	c.data = map[string]any{}
	switch {
	case len(c.body) == 0:
	case c.form != nil:
		for name := range c.form {
			c.data[name] = c.form.get(name)
		}
	case c.mediaType == "application/json" || c.mediaType == "application/*" || c.mediaType == "*/*":
		_, params := parseHeader(c.meta("Content-Type"))
		var value any
		if err := json.Unmarshal([]byte(decoder(params["charset"])(string(c.body))), &value); err != nil {
			return c.apiError(400, "JSON parse error - "+err.Error())
		}
		var ok bool
		if c.data, ok = value.(map[string]any); !ok {
			return c.crash()
		}
	default:
		return c.apiError(415, `Unsupported media type "`+c.meta("Content-Type")+`" in request.`)
	}
	return nil
}

// text returns a field of c.data, if it is a string.
func (c *call) text(name string) string {
	s, _ := c.data[name].(string)
	return s
}

// resolveDots removes "." and ".." segments from a decoded path, as uWSGI does.
func resolveDots(path string) string {
	if !strings.Contains(path, "/.") {
		return path
	}
	segments := strings.Split(path, "/")
	var kept []string
	for i, s := range segments {
		if s == ".." && len(kept) > 1 {
			kept = kept[:len(kept)-1]
		}
		if s != "." && s != ".." {
			kept = append(kept, s)
		} else if i == len(segments)-1 {
			kept = append(kept, "")
		}
	}
	return strings.Join(kept, "/")
}

var (
	percentEscape = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
	cookieEscape  = regexp.MustCompile(`\\(?:[0-3][0-7]{2}|.)`)
)

// unquote keeps a bad escape as text.
func unquote(s string) string {
	if !strings.Contains(s, "%") {
		return s
	}
	return percentEscape.ReplaceAllStringFunc(s, func(escape string) string {
		b, _ := strconv.ParseUint(escape[1:], 16, 8)
		return string([]byte{byte(b)})
	})
}

// decoder reads text in a charset. An unknown one is ignored.
func decoder(charset string) func(string) string {
	if charset = strings.ToLower(charset); charset == "utf-16" {
		charset = "utf-16le" // Python's choice without a byte order mark
	}
	encoding, _ := ianaindex.IANA.Encoding(charset)
	return func(s string) string {
		if encoding != nil && charset != "utf-8" {
			s, _ = encoding.NewDecoder().String(s)
			s = strings.TrimPrefix(s, "\ufeff")
		}
		return strings.ToValidUTF8(s, "\ufffd")
	}
}

func parseQuery(query string, decode func(string) string) fields {
	read := func(s string) string {
		if s = strings.ReplaceAll(s, "+", " "); strings.Contains(s, "%") {
			return decode(unquote(s))
		}
		return s
	}
	f := fields{}
	for pair := range strings.SplitSeq(query, "&") {
		if name, value, _ := strings.Cut(pair, "="); pair != "" {
			name = read(name)
			f[name] = append(f[name], read(value))
		}
	}
	return f
}

// parseHeader splits a value from its parameters, and refuses nothing.
func parseHeader(line string) (string, map[string]string) {
	if value, params, err := mime.ParseMediaType(line); err == nil {
		return value, params
	}
	pieces, params := strings.Split(line, ";"), map[string]string{}
	for _, piece := range pieces[1:] {
		name, value, _ := strings.Cut(piece, "=")
		params[strings.ToLower(strings.TrimSpace(name))] = strings.Trim(strings.TrimSpace(value), `"`)
	}
	return strings.ToLower(strings.TrimSpace(pieces[0])), params
}

// parseMultipart is MultiPartParser, which reads whatever lies between boundaries, even after the last.
func parseMultipart(body []byte, boundary string, decode func(string) string) fields {
	f := fields{}
	for piece := range bytes.SplitSeq(body, []byte("--"+boundary)) {
		head, value, found := strings.Cut(string(piece), "\r\n\r\n")
		value = strings.TrimSuffix(strings.TrimSuffix(value, "\n"), "\r")
		var disposition map[string]string
		for line := range strings.SplitSeq(head, "\r\n") {
			switch name, rest, _ := strings.Cut(line, ":"); strings.ToLower(name) {
			case "content-disposition":
				_, disposition = parseHeader(rest)
			case "content-transfer-encoding":
				if raw, err := base64.StdEncoding.DecodeString(value); err == nil && strings.EqualFold(strings.TrimSpace(rest), "base64") {
					value = string(raw)
				}
			}
		}
		if name := strings.TrimSpace(disposition["name"]); found && name != "" && disposition["filename"] == "" {
			f[name] = append(f[name], decode(value))
		}
	}
	return f
}

// parseCookies is django.http.parse_cookie: the last of a name wins.
func parseCookies(header string) map[string]string {
	cookies := map[string]string{}
	for pair := range strings.SplitSeq(header, ";") {
		name, value, _ := strings.Cut(pair, "=")
		if value = strings.TrimSpace(value); len(value) > 1 && value[0] == '"' && value[len(value)-1] == '"' {
			value = cookieEscape.ReplaceAllStringFunc(value[1:len(value)-1], func(escape string) string {
				if code, err := strconv.ParseUint(escape[1:], 8, 8); err == nil && len(escape) == 4 {
					return string(rune(code))
				}
				return escape[1:]
			})
		}
		cookies[strings.TrimSpace(name)] = value
	}
	return cookies
}
