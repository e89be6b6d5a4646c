package roster

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/sheet"
)

const (
	maxTitleRows = 100 // above the header, not counting empty ones
	sampleRows   = maxTitleRows + 200
)

// sampleRow is one of a table's first rows, from which its layout is told.
type sampleRow struct {
	line, width int
	cells       []sampleCell
	addresses   int
}

type sampleCell struct {
	column  int
	text    string
	address bool
}

func (r sampleRow) at(column int) sampleCell {
	if i, ok := slices.BinarySearchFunc(r.cells, column, func(c sampleCell, column int) int { return c.column - column }); ok {
		return r.cells[i]
	}
	return sampleCell{}
}

// sampleOf reads a table's first rows, or as many as come before an error.
func sampleOf(table sheet.Sheet, cells int) (sample []sampleRow, _ error) {
	for row, err := range table.Rows {
		if err != nil {
			return sample, err
		}
		r := sampleRow{line: row.Line, width: row.Width}
		for _, c := range row.Cells {
			text := strings.Clone(c.Text()) // which lets go of the file
			if r.cells = append(r.cells, sampleCell{c.Column, text, isAddress(text)}); r.cells[len(r.cells)-1].address {
				r.addresses++
			}
		}
		if sample, cells = append(sample, r), cells-len(r.cells); len(sample) == sampleRows || cells < 0 {
			break
		}
	}
	return sample, nil
}

// certainty is how well a table's people were found.
type certainty int

const (
	nobody      certainty = iota
	byWords               // one column of what may be usernames
	byAddresses           // in the cells
	byHeading
	byOwnHeader // our headings for the person and the group
)

// layout says where in a table its people are.
type layout struct {
	table  sheet.Sheet
	sample []sampleRow

	certainty certainty
	start     int       // rows before the first person, with the header
	headings  []heading // none without a header
	columns   map[Role]heading
	statuses  []statusColumn
	bare      bool         // one column with no heading, which may mix addresses and usernames
	fault     *sheet.Error // the people are here, but something is unclear
}

func (l *layout) people() []sampleRow { return l.sample[l.start:] }

func (l *layout) header() (row sampleRow) {
	if l.headings != nil {
		row = l.sample[l.start-1]
	}
	return row
}

// column describes any column, headed or not.
func (l *layout) column(number int) heading {
	if i := slices.IndexFunc(l.headings, func(h heading) bool { return h.column == number }); i >= 0 {
		return l.headings[i]
	}
	return heading{column: number, text: sheet.ColumnName(number)}
}

func (l *layout) refuse(note sheet.Note) { l.fault = cmp.Or(l.fault, &sheet.Error{Note: note}) }

func findLayout(table sheet.Sheet, sample []sampleRow, o Options) *layout {
	l := &layout{table: table, sample: sample, columns: map[Role]heading{}}
	if l.findHeader(o); l.certainty == nobody {
		l.findByContent(o)
	}
	l.assignRoles(o)
	return l
}

func (l *layout) setHeader(at int) { l.start, l.headings = at+1, headingsOf(l.sample[at]) }

// findHeader looks for a heading that we know, or that the admin chose.
func (l *layout) findHeader(o Options) {
	best, addresses := 0, 0
	for i, row := range l.sample[:min(len(l.sample), maxTitleRows+1)] {
		headings, score := headingsOf(row), 0
		if own(headings, Group) != nil && (own(headings, Email) != nil || own(headings, Username) != nil) {
			l.certainty = byOwnHeader
			l.setHeader(i)
			return
		}
		// A title may hold its author's address. Below several, a heading would leave people out.
		if addresses += min(row.addresses, 1); row.addresses > 0 || addresses > 2 {
			continue
		}
		for _, role := range []Role{Email, Username, signInName} {
			if choice := o.Columns[role]; known(headings, role) != nil || columnNumber(choice) == 0 && chosen(headings, choice) != nil {
				score = len(headings)
			}
		}
		if score > best {
			best, l.certainty = score, byHeading
			l.setHeader(i)
		}
	}
}

// findByContent finds the first person, and then the header above them, if there is one.
func (l *layout) findByContent(o Options) {
	column := cmp.Or(columnNumber(o.Columns[Email]), columnNumber(o.Columns[Username]))
	if found := addressColumns(l.sample); column == 0 && found != nil {
		column = found[0]
	}
	if len(l.sample) == 0 {
		return
	}
	oneColumn := !slices.ContainsFunc(l.sample, func(r sampleRow) bool {
		return len(r.cells) > 1 || r.cells[0].column != l.sample[0].cells[0].column
	})
	first := slices.IndexFunc(l.sample, func(r sampleRow) bool {
		return strings.Contains(r.at(column).text, "@") && !byline.MatchString(r.cells[0].text)
	})
	isWord := func(r sampleRow) bool {
		return likeUsername.MatchString(r.cells[0].text) && !aboutMail.MatchString(strings.ToLower(r.cells[0].text))
	}
	switch last := len(l.sample) - 1; {
	case first >= 0:
		l.certainty, l.start = byAddresses, first
		if oneColumn && slices.ContainsFunc(l.sample[first:], isWord) && !slices.ContainsFunc(l.sample[:first], not(isWord)) {
			l.start = 0 // usernames among addresses
		}
		l.findHeaderAbove(column)
	case oneColumn && !slices.ContainsFunc(l.sample, not(isWord)):
		l.certainty, l.columns[Username] = byWords, l.column(l.sample[0].cells[0].column)
	case column != 0: // chosen, and of usernames
		l.certainty, l.start = byWords, min(len(l.sample), maxTitleRows+1)
		if l.findHeaderAbove(column); l.headings == nil {
			l.start = 0
		}
	case last <= maxTitleRows: // a header with nobody below it?
		for _, h := range headingsOf(l.sample[last]) {
			if aboutMail.MatchString(h.whole) && len(strings.Fields(h.text)) <= 3 {
				l.setHeader(last)
				l.certainty, l.columns[Email] = byWords, h
			}
		}
	}
	l.bare = oneColumn && l.headings == nil
}

// findHeaderAbove takes the row before start that speaks of mail, or else the first of the widest.
func (l *layout) findHeaderAbove(column int) {
	at, best := -1, 0
	for i, row := range l.sample[:l.start] {
		text, score := row.at(column).text, 2*len(row.cells)
		isTitle := len(row.cells) == 1 && l.start < len(l.sample) && len(l.sample[l.start].cells) > 1 && row.width == 1
		if text == "" || isTitle || strings.Contains(text, "@") || byline.MatchString(row.cells[0].text) {
			continue
		}
		if aboutMail.MatchString(headingKey(text)) {
			score += 3
		}
		if score > best || score == best && row.line > l.sample[i-1].line+1 {
			at, best = i, score
		}
	}
	if at >= 0 {
		l.setHeader(at)
	}
}

func not[T any](f func(T) bool) func(T) bool { return func(v T) bool { return !f(v) } }

// addressColumns returns the column with the most addresses, and then those that mostly hold others.
func addressColumns(rows []sampleRow) (columns []int) {
	addresses, filled := map[int]int{}, map[int]int{}
	for _, row := range rows {
		for _, c := range row.cells {
			if filled[c.column]++; c.address && !byline.MatchString(row.cells[0].text) {
				if addresses[c.column]++; addresses[c.column] == 1 {
					columns = append(columns, c.column)
				}
			}
		}
	}
	if columns == nil {
		return nil
	}
	slices.SortFunc(columns, func(a, b int) int { return cmp.Or(addresses[b]-addresses[a], a-b) })
	return append(columns[:1], slices.DeleteFunc(columns[1:], func(column int) bool {
		return 2*addresses[column] < min(filled[column], filled[columns[0]]) || !slices.ContainsFunc(rows, func(r sampleRow) bool {
			return r.at(column).address && !strings.EqualFold(bareAddress(r.at(column).text), bareAddress(r.at(columns[0]).text))
		})
	})...)
}

// columnNumber reads "2" or "B", and gives 0 for anything else.
func columnNumber(choice string) (n int) {
	if n, err := strconv.ParseUint(choice, 10, 16); err == nil {
		return int(n)
	}
	if len(choice) > 2 || strings.ContainsFunc(choice, func(r rune) bool { return r < 'A' || r > 'Z' }) {
		return 0
	}
	for _, letter := range choice {
		n = n*26 + int(letter-'A') + 1
	}
	return n
}

// chosen returns the headings that an admin's choice names.
func chosen(headings []heading, choice string) []heading {
	if key := headingKey(choice); key != "" && choice != NoColumn {
		return named(headings, key)
	}
	return nil
}
