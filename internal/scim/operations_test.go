package scim

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"course-access-gateway/internal/store"
)

const enterprise = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"

func operationsOf(text, schema string) ([]operation, error) {
	var body object
	if err := json.Unmarshal([]byte(`{"Operations": [`+text+`]}`), &body); err != nil {
		return nil, badRequest("invalidSyntax", "It is not JSON.")
	}
	if err := lowerKeys(body); err != nil {
		return nil, err
	}
	return patchOperations(body, schema)
}

func patchUser(text string) (store.SCIMUser, error) {
	u := store.SCIMUser{UserName: "u", Active: new(true), Name: store.SCIMName{Given: "G", Family: "F"},
		Emails: []store.SCIMEmail{{Value: "w@x", Type: "work", Primary: new(true)}}}
	ops, err := operationsOf(text, userSchema)
	if err == nil {
		err = editUser(&u, ops)
	}
	return u, err
}

func patchGroup(text string) (store.SCIMGroup, store.SCIMMembers, error) {
	g := store.SCIMGroup{DisplayName: "G"}
	ops, err := operationsOf(text, groupSchema)
	if err != nil {
		return g, store.SCIMMembers{}, err
	}
	members, err := editGroup(&g, ops)
	return g, members, err
}

// A result is the user name, whether they are active, their names and their addresses; or else a scimType.
var userPatches = map[string]string{
	`{"op":"Replace","path":"active","value":"False"}`:                                       "u false G F work:w@x*",
	`{"op":"replace","value":{"active":false}}`:                                              "u false G F work:w@x*",
	`{"OP":"ADD","PATH":"ACTIVE","VALUE":"fALSE"}`:                                           "u false G F work:w@x*",
	`{"op":"remove","path":"active"}`:                                                        "u false G F work:w@x*",
	`{"op":"replace","value":{"` + userSchema + `":{"active":false}}}`:                       "u false G F work:w@x*",
	`{"op":"replace","path":"` + userSchema + `:userName","value":"v"}`:                      "v true G F work:w@x*",
	`{"op":"Replace","path":"emails[type eq \"work\"].value","value":"a@x"}`:                 "u true G F work:a@x*",
	`{"op":"Add","path":"emails[type eq \"other\"].value","value":"o@x"}`:                    "u true G F work:w@x* other:o@x",
	`{"op":"replace","value":{"emails[type eq \"Work\"].value":"a@x"}}`:                      "u true G F work:a@x*",
	`{"op":"add","path":"emails","value":[{"value":"n@x","primary":"True"}]}`:                "u true G F work:w@x :n@x*",
	`{"op":"add","path":"emails","value":[{"value":"w@x","type":"work","primary":true}]}`:    "u true G F work:w@x*",
	`{"op":"replace","path":"emails","value":[{"value":"n@x"}]}`:                             "u true G F :n@x",
	`{"op":"remove","path":"emails[type eq \"work\"].value"}`:                                "u true G F",
	`{"op":"remove","path":"emails[type eq \"home\"]"}`:                                      "u true G F work:w@x*",
	`{"op":"remove","path":"emails","value":[{"value":"other@x"}]}`:                          "u true G F work:w@x*",
	`{"op":"replace","value":{"name.givenName":"A","` + enterprise + `:department":"B"}}`:    "u true A F work:w@x*",
	`{"op":"replace","path":"name","value":{"FamilyName":"B","middleName":"C"}}`:             "u true G B work:w@x*",
	`{"op":"remove","path":"name.givenName"}`:                                                "u true  F work:w@x*",
	`{"op":"Add","path":"` + enterprise + `:manager","value":"7"}`:                           "u true G F work:w@x*",
	`{"op":"Add","path":"manager","value":[{"value":"7"}]}`:                                  "u true G F work:w@x*",
	`{"op":"Add","path":"` + enterprise + `:active","value":false}`:                          "u true G F work:w@x*",
	`{"op":"Add","path":"roles[primary eq \"True\"].value","value":"x"}`:                     "u true G F work:w@x*",
	`{"op":"replace","value":{"id":"9","meta":{},"groups":[],"password":"p","active":null}}`: "u true G F work:w@x*",

	``:                                  "invalidSyntax",
	`{"op":"move","path":"active"}`:     "invalidSyntax",
	`{"op":"remove"}`:                   "noTarget",
	`{"op":"remove","path":"userName"}`: "mutability",
	`{"op":"replace","path":"userName","value":" "}`:                                         "invalidValue",
	`{"op":"replace","path":"active"}`:                                                       "invalidValue",
	`{"op":"replace","path":"active","value":"no"}`:                                          "invalidValue",
	`{"op":"replace","path":"active","value":[false]}`:                                       "invalidValue",
	`{"op":"replace","value":false}`:                                                         "invalidValue",
	`{"op":"replace","value":{"active":true,"Active":false}}`:                                "invalidSyntax",
	`{"op":"replace","path":"displayName","value":"a\u0000"}`:                                "invalidValue",
	`{"op":"replace","path":"displayName","value":"` + strings.Repeat("é", maxText+1) + `"}`: "invalidValue",
	`{"op":"replace","path":"emails","value":["a@x"]}`:                                       "invalidValue",
	`{"op":"replace","path":"emails[type eq ","value":"a"}`:                                  "invalidPath",
	`{"op":"replace","path":"active.value","value":true}`:                                    "invalidPath",
	`{"op":"replace","path":7,"value":{"active":false}}`:                                     "invalidPath",
}

func TestUserPatches(t *testing.T) {
	for text, want := range userPatches {
		u, err := patchUser(text)
		got := fmt.Sprint(u.UserName, " ", u.IsActive(), " ", u.Name.Given, " ", u.Name.Family)
		for _, e := range u.Emails {
			if got += " " + e.Type + ":" + e.Value; isPrimary(e) {
				got += "*"
			}
		}
		if err != nil {
			got = refusalOf(err).kind
		}
		if got != want {
			t.Errorf("%.200s: got %q, %v; want %q", text, got, err, want)
		}
	}
}

// A result is the name, who is added, who is removed, and whether everyone else is too.
var groupPatches = map[string]string{
	`{"op":"Add","path":"members","value":[{"$ref":null,"value":"7"}]}`:                                                                            "G {[7] [] false}",
	`{"op":"Remove","path":"members","value":[{"value":"7"}]}`:                                                                                     "G {[] [7] false}",
	`{"op":"Remove","path":"members","value":{"value":"7"}}`:                                                                                       "G {[] [7] false}",
	`{"op":"remove","path":"members","value":[]}`:                                                                                                  "G {[] [] false}",
	`{"op":"remove","path":"members[value eq \"7\"]"}`:                                                                                             "G {[] [7] false}",
	`{"op":"remove","path":"members"}`:                                                                                                             "G {[] [] true}",
	`{"op":"replace","path":"members","value":[{"value":"7"}]}`:                                                                                    "G {[7] [] true}",
	`{"op":"replace","value":{"id":"3","displayName":"S"}}`:                                                                                        "S {[] [] false}",
	`{"op":"replace","value":{"schemas":["x"],"displayName":"S","members":null}}`:                                                                  "S {[] [] false}",
	`{"op":"add","value":{"members":[{"value":"7"},{"value":"7"}]}}`:                                                                               "G {[7] [] false}",
	`{"op":"add","path":"members","value":[{"value":"7"},{"value":"8"}]},{"op":"remove","path":"members[value eq \"7\"]"}`:                         "G {[8] [7] false}",
	`{"op":"add","path":"members","value":[{"value":"7"}]},{"op":"remove","path":"members"},{"op":"add","path":"members","value":[{"value":"8"}]}`: "G {[8] [] true}",

	`{"op":"remove","path":"members","value":[{"display":"x"}]}`: "invalidValue",
	`{"op":"remove","path":"members","value":"7"}`:               "invalidValue",
	`{"op":"remove","path":"members[display eq \"x\"]"}`:         "invalidPath",
	`{"op":"remove","path":"members.value"}`:                     "invalidPath",
	`{"op":"remove","path":"displayName"}`:                       "mutability",
}

func TestGroupPatches(t *testing.T) {
	for text, want := range groupPatches {
		g, members, err := patchGroup(text)
		got := fmt.Sprint(g.DisplayName, " ", members)
		if err != nil {
			got = refusalOf(err).kind
		}
		if got != want {
			t.Errorf("%s: got %q, %v; want %q", text, got, err, want)
		}
	}
}
