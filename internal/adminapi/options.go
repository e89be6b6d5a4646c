package adminapi

import "net/http"

// fieldInfo is what OPTIONS says of a field, as SimpleMetadata does.
type fieldInfo struct {
	Type      string `json:"type"`
	Required  bool   `json:"required"`
	ReadOnly  bool   `json:"read_only"`
	Label     string `json:"label"`
	HelpText  string `json:"help_text,omitempty"`
	MaxLength int    `json:"max_length,omitempty"`
}

type fieldInfos map[string]fieldInfo

var (
	idField     = fieldInfo{Type: "integer", ReadOnly: true, Label: "ID"}
	groupField  = fieldInfo{Type: "field", Required: true, Label: "Group"}
	courseField = fieldInfo{Type: "field", Required: true, Label: "Course"}
	expiryField = fieldInfo{Type: "datetime", Label: "Expires at"}
)

// describe answers OPTIONS.
func (rt route) describe(c *call) error {
	answer := object{
		"name": rt.name, "description": "See " + Prefix + "openapi.json",
		"renders": []string{"application/json"},
		"parses":  []string{"application/json", "application/x-www-form-urlencoded", "multipart/form-data"},
	}
	for _, method := range []string{http.MethodPost, http.MethodPut} {
		if rt.methods[method] != nil && rt.fields != nil {
			answer["actions"] = object{method: rt.fields}
		}
	}
	return c.reply(http.StatusOK, answer)
}
