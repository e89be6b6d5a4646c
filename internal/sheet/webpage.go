package sheet

import (
	"errors"
	"io"
	"regexp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

var (
	webPage     = regexp.MustCompile(`(?is)\A\s*(?:<\?xml.*?>\s*|<!--.*?-->\s*)*<(?:!doctype|html|head|meta|style|body|title|div|h\d|p|table)[\s>]`)
	metaCharset = regexp.MustCompile(`(?i)<meta[^>]+charset=["']?([\w-]+)`)
	tableRow    = regexp.MustCompile(`(?i)<tr[\s>]`)
)

// openWebPage reads what many systems save as .xls. Its tables make one sheet, as they do in Excel.
func openWebPage(data []byte, text string, guessed bool) (*File, error) {
	if m := metaCharset.FindStringSubmatch(start(text)); guessed && m != nil {
		text, guessed = decode(data, m[1])
	}
	if !tableRow.MatchString(text) {
		return nil, errorf(0, "This is an HTML page with no table. Save the list as .xlsx or CSV.")
	}
	rows := stream(func(emit func(Row) error) error { return (&pageReader{emit: emit}).read(text) })
	return &File{Sheets: []Sheet{{Rows: rows}}, Guessed: guessed}, nil
}

// pageReader takes tags as they come, since a tree of 100,000 rows would not fit in memory. Any tag of a
// table ends the cell before it.
type pageReader struct {
	emit   func(Row) error
	merged merged
	row    Row
	column int // of the last cell

	inCell        bool
	text          []byte
	columns, rows int // that the cell spans
}

func (r *pageReader) read(page string) error {
	tags := html.NewTokenizer(strings.NewReader(page))
	tags.SetMaxBuf(maxTokenBytes)
	for inScript := false; ; {
		switch kind := tags.Next(); kind { //nolint:exhaustive // comments and the doctype show nothing
		case html.ErrorToken:
			if !errors.Is(tags.Err(), io.EOF) {
				return tags.Err()
			}
			if r.inCell || len(r.row.Cells) > 0 {
				return errorf(r.row.Line, "The page ends in the middle of a row. Save it again.")
			}
			return nil
		case html.TextToken:
			if r.inCell && !inScript {
				r.text = append(r.text, tags.Text()...)
			}
		case html.StartTagToken, html.SelfClosingTagToken, html.EndTagToken:
			tag := tags.Token()
			inScript = kind == html.StartTagToken && (tag.DataAtom == atom.Script || tag.DataAtom == atom.Style)
			if err := r.tag(tag); err != nil {
				return err
			}
		}
	}
}

func (r *pageReader) tag(tag html.Token) error {
	opens := tag.Type != html.EndTagToken
	switch tag.DataAtom { //nolint:exhaustive // other tags only style their text
	case atom.Br, atom.P, atom.Div, atom.Li:
		r.text = append(r.text, ' ')
	case atom.Td, atom.Th:
		if r.endCell(); !opens {
			break
		}
		for r.column++; r.merged.covers(r.column, r.row.Line); {
			r.column++
		}
		if r.column > maxPageColumns {
			return errorf(r.row.Line, "The row has more than %d columns.", maxPageColumns)
		}
		r.inCell, r.text, r.columns, r.rows = true, r.text[:0], 1, 1
		for _, a := range tag.Attr {
			switch n := min(max(number(a.Val), 1), 1<<20); a.Key {
			case "colspan":
				r.columns = min(n, maxPageColumns)
			case "rowspan":
				r.rows = n
			}
		}
	case atom.Tr, atom.Table:
		r.endCell()
		err := r.emit(r.merged.fill(&r.row))
		if r.row.Cells, r.column = r.row.Cells[:0], 0; tag.DataAtom == atom.Table {
			r.merged = nil
		} else if opens {
			r.row.Line++
		}
		return err
	}
	return nil
}

// maxPageColumns is low, as finding a cell's place takes a step for each merged range.
const maxPageColumns = 1000

func (r *pageReader) endCell() {
	if !r.inCell {
		return
	}
	c := TextCell(r.column, Trim(strings.Join(strings.Fields(string(r.text)), " ")))
	if c.text != "" {
		r.row.Cells = append(r.row.Cells, c)
	}
	for i := 0; i < r.columns && r.rows > 1; i++ { // empty ones too, as they take room in the rows below
		r.merged.hold(c, r.row.Line, r.row.Line+r.rows-1)
		c = Cell{Column: c.Column + 1}
	}
	r.inCell, r.column = false, r.column+r.columns-1
}
