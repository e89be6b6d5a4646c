package docs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualIsShort(t *testing.T) {
	t.Chdir("../..")
	pages, _ := filepath.Glob("docs/*.md") // fails only for a bad pattern
	words := 0
	for _, page := range append(pages, "README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		words += len(strings.Fields(string(text)))
	}
	if words >= 20_000 {
		t.Errorf("the manual has %d words, and must stay under 20,000", words)
	}
}

// In the admin guide, bold type is for what the console's pages say.
func TestTheGuideQuotesTheConsole(t *testing.T) {
	t.Chdir("../..")
	messages := prose(t, "internal/console/i18n/locale/console.pot")
	quoted := regexp.MustCompile(`\*\*([^*]+)\*\*`).FindAllStringSubmatch(prose(t, "docs/admin-guide.md"), -1)
	if len(quoted) == 0 {
		t.Fatal("the guide quotes nothing")
	}
	for _, m := range quoted {
		if label := strings.Join(strings.Fields(m[1]), " "); !strings.Contains(messages, `msgid "`+label+`"`) {
			t.Errorf("the console has no %q", label)
		}
	}
}
