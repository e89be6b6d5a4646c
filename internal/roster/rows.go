package roster

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"course-access-gateway/internal/sheet"
)

var (
	// byline begins a line of a report that is about the report, though it may hold an address.
	byline = regexp.MustCompile(`(?i)^((generated|exported|created|printed|prepared|requested|run) (by|for|on|at)\b|erstellt (von|am)\b|` +
		`(example|from|subject|contact|author|owner|questions\??):|# )`)
	// remark begins a line that is no person, if it names none.
	remark = regexp.MustCompile(`(?i)^(((sub|grand )?totals?|sum|summe|gesamt|anzahl|count|copyright|confidential|page \d+|end of report)( |:|$)|` +
		`\(?\d+ (rows?|records?|users?|members?|people|employees|results?)\b|#[ #]|//|©|:?--|==|` + "```)")
	// noEnd is how exports spell an empty end date.
	noEnd = regexp.MustCompile(`(?i)^(never|none|null|n/a|[-–—]|permanent|unlimited|indefinite|no (end|expiry|expiration)( date)?|unbefristet)$`)
)

// entry is a row that names a person.
type entry struct {
	line                            int
	email, username, group, groupID string
	expiresAt                       *time.Time
	automatic, spilled              bool
	badDate                         *sheet.Error
}

// address is the row's, which some systems give as the username.
func (e entry) address() string {
	if e.email == "" && strings.Contains(e.username, "@") {
		return bareAddress(e.username)
	}
	return e.email
}

// rowReader turns a table's rows into entries, and notes all that it passes over.
type rowReader struct {
	*List
	layout      *layout
	calendar    sheet.Calendar
	addressBook bool

	dates        map[string]*time.Time // a file repeats a few
	orders       map[sheet.DateOrder]entryText
	lateDateCell bool // a date cell's day is above 12
	dateCell     entryText
	filled       map[int]bool // columns
	oddStatuses  []string

	// Rows that name nobody are a footer if no person follows them, and otherwise faults.
	tail     []entry
	isFooter bool

	remarks, left, hidden, noAddress lines
}

type entryText struct {
	line int
	text string
}

func (l *List) readRows(found *layout) error {
	r := &rowReader{
		List: l, layout: found, addressBook: named(found.headings, addressBookHeadings...) != nil,
		dates: map[string]*time.Time{}, orders: map[sheet.DateOrder]entryText{}, filled: map[int]bool{},
	}
	end := found.columns[ExpiresAt]
	var ok bool
	if r.calendar, ok = sheet.CalendarOf(end.remark); !ok {
		return &sheet.Error{Line: found.header().line, Note: sheet.Notef(
			"The heading “%s” names a time zone that is unknown, or could be several. Write it as Europe/Berlin or UTC+1.", sheet.Excerpt(end.text))}
	}
	r.calendar.Order = cmp.Or(l.DateOrder, r.calendar.Order)
	l.hasEnds, l.reading.Zone = found.has(ExpiresAt), r.calendar.Zone

	n, lastLine := 0, 0
	for row, err := range found.table.Rows {
		switch n++; {
		case err != nil:
			return err
		case n-found.start > MaxRows:
			return &sheet.Error{TooLarge: true, Note: sheet.Notef("The file has more than %d rows. Split it.", MaxRows)}
		case n > found.start:
			r.read(row, row.Line > lastLine+1 && n > found.start+1)
		case row.Line == found.header().line:
		case found.certainty < byHeading || slices.ContainsFunc(row.Cells, func(c sheet.Cell) bool { return strings.Contains(c.Text(), "@") }):
			r.remarks.add(row.Line)
		}
		lastLine = row.Line
	}
	r.endTail(r.isFooter)
	r.warnOfAll()
	return nil
}

func (r *rowReader) text(row sheet.Row, role Role) string {
	return row.At(r.layout.columns[role].column).Text()
}

func (r *rowReader) read(row sheet.Row, afterGap bool) {
	header := r.layout.header()
	if len(row.Cells) == len(header.cells) && !slices.ContainsFunc(row.Cells, func(c sheet.Cell) bool { return c.Text() != header.at(c.Column).text }) {
		return // each page of a report repeats it
	}
	e := entry{
		line: row.Line, email: cmp.Or(r.text(row, Email), r.text(row, signInName)), username: r.text(row, Username), group: r.text(row, Group),
		spilled: header.width > 0 && row.Cells[len(row.Cells)-1].Column > header.width,
	}
	if r.layout.bare && e.username == "" && likeUsername.MatchString(e.email) {
		e.email, e.username = "", e.email
	}
	if r.isRemark(row, e) {
		r.remarks.add(row.Line)
		r.isFooter = true
		return
	}
	if r.hasLeft(row) {
		r.left.add(row.Line)
		return
	}
	if r.addressBook && e.email+e.username == "" {
		r.noAddress.add(row.Line)
		return
	}
	// Copies let go of the rest of the file.
	e.email, e.username, e.group = strings.Clone(cmp.Or(bareAddress(e.email), e.email)), strings.Clone(e.username), strings.Clone(e.group)
	e.groupID, e.automatic = strings.Clone(r.text(row, groupID)), strings.EqualFold(r.text(row, automatic), "true")
	r.readEnd(&e, row.At(r.layout.columns[ExpiresAt].column))
	if !namesSomeone(e) && len(row.Cells) <= max(1, len(header.cells)/2) {
		r.tail, r.isFooter = append(r.tail, e), r.isFooter || afterGap && r.tail == nil
		return
	}
	r.endTail(false)
	r.entries = append(r.entries, e)
	for _, c := range row.Cells {
		if header.at(c.Column).column == 0 {
			r.filled[c.Column] = true
		}
	}
	if row.Hidden {
		r.hidden.add(row.Line)
	}
}

func namesSomeone(e entry) bool {
	return strings.Contains(e.email+e.username, "@") ||
		e.username != "" && (e.group != "" || !strings.ContainsAny(e.username, " :") && !remark.MatchString(e.username))
}

func (r *rowReader) isRemark(row sheet.Row, e entry) bool {
	if len(row.Cells) > 3 && namesSomeone(e) {
		return false
	}
	first := row.Cells[0].Text()
	if namesSomeone(e) {
		return e.group == "" && byline.MatchString(first)
	}
	return byline.MatchString(first) || remark.MatchString(first)
}

func (r *rowReader) endTail(footer bool) {
	if !footer {
		r.entries = append(r.entries, r.tail...)
	}
	for i := 0; footer && i < len(r.tail); i++ {
		r.remarks.add(r.tail[i].line)
	}
	r.tail, r.isFooter = nil, false
}

func (r *rowReader) hasLeft(row sheet.Row) bool {
	for _, c := range r.layout.statuses {
		value := row.At(c.column).Text()
		left, understood := c.read(value)
		if left {
			return true
		}
		if !understood && len(r.oddStatuses) < 10 && !slices.Contains(r.oddStatuses, value) {
			r.oddStatuses = append(r.oddStatuses, value)
		}
	}
	return false
}

func (r *rowReader) readEnd(e *entry, cell sheet.Cell) {
	text := cell.Date
	if text == "" {
		text = cell.Text()
	}
	if e.expiresAt = r.dates[text]; e.expiresAt != nil || text == "" || noEnd.MatchString(text) {
		return
	}
	at, only, err := r.calendar.Parse(text)
	if e.badDate, _ = errors.AsType[*sheet.Error](err); err != nil {
		return
	}
	e.expiresAt, r.dates[text] = &at, &at
	if cell.Date != "" {
		r.lateDateCell = r.lateDateCell || at.In(cmp.Or(r.calendar.Zone, time.UTC)).Day() > 12
		r.dateCell = cmp.Or(r.dateCell, entryText{e.line, at.Format(time.DateOnly)})
	} else if only != "" {
		r.orders[only] = cmp.Or(r.orders[only], entryText{e.line, text})
	}
}
