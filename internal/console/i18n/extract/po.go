package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"course-access-gateway/internal/console/i18n"
)

const header = `# Messages of the Course Access Gateway's console. Made by "make %s": do not edit.
# A translation may reorder its arguments as %%2$s and %%1$s.
msgid ""
msgstr ""
"Project-Id-Version: course-access-gateway\n"
"Language: %s\n"
"MIME-Version: 1.0\n"
"Content-Type: text/plain; charset=UTF-8\n"
"Content-Transfer-Encoding: 8bit\n"
"Plural-Forms: nplurals=2; plural=(n != 1);\n"
`

var (
	escape  = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\t", `\t`)
	accents = strings.NewReplacer("a", "ä", "c", "ç", "e", "é", "i", "ì", "o", "ø", "u", "ü", "y", "ý",
		"A", "Ä", "C", "Ç", "E", "É", "I", "Ì", "O", "Ø", "U", "Ü", "Y", "Ý")
)

func (c catalog) template() string {
	return fmt.Sprintf(header, "extract_translations", "en") + c.entries(func(string) string { return "" })
}

func (c catalog) fake() string {
	return fmt.Sprintf(header, "fake_translations", "eo") + c.entries(accent)
}

// accent marks text as translated. The brackets show where a message is cut off or joined to another.
func accent(text string) string {
	var b strings.Builder
	verbs := i18n.Placeholder.FindAllString(text, -1)
	for i, part := range i18n.Placeholder.Split(text, -1) {
		b.WriteString(accents.Replace(part))
		if i < len(verbs) {
			b.WriteString(verbs[i])
		}
	}
	return "⟦" + b.String() + "⟧"
}

// entries gives no line numbers, so that only a change of text makes the files stale.
func (c catalog) entries(translate func(string) string) string {
	var b strings.Builder
	line := func(keyword, text string) { fmt.Fprintf(&b, "%s \"%s\"\n", keyword, escape.Replace(text)) }
	for _, id := range slices.Sorted(maps.Keys(c)) {
		m := c[id]
		fmt.Fprintf(&b, "\n#: %s\n", strings.Join(m.files, " "))
		line("msgid", id)
		if m.plural == "" {
			line("msgstr", translate(id))
			continue
		}
		line("msgid_plural", m.plural)
		line("msgstr[0]", translate(id))
		line("msgstr[1]", translate(m.plural))
	}
	return b.String()
}
