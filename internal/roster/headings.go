package roster

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"course-access-gateway/internal/sheet"
)

// Role is what a column is used for.
type Role string

// The roles.
const (
	Email     Role = "email"
	Username  Role = "username"
	Group     Role = "group"
	ExpiresAt Role = "expires_at"
	Status    Role = "status"
	groupID   Role = "group_id"
	automatic Role = "automatic"
	// signInName is Entra's, which stands in for an empty address.
	signInName Role = "user_principal_name"
)

// Choosable are the roles whose columns an admin may choose.
var Choosable = []Role{Email, Username, Group, ExpiresAt, Status}

// Headings are compared in lower case, with letters and digits only.
var (
	// ownHeadings outrank all others, best first.
	ownHeadings = map[Role][]string{
		Email:     strings.Fields("email emailaddress useremail learneremail mail"),
		Username:  {"username"},
		Group:     strings.Fields("group groupname courseaccessgroup"),
		ExpiresAt: strings.Fields("expiresat expiresatutc expires expireson expireat expiredate expiry expirydate expiration expirationdate"),
		groupID:   {"groupid"},
		automatic: {"automatic"},
	}
	// otherHeadings are those of Entra, Google, Okta and Outlook, and usual words. None is better than another.
	otherHeadings = map[Role][]string{
		Email:      strings.Fields("primaryemail primaryemailaddress primarysmtpaddress memberemail email1value email1address profileemail"),
		signInName: strings.Fields("userprincipalname upn memberobjectidoruserprincipalname"),
		Username: strings.Fields(`emailorusername usernameoremail benutzername nomdutilisateur nombredeusuario nomeutente
			nomedeusuário gebruikersnaam`),
		Group: strings.Fields("gruppe groupe grupo gruppo groep grupa группа"),
		ExpiresAt: strings.Fields(`enddate end ends endson endsat endat enddatetime until validuntil validtill validto validthrough validthru
			validuntildate validityend validityenddate activeuntil accessuntil accessend accessends accessenddate accessexpires accessexpiry
			accessexpirydate accessexpiration accessexpirationdate endofaccess membershipend membershipends membershipenddate
			membershipexpires membershipexpiry accountexpires accountexpirationdate expiresdate expirationtime expirytime dateofexpiry
			contractend contractenddate licenseenddate licenceenddate subscriptionend subscriptionenddate
			gültigbis gueltigbis ablaufdatum enddatum datedefin datedexpiration valablejusquau validejusquau
			fechadefin fechafin fechadevencimiento fechadecaducidad válidohasta datadiscadenza scadenza validofinoal
			datadetérmino datadefim válidoaté einddatum geldigtot vervaldatum slutdatum slutdato sluttdato ważnedo
			датаокончания 有効期限 終了日 到期日 截止日期 结束日期 만료일`),
	}
	// addressBookHeadings mark exports in which an entry need not be a person with an address.
	addressBookHeadings = strings.Fields("emaildisplayname email2address email1value objecttype membertype")

	aboutMail = regexp.MustCompile(`mail|courriel|correo|correio|posta|epost|sähköposti|почт|пошт|邮|郵|メール|메일|بريد|מייל|ईमेल`)
	// notTheirOwn marks an address that is someone else's, or that its owner hardly signs in with.
	notTheirOwn = regexp.MustCompile(`manager|supervisor|boss|approver|owner|reportsto|assistant|sponsor|parent|guardian|emergency|` +
		`(created|modified|updated|added|invited)by|^group(e?mail|address)|recovery|second|alternat|` +
		`vorgesetzt|responsa[bv]|supérieur|jefe|gerente|leidinggevende|руководител`)
)

// heading is a cell of a row that may be the header.
type heading struct {
	column      int
	text        string
	whole, bare string // as compared, and the same without remark
	remark      string // "(required)", or a zone
}

func headingsOf(row sampleRow) []heading {
	headings := make([]heading, len(row.cells))
	for i, c := range row.cells {
		h := heading{column: c.column, text: c.text, whole: headingKey(c.text)}
		if h.bare = h.whole; h.whole != "" {
			name := c.text[:remarkStart(c.text)]
			h.bare, h.remark = headingKey(name), strings.TrimLeft(c.text[len(name):], " _,")
		}
		if notTheirOwn.MatchString(headingKey(h.remark)) && aboutMail.MatchString(h.bare) { // E-mail (manager)
			h.bare = h.whole
		}
		headings[i] = h
	}
	return headings
}

// remarkStart finds a bracket or, after the name of an end date, a zone.
func remarkStart(text string) int {
	for i, r := range text {
		if strings.ContainsRune("([（", r) {
			return i
		}
		if r != ' ' && r != '_' {
			continue
		}
		if name := headingKey(text[:i]); slices.Contains(ownHeadings[ExpiresAt], name) || slices.Contains(otherHeadings[ExpiresAt], name) {
			zone, _, _ := strings.Cut(text[i+1:], "(")
			if c, ok := sheet.CalendarOf(zone); c.Zone != nil || !ok {
				return i
			}
		}
	}
	return len(text)
}

// headingKey reduces "E-mail *" to "email".
func headingKey(s string) string {
	if len(s) > 200 {
		return ""
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(s))
}

// named returns the headings that have one of the names. A remark is dropped only if need be.
func named(headings []heading, names ...string) (found []heading) {
	for _, key := range []func(heading) string{func(h heading) string { return h.whole }, func(h heading) string { return h.bare }} {
		for _, h := range headings {
			if slices.Contains(names, key(h)) {
				found = append(found, h)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// own returns the headings that have the best of our own names for a role.
func own(headings []heading, role Role) []heading {
	for _, name := range ownHeadings[role] {
		if slices.ContainsFunc(headings, func(h heading) bool { return h.whole == name }) {
			return named(headings, name)
		}
	}
	for _, name := range ownHeadings[role] {
		if found := named(headings, name); found != nil {
			return found
		}
	}
	return nil
}

// known returns the headings that could have a role.
func known(headings []heading, role Role) []heading {
	if found := own(headings, role); found != nil {
		return found
	}
	return named(headings, otherHeadings[role]...)
}
