package sheet

import (
	"path"
	"strings"
)

const maxSharedStrings = 4_000_000

// xlsx reads Excel's workbook as a stream. excelize's row reader takes broken XML for the end of the sheet
// and does not see merged cells, and either would drop data without a word.
type xlsx struct {
	*archive
	strings  []string
	formats  []*numberFormat // by style; nil shows a value as it is
	from1904 bool
}

// sheets also reads what the sheets share: their strings, their formats and their calendar.
func (w *xlsx) sheets() ([]Sheet, error) {
	var book, shared, styles string
	err := w.relationships("", func(_, kind, part string) {
		if kind == "officeDocument" {
			book = part
		}
	})
	if err != nil {
		return nil, err
	}
	parts := map[string]string{}
	err = w.relationships(book, func(id, kind, part string) {
		switch {
		case kind == "sharedStrings":
			shared = part
		case kind == "styles":
			styles = part
		case kind == "worksheet" && len(parts) < maxParts:
			parts[id] = part
		}
	})
	if err != nil {
		return nil, err
	}
	var sheets []Sheet
	err = w.walk(book, 0, func(e element) error {
		switch part, state := parts[e.attr("id")], e.attr("state"); {
		case e.Name.Local == "workbookPr" && e.attr("date1904") != "":
			w.from1904 = isTrue(e.attr("date1904"))
		case e.Name.Local == "sheet" && part != "":
			sheets = append(sheets, Sheet{Name: e.attr("name"), Hidden: state != "" && state != "visible", Rows: stream(w.rowsOf(part))})
			if len(sheets) > maxSheets {
				return tooManySheets()
			}
		}
		return nil
	}, nil)
	if err == nil && len(sheets) == 0 {
		err = errMalformed
	}
	if err == nil && w.parts[strings.ToLower(styles)] != nil {
		w.formats, err = w.readFormats(styles)
	}
	if err != nil || shared == "" {
		return sheets, err
	}
	var text strings.Builder
	return sheets, w.walk(shared, 0, nil, func(name, parent string, content []byte) error {
		switch {
		case name == "t" && parent != "rPh": // which is a guide to pronunciation
			text.Write(content)
		case name == "si" && len(w.strings) == maxSharedStrings:
			return unpacksTooLarge()
		case name == "si":
			w.strings = append(w.strings, cellText(text.String()))
			text.Reset()
		}
		return nil
	})
}

// relationships calls each for the parts that a part refers to; "" is the package itself.
func (w *xlsx) relationships(of string, each func(id, kind, part string)) error {
	dir, file := path.Split(of)
	return w.walk(dir+"_rels/"+file+".rels", 0, func(e element) error {
		target := e.attr("Target")
		if !path.IsAbs(target) {
			target = path.Join("/", dir, target)
		}
		each(e.attr("Id"), path.Base(e.attr("Type")), target[1:])
		return nil
	}, nil)
}

func isTrue(attribute string) bool { return attribute == "1" || attribute == "true" }
