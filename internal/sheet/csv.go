package sheet

import (
	"regexp"
	"strings"
)

var (
	lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n") // the first is CRLF written in text mode
	sepLine  = regexp.MustCompile(`(?i)\A"?sep=([^\w\n"[:^ascii:]])"?[,;\t ]*\n`)
)

// Splits returns the tables that plain text could be, one for each likely separator. Only the caller can
// tell which one makes sense.
func (f *File) Splits() (tables []Sheet) {
	text, separators := f.Text, ",;\t|"
	if m := sepLine.FindStringSubmatch(start(text)); m != nil {
		separators, text = m[1]+separators, text[len(m[0])-1:] // its line end stays, to be counted
	}
	for _, separator := range []byte(separators) {
		tables = append(tables, Sheet{Rows: stream(func(emit func(Row) error) error {
			return (&scanner{rest: text, separator: separator, line: 1}).feed(emit)
		})})
	}
	return tables
}

// scanner splits CSV. encoding/csv either refuses a quotation mark inside a value, which Excel takes, or
// lets one that is never closed swallow the rows below it without a word.
type scanner struct {
	rest      string
	separator byte
	line      int
}

func (s *scanner) feed(emit func(Row) error) error {
	var cells []Cell
	for s.rest != "" {
		line, width := s.line, 0
		cells = cells[:0]
		for last := false; !last; width++ {
			if width == maxColumns {
				return errorf(line, "The row has more than %d columns.", maxColumns)
			}
			text, err := s.field()
			if err != nil {
				return err
			}
			if text = Trim(text); len(text) > 2 && strings.HasPrefix(text, `="`) && strings.IndexByte(text[2:], '"') == len(text)-3 {
				text = Trim(text[2 : len(text)-1]) // how exports keep Excel from dropping zeros: ="00417"
			}
			if text != "" {
				cells = append(cells, TextCell(width+1, text))
			}
			last = s.rest == "" || s.rest[0] == '\n'
			s.rest = s.rest[min(1, len(s.rest)):]
		}
		s.line++
		if err := emit(Row{Line: line, Cells: cells, Width: width}); err != nil {
			return err
		}
	}
	return nil
}

// field reads up to the next separator or line end that is not in quotation marks.
func (s *scanner) field() (string, error) {
	plain := s.rest[:s.fieldEnd(s.rest)]
	if !strings.HasPrefix(strings.TrimLeft(plain, " "), `"`) {
		s.rest = s.rest[len(plain):]
		return plain, nil
	}
	body := s.rest[strings.IndexByte(plain, '"')+1:]
	if end := closingQuote(body); end >= 0 {
		quoted, after := body[:end], body[end+1:]
		tail, breaks := after[:s.fieldEnd(after)], strings.Count(quoted, "\n")
		if Trim(tail) == "" {
			s.rest, s.line = after[len(tail):], s.line+breaks
			return strings.ReplaceAll(quoted, `""`, `"`), nil
		}
		if breaks == 0 { // "Bob" Smith
			s.rest = after[len(tail):]
			return `"` + quoted + `"` + tail, nil
		}
	}
	return "", errorf(s.line, "The quotation mark at the start of “%s” is never closed.", Excerpt(plain))
}

func (s *scanner) fieldEnd(text string) int {
	for i := range len(text) {
		if text[i] == s.separator || text[i] == '\n' {
			return i
		}
	}
	return len(text)
}

// closingQuote finds the first quotation mark that is not doubled, or returns -1.
func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			if !strings.HasPrefix(text[i+1:], `"`) {
				return i
			}
			i++
		}
	}
	return -1
}
