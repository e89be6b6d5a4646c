package roster

import (
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/sheet"
)

// assignRoles gives the columns their roles: by the admin's choice, by heading, and last by what they hold.
func (l *layout) assignRoles(o Options) {
	taken := func(h heading) bool {
		for _, used := range l.columns {
			if used.column == h.column {
				return true
			}
		}
		return false
	}
	if o.Columns[Email] != "" || o.Columns[Username] != "" {
		clear(l.columns)
	}
	for _, role := range Choosable {
		if choice := o.Columns[role]; choice != "" && choice != NoColumn {
			l.choose(role, choice)
		}
	}
	free := slices.DeleteFunc(slices.Clone(l.headings), taken)
	for _, role := range []Role{Email, signInName, Username, Group, ExpiresAt, groupID, automatic} {
		found := known(free, role)
		switch {
		case o.Columns[role] != "", role == signInName && o.Columns[Email] != "":
			continue
		case role == Group && o.Group != nil, // another system's "Gruppe" need not agree
			(role == Email || role == signInName) && l.certainty == byOwnHeader && own(free, Username) != nil:
			found = own(free, role)
		}
		l.settle(role, found)
	}
	if h, ok := l.columns[Status]; ok {
		c, _ := statusOf(h)
		l.statuses = append(l.statuses, c)
	}
	for _, h := range free {
		if c, ok := statusOf(h); ok && o.Columns[Status] == "" {
			l.statuses = append(l.statuses, c)
		}
	}
	if o.Columns[Email] == "" && o.Columns[Username] == "" || o.Columns[Email] == "" && !l.has(Username) {
		l.findAddresses()
	}
	if !l.has(Email) && !l.has(Username) && !l.has(signInName) && l.fault == nil {
		l.certainty = nobody
	}
}

func (l *layout) has(role Role) bool { return l.columns[role].column != 0 }

func (l *layout) choose(role Role, choice string) {
	found := chosen(l.headings, choice)
	_, notANumber := strconv.Atoi(choice)
	if n := columnNumber(choice); n != 0 && (found == nil || notANumber == nil) {
		if found = nil; slices.ContainsFunc(l.sample, func(r sampleRow) bool { return r.at(n).column != 0 }) {
			found = []heading{l.column(n)}
		}
	}
	if found == nil {
		l.refuse(sheet.Notef("The file has no column “%s”.", sheet.Excerpt(choice)))
	}
	l.settle(role, found)
}

// settle gives a role to the one column that could have it.
func (l *layout) settle(role Role, found []heading) {
	switch {
	case len(found) == 1:
		l.columns[role] = found[0]
	case len(found) == 0:
	case found[0].whole == found[1].whole && found[0].whole != "":
		l.refuse(sheet.Notef("Two columns are headed “%s”. Remove or rename one.", sheet.Excerpt(found[0].text)))
		l.fault.Line = l.header().line
	default:
		l.refuse(sheet.Notef("Several columns could be “%s”: %s. Choose one (%s), or remove the others.", role, quoteColumns(found), role+"_column"))
	}
}

// findAddresses looks for the column of addresses, if no heading has led to any.
func (l *layout) findAddresses() {
	var found []heading
	for _, column := range slices.Sorted(slices.Values(addressColumns(l.people()))) {
		if column != l.columns[Group].column { // which may be a mailing list
			found = append(found, l.column(column))
		}
	}
	holdsAddresses := func(role Role) bool {
		return slices.ContainsFunc(l.people(), func(r sampleRow) bool { return strings.Contains(r.at(l.columns[role].column).text, "@") })
	}
	isFilled := slices.ContainsFunc(l.people(), func(r sampleRow) bool { return r.at(l.columns[Email].column).text != "" })
	switch {
	case found == nil, l.fault != nil, holdsAddresses(Email), holdsAddresses(signInName), holdsAddresses(Username):
	case l.has(Email) && !isFilled: // people with no address, and not their managers
	case l.has(Username):
		found = slices.DeleteFunc(found, func(h heading) bool { return !aboutMail.MatchString(h.whole) || notTheirOwn.MatchString(h.whole) })
		if len(found) == 1 && l.certainty != byOwnHeader {
			l.columns[Email] = found[0]
		}
	case len(found) == 1 && notTheirOwn.MatchString(found[0].whole):
		l.refuse(sheet.Notef("Only the column “%s” holds addresses, and they may not be the members’ own. If they are, choose it (%s).",
			sheet.Excerpt(found[0].text), Email+"_column"))
	default:
		delete(l.columns, Email)
		l.settle(Email, found)
	}
}

func quoteColumns(columns []heading) string {
	names := make([]string, len(columns))
	for i, h := range columns {
		names[i] = h.text
	}
	return quoteAll(names)
}

// maxNamed bounds the columns, sheets or values that one message names.
const maxNamed = 200

func quoteAll(names []string) string {
	quoted := make([]string, min(len(names), maxNamed))
	for i := range quoted {
		quoted[i] = "“" + sheet.Excerpt(names[i]) + "”"
	}
	if len(names) > maxNamed {
		quoted = append(quoted, "…")
	}
	return strings.Join(quoted, ", ")
}
