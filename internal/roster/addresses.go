package roster

import (
	"iter"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"course-access-gateway/internal/sheet"
)

var (
	// namedAddress is what a mail program copies: Ann Lee <ann@example.com>.
	namedAddress = regexp.MustCompile(`^([^<>]*)<([^<>]+)>$|^([^<>@]*)[(\[]([^()\[\]]+@[^()\[\]]+)[)\]]$|^([^<>@ ]+@[^<>@ ]+) \([^<>@]*\)$`)
	// guestName is how Entra writes ann@example.com: ann_example.com#EXT#@tenant.onmicrosoft.com.
	guestName = regexp.MustCompile(`(?i)^(.+)_([^_]+)#EXT#@`)
	// likeAddress is loose, as it only tells which column is meant.
	likeAddress  = regexp.MustCompile(`^[^\s@,;<>":]+@[^\s@,;<>":|]+$`)
	likeUsername = regexp.MustCompile(`^[\pL\pM\pN_.+-]+$`)
	// listMark is a bullet, a number, or the name of a mail's field.
	listMark = regexp.MustCompile(`(?i)^(?:[-*•·–]\s+|\d+[.)]\s+|(?:to|cc|bcc|an|à|para|aan|required|optional|attendees)\s?:\s*)`)
)

// bareAddress takes the address out of what a link, a mail program or a directory puts around it.
func bareAddress(s string) string {
	s, _, _ = strings.Cut(s, " ::: ") // Google Contacts lists a person's addresses so
	s = unquote(strings.TrimRight(s, ";,. "))
	if strings.ContainsAny(s, "<([") {
		if m := namedAddress.FindStringSubmatch(s); m != nil {
			name, address := unquote(m[1]), withoutScheme(m[2]+m[4]+m[5])
			if !strings.Contains(name, "@") || strings.EqualFold(name, address) || strings.HasPrefix(m[1], `"`) {
				s = address
			}
		}
	}
	if strings.Contains(s, "#") {
		if m := guestName.FindStringSubmatch(s); m != nil {
			s = m[1] + "@" + m[2]
		}
	}
	return norm.NFC.String(withoutScheme(s))
}

func withoutScheme(s string) string {
	if scheme, address, ok := strings.Cut(s, ":"); ok && (strings.EqualFold(scheme, "mailto") || strings.EqualFold(scheme, "smtp")) {
		s = address
	}
	return sheet.Trim(s)
}

func unquote(s string) string {
	s = sheet.Trim(s)
	if n := len(s) - 1; n > 0 && s[0] == s[n] && (s[0] == '"' || s[0] == '\'') {
		return sheet.Trim(s[1:n])
	}
	return s
}

func isAddress(s string) bool {
	return strings.Contains(s, "@") && len(s) <= maxName && likeAddress.MatchString(bareAddress(s))
}

// looseList reads text that is no table, such as a mail's recipients, as a column with a row for each person.
func looseList(text string) sheet.Sheet {
	return sheet.Sheet{Rows: func(yield func(sheet.Row, error) bool) {
		row := sheet.Row{Cells: make([]sheet.Cell, 1)}
		for line := range strings.Lines(text) {
			row.Line++
			for item := range recipients(line) {
				if row.Cells[0] = sheet.TextCell(1, item); !yield(row, nil) {
					return
				}
			}
		}
	}}
}

// recipients splits a line at separators. A comma can also be part of a name: Lee, Ann <ann@example.com>.
func recipients(line string) iter.Seq[string] {
	return func(yield func(string) bool) {
		line = listMark.ReplaceAllString(sheet.Trim(line), "")
		for group := range splitUnquoted(line, ";\t；") {
			var names []string // since the last address
			for item := range splitUnquoted(group, ",，、") {
				if inner := unquote(item); inner != item && strings.Contains(inner, "@") && !isAddress(inner) && item[0] == '"' {
					// A spreadsheet program has saved the line as a cell.
					if !yieldAll(yield, names) || !yieldAll(yield, slices.Collect(recipients(strings.ReplaceAll(inner, `"`, "")))) {
						return
					}
					names = nil
					continue
				}
				if strings.HasSuffix(item, ">") || strings.HasSuffix(item, ")") && strings.Contains(item, "@") {
					names = nil
				}
				if names = append(names, unquote(item)); !strings.Contains(item, "@") && len(names) <= maxNameParts {
					continue
				}
				if words := strings.Fields(item); len(words) == strings.Count(item, "@") && !strings.Contains(item, "<") {
					names = append(names[:len(names)-1], words...)
				}
				if !yieldAll(yield, names) {
					return
				}
				names = nil
			}
			if !yieldAll(yield, names) {
				return
			}
		}
	}
}

// maxNameParts is how many commas a name may hold: Lee, Ann, PhD.
const maxNameParts = 2

func yieldAll(yield func(string) bool, items []string) bool {
	for _, item := range items {
		if item != "" && !yield(item) {
			return false
		}
	}
	return true
}

// splitUnquoted gives the trimmed parts that are not empty.
func splitUnquoted(text, separators string) iter.Seq[string] {
	return func(yield func(string) bool) {
		from, quoted, paired := 0, false, strings.Count(text, `"`)%2 == 0
		for i, r := range text {
			if quoted = quoted != (r == '"' && paired); quoted || !strings.ContainsRune(separators, r) {
				continue
			}
			if part := sheet.Trim(text[from:i]); part != "" && !yield(part) {
				return
			}
			from = i + len(string(r))
		}
		if part := sheet.Trim(text[from:]); part != "" {
			yield(part)
		}
	}
}

// isLooseList tells a list from a table by a sample of looseList. In a table, addresses share their lines
// with other things, or every line has the same number of them.
func isLooseList(sample []sampleRow, text string) bool {
	type tally struct{ items, addresses, named int }
	var lines []tally
	for i, row := range sample {
		if i == 0 || row.line != sample[i-1].line {
			lines = append(lines, tally{})
		}
		t := &lines[len(lines)-1]
		t.items, t.addresses = t.items+1, t.addresses+row.addresses
		if row.addresses > 0 && strings.HasSuffix(row.cells[0].text, ">") {
			t.named++
		}
	}
	if len(sample) >= sampleRows && len(lines) > 1 {
		lines = lines[:len(lines)-1] // it may be cut short
	}
	widths, withAddress := map[int]bool{}, 0
	for _, t := range lines {
		if t.addresses == 0 {
			continue
		}
		if t.named < min(2, len(lines)) && 2*t.addresses <= t.items {
			return false
		}
		widths[t.items], withAddress = true, withAddress+1
	}
	if withAddress == 0 { // usernames, perhaps
		return len(lines) == 1 || len(lines) == len(sample)
	}
	// A list that was wrapped goes on in the next line.
	first, _, _ := strings.Cut(sheet.Trim(text), "\n")
	last := sheet.Trim(text[strings.LastIndex(strings.TrimRight(text, "\n "), "\n")+1:])
	wrapped := strings.TrimRight(sheet.Trim(first), ",;") != sheet.Trim(first) && strings.TrimRight(last, ",;") == last
	return withAddress == 1 || widths[1] && len(widths) == 1 || wrapped || listMark.MatchString(first) || len(widths) > 1 && isWide(widths)
}

// isWide tells uneven lines of a list from a table whose second address is sometimes missing.
func isWide(widths map[int]bool) bool {
	for width := range widths {
		if width > 2 {
			return true
		}
	}
	return false
}
