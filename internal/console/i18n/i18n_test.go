package i18n

import (
	"strings"
	"testing"
	"testing/fstest"
)

const polish = `msgid ""
msgstr ""
"Plural-Forms: nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);\n"

msgid "%s joined \"%s\""
msgstr ""
"Do „%2$s” "
"dołącza %1$s"

msgid "%d group"
msgid_plural "%d groups"
msgstr[0] "jedna grupa"
msgstr[1] "%d grupy"
msgstr[2] "%d grup"

msgid "%d rule"
msgid_plural "%d rules"
msgstr[0] ""
msgstr[1] ""
msgstr[2] ""

msgid "Broken"
msgstr "%s %9$s 100%%"
`

func load(t *testing.T, catalog string) *Locales {
	t.Helper()
	locales, err := Load(fstest.MapFS{"locale/pl.po": {Data: []byte(catalog)}, "locale/pt_BR.po": {}, "locale/ar.po": {}})
	if err != nil {
		t.Fatal(err)
	}
	return locales
}

func TestMatch(t *testing.T) {
	locales := load(t, polish)
	for header, want := range map[string]string{
		"": "en ltr", "*": "en ltr", "ja": "en ltr", ";;;": "en ltr", strings.Repeat("x-", 5000): "en ltr", "en-GB, pl;q=0.9": "en ltr",
		"xx, pl;q=0.1": "pl ltr", "pl-PL": "pl ltr", "ja, en;q=0.2, PL;q=0.5": "pl ltr", "pt": "pt-BR ltr", "ar-EG": "ar rtl",
	} {
		if l := locales.Match(header); l.Tag.String()+" "+l.Direction() != want {
			t.Errorf("%.30q: got %s %s, want %s", header, l.Tag, l.Direction(), want)
		}
	}
	if _, err := Load(fstest.MapFS{"locale/messages (1).po": {}}); err == nil || !strings.Contains(err.Error(), "messages (1).po") {
		t.Errorf("a misnamed catalog: got %v", err)
	}
}

func TestTranslate(t *testing.T) {
	for _, saved := range []string{polish, "\ufeff" + strings.ReplaceAll(polish, "\n", "\r\n")} {
		pl, en := load(t, saved).Match("pl"), Embedded().Match("en")
		for _, c := range [][2]string{
			{pl.T(`%s joined "%s"`, "Ada %s", "100%"), "Do „100%” dołącza Ada %s"},
			{pl.N("%d group", "%d groups", 1), "jedna grupa"},
			{pl.N("%d group", "%d groups", 22), "22 grupy"},
			{pl.N("%d group", "%d groups", 50_000), "50\u00a0000 grup"},
			{pl.N("%d rule", "%d rules", 1), "1 rule"},
			{pl.N("%d rule", "%d rules", 5), "5 rules"},
			{pl.T("Broken"), "%s %9$s 100%"},
			{pl.T(""), ""},
			{en.N("%d group in %s", "%d groups in %s", 1234, "Blue"), "1,234 groups in Blue"},
		} {
			if c[0] != c[1] {
				t.Errorf("got %q, want %q", c[0], c[1])
			}
		}
	}
}
