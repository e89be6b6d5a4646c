package adminapi

import (
	"regexp"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"
)

func TestDocumentIsValidAndHasEveryRoute(t *testing.T) {
	text, err := Document()
	if err != nil {
		t.Fatal(err)
	}
	document, err := openapi3.NewLoader().LoadFromData(text)
	if err != nil {
		t.Fatal(err)
	}
	if err := document.Validate(t.Context()); err != nil {
		t.Error(err)
	}
	var served, described []string
	pattern := regexp.MustCompile(`:[^}]*\}`)
	for _, rt := range routes() {
		for method := range rt.methods {
			served = append(served, "/"+pattern.ReplaceAllString(rt.path, "}")+" "+method)
		}
	}
	for path, item := range document.Paths.Map() {
		for method := range item.Operations() {
			described = append(described, path+" "+method)
		}
	}
	slices.Sort(served)
	slices.Sort(described)
	if diff := cmp.Diff(served, described); diff != "" {
		t.Errorf("routes (-served +described):\n%s", diff)
	}
}

func TestFragmentsCannotOverwriteEachOther(t *testing.T) {
	into := object{"paths": object{"/a/": object{"get": object{"summary": "first"}}}}
	err := merge(into, object{"paths": object{"/a/": object{"get": object{"summary": "second"}}}})
	if want := "paths: /a/: get: summary is defined twice"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
