package proxy

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/server"
)

const (
	formType = "application/x-www-form-urlencoded"
	// maxFields bounds the fields of a form and of one JSON object.
	maxFields = 10_000
)

// extendsASCII matches the charsets in which ASCII text reads as in UTF-8. Java's clients name the first by default.
var extendsASCII = regexp.MustCompile(`^(?:iso[-_]?8859[-_]\d+|latin-?\d|(?:windows-|cp)125\d|ascii)$`)

// fields are a request's query and body. The LMS gets them written anew, so it reads what was judged,
// whatever its parsers' quirks. The zero value stands for a request that was not read.
type fields struct {
	query url.Values
	form  url.Values // nil unless the body is a form, multipart or not
	json  []byte     // nil unless the body is JSON; see canonicalJSON
}

// readFields reads a request's query, and its body up to limit bytes. The body can then be read again.
func readFields(r *http.Request, limit int64) (f fields, err error) {
	f.query = parseQuery(r.URL.RawQuery)
	var mediaType string
	var params map[string]string
	if header := strings.Join(r.Header["Content-Type"], ","); header != "" {
		if mediaType, params, err = mime.ParseMediaType(header); err != nil {
			return f, badRequest("body", "Content-Type cannot be read.")
		}
	}
	// Django decodes even the query in the charset that Content-Type names.
	charset := strings.ToLower(cmp.Or(params["charset"], "utf-8"))
	onlyASCII := !slices.Contains([]string{"utf-8", "utf8", "us-ascii"}, charset)
	if onlyASCII && (!extendsASCII.MatchString(charset) || !isASCII(r.URL.RawQuery)) {
		return f, errCharset
	}
	if r.Body == nil || strings.EqualFold(r.Method, http.MethodGet) || strings.EqualFold(r.Method, http.MethodHead) {
		return f, nil
	}
	if slices.ContainsFunc(r.Header["Content-Encoding"], func(e string) bool { return e != "" && !strings.EqualFold(e, "identity") }) {
		return f, &refusal{http.StatusUnsupportedMediaType, "body", "Content-Encoding is not supported here."}
	}
	body, err := peekBody(r, limit)
	if err != nil || len(body) == 0 {
		return f, err
	}
	release, err := server.Parsing.Reserve(r.Context(), int64(len(body)))
	if err != nil {
		return f, errNoRoom
	}
	defer release()
	if onlyASCII && !isASCII(string(body)) {
		return f, errCharset
	}
	switch mediaType {
	case formType:
		if bytes.Count(body, []byte("&")) >= maxFields {
			return f, errManyFields
		}
		f.form = parseQuery(string(body))
	case "multipart/form-data":
		f.form, err = parseMultipart(body, params["boundary"])
	case route.JSON, "*/*", "application/*": // REST framework takes all three as JSON
		f.json, err = canonicalJSON(body)
	default:
		err = &refusal{http.StatusUnsupportedMediaType, "body", "Content-Type must be that of a form or of JSON."}
	}
	return f, err
}

// isASCII looks behind percent signs too.
func isASCII(s string) bool {
	return !strings.ContainsFunc(unescape(s), func(r rune) bool { return r > unicode.MaxASCII })
}

func peekBody(r *http.Request, limit int64) (body []byte, err error) {
	if r.ContentLength <= limit {
		body, err = server.ReadHeld(r.Context(), r.Body, limit+1)
		r.Body = struct {
			io.Reader
			io.Closer
		}{io.MultiReader(bytes.NewReader(body), r.Body), r.Body}
	}
	if err != nil {
		return nil, errBody
	}
	if max(r.ContentLength, int64(len(body))) > limit {
		return nil, &refusal{http.StatusRequestEntityTooLarge, "too_large", fmt.Sprintf("The body is larger than %d bytes.", limit)}
	}
	return body, nil
}

// parseQuery reads pairs as Django does: a semicolon and a bad escape are plain text.
func parseQuery(query string) url.Values {
	values := url.Values{}
	for pair := range strings.SplitSeq(query, "&") {
		if name, value, _ := strings.Cut(pair, "="); pair != "" {
			values.Add(unescape(name), unescape(value))
		}
	}
	return values
}

func unescape(s string) string {
	text := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '+' {
			c = ' '
		} else if c == '%' && i+2 < len(s) {
			if b, err := hex.DecodeString(s[i+1 : i+3]); err == nil {
				c, i = b[0], i+2
			}
		}
		text = append(text, c)
	}
	return string(text)
}

func parseMultipart(body []byte, boundary string) (url.Values, error) {
	malformed := badRequest("body", "The multipart body is malformed.")
	values := url.Values{}
	parts := multipart.NewReader(bytes.NewReader(body), boundary)
	for range maxFields + 1 {
		part, err := parts.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a body that was cut off
			if _, rest, _ := bytes.Cut(body, []byte("\n--"+boundary+"--")); len(bytes.TrimSpace(rest)) > 0 {
				return nil, badRequest("body", "The multipart body goes on after its closing boundary.") // Django would read on
			}
			return values, nil
		}
		if err != nil {
			return nil, malformed
		}
		_, params, err := mime.ParseMediaType(part.Header.Get("Content-Disposition"))
		value, readErr := io.ReadAll(part)
		switch encoding := strings.ToLower(part.Header.Get("Content-Transfer-Encoding")); {
		case err != nil || readErr != nil:
			return nil, malformed
		case !slices.Contains([]string{"", "7bit", "8bit", "binary"}, encoding):
			return nil, badRequest("body", "Content-Transfer-Encoding is not supported here.")
		case params["filename"] != "":
			return nil, badRequest("body", "Files cannot be uploaded here.")
		}
		values.Add(strings.TrimSpace(params["name"]), string(value))
	}
	return nil, errManyFields
}

func conflict(name string) error {
	return badRequest("conflict", fmt.Sprintf("The request gives conflicting values for %.40q.", name))
}

// body returns the fields without the query.
func (f fields) body() fields { return fields{form: f.form, json: f.json} }

// one returns the only value that a request gives for a field, wherever it stands.
func (f fields) one(name string) (value string, found bool, err error) {
	values := slices.Concat(f.query[name], f.form[name])
	v := gjson.ParseBytes(f.json)
	for step := range strings.SplitSeq(name, ".") {
		if !v.IsObject() {
			v = gjson.Result{}
		}
		v = v.Get(gjson.Escape(step))
	}
	if v.Type == gjson.String {
		values = append(values, v.Str)
	} else if v.Type != gjson.Null {
		return "", false, badRequest("body", fmt.Sprintf("%q must be a string.", name))
	}
	if values = slices.Compact(values); len(values) > 1 {
		return "", false, conflict(name)
	} else if len(values) == 0 {
		return "", false, nil
	}
	return values[0], true, nil
}

// flag returns the type of a field of a JSON body, which is gjson.Null if there is none.
func (f fields) flag(name string) gjson.Type { return gjson.GetBytes(f.json, name).Type }

// formBytes is about the memory that the form takes.
func (f fields) formBytes() (n int) {
	for name, values := range f.form {
		for _, value := range values {
			n += 64 + len(name) + len(value)
		}
	}
	return n
}

// rebuild writes the fields into a request, in place of its query and body.
func (f fields) rebuild(r *http.Request) {
	if f.query == nil {
		return
	}
	r.URL.RawQuery = f.query.Encode()
	for _, name := range []string{"Content-Type", "Content-Length", "Content-Encoding", "Expect"} {
		delete(r.Header, name)
	}
	body := f.json
	if f.json != nil {
		r.Header.Set("Content-Type", route.JSON)
	} else if f.form != nil {
		body = []byte(f.form.Encode())
		r.Header.Set("Content-Type", formType)
	}
	server.Hold(r.Context(), len(body)+f.formBytes())
	// Django reads a chunked body as empty, so the length is always given.
	r.Body, r.GetBody, r.ContentLength, r.TransferEncoding, r.Trailer = nil, nil, int64(len(body)), nil, nil
	if len(body) > 0 {
		r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
		r.Body, _ = r.GetBody()
	}
}
