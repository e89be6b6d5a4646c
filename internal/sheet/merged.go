package sheet

import "slices"

const maxMergedRanges = 1_000_000

// merged gives every row of a merged range the value that it shows, which only the first one holds.
type merged []mergedCell

type mergedCell struct {
	Cell
	top, bottom int
}

func (m *merged) hold(c Cell, top, bottom int) {
	if bottom > top && len(*m) < maxColumns {
		*m = append(*m, mergedCell{c, top, bottom})
	}
}

// fill also puts the cells in order. An empty row stays empty.
func (m *merged) fill(row *Row) Row {
	if len(row.Cells) == 0 {
		return *row
	}
	*m = slices.DeleteFunc(*m, func(c mergedCell) bool { return c.bottom < row.Line })
	own := len(row.Cells)
	for _, c := range *m {
		if c.top < row.Line && c.text != "" {
			row.Cells = append(row.Cells, c.Cell)
		}
	}
	if len(row.Cells) > own { // a cell under a merged range can keep a value that nobody sees
		slices.Reverse(row.Cells)
	}
	slices.SortStableFunc(row.Cells, func(a, b Cell) int { return a.Column - b.Column })
	row.Cells = slices.CompactFunc(row.Cells, func(a, b Cell) bool { return a.Column == b.Column })
	return *row
}

// covers reports whether a range from a row above reaches a cell.
func (m merged) covers(column, line int) bool {
	return slices.ContainsFunc(m, func(c mergedCell) bool { return c.Column == column && c.top < line && line <= c.bottom })
}
