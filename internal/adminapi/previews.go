package adminapi

import (
	"net/http"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type previewJSON struct {
	Detail  string       `json:"detail"`
	Confirm string       `json:"confirm"`
	Effects []effectJSON `json:"effects"`

	Foreseen   map[string]int64 `json:"foreseen,omitempty"`
	KeptGrants keptGrantsJSON   `json:"kept_grants,omitzero"`
}

type keptGrantsJSON struct {
	Count   int64       `json:"count"`
	Results []grantJSON `json:"results"`
}

type effectJSON struct {
	Organization string       `json:"organization"`
	Kind         store.Kind   `json:"kind"`
	Action       store.Action `json:"action"`
	Count        int64        `json:"count"`
	First        []entryJSON  `json:"first"`
}

// previewing takes a misspelt value for true, which changes nothing.
func (c *call) previewing() bool {
	value := c.query.Bool("preview")
	return c.query.Has("preview") && (value == nil || *value)
}

// bindToPreview makes any write obey the parameters preview and confirm.
func (c *call) bindToPreview() {
	if c.previewing() || c.query.Has("confirm") {
		c.r = c.r.WithContext(manage.OnlyIf(c.r.Context(), func(e store.Effects) bool {
			return !c.previewing() && e.Digest == c.query.Get("confirm")
		}))
	}
}

func (c *call) showPreview(effects store.Effects) (int, previewJSON) {
	status, detail := http.StatusConflict, "The effects are no longer those that were previewed. Nothing was changed."
	if c.previewing() {
		status, detail = http.StatusAccepted, "This is a preview. Nothing was changed."
	}
	shown := previewJSON{Detail: detail, Confirm: effects.Digest, Foreseen: effects.Foreseen, Effects: showAll(effects.All, func(e store.Effect) effectJSON {
		return effectJSON{e.Organization, e.Kind, e.Action, e.Count, showAll(e.First, showEntry)}
	})}
	if kept := effects.KeptGrants; kept.Count > 0 {
		shown.KeptGrants = keptGrantsJSON{kept.Count, showAll(kept.Items, showGrant)}
	}
	return status, shown
}

// describePreviews adds those parameters and answers to every write in the OpenAPI document.
func describePreviews(document object) {
	ref := func(name string) object { return object{"$ref": "#/components/" + name} }
	for _, path := range document["paths"].(object) {
		for _, method := range []string{"post", "put", "patch", "delete"} {
			if operation, ok := path.(object)[method].(object); ok {
				parameters, _ := operation["parameters"].([]any)
				operation["parameters"] = append(parameters, ref("parameters/preview"), ref("parameters/confirm"))
				responses := operation["responses"].(object)
				if responses["202"] == nil {
					responses["202"], responses["409"] = ref("responses/Preview"), ref("responses/Preview")
				}
			}
		}
	}
}
