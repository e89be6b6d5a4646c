package main

import (
	"io/fs"
	"maps"
	"os"
	"slices"
	"testing"
	"testing/fstest"

	"course-access-gateway/internal/console/i18n"
)

func TestCatalogsAreCurrent(t *testing.T) {
	repository := os.DirFS("../../../..")
	messages, err := collect(repository)
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{templateFile: messages.template(), fakeFile: messages.fake()} {
		if got, err := fs.ReadFile(repository, name); err != nil || string(got) != want {
			t.Fatalf("%s is stale (%v): run make fake_translations", name, err)
		}
	}
	eo := i18n.Embedded().Match("eo")
	for id := range messages {
		if got := eo.T(id); got != accent(id) {
			t.Errorf("%q reads back as %q", id, got)
		}
	}
}

func TestCollect(t *testing.T) {
	messages, err := collect(fstest.MapFS{
		"internal/manage/a.go":      {Data: []byte(`package a; const F Format = "constant"; var _ = Msg("two " + "parts", "argument", r.N("one", "many", 2))`)},
		"internal/manage/a_test.go": {Data: []byte(`package a; var _ = Msg("test")`)},
		"internal/sheet/a.go":       {Data: []byte(`package a; var _ = errorf(3, "row", "argument")`)},
		"internal/console/templates/a.html": {Data: []byte(
			`{{define "x"}}{{if .A}}{{else}}{{range .B}}{{t "deep" "argument"}}{{end}}{{end}}{{template "y" (.Field "name" (t "label")).Among .C}}{{end}}`)},
	})
	want := []string{"constant", "deep", "label", "one", "row", "two parts"}
	if got := slices.Sorted(maps.Keys(messages)); err != nil || !slices.Equal(got, want) || messages["one"].plural != "many" {
		t.Errorf("got %q, %v, want %q", got, err, want)
	}
}
