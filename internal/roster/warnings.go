package roster

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/sheet"
)

// lines counts some of a file's lines, and keeps the first few.
type lines struct {
	count int
	first []int
}

func (l *lines) add(line int) {
	const most = 20
	if l.count++; l.count <= most {
		l.first = append(l.first, line)
	}
}

func (l lines) String() string {
	var numbers []string
	for _, line := range slices.Sorted(slices.Values(l.first)) {
		numbers = append(numbers, strconv.Itoa(line))
	}
	if l.count > len(l.first) {
		numbers = append(numbers, "…")
	}
	return strings.Join(numbers, ", ")
}

// warnOfAll says what was passed over, and what looks wrong.
func (r *rowReader) warnOfAll() {
	var unused []string
	for _, c := range r.reading.Columns {
		if c.Role == "" && (r.filled[c.Number] || r.layout.header().at(c.Number).column != 0) {
			unused = append(unused, c.Name)
		}
		delete(r.filled, c.Number)
	}
	for _, number := range slices.Sorted(maps.Keys(r.filled)) { // which begin below the sample
		unused = append(unused, sheet.ColumnName(number))
	}
	person := cmp.Or(r.layout.columns[Email], r.layout.columns[Username])
	dmy, mdy := r.orders[sheet.DayFirst], r.orders[sheet.MonthFirst]
	for _, w := range []struct {
		applies bool
		note    sheet.Note
	}{
		{unused != nil, sheet.Notef("Columns that were not used: %s.", quoteAll(unused))},
		{r.layout.certainty < byHeading && r.layout.headings != nil && !aboutMail.MatchString(person.whole),
			sheet.Notef("“%s” on line %d was taken for a heading, not a person.", sheet.Excerpt(person.text), r.layout.header().line)},
		{r.remarks.count > 0, sheet.Notef("Lines that were taken for titles, totals or footers: %s.", r.remarks)},
		{r.left.count > 0, sheet.Notef("Rows that add nobody, as their status says that the person has left: %d (lines %s).", r.left.count, r.left)},
		{r.noAddress.count > 0, sheet.Notef("Rows that add nobody, as they have no address: %d (lines %s).", r.noAddress.count, r.noAddress)},
		{r.oddStatuses != nil, sheet.Notef("Statuses that are unknown, and were taken for active: %s.", quoteAll(r.oddStatuses))},
		{r.hidden.count > 0, sheet.Notef("Rows that are hidden or filtered out, and were read like the others: %d (lines %s).", r.hidden.count, r.hidden)},
		{dmy.line != 0 && mdy.line != 0, sheet.Notef("The file mixes two date orders: “%s” on line %d has the day first, and “%s” on line %d the month.",
			dmy.text, dmy.line, mdy.text, mdy.line)},
		// Excel turns what it can into dates, in its own order, and leaves the rest as text.
		{len(r.orders) > 0 && r.dateCell.line != 0 && !r.lateDateCell, sheet.Notef(
			"The file may mix two date orders: “%s” on line %d is text, but line %d is a date, %s. Check its day and month.",
			cmp.Or(dmy, mdy).text, cmp.Or(dmy, mdy).line, r.dateCell.line, r.dateCell.text)},
	} {
		if w.applies {
			r.warn(w.note)
		}
	}
	r.skipped = r.left.count + r.noAddress.count
}
