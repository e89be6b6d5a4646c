package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

const (
	maxParts      = 10_000
	maxSheets     = 1000
	maxDepth      = 100
	maxTokenBytes = 1 << 20 // Excel's longest cell is 32,767 characters
	// maxPasses bounds how often a workbook is unpacked in all, as many sheets can name one part.
	maxPasses = 5
)

var errMalformed = errors.New("malformed workbook")

// archive is the zip of XML parts that an .xlsx or .ods workbook is.
type archive struct {
	parts  map[string]*zip.File // by path in lower case
	budget int64                // bytes that may yet be unpacked
}

func unpacksTooLarge() error {
	return tooLarge(errorf(0, "The workbook is too large when unpacked: the limit is %d MB. Split it, or save it as CSV.", MaxUnpackedBytes>>20))
}

func tooManySheets() error {
	return tooLarge(errorf(0, "The workbook has more than %d sheets.", maxSheets))
}

func openWorkbook(data []byte) ([]Sheet, error) {
	zipped, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	a := &archive{parts: map[string]*zip.File{}, budget: maxPasses * MaxUnpackedBytes}
	var size uint64 // archive/zip fails on a part that is longer than it says
	for _, f := range zipped.File {
		if size += min(f.UncompressedSize64, MaxUnpackedBytes+1); size > MaxUnpackedBytes || len(a.parts) == maxParts {
			return nil, unpacksTooLarge()
		}
		a.parts[strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(f.Name, `\`, "/"), "/"))] = f
	}
	switch {
	case a.parts["xl/workbook.bin"] != nil:
		return nil, otherFormat("Excel .xlsb")
	case a.parts["word/document.xml"] != nil:
		return nil, otherFormat("Word")
	case a.parts["index/document.iwa"] != nil:
		return nil, otherFormat("Apple Numbers")
	case a.parts["_rels/.rels"] != nil:
		return (&xlsx{archive: a}).sheets()
	case a.parts[odsContent] != nil:
		return a.odsSheets()
	}
	return nil, errorf(0, "This is a zip archive. Unpack it, and import the list that it holds.")
}

// open unpacks a part, against the budget.
func (a *archive) open(part string) (io.Reader, error) {
	f := a.parts[strings.ToLower(part)]
	if f == nil {
		return nil, errMalformed
	}
	r, err := f.Open() // it is in memory, so there is nothing to close
	return io.TeeReader(r, a), err
}

// Write counts what was unpacked.
func (a *archive) Write(p []byte) (int, error) {
	if a.budget -= int64(len(p)); a.budget < 0 {
		return 0, unpacksTooLarge()
	}
	return len(p), nil
}

// element is a start tag.
type element struct {
	xml.StartElement
	before []byte // the text since the last tag
	offset int64
}

// walk calls start and end, where they are set, for each element of a part from an offset on. content is
// the text since the last tag.
func (a *archive) walk(part string, from int64, start func(element) error, end func(name, parent string, content []byte) error) error {
	r, err := a.open(part)
	if err == nil {
		_, err = io.CopyN(io.Discard, r, from)
	}
	token := &io.LimitedReader{R: r}
	decoder := xml.NewDecoder(token)
	open := []string{""}
	var content []byte
	for err == nil {
		token.N = maxTokenBytes
		var t xml.Token
		offset := from + decoder.InputOffset()
		t, err = decoder.RawToken() // twice as quick as Token; the nesting is checked below
		switch t := t.(type) {
		case xml.CharData:
			if content = append(content, t...); len(content) > maxTokenBytes {
				return errMalformed
			}
		case xml.StartElement:
			if open = append(open, t.Name.Local); len(open) > maxDepth {
				return errMalformed
			}
			if start != nil {
				err = start(element{t, content, offset})
			}
			content = content[:0]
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

func (e element) attr(name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
