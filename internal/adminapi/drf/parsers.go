// Package drf reads requests as Django REST framework 3.14 and Python do, since scripts that were written
// for Appsembler's plugin may rely on their habits. It gives manage typed values.
package drf

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"course-access-gateway/internal/manage"
)

// The limits on a body. MaxFields holds for a query too.
const (
	maxBody   = 1 << 20
	maxDepth  = 32
	MaxFields = 1000
)

var (
	ErrTooManyFields = Refuse(http.StatusBadRequest, "A query or form may have at most %d fields.", MaxFields)

	percentEscape = regexp.MustCompile(`%[0-9a-fA-F]{2}`)
	// jsonEscape matches a surrogate pair, or else half of one (captured), or else any other escape.
	jsonEscape = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|\\u(d[89a-f]..)|\\.`)
)

// Refusal is an error whose answer is {"detail": ...}.
type Refusal struct {
	Status int
	Detail string
}

func (r *Refusal) Error() string { return r.Detail }

// Refuse returns a *Refusal.
func Refuse(status int, format string, args ...any) error {
	return &Refusal{status, fmt.Sprintf(format, args...)}
}

// ReadBody reads a JSON, form or multipart body. An empty one has no fields, whatever its type.
func ReadBody(w http.ResponseWriter, r *http.Request) (Body, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); err != nil && !tooLarge {
		err = Refuse(http.StatusBadRequest, "The body was cut off.")
	}
	if err != nil || len(body) == 0 {
		return Body{}, err
	}
	contentType := r.Header.Get("Content-Type")
	mediaType, params, _ := mime.ParseMediaType(contentType) // it gives the type even if a parameter is malformed
	// Like Django, read an unknown charset as UTF-8. Only Python writes latin1 with a hyphen.
	charset, _ := htmlindex.Get(strings.Replace(strings.ToLower(params["charset"]), "latin-", "latin", 1))
	switch mediaType {
	case "application/json", "application/*", "*/*":
		return parseJSON(body, charset)
	case "application/x-www-form-urlencoded":
		form, err := parseQuery(string(body), charset)
		fields := Body{}
		for name, values := range form {
			fields[name] = values
		}
		return fields, err
	case "multipart/form-data":
		return parseMultipart(body, params["boundary"], charset)
	}
	return nil, Refuse(http.StatusUnsupportedMediaType, `Unsupported media type "%s" in request.`, contentType)
}

// decode returns text in a charset (nil: UTF-8) as UTF-8, with U+FFFD for what is not valid.
func decode(text string, charset encoding.Encoding) string {
	if charset == nil {
		charset = unicode.UTF8
	}
	decoded, _ := charset.NewDecoder().String(text) // decoders replace rather than fail
	return decoded
}

// parseQuery reads a query or a form as Django's QueryDict does. Unlike url.ParseQuery it drops no pair:
// a semicolon and a stray percent sign are text.
func parseQuery(query string, charset encoding.Encoding) (url.Values, error) {
	if strings.Count(query, "&") >= MaxFields {
		return nil, ErrTooManyFields
	}
	if charset == nil && !utf8.ValidString(query) {
		query = decode(query, charmap.ISO8859_1)
	}
	unescape := func(s string) string {
		return decode(percentEscape.ReplaceAllStringFunc(strings.ReplaceAll(s, "+", " "), func(escape string) string {
			b, _ := hex.DecodeString(escape[1:])
			return string(b)
		}), charset)
	}
	values := url.Values{}
	for pair := range strings.SplitSeq(query, "&") {
		if name, value, _ := strings.Cut(pair, "="); pair != "" {
			values.Add(unescape(name), unescape(value))
		}
	}
	return values, nil
}

func parseMultipart(body []byte, boundary string, charset encoding.Encoding) (Body, error) {
	if boundary == "" {
		return nil, Refuse(http.StatusBadRequest, "Multipart form parse error - Invalid boundary in multipart: None")
	}
	fields, parts := Body{}, multipart.NewReader(bytes.NewReader(body), boundary)
	for range MaxFields + 1 {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF means that the body was cut off
			return fields, nil
		}
		var value []byte
		if err == nil {
			value, err = io.ReadAll(part)
		}
		if err != nil {
			return nil, Refuse(http.StatusBadRequest, "Multipart form parse error - %v", err)
		}
		earlier, _ := fields[part.FormName()].([]string)
		fields[part.FormName()] = append(earlier, decode(string(value), charset))
		if part.FileName() != "" { // no field takes a file, as none takes an object
			fields[part.FormName()] = map[string]any{"filename": part.FileName()}
		}
	}
	return nil, ErrTooManyFields
}

func parseJSON(body []byte, charset encoding.Encoding) (Body, error) {
	if charset != nil && charset != unicode.UTF8 {
		body = []byte(decode(string(body), charset))
	}
	var raw json.RawMessage
	err := json.Unmarshal(body, &raw) // unlike a Decoder, it refuses what follows the value
	if err == nil && !utf8.Valid(body) {
		err = errors.New("the body is not UTF-8")
	}
	var value any
	if err == nil {
		decoder := json.NewDecoder(bytes.NewReader(raw))
		decoder.UseNumber()
		err = decoder.Decode(&value)
	}
	if err == nil && depth(value) > maxDepth {
		err = fmt.Errorf("nested more than %d deep", maxDepth)
	}
	if err != nil {
		return nil, Refuse(http.StatusBadRequest, "JSON parse error - %v", err)
	}
	kind := "int"
	switch v := value.(type) {
	case map[string]any:
		keepSurrogates(v, raw)
		return v, nil
	case nil:
		return nil, manage.Invalid{manage.NonField: {manage.Msg("No data provided")}}
	case []any:
		kind = "list"
	case string:
		kind = "str"
	case bool:
		kind = "bool"
	case json.Number:
		if strings.ContainsAny(string(v), ".eE") {
			kind = "float"
		}
	}
	return nil, manage.Invalid{manage.NonField: {manage.Msg("Invalid data. Expected a dictionary, but got %s.", kind)}}
}

func depth(value any) int {
	deepest := 0
	switch v := value.(type) {
	case map[string]any:
		for _, item := range v {
			deepest = max(deepest, depth(item))
		}
	case []any:
		for _, item := range v {
			deepest = max(deepest, depth(item))
		}
	default:
		return 0
	}
	return deepest + 1
}

// keepSurrogates marks the strings in which encoding/json put U+FFFD for half of a surrogate pair, so that
// they are refused rather than stored changed.
func keepSurrogates(fields map[string]any, body []byte) {
	var raw map[string]json.RawMessage
	_ = json.Unmarshal(body, &raw) // it has been decoded once already
	for name, value := range fields {
		text, _ := value.(string)
		if !strings.ContainsRune(text, utf8.RuneError) {
			continue
		}
		for _, escape := range jsonEscape.FindAllSubmatch(raw[name], -1) {
			if half, err := strconv.ParseUint(string(escape[1]), 16, 16); err == nil {
				encoded := []byte{0xed, 0x80 | byte(half>>6&0x3f), 0x80 | byte(half&0x3f)}
				fields[name] = strings.Replace(text, "\uFFFD", string(encoded), 1)
				break
			}
		}
	}
}
