package openedx

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
	"golang.org/x/text/unicode/norm"
)

// asDjango spells a mail domain as django.utils.encoding.punycode does, which is IDNA 2003: ß is ss.
var asDjango = idna.New(idna.MapForLookup(), idna.Transitional(true), idna.StrictDomainName(false), idna.CheckHyphens(false))

// DomainKey returns the one spelling of a mail domain: lower case, with punycode for letters outside ASCII.
func DomainKey(domain string) string {
	if !isASCII(domain) {
		if key, err := asDjango.ToASCII(domain); err == nil {
			return key
		}
	}
	return LowerASCII(domain)
}

// AddressDomain returns the DomainKey of an address with one "@", or else "".
func AddressDomain(address string) string {
	name, domain, _ := strings.Cut(address, "@")
	if name == "" || strings.Contains(domain, "@") {
		return ""
	}
	return DomainKey(domain)
}

// AddressKey is the same for two spellings of one mailbox. Letter case makes no difference, and accents do.
func AddressKey(address string) string {
	if isASCII(address) {
		return strings.ToLower(address)
	}
	at := strings.LastIndex(address, "@") + 1
	return strings.Map(func(r rune) rune {
		if lower := unicode.ToLower(r); r < utf8.RuneSelf || lower >= utf8.RuneSelf { // an İ must not pass for an i
			return lower
		}
		return r
	}, norm.NFC.String(address[:at])) + DomainKey(address[at:])
}

// Spellings returns an address, a domain or a part of one as it is and, if they differ, with its domain in
// punycode and in its own letters. The LMS keeps whichever the learner typed.
func Spellings(text string) []string {
	at := strings.LastIndex(text, "@") + 1
	key := DomainKey(text[at:])
	spellings := []string{text}
	if isASCII(text[at:]) && !strings.Contains(key, "xn--") {
		return spellings
	}
	letters, _ := idna.ToUnicode(key) // on an error, as much as could be read
	for _, domain := range []string{key, letters} {
		if domain != "" && !slices.Contains(spellings, text[:at]+domain) {
			spellings = append(spellings, text[:at]+domain)
		}
	}
	return spellings
}

// LowerASCII lowers A to Z alone.
func LowerASCII(s string) string {
	return strings.Map(func(r rune) rune {
		if r < utf8.RuneSelf {
			return unicode.ToLower(r)
		}
		return r
	}, s)
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}
