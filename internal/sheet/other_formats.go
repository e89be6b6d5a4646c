package sheet

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
)

// Other formats are named, so that nobody hunts for a fault in their rows, and no address is picked out of them.

func otherFormat(name string) error {
	return errorf(0, "Files in the format %s cannot be read. Save the list as .xlsx or CSV.", name)
}

func binaryFormat(data []byte) string {
	for mark, name := range map[string]string{
		"%PDF-": "PDF", "\x1f\x8b": "gzip", "7z\xbc\xaf": "7z", "Rar!\x1a": "RAR", "\x89PNG": "PNG", "\xff\xd8\xff": "JPEG", `{\rtf`: "RTF",
	} {
		if bytes.HasPrefix(data, []byte(mark)) {
			return name
		}
	}
	return ""
}

var textFormats = []struct {
	name  string
	start *regexp.Regexp
}{
	{"XML Spreadsheet 2003", regexp.MustCompile(`(?s)\A\s*<.*<(\w+:)?Workbook\s`)},
	{"flat OpenDocument", regexp.MustCompile(`(?s)\A\s*<.*<office:document\s`)},
	{"MHTML", regexp.MustCompile(`(?is)\AMIME-Version:.*multipart/related`)},
	{"vCard", regexp.MustCompile(`(?i)\A\s*BEGIN:VCARD`)},
	{"LDIF", regexp.MustCompile(`\A(version: 1\s+)?dn: \w+=`)},
	{"SYLK", regexp.MustCompile(`\AID;P[A-Z0-9]*(;[NE])*\r?\n[BCFP];`)},
	{"DIF", regexp.MustCompile(`\ATABLE\r?\n0,1\r?\n`)},
}

func textFormat(text string) string {
	head := start(text)
	for _, f := range textFormats {
		if f.start.MatchString(head) {
			return f.name
		}
	}
	switch trimmed := Trim(head); {
	case strings.HasPrefix(trimmed, "<?xml") && !webPage.MatchString(head):
		return "XML"
	case strings.IndexAny(trimmed, "[{") == 0 && json.Valid([]byte(text)):
		return "JSON"
	}
	return ""
}

// start is as much of a text as tells its format.
func start(text string) string { return text[:min(len(text), 4096)] }
