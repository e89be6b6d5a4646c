package adminapi

import (
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"sync"

	"go.uber.org/zap"

	"course-access-gateway/internal/adminapi/drf"
	"go.yaml.in/yaml/v3"
)

//go:embed openapi/*.yaml
var fragments embed.FS

// Document returns the API's OpenAPI description as JSON: the files of openapi/, merged.
var Document = sync.OnceValues(func() ([]byte, error) {
	names, err := fs.Glob(fragments, "openapi/*.yaml")
	if err != nil {
		return nil, err
	}
	document := object{}
	for _, name := range names {
		var fragment object
		text, err := fragments.ReadFile(name)
		if err == nil {
			err = yaml.Unmarshal(text, &fragment)
		}
		if err == nil {
			err = merge(document, fragment)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	describePreviews(document)
	return json.Marshal(document)
})

// merge adds from to into. Only objects can be in both.
func merge(into, from object) error {
	for key, value := range from {
		have, taken := into[key]
		if !taken {
			into[key] = value
			continue
		}
		old, wasObject := have.(object)
		added, isObject := value.(object)
		if !wasObject || !isObject {
			return fmt.Errorf("%s is defined twice", key)
		}
		if err := merge(old, added); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	return nil
}

// documentHandler asks for no credentials: the document is the same on every installation.
func documentHandler(log *zap.Logger) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c := &call{api: &Options{Log: log}, w: w, r: r}
		document, err := Document()
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			err = drf.Refuse(http.StatusMethodNotAllowed, `Method "%s" not allowed.`, r.Method)
		}
		if err == nil {
			err = c.reply(http.StatusOK, json.RawMessage(document))
		}
		if err != nil {
			c.fail(err)
		}
	}
}
