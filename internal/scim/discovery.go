package scim

import (
	"net/http"
	"slices"
	"strings"

	"course-access-gateway/internal/manage"
)

const coreSchemas = "urn:ietf:params:scim:schemas:core:2.0:"

// attribute is one entry of a schema, as in RFC 7643, section 7.
type attribute struct {
	Name            string      `json:"name"`
	Type            string      `json:"type"`
	Description     string      `json:"description"`
	MultiValued     bool        `json:"multiValued"`
	Required        bool        `json:"required"`
	CaseExact       bool        `json:"caseExact"`
	Mutability      string      `json:"mutability"`
	Returned        string      `json:"returned"`
	Uniqueness      string      `json:"uniqueness"`
	CanonicalValues []string    `json:"canonicalValues,omitempty"`
	ReferenceTypes  []string    `json:"referenceTypes,omitempty"`
	SubAttributes   []attribute `json:"subAttributes,omitempty"`
}

func describe(name, kind, description string, parts ...attribute) attribute {
	return attribute{Name: name, Type: kind, Description: description, Mutability: "readWrite", Returned: "default", Uniqueness: "none", SubAttributes: parts}
}

func (a attribute) key() attribute  { a.Required, a.Uniqueness = true, "server"; return a }
func (a attribute) list() attribute { a.MultiValued = true; return a }

func (a attribute) to(kind string) attribute { a.ReferenceTypes = []string{kind}; return a }

// advertised is all that is stored, with id and externalId, which every resource has.
var advertised = map[string][]attribute{
	userSchema: {
		describe("userName", "string", "Finds the user's account if it is an e-mail address and there are no emails.").key(),
		describe("name", "complex", "The user's name.",
			describe("formatted", "string", "The whole name."),
			describe("givenName", "string", "The given name."),
			describe("familyName", "string", "The family name.")),
		describe("displayName", "string", "The name to show."),
		describe("active", "boolean", "Only an active user has the memberships that this connection gives."),
		describe("emails", "complex", "The primary one, or else the one for work, or else the first, finds the user's account.",
			describe("value", "string", "The e-mail address."),
			describe("type", "string", "Such as work."),
			describe("primary", "boolean", "Whether this is the preferred address.")).list(),
	},
	groupSchema: {
		describe("displayName", "string", "The group's name.").key(),
		describe("members", "complex", "The group's users.",
			describe("value", "string", "The id of a user."),
			describe("$ref", "reference", "The address of that user.").to("User")).list(),
	},
}

// discover serves the three endpoints that describe the server.
func (c *call) discover(endpoint, id string, q query) error {
	if err := c.allow(http.MethodGet); err != nil {
		return err
	}
	if q["filter"] != "" {
		return refuse(http.StatusForbidden, "This endpoint takes no filter.")
	}
	document := func(kind, path string, o object) object {
		o["schemas"], o["meta"] = []string{coreSchemas + kind}, object{"resourceType": kind, "location": c.base + "/" + path}
		return o
	}
	var all []object
	for _, t := range []resourceType{users, groups} {
		switch endpoint {
		case "resourcetypes":
			all = append(all, document("ResourceType", "ResourceTypes/"+t.name, object{"id": t.name, "name": t.name, "endpoint": "/" + t.name + "s", "schema": t.schema}))
		case "schemas":
			all = append(all, document("Schema", "Schemas/"+t.schema, object{"id": t.schema, "name": t.name, "attributes": advertised[t.schema]}))
		}
	}
	if i := slices.IndexFunc(all, func(o object) bool { return strings.EqualFold(o["id"].(string), id) }); i >= 0 {
		return c.reply(http.StatusOK, all[i])
	}
	if id != "" {
		return manage.ErrNotFound
	}
	if all != nil {
		return c.reply(http.StatusOK, listOf(all, int64(len(all)), 1))
	}
	no := object{"supported": false}
	return c.reply(http.StatusOK, document("ServiceProviderConfig", "ServiceProviderConfig", object{
		"patch": object{"supported": true}, "filter": object{"supported": true, "maxResults": maxCount},
		"bulk": object{"supported": false, "maxOperations": 0, "maxPayloadSize": 0}, "changePassword": no, "sort": no, "etag": no,
		"authenticationSchemes": []object{{"type": "oauthbearertoken", "name": "Bearer token", "description": "The token of a SCIM connection.", "primary": true}},
	}))
}
