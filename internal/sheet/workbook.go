package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strings"
)

const (
	maxParts         = 10_000
	maxSheets        = 1000
	maxSharedStrings = 4_000_000
	maxDepth         = 100
	maxTokenBytes    = 1 << 20 // Excel's longest cell is 32,767 characters
)

var errMalformed = errors.New("malformed workbook")

// workbook reads an xlsx as a stream. excelize's row reader takes broken XML for the end of the sheet and
// does not see merged cells, and either would drop data without a word.
type workbook struct {
	parts    map[string]*zip.File // by path in lower case
	budget   int64                // bytes that may yet be unpacked, as several sheets can name one part
	strings  []string
	from1904 bool
}

type worksheet struct{ name, part string }

func readWorkbook(data []byte, opts Options) (*Table, error) {
	table, err := (&workbook{budget: MaxUnpackedBytes}).read(data, opts)
	if _, named := errors.AsType[*Error](err); err == nil || named || errors.Is(err, ErrNoHeader) {
		return table, err
	}
	return nil, errorf(0, "The file is damaged, or is not an .xlsx workbook. Save it again as .xlsx or CSV.")
}

func unpacksTooLarge() error {
	return tooLarge(errorf(0, "The workbook is too large when unpacked: the limit is %d MB. Split it, or save it as CSV.", MaxUnpackedBytes>>20))
}

// read takes the one visible sheet that has the header.
func (w *workbook) read(data []byte, opts Options) (*Table, error) {
	if err := w.open(data); err != nil {
		return nil, err
	}
	sheets, err := w.visibleSheets()
	if err != nil {
		return nil, err
	}
	var found *Table
	var foundIn string
	for _, s := range sheets {
		table, err := w.readSheet(s.part, opts)
		switch {
		case errors.Is(err, ErrNoHeader):
		case err != nil:
			return nil, err
		case found == nil || len(found.Rows) == 0:
			found, foundIn = table, s.name
		case len(table.Rows) > 0:
			return nil, errorf(0, "The sheets “%s” and “%s” both have rows to import. Hide or delete all but one.", Excerpt(foundIn), Excerpt(s.name))
		}
	}
	if found == nil {
		return nil, ErrNoHeader
	}
	return found, nil
}

func (w *workbook) open(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	w.parts = map[string]*zip.File{}
	var size uint64 // archive/zip fails on a part that is longer than it says
	for _, f := range archive.File {
		if size += min(f.UncompressedSize64, MaxUnpackedBytes+1); size > MaxUnpackedBytes || len(w.parts) == maxParts {
			return unpacksTooLarge()
		}
		w.parts[strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(f.Name, `\`, "/"), "/"))] = f
	}
	return nil
}

// visibleSheets also reads what the sheets share: their strings and their calendar.
func (w *workbook) visibleSheets() ([]worksheet, error) {
	var book, shared string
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
		if kind == "sharedStrings" {
			shared = part
		} else if kind == "worksheet" && len(parts) < maxParts {
			parts[id] = part
		}
	})
	if err != nil {
		return nil, err
	}
	var sheets []worksheet
	err = w.walk(book, func(e xml.StartElement) error {
		switch part, state := parts[attr(e, "id")], attr(e, "state"); {
		case e.Name.Local == "workbookPr" && attr(e, "date1904") != "":
			w.from1904 = attr(e, "date1904") == "1" || attr(e, "date1904") == "true"
		case e.Name.Local == "sheet" && part != "" && (state == "" || state == "visible"):
			if sheets = append(sheets, worksheet{attr(e, "name"), part}); len(sheets) > maxSheets {
				return tooLarge(errorf(0, "The workbook has more than %d sheets.", maxSheets))
			}
		}
		return nil
	}, nil)
	if err != nil || shared == "" {
		return sheets, err
	}
	var text strings.Builder
	return sheets, w.walk(shared, nil, func(name, parent string, content []byte) error {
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
func (w *workbook) relationships(of string, each func(id, kind, part string)) error {
	dir, file := path.Split(of)
	return w.walk(dir+"_rels/"+file+".rels", func(e xml.StartElement) error {
		target := attr(e, "Target")
		if !path.IsAbs(target) {
			target = path.Join("/", dir, target)
		}
		each(attr(e, "Id"), path.Base(attr(e, "Type")), target[1:])
		return nil
	}, nil)
}

// walk calls start and end, where they are set, for each element of a part. content is the text since the last tag.
func (w *workbook) walk(part string, start func(xml.StartElement) error, end func(name, parent string, content []byte) error) error {
	f := w.parts[strings.ToLower(part)]
	if f == nil {
		return errMalformed
	}
	if w.budget -= int64(f.UncompressedSize64); w.budget < 0 {
		return unpacksTooLarge()
	}
	r, err := f.Open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	token := &io.LimitedReader{R: r}
	decoder := xml.NewDecoder(token)
	open := []string{""}
	var content []byte
	for err == nil {
		token.N = maxTokenBytes
		var t xml.Token
		t, err = decoder.RawToken() // twice as quick as Token; the nesting is checked below
		switch t := t.(type) {
		case xml.CharData:
			content = append(content, t...)
		case xml.StartElement:
			if open, content = append(open, t.Name.Local), content[:0]; len(open) > maxDepth {
				return errMalformed
			}
			if start != nil {
				err = start(t)
			}
		case xml.EndElement:
			if open[len(open)-1] != t.Name.Local {
				return errMalformed
			}
			if open = open[:len(open)-1]; end != nil {
				err = end(t.Name.Local, open[len(open)-1], content)
			}
			content = content[:0]
		}
		if token.N <= 0 {
			return errMalformed
		}
	}
	if errors.Is(err, io.EOF) && len(open) == 1 {
		return nil
	}
	return err
}

func attr(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
