package proxy

import (
	"net/http"
	"testing"
)

func TestAnAllowedAnswerIsKeptFromSharedCaches(t *testing.T) {
	for given, want := range map[string]string{
		"":                                    "",
		"public, max-age=60":                  "private, max-age=60",
		"public, max-age=60, no-transform":    "private, max-age=60, no-transform",
		"private, max-age=60":                 "private, max-age=60",
		"no-cache, no-store, must-revalidate": "no-cache, no-store, must-revalidate",
	} {
		header := http.Header{"Cache-Control": {given}}
		if keepPrivate(header); header.Get("Cache-Control") != want {
			t.Errorf("%q became %q, want %q", given, header.Get("Cache-Control"), want)
		}
	}
}
