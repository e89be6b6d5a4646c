package proxy

import (
	"bytes"
	"html/template"
	"net/http"
	"strings"
)

// pageTemplate needs no other file, as the LMS may be down.
var pageTemplate = template.Must(template.New("").Parse(`<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{.Title}}</title>
<style>body { font: 1.1rem/1.5 system-ui, sans-serif; max-width: 36rem; margin: 4rem auto; padding: 0 1rem; overflow-wrap: break-word }</style>
<main>
<h1>{{.Title}}</h1>
{{range .Paragraphs}}<p>{{.}}</p>
{{end}}{{if .Dashboard}}<p><a href="/dashboard">Go to your courses</a></p>
{{end}}</main>
</html>`))

// page is a plain page of the gateway's own.
type page struct {
	Title      string
	Paragraphs []string
	Dashboard  bool // it links there
}

func (p page) render() []byte {
	var text bytes.Buffer
	_ = pageTemplate.Execute(&text, p) // it cannot fail on strings
	return text.Bytes()
}

// wantsPage tells a browser that opens an address from a script. Java's clients, too, put text/html first.
func wantsPage(r *http.Request) bool {
	accept := strings.ToLower(r.Header.Get("Accept"))
	return strings.HasPrefix(accept, "text/html") && (!strings.HasPrefix(r.URL.Path, "/api/") || strings.Contains(accept, "xhtml"))
}
