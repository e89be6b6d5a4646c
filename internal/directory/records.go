package directory

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxRecord bounds one record of a file, and so the memory that a file of any size needs.
const maxRecord = 1 << 20

var errRecordTooLarge = errors.New("a record is larger than 1 MiB")

// asUTF8 undoes a byte-order mark, UTF-16 and UTF-32. JSON begins with ASCII, so zero bytes tell them apart without a mark.
func asUTF8(r io.Reader) io.Reader {
	in := bufio.NewReaderSize(r, 64<<10)
	head, _ := in.Peek(4) // a failure shows again on the next read
	var enc encoding.Encoding
	switch h := string(head); {
	case len(h) < 4:
	case h == "\xff\xfe\x00\x00" || h[1:] == "\x00\x00\x00":
		enc = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case h[:2] == "\x00\x00":
		enc = utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case h[:2] == "\xff\xfe" || h[1] == 0:
		enc = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case h[:2] == "\xfe\xff" || h[0] == 0:
		enc = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	if enc != nil {
		in = bufio.NewReader(enc.NewDecoder().Reader(in))
	}
	const mark = "\uFEFF"
	for head, _ = in.Peek(len(mark)); string(head) == mark; head, _ = in.Peek(len(mark)) {
		_, _ = in.Discard(len(mark))
	}
	return in
}

// metered fails once a record has used up its allowance, and counts lines for messages.
type metered struct {
	io.Reader
	left, lines int
}

func (m *metered) Read(p []byte) (int, error) {
	if m.left <= 0 {
		return 0, errRecordTooLarge
	}
	n, err := m.Reader.Read(p[:min(len(p), m.left)])
	m.left -= n
	m.lines += bytes.Count(p[:n], []byte{'\n'})
	return n, err
}

// eachRecord calls visit with each element of each list in a JSON object, in the file's order.
// Values that are not lists are skipped.
func eachRecord(r io.Reader, visit func(*record) error) error {
	in := &metered{Reader: asUTF8(r), left: maxRecord}
	dec := json.NewDecoder(in)
	where := "at its start"
	broken := func(err error) error {
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return fmt.Errorf("the file ends too soon, %s", where)
		}
		ahead, _ := io.ReadAll(dec.Buffered())
		line := 1 + in.lines - bytes.Count(bytes.TrimLeft(ahead, ", \t\r\n"), []byte{'\n'})
		return fmt.Errorf("the file is not valid JSON %s (line %d): %w", where, line, err)
	}
	if open, err := dec.Token(); err != nil {
		return broken(err)
	} else if open != json.Delim('{') {
		return errors.New(`the file must hold one JSON object, with the lists "organizations", "users" and "courses"`)
	}
	var raw json.RawMessage
	for dec.More() {
		key, err := dec.Token()
		if err != nil {
			return broken(err)
		}
		list := fieldName(fmt.Sprint(key))
		where = fmt.Sprintf("in %q", list)
		if list != "organizations" && list != "users" && list != "courses" {
			if err := dec.Decode(&raw); err != nil {
				return broken(err)
			}
			if err := visit(&record{list: list}); err != nil {
				return err
			}
			continue
		}
		open, err := dec.Token()
		switch {
		case err != nil:
			return broken(err)
		case open == nil:
			continue
		case open != json.Delim('['):
			return fmt.Errorf("%q must be a list", list)
		}
		for number := 1; dec.More(); number++ {
			in.left = maxRecord
			if err := dec.Decode(&raw); err != nil {
				where = fmt.Sprintf("in %s, record %d", list, number)
				return broken(err)
			}
			if err := visit(newRecord(list, number, raw)); err != nil {
				return err
			}
		}
		if _, err := dec.Token(); err != nil {
			return broken(err)
		}
	}
	if _, err := dec.Token(); err != nil {
		return broken(err)
	}
	// Old Windows tools end a text file with Ctrl-Z.
	if rest, err := io.ReadAll(io.MultiReader(dec.Buffered(), in)); err != nil || len(bytes.Trim(rest, " \t\r\n\x1a")) > 0 {
		return errors.Join(errors.New("the file goes on after its JSON object"), err)
	}
	return nil
}

func fieldName(key string) string { return strings.ToLower(strings.TrimSpace(key)) }

// record is one element of a list. Its getters take the fields out of it, and gather what is wrong with them.
type record struct {
	list   string
	number int    // from 1; 0 stands for a list that is not ours
	label  string // what names it in a message
	org    string // the organization that it names
	fields map[string]gjson.Result
	faults []string
}

func newRecord(list string, number int, raw []byte) *record {
	r := &record{list: list, number: number, fields: make(map[string]gjson.Result, 10)}
	object := gjson.ParseBytes(raw)
	if !object.IsObject() {
		r.fault("it must be an object")
		return r
	}
	if !utf8.Valid(raw) {
		r.fault("its text is not UTF-8: save the file as UTF-8")
	}
	object.ForEach(func(key, value gjson.Result) bool {
		name := fieldName(key.Str)
		if _, twice := r.fields[name]; twice {
			r.fault("%q is given twice", name)
		}
		r.fields[name] = value
		return true
	})
	return r
}

func (r *record) fault(format string, args ...any) {
	r.faults = append(r.faults, fmt.Sprintf(format, args...))
}

// err names the record and its faults, if it has any.
func (r *record) err() error {
	if len(r.faults) == 0 {
		return nil
	}
	name := fmt.Sprintf("%s, record %d", r.list, r.number)
	if r.label != "" {
		name += fmt.Sprintf(" (%.80q)", r.label)
	}
	return fmt.Errorf("%s: %s", name, strings.Join(r.faults, "; "))
}

func (r *record) take(name string) gjson.Result {
	value := r.fields[name]
	delete(r.fields, name)
	return value
}

// text returns a string of at most limit characters, without surrounding space. Null and absent are "".
func (r *record) text(name string, limit int) string {
	value := r.take(name)
	if value.Type != gjson.String && value.Type != gjson.Null {
		r.fault("%s must be text, not %.40s", name, value.Raw)
	} else if utf8.RuneCountInString(value.Str) > limit {
		r.fault("%s is longer than %d characters", name, limit)
	} else if strings.ContainsRune(value.Str, 0) {
		r.fault("%s holds a null character", name)
	}
	return strings.TrimSpace(value.String())
}

// naming returns the required field by which messages name the record.
func (r *record) naming(name string, limit int) string {
	if r.label = r.text(name, limit); r.label == "" {
		r.fault("%s is missing", name)
	}
	return r.label
}

// flag also takes what SQL and spreadsheet exports make of a boolean.
func (r *record) flag(name string, absent bool) bool {
	value := r.take(name)
	if !value.Exists() {
		return absent
	}
	flag, err := strconv.ParseBool(strings.TrimSpace(value.String()))
	if err != nil {
		r.fault("%s must be true or false, not %.40s", name, value.Raw)
	}
	return flag
}

func (r *record) id() int64 {
	value := r.take("id")
	id, err := strconv.ParseInt(strings.TrimSpace(value.String()), 10, 64)
	if !value.Exists() {
		r.fault("id is missing")
	} else if err != nil || id <= 0 {
		r.fault("id must be the LMS's user id, from 1 to %d, not %.40s", math.MaxInt64, value.Raw)
	}
	return id
}
