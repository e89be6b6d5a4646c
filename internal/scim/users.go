package scim

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"course-access-gateway/internal/store"
)

const userSchema = "urn:ietf:params:scim:schemas:core:2.0:User"

var users = resourceType{
	name: "User", schema: userSchema, maxBody: 1 << 20, patchAnswers: true,
	list: func(ctx context.Context, c *call, where []store.SCIMCondition, p store.Page) (int64, []object, error) {
		found, err := c.provider.Users(ctx, where, p)
		shown := make([]object, len(found.Items))
		for i, u := range found.Items {
			shown[i] = c.showUser(u)
		}
		return found.Count, shown, err
	},
	save: func(ctx context.Context, c *call, id string, whole bool, ops []operation) (string, error) {
		saved, err := c.provider.SaveUser(ctx, id, func(u *store.SCIMUser) error {
			if id == "" {
				u.Active = new(true)
			} else if whole { // a PUT that says nothing of it must not bring a leaver back
				*u = store.SCIMUser{Active: u.Active}
			}
			return editUser(u, ops)
		})
		return saved.ID, err
	},
	delete: func(ctx context.Context, c *call, id string) error { return c.provider.DeleteUser(ctx, id) },
}

func (c *call) showUser(u store.SCIMUser) object {
	shown := object{"schemas": []string{userSchema}, "id": u.ID, "userName": u.UserName, "meta": c.meta("User", u.ID, u.Created, u.Modified)}
	put(shown, "externalId", u.ExternalID)
	put(shown, "displayName", u.DisplayName)
	put(shown, "active", u.Active)
	if u.Name != (store.SCIMName{}) {
		name := object{}
		put(name, "formatted", u.Name.Formatted)
		put(name, "givenName", u.Name.Given)
		put(name, "familyName", u.Name.Family)
		shown["name"] = name
	}
	var emails []object
	for _, e := range u.Emails {
		email := object{"value": e.Value}
		put(email, "type", e.Type)
		put(email, "primary", e.Primary)
		emails = append(emails, email)
		shown["emails"] = emails
	}
	return shown
}

// put leaves out what was never sent.
func put[T comparable](o object, key string, value T) {
	if value != *new(T) {
		o[key] = value
	}
}

// editUser ignores the attributes that are not advertised, and so stores none of them.
func editUser(u *store.SCIMUser, ops []operation) (err error) {
	for _, op := range ops {
		switch op.name {
		case "username":
			err = op.setRequired("userName", &u.UserName)
		case "externalid":
			err = op.setText("externalId", &u.ExternalID)
		case "displayname":
			err = op.setText("displayName", &u.DisplayName)
		case "active":
			value, misuse := op.single("active")
			err = cmp.Or(misuse, readFlag("active", value, &u.Active))
		case "name":
			err = editName(&u.Name, op)
		case "emails":
			u.Emails, err = editEmails(u.Emails, op)
		}
		if err != nil {
			return err
		}
	}
	if u.Emails = slices.DeleteFunc(u.Emails, func(e store.SCIMEmail) bool { return strings.TrimSpace(e.Value) == "" }); strings.TrimSpace(u.UserName) == "" {
		return badRequest("invalidValue", "userName is required.")
	}
	return nil
}

// parts returns the sub-attributes that an operation on a complex value sets. Those that it removes are nil.
func (op operation) parts(name string) (object, error) {
	if op.sub != "" && op.verb == remove {
		return object{op.sub: nil}, nil
	}
	if op.sub != "" {
		return object{op.sub: op.value}, nil
	}
	parts, ok := op.value.(object)
	if !ok {
		return nil, badRequest("invalidValue", "%s must be an object.", name)
	}
	return parts, nil
}

func editName(name *store.SCIMName, op operation) error {
	if op.where != nil {
		return badRequest("invalidPath", "name takes no filter.")
	}
	if op.verb == remove && op.sub == "" {
		*name = store.SCIMName{}
		return nil
	}
	parts, err := op.parts("name")
	for key, target := range map[string]*string{"formatted": &name.Formatted, "givenName": &name.Given, "familyName": &name.Family} {
		if value, given := parts[strings.ToLower(key)]; given {
			err = errors.Join(err, readText("name."+key, value, target))
		}
	}
	return err
}
