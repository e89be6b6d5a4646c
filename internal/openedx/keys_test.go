package openedx

import (
	"strings"
	"testing"
)

const base = "course-v1:Acme+Weld1+2026"

// What opaque-keys and ccx-keys make of each spelling.
var courseKeys = map[string]string{
	base:                      base,
	"slashes:Acme+Weld1+2026": base,
	base + "+branch@draft":    base,
	base + "+version@0123456789abcdef01234567":                            base,
	base + "+branch@x+version@0123456789abcdef01234567+type@html+block@y": base,
	"course-v1:ACME+Wéld1+2026":                                           "course-v1:ACME+Wéld1+2026",
	"course-v1:a:b+c~d+e.f":                                               "course-v1:a:b+c~d+e.f",
	"ccx-v1:Acme+Weld1+2026+branch@x+CCX@007":                             "ccx-v1:Acme+Weld1+2026+ccx@7",
	"Acme/Weld1/2026":                                                     "Acme/Weld1/2026",
	"Acme/Weld1/":                                                         "Acme/Weld1/",
	base + "+version@0123":                                                "",
	base + "\n":                                                           "",
	base + " ":                                                            "",
	base + "+":                                                            "",
	"Course-V1:Acme+Weld1+2026":                                           "",
	"Acme+Weld1+2026":                                                     "",
	"course-v1:Acme++2026":                                                "",
	"course-v1:Acme+We\u0301ld1+2026":                                     "",
	"course-v1:version@0123456789abcdef01234567":                          "",
	"library-v1:Acme+Lib":                                                 "",
	"":                                                                    "",
}

func TestParseCourseKey(t *testing.T) {
	for text, want := range courseKeys {
		if got := ParseCourseKey(text); got != want {
			t.Errorf("ParseCourseKey(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestCourseOfUsageKey(t *testing.T) {
	for text, want := range map[string]string{
		"block-v1:Acme+Weld1+2026+type@html+block@a":                         base,
		"block-v1:Acme+Weld1+2026+branch@x+type@html+block@a":                base,
		"asset-v1:Acme+Weld1+2026+type@asset+block/a.png":                    base,
		"location:Acme+Weld1+2026+html+a":                                    base,
		"aside-usage-v1:block-v1:Acme+Weld1+2026+type@html+block@a::tagging": base,
		"aside-usage-v2:block-v1$:Acme+Weld1+2026+type@html+block@a::aside":  base,
		"ccx-block-v1:Acme+Weld1+2026+ccx@7+type@html+block@a":               "ccx-v1:Acme+Weld1+2026+ccx@7",
		"i4x://Acme/Weld1/html/a":                                            "",
		base:                                                                 "",
	} {
		if got := CourseOfUsageKey(text); got != want {
			t.Errorf("CourseOfUsageKey(%q) = %q, want %q", text, got, want)
		}
	}
}

func FuzzKey(f *testing.F) {
	for text := range courseKeys {
		f.Add(text)
	}
	f.Add("aside-usage-v2:block-v1$:A+B+C+type@html+block@a::aside")
	f.Fuzz(func(t *testing.T, text string) {
		if plainTriple(text) && !courseKey.MatchString(text) {
			t.Fatalf("the fast path takes %q, which the grammar does not", text)
		}
		for _, key := range []string{ParseCourseKey(text), CourseOfUsageKey(text)} {
			if ParseCourseKey(key) != key || strings.ContainsAny(key, "<>\"'&\\ \n\x00") {
				t.Fatalf("%q gives %q, which is not a canonical key", text, key)
			}
		}
	})
}
