package roster

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// NoColumn is the choice that leaves a role without a column.
const NoColumn = "none"

// sampleCells bounds the cells that are looked at to find a file's people. Up to maxShares sheets share them.
const sampleCells, maxShares = 200_000, 100

// Options say how to read a file, and what it stands for. The zero value finds everything by itself.
type Options struct {
	Group *store.Group // of everyone in the file; no fault then names another
	// Sync takes the file for the whole of Group, and removes those whom an import added and it lacks.
	Sync          bool
	RemoveOthers  bool // also those who came in another way
	AllowRemovals bool // however many

	Charset   string // that the sender declared
	DateOrder sheet.DateOrder
	Sheet     string
	Columns   map[Role]string // a heading, a letter, a number from 1, or NoColumn
}

// Reading says how a file was understood.
type Reading struct {
	Sheets  []string // a workbook's
	Sheet   string   // the one that was read
	Columns []Column
	Zone    *time.Location // that the end date's heading named
}

// Column is one of a file's.
type Column struct {
	Number  int
	Name    string // its heading, or else its letter
	Example string
	Role    Role // empty if it was not used
}

// Read finds the people in a file, or returns a *BadFile.
func Read(data []byte, o Options) (*List, error) {
	l := &List{Options: o}
	err := l.read(data)
	if e, ok := errors.AsType[*sheet.Error](err); ok {
		return nil, &BadFile{Rows: []RowError{{e.Line, []sheet.Note{e.Note}}}, Count: 1, TooLarge: e.TooLarge, Reading: l.reading}
	}
	return l, err
}

// Typed is the list of the addresses and usernames that someone typed or pasted for a group. It has no
// headings and no footer.
func Typed(text string, group store.Group, expiresAt *time.Time) *List {
	l := &List{Options: Options{Group: &group}, hasEnds: expiresAt != nil}
	// Beside Ann Lee <ann@example.com>, a word is a piece of a name.
	usernames := !strings.Contains(text, "<")
	for row := range looseList(strings.ReplaceAll(text, "\r", "\n")).Rows { //nolint:errcheck // a loose list gives no error
		e := entry{line: row.Line, expiresAt: expiresAt}
		if item := row.Cells[0].Text(); strings.Contains(item, "@") || !usernames {
			e.email = bareAddress(item)
		} else {
			e.username = item
		}
		l.entries = append(l.entries, e)
	}
	return l
}

func refusal(note sheet.Note) error { return &sheet.Error{Note: note} }

func (l *List) read(data []byte) error {
	file, err := sheet.Open(data, l.Charset)
	if err != nil {
		return err
	}
	l.guessedEncoding = file.Guessed
	var found *layout
	switch {
	case file.Sheets != nil:
		found, err = l.findSheet(file.Sheets)
	case sheet.Trim(file.Text) != "":
		found, err = l.findTable(file)
	}
	switch {
	case err != nil:
		return err
	case found == nil && l.Sync: // it meets the brake
		return nil
	case found == nil:
		return refusal(sheet.Notef("The file is empty."))
	}
	if found.certainty == byWords && l.Group == nil && found.headings == nil {
		return refusal(sheet.Notef("The file needs a header row with the columns “email” (or “username”) and “group”, or a group for all of it (group=<id>)."))
	}
	l.describe(found)
	switch {
	case found.certainty == nobody:
		return refusal(sheet.Notef("No people were found. The file needs a column of e-mail addresses, or one headed “username”."))
	case found.fault != nil:
		return found.fault
	case l.Group == nil && !found.has(Group):
		return refusal(sheet.Notef("The file has no column “group”. Add one, or choose the group for the whole file (group=<id>)."))
	}
	return l.readRows(found)
}

// findTable takes the separator that makes most sense of a text, or none.
func (l *List) findTable(file *sheet.File) (best *layout, failure error) {
	score := func(c *layout) []int {
		addresses := 0
		for _, row := range c.people() {
			addresses += min(row.addresses, 1)
		}
		return []int{min(int(c.certainty), 1), min(addresses, 1), int(c.certainty), addresses, len(c.columns), len(c.headings)}
	}
	for _, table := range file.Splits() {
		sample, err := sampleOf(table, sampleCells)
		failure = cmp.Or(failure, err)
		c := findLayout(table, sample, l.Options)
		if c.certainty == byOwnHeader || c.certainty == byHeading && len(c.headings) > 1 && err != nil { // whose rows then say what is wrong
			return c, nil
		}
		if best == nil || slices.Compare(score(c), score(best)) > 0 {
			best = c
		}
	}
	if !strings.HasPrefix(strings.ToLower(file.Text[:min(len(file.Text), 4)]), "sep=") {
		best = l.orLooseList(best, file.Text)
	}
	if best.certainty == nobody && failure != nil {
		return nil, failure
	}
	return best, nil
}

// orLooseList reads a text as a list, if it is more like one than like the table.
func (l *List) orLooseList(table *layout, text string) *layout {
	if len(table.headings) > 1 {
		return table
	}
	list := looseList(text)
	list.Name = table.table.Name
	sample, _ := sampleOf(list, sampleCells)
	found := findLayout(list, sample, l.Options)
	if found.certainty == nobody || !isLooseList(sample, text) {
		return table
	}
	found.bare = found.bare && !strings.Contains(text, "<") // there, a word is a piece of a name
	return found
}

// findSheet takes the visible sheet whose people are plainest, and names the others. It returns nil if all are empty.
func (l *List) findSheet(sheets []sheet.Sheet) (*layout, error) {
	var candidates []*layout
	var unused []string
	for _, s := range sheets {
		if s.Name != "" {
			l.reading.Sheets = append(l.reading.Sheets, s.Name)
		}
		if l.Sheet == "" && s.Hidden || l.Sheet != "" && nameKey(l.Sheet) != nameKey(s.Name) {
			unused = append(unused, s.Name)
			continue
		}
		sample, err := sampleOf(s, sampleCells/min(len(sheets), maxShares))
		if err != nil {
			return nil, err
		}
		if sample == nil {
			continue
		}
		found := findLayout(s, sample, l.Options)
		if len(sample) == 1 && len(sample[0].cells) < sampleCells/maxShares { // a mail's recipients, perhaps, in one cell or in many
			var cells []string
			for _, c := range sample[0].cells {
				cells = append(cells, c.text)
			}
			found = l.orLooseList(found, strings.Join(cells, ", "))
		}
		candidates = append(candidates, found)
	}
	if l.Sheet != "" && len(unused) == len(sheets) {
		return nil, refusal(sheet.Notef("The file has no sheet “%s”.", sheet.Excerpt(l.Sheet)))
	}
	if candidates == nil {
		return nil, nil //nolint:nilnil // an empty workbook is no fault in a sync
	}
	// A header with nobody below it yields to a sheet as plain that has people.
	rank := func(c *layout) int { return 2*int(c.certainty) + min(len(c.people()), 1) }
	slices.SortStableFunc(candidates, func(a, b *layout) int { return rank(b) - rank(a) })
	best := candidates[0]
	for _, c := range candidates[1:] {
		hasPeople := c.certainty > byWords && len(c.people()) > 0
		switch {
		case hasPeople && (c.certainty == best.certainty || l.Sync): // a sync would remove those on the other sheet
			return nil, refusal(sheet.Notef("The sheets “%s” and “%s” both have rows to import. Choose one (sheet), or put all rows on one.",
				sheet.Excerpt(best.table.Name), sheet.Excerpt(c.table.Name)))
		case hasPeople:
			l.warn(sheet.Notef("The sheet “%s” was not used, although it lists people. To import them too, choose it (sheet).", sheet.Excerpt(c.table.Name)))
		default:
			unused = append(unused, c.table.Name)
		}
	}
	if unused != nil {
		l.warn(sheet.Notef("Sheets that were not used: %s.", quoteAll(unused)))
	}
	return best, nil
}

// describe fills in the reading, which a refusal shows too, so that the admin can choose.
func (l *List) describe(found *layout) {
	roles, examples := map[int]Role{}, map[int]string{}
	for role, h := range found.columns {
		roles[h.column] = role
	}
	for _, c := range found.statuses {
		roles[c.column] = Status
	}
	for _, h := range found.headings {
		examples[h.column] = ""
	}
	for _, row := range found.people() {
		for _, c := range row.cells {
			examples[c.column] = cmp.Or(examples[c.column], sheet.Excerpt(c.text))
		}
	}
	l.reading.Sheet = found.table.Name
	for number, example := range examples {
		l.reading.Columns = append(l.reading.Columns, Column{number, sheet.Excerpt(found.column(number).text), example, roles[number]})
	}
	slices.SortFunc(l.reading.Columns, func(a, b Column) int { return a.Number - b.Number })
}
