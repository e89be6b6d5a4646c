package roster

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

const (
	maxAddress = 254 // the width of the LMS's column
	maxName    = 4 * maxAddress
)

// mailAddress is what Django's EmailValidator takes, less quoted names and plus letters of any script.
var mailAddress = regexp.MustCompile("^[-\\pL\\pM\\pN!#$%&'*+/=?^_`{|}~]+(\\.[-\\pL\\pM\\pN!#$%&'*+/=?^_`{|}~]+)*" +
	`@(localhost|([-\pL\pM\pN]+\.)+[-\pL\pM\pN]{2,})$`)

// nameKey ignores letter case, the kind and number of spaces, and how accents are encoded. Accents count.
func nameKey(s string) string {
	return strings.ToLower(strings.ToUpper(strings.Join(strings.Fields(norm.NFC.String(sheet.Trim(s))), " ")))
}

// names finds the groups and accounts that a file means.
type names struct {
	groups, escapedGroups map[string][]store.Group
	byEmail, byUsername   map[string][]*store.Account
	guessedEncoding       bool
}

func newNames(groups []store.Group, accounts []store.Account, guessedEncoding bool) names {
	n := names{
		groups: map[string][]store.Group{}, escapedGroups: map[string][]store.Group{}, guessedEncoding: guessedEncoding,
		byEmail: make(map[string][]*store.Account, len(accounts)), byUsername: make(map[string][]*store.Account, len(accounts)),
	}
	for _, g := range groups {
		key, escaped := nameKey(g.Name), nameKey(sheet.Unescape(g.Name))
		n.groups[key], n.escapedGroups[escaped] = append(n.groups[key], g), append(n.escapedGroups[escaped], g)
	}
	for i := range accounts {
		u := &accounts[i]
		email, username := openedx.AddressKey(u.Email), strings.ToLower(u.Username)
		n.byEmail[email], n.byUsername[username] = append(n.byEmail[email], u), append(n.byUsername[username], u)
	}
	return n
}

// group finds a group by name. The id only chooses among groups of one name, so an exported row whose
// name was edited goes to the new group. If the whole list is for one group, the name need only agree.
func (n names) group(name, id string, only *store.Group) (int64, []sheet.Note) {
	if only != nil && (name == "" || name == only.Name && id == "") {
		return only.ID, nil
	}
	key := nameKey(name)
	found := n.groups[key]
	if len(found) == 0 { // a name typed with an apostrophe of its own, which was taken for an export's
		found = n.escapedGroups[key]
	}
	isOnly := func(g store.Group) bool { return g.ID == only.ID }
	isNamesake := func(g store.Group) bool { return g.ID != only.ID && strconv.FormatInt(g.ID, 10) == id }
	switch {
	case only != nil && slices.ContainsFunc(found, isOnly) && !slices.ContainsFunc(found, isNamesake):
		return only.ID, nil
	case only != nil:
		return 0, []sheet.Note{sheet.Notef("The row is for another group, “%s”, than the whole file, “%s”. Remove the row, or use no column of groups (group_column=none).",
			sheet.Excerpt(name), only.Name)}
	case len(found) == 1:
		return found[0].ID, nil
	case name == "":
		return 0, []sheet.Note{sheet.Notef("The group is missing.")}
	case len(found) == 0 && n.guessedEncoding && !isASCII(name):
		return 0, []sheet.Note{sheet.Notef("No group is named “%s”. If those are not the letters you typed, save the file as CSV UTF-8 or .xlsx.", sheet.Excerpt(name))}
	case len(found) == 0:
		return 0, []sheet.Note{sheet.Notef("No group is named “%s”.", sheet.Excerpt(name))}
	}
	var ids []string
	for _, g := range found {
		if ids = append(ids, strconv.FormatInt(g.ID, 10)); ids[len(ids)-1] == id {
			return g.ID, nil
		}
	}
	return 0, []sheet.Note{sheet.Notef("The name “%s” is ambiguous: several groups have it. Rename one, or give its id (%s) in a column “group_id”.",
		sheet.Excerpt(name), sheet.Excerpt(strings.Join(ids, ", ")))}
}

// account finds a row's account, or nil for an address that has none. named says that the username
// pointed to it. Beside an address, an unknown username is taken to be another system's.
func (n names) account(e entry) (user *store.Account, named bool, faults []sheet.Note) {
	email, username := e.email, e.username
	var found []*store.Account
	if username != "" {
		found = n.byUsername[strings.ToLower(username)]
		if i := slices.IndexFunc(found, func(u *store.Account) bool { return u.Username == username }); i >= 0 {
			found = found[i : i+1]
		}
	}
	if len(found) == 0 {
		email = e.address()
	}
	switch {
	case len(found) == 1 && (email == "" || openedx.AddressKey(sheet.Trim(found[0].Email)) == openedx.AddressKey(email)):
		return found[0], true, nil
	case len(found) == 1:
		return nil, false, []sheet.Note{sheet.Notef("The account “%s” does not have the address “%s”. Correct or empty one of them.", username, sheet.Excerpt(email))}
	case email == "" && username == "":
		return nil, false, []sheet.Note{sheet.Notef("The e-mail address or username is missing.")}
	case email == "" && len(found) == 0:
		return nil, false, []sheet.Note{sheet.Notef("No account has the username “%s”. Give an e-mail address, which can wait for its account.", sheet.Excerpt(username))}
	case email == "":
		return nil, false, []sheet.Note{sheet.Notef("The username “%s” is ambiguous: several accounts have it, in different letter case.", username)}
	}
	for _, u := range n.byEmail[openedx.AddressKey(email)] {
		switch {
		case user == nil || u.Active && !user.Active:
			user = u
		case u.Active:
			return nil, false, []sheet.Note{sheet.Notef("The address “%s” is ambiguous: several accounts have it. Give the username too.", email)}
		}
	}
	if user == nil && (len(email) > maxAddress || !mailAddress.MatchString(email)) {
		return nil, false, []sheet.Note{sheet.Notef("“%s” is not an e-mail address.", sheet.Excerpt(email))}
	}
	return user, false, nil
}

func isASCII(s string) bool { return !strings.ContainsFunc(s, func(r rune) bool { return r > '~' }) }
