package sheet

import (
	"bufio"
	"encoding/csv"
	"io"
	"regexp"
	"strings"
)

// A formula can also start after a semicolon, a tab or a line break, where an Excel that is set to
// another separator begins a new cell. Apostrophes that are already before one get one more, so that
// Unescape can always take one away.
const (
	cellStart    = `(\A|[;\t\n\r])`
	formulaStart = `([ "'\x{a0}]*[-=+@＝＋－＠])`
)

var (
	formula        = regexp.MustCompile(cellStart + formulaStart)
	escapedFormula = regexp.MustCompile(cellStart + `'` + formulaStart)
)

func escape(s string) string {
	s = Trim(s)
	if strings.IndexAny(s, `-=+@＝＋－＠"'`) != 0 && !strings.ContainsAny(s, ";\t\n\r") {
		return s
	}
	return formula.ReplaceAllString(s, `$1'$2`)
}

// Unescape removes the apostrophes that Writer adds.
func Unescape(s string) string {
	if !strings.Contains(s, "'") {
		return s
	}
	return escapedFormula.ReplaceAllString(s, `$1$2`)
}

// Writer writes CSV that Excel opens as UTF-8, and in which no cell is a formula.
type Writer struct{ csv *csv.Writer }

// NewWriter returns a Writer. Nothing need reach w before Flush.
func NewWriter(w io.Writer) *Writer {
	buffered := bufio.NewWriterSize(w, 32<<10) // csv.NewWriter adopts it
	_, _ = buffered.WriteString("\ufeff")      // it fits the buffer
	out := csv.NewWriter(buffered)
	out.UseCRLF = true
	return &Writer{out}
}

// Write adds a row, changing cells.
func (w *Writer) Write(cells ...string) error {
	for i, c := range cells {
		cells[i] = escape(lineEnds.Replace(c))
	}
	return w.csv.Write(cells)
}

// Flush writes what is buffered.
func (w *Writer) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}
