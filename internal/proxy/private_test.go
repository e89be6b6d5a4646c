package proxy

import (
	"net/http"
	"reflect"
	"strings"
	"testing"
)

func TestAnAllowedAnswerIsKeptFromSharedCaches(t *testing.T) {
	for given, want := range map[string]string{
		"":                                    "private",
		"Public, max-age=60, s-maxage=600":    "private, max-age=60",
		"max-age=60\npublic,no-transform":     "private, max-age=60, no-transform",
		`private="Set-Cookie, A", max-age=60`: "private, max-age=60",
		"no-cache, no-store, must-revalidate": "private, no-cache, no-store, must-revalidate",
	} {
		header := http.Header{"Cache-Control": strings.Split(given, "\n")}
		for _, name := range []string{"CDN-Cache-Control", "Cloudflare-CDN-Cache-Control", "Surrogate-Control", "Edge-Control", "X-Accel-Expires"} {
			header.Set(name, "max-age=600")
		}
		if keepPrivate(header); !reflect.DeepEqual(header, http.Header{"Cache-Control": {want}}) {
			t.Errorf("%q became %q, want %q alone", given, header, want)
		}
	}
}
