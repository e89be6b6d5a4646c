package proxy

import (
	"net/http"
	"regexp"
	"strings"
)

// directive is one member of Cache-Control, whose quoted argument may hold commas.
var directive = regexp.MustCompile(`([^\s,="]+)(?:\s*=\s*(?:"[^"]*"|[^\s,]*))?`)

// keepPrivate stops a shared cache from giving everyone what one learner was allowed. The browser's may keep it.
func keepPrivate(h http.Header) {
	for name := range h {
		// These address a CDN or nginx, and outrank Cache-Control there.
		if strings.HasSuffix(name, "-Cache-Control") || name == "Surrogate-Control" || name == "Edge-Control" || name == "X-Accel-Expires" {
			delete(h, name)
		}
	}
	control := "private"
	for _, line := range h["Cache-Control"] {
		for _, d := range directive.FindAllStringSubmatch(line, -1) {
			// A private that names fields leaves the rest of the answer shared.
			if name := strings.ToLower(d[1]); name != "public" && name != "private" && name != "s-maxage" {
				control += ", " + d[0]
			}
		}
	}
	h["Cache-Control"] = []string{control}
}
