package config

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var update = flag.Bool("update", false, "rewrite the example file and the manual's tables")

const (
	exampleFile = "../../configs/gateway.example.yaml"
	manualFile  = "../../docs/configuration.md"
	marker      = "<!-- The rest is generated: go test ./internal/config -update -->\n"
)

func wantCurrent(t *testing.T, file, want string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(file, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	got, _ := os.ReadFile(file)
	if diff := cmp.Diff(want, string(got)); diff != "" {
		t.Errorf("%s is stale: run go test ./internal/config -update (-want +got):\n%s", file, diff)
	}
}

func root() []setting { return children(reflect.ValueOf(&Config{}).Elem(), "") }

func describe(t *testing.T, s setting) string {
	doc := s.Tag.Get("doc")
	if doc == "" {
		t.Errorf("%s has no doc tag", s.key)
	}
	if choices := strings.Fields(s.Tag.Get("oneof")); len(choices) > 0 {
		doc += " One of: " + strings.Join(choices, ", ") + "."
	}
	return doc
}

var commentLine = regexp.MustCompile(`(\S.{0,96})(?: |$)`)

func example(t *testing.T, all []setting, indent string) (text string) {
	for i, s := range all {
		if i > 0 || indent == "" {
			text += "\n"
		}
		if s.isSection() {
			text += s.Tag.Get("key") + ":\n" + example(t, children(s.value, s.key+"."), "  ")
			continue
		}
		text += commentLine.ReplaceAllString(describe(t, s), indent+"## $1\n")
		value := s.Tag.Get("default")
		if s.Type.Kind() == reflect.Slice && value == "" {
			value = "[]"
		} else if s.Type.Kind() == reflect.Slice {
			value = `["` + strings.ReplaceAll(value, ",", `", "`) + `"]`
		} else if value == "" || strings.Contains(value, ":") {
			value = `"` + value + `"`
		}
		text += fmt.Sprintf("%s# %s: %s\n", indent, s.Tag.Get("key"), value)
	}
	return text
}

func TestExampleIsCurrent(t *testing.T) {
	text := "## Every setting, at its default. Copy this file and uncomment what you change.\n" +
		"## Each key is also a variable: lms.url is GATEWAY_LMS_URL. See docs/configuration.md.\n" + example(t, root(), "")
	wantCurrent(t, exampleFile, text)
	wantConfig(t, defaults(t), text)
	wantConfig(t, defaults(t), regexp.MustCompile(`(?m)^( *)# `).ReplaceAllString(text, "$1"))
}

// code matches what Markdown would mangle or turn into a link, and names of the machine's.
var code = regexp.MustCompile(`[a-z]+://[^ ,]*[^ ,.]|[~$/][\w/.*{}]*[\w*}]|\b[a-z]+(\.[a-z_]{3,})+|\b\w+_[\w.]*\w`)

func table(t *testing.T, title string, all []setting) string {
	text := "\n### " + title + "\n\n| Key and variable | Default | Meaning |\n|---|---|---|\n"
	for _, s := range all {
		if s.isSection() {
			continue
		}
		value := s.Tag.Get("default")
		if value != "" {
			value = "`" + strings.ReplaceAll(value, ",", "`, `") + "`"
		}
		text += fmt.Sprintf("| `%s`<br>`%s` | %s | %s |\n", s.key, s.variable(), value, code.ReplaceAllString(describe(t, s), "`$0`"))
	}
	return text
}

func TestManualIsCurrent(t *testing.T) {
	manual, err := os.ReadFile(manualFile)
	if err != nil {
		t.Fatal(err)
	}
	text, _, _ := strings.Cut(string(manual), marker)
	text += marker + table(t, "General", root())
	for _, s := range root() {
		if s.isSection() {
			text += table(t, s.key, children(s.value, s.key+"."))
		}
	}
	wantCurrent(t, manualFile, text)
}
