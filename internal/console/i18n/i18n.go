// Package i18n translates the console's text with the gettext catalogs in locale/.
package i18n

import (
	"embed"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/leonelquinteros/gotext"
	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// maxAcceptLanguage is the longest header that is read, far above what browsers send.
const maxAcceptLanguage = 1000

//go:embed locale
var embedded embed.FS

// Placeholder matches where a message takes an argument: %s, %d and the like, which a translation may
// reorder as %2$s. It matches %% too.
var Placeholder = regexp.MustCompile(`%(\d+\$)?[sdqvX%]`)

// Locale is one language. It is safe for concurrent use.
type Locale struct {
	Tag      language.Tag
	messages *gotext.Po
	numbers  *message.Printer
}

// Locales is English, then every language that has a catalog.
type Locales struct {
	All     []*Locale
	matcher language.Matcher
}

// Embedded returns the languages that were built into the program. It panics if one is misnamed.
func Embedded() *Locales {
	locales, err := Load(embedded)
	if err != nil {
		panic(err)
	}
	return locales
}

// Load reads each locale/<language>.po, named as gettext or Transifex names it: fr.po, pt_BR.po.
func Load(files fs.FS) (*Locales, error) {
	names, err := fs.Glob(files, "locale/*.po")
	if err != nil {
		return nil, err
	}
	tags := []language.Tag{language.English}
	all := []*Locale{newLocale(language.English, nil)}
	for _, name := range names {
		tag, err := language.Parse(strings.TrimSuffix(strings.TrimPrefix(name, "locale/"), ".po"))
		if err != nil {
			return nil, fmt.Errorf("%s is not named for a language: %w", name, err)
		}
		catalog, err := fs.ReadFile(files, name)
		if err != nil {
			return nil, err
		}
		tags, all = append(tags, tag), append(all, newLocale(tag, catalog))
	}
	return &Locales{All: all, matcher: language.NewMatcher(tags)}, nil
}

func newLocale(tag language.Tag, catalog []byte) *Locale {
	l := &Locale{Tag: tag, messages: gotext.NewPo(), numbers: message.NewPrinter(tag)}
	l.messages.Parse([]byte(strings.TrimPrefix(string(catalog), "\ufeff")))
	return l
}

// Match returns the language that best fits an Accept-Language header, or English.
func (ls *Locales) Match(acceptLanguage string) *Locale {
	// The parser gives up on the whole header for one language that it does not know.
	entries := slices.DeleteFunc(strings.Split(acceptLanguage[:min(len(acceptLanguage), maxAcceptLanguage)], ","), func(entry string) bool {
		_, _, err := language.ParseAcceptLanguage(entry)
		return err != nil
	})
	wanted, _, _ := language.ParseAcceptLanguage(strings.Join(entries, ","))
	_, i, confidence := ls.matcher.Match(wanted...)
	if confidence == language.No {
		i = 0
	}
	return ls.All[i]
}

// Direction returns "ltr" or "rtl".
func (l *Locale) Direction() string {
	if script, _ := l.Tag.Script(); slices.Contains([]string{"Arab", "Hebr", "Thaa"}, script.String()) {
		return "rtl"
	}
	return "ltr"
}

// T translates a message and fills in its arguments. The result is plain text.
func (l *Locale) T(id string, args ...any) string {
	if id != "" { // the empty id is the catalog's header
		id = l.messages.Get(id, nil...)
	}
	return l.fill(id, args)
}

// N is T for a message that depends on a count, which is its first argument.
func (l *Locale) N(one, many string, n int64, args ...any) string {
	text := many
	if l.messages.IsTranslatedN(one, int(n)) {
		text = l.messages.GetN(one, many, int(n), nil...)
	} else if n == 1 {
		text = one
	}
	return l.fill(text, append([]any{n}, args...))
}

// Number writes a count with the language's separators.
func (l *Locale) Number(n any) string { return l.numbers.Sprint(n) }

// fill differs from fmt in that a translation may leave an argument out, as many do with "one".
func (l *Locale) fill(text string, args []any) string {
	next := 0
	return Placeholder.ReplaceAllStringFunc(text, func(verb string) string {
		if verb == "%%" {
			return "%"
		}
		if position, err := strconv.Atoi(strings.Trim(verb, "%$sdqvX")); err == nil {
			next = position - 1
		}
		if next < 0 || next >= len(args) {
			return verb
		}
		arg := args[next]
		next++
		return l.numbers.Sprintf("%"+verb[len(verb)-1:], arg)
	})
}
