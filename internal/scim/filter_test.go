package scim

import (
	"encoding/json"
	"errors"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"course-access-gateway/internal/store"
)

// String writes a path in the one spelling that parses back to it.
func (p path) String() string {
	text := p.name
	if p.schema != "" {
		text = p.schema + ":" + text
	}
	if p.where != nil {
		text += "[" + written(p.where) + "]"
	}
	if p.sub != "" {
		text += "." + p.sub
	}
	return text
}

func written(filter []comparison) string {
	var terms []string
	for _, c := range filter {
		term := c.String()
		if !c.alone {
			value, _ := json.Marshal(c.value)
			term += " eq " + string(value)
		}
		terms = append(terms, term)
	}
	return strings.Join(terms, " and ")
}

var filters = map[string]string{ // "": refused
	`userName eq "x"`:                                `username eq "x"`,
	`  USERNAME   Eq"a \"b\" \u00e9\\"  `:            `username eq "a \"b\" é\\"`,
	`externalId eq jyoung`:                           `externalid eq "jyoung"`,
	`emails[type eq "work"].value eq "x"`:            `emails[type eq "work"].value eq "x"`,
	`id eq "1" and manager eq "2"`:                   `id eq "1" and manager eq "2"`,
	`id eq "3" AND members[value eq "7"]`:            `id eq "3" and members[value eq "7"]`,
	`(id eq "3") and (active eq true)`:               `id eq "3" and active eq "true"`,
	`displayName eq "R and D] or (x)"`:               `displayname eq "R and D] or (x)"`,
	userSchema + `:name.givenName eq "A"`:            strings.ToLower(userSchema) + `:name.givenname eq "A"`,
	`userName sw "x"`:                                "",
	`userName pr`:                                    "",
	`userName eq "x" or userName eq "y"`:             "",
	`not (userName eq "x")`:                          "",
	`userName eq "x`:                                 "",
	`userName eq`:                                    "",
	`userName eq "x" and`:                            "",
	`userNameeq "x"`:                                 "",
	`a.b.c eq "x"`:                                   "",
	`emails[type eq "work"`:                          "",
	`emails[type eq "work"].value`:                   "",
	`emails[x[y eq 1]]`:                              "",
	`((((((id eq 1))))))`:                            "",
	strings.Repeat(`id eq 1 and `, 10) + `a eq b`:    "",
	`id eq "` + strings.Repeat("x", maxFilter) + `"`: "",
}

func TestFilters(t *testing.T) {
	for text, want := range filters {
		filter, err := parseFilter(text)
		if r, refused := errors.AsType[*refusal](err); refused != (want == "") || refused && r.kind != "invalidFilter" || !refused && written(filter) != want {
			t.Errorf("%.80s: got %s, %v; want %s", text, written(filter), err, want)
		}
	}
}

func refusedProperly(t *testing.T, text string, err error) {
	if r := refusalOf(err); r.status != http.StatusBadRequest || r.kind == "" || !utf8.ValidString(r.detail) {
		t.Errorf("%q: got %+v", text, r)
	}
}

// FuzzFilter requires that a filter or a path is refused, or means the same when it is written out again.
func FuzzFilter(f *testing.F) {
	for text := range filters {
		f.Add(text)
	}
	f.Add(`members[value eq "7"]`)
	f.Add(`emails[type eq "work" and primary eq true].value`)
	f.Fuzz(func(t *testing.T, text string) {
		if filter, err := parseFilter(text); err != nil {
			refusedProperly(t, text, err)
		} else if plain := written(filter); len(plain) <= maxFilter {
			if again, err := parseFilter(plain); err != nil || !reflect.DeepEqual(again, filter) {
				t.Errorf("the filter %q reads as %s, and that as %s, %v", text, plain, written(again), err)
			}
			if _, err := conditions(filter, userSchema, []resourceType{users, groups}); err != nil {
				refusedProperly(t, text, err)
			}
		}
		if target, err := parsePath(text); err != nil {
			refusedProperly(t, text, err)
		} else if plain := target.String(); len(plain) <= maxFilter {
			if again, err := parsePath(plain); err != nil || !reflect.DeepEqual(again, target) {
				t.Errorf("the path %q reads as %s, and that as %s, %v", text, plain, again, err)
			}
		}
	})
}

// FuzzPatch requires that any operation is applied or refused, and leaves a user who can be stored.
func FuzzPatch(f *testing.F) {
	for operations := range userPatches {
		f.Add(operations)
	}
	for operations := range groupPatches {
		f.Add(operations)
	}
	f.Fuzz(func(t *testing.T, operations string) {
		if !json.Valid([]byte("[" + operations + "]")) {
			return
		}
		if _, _, err := patchGroup(operations); err != nil {
			refusedProperly(t, operations, err)
		}
		u, err := patchUser(operations)
		if err != nil {
			refusedProperly(t, operations, err)
			return
		}
		var primary []store.SCIMEmail
		for _, e := range u.Emails {
			if isPrimary(e) {
				primary = append(primary, e)
			}
		}
		if u.UserName == "" || strings.ContainsRune(u.UserName+u.DisplayName+u.ExternalID, 0) || len(u.Emails) > maxEmails || len(primary) > 1 {
			t.Errorf("%s gives %+v", operations, u)
		}
	})
}
