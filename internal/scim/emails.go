package scim

import (
	"errors"
	"slices"
	"strings"

	"course-access-gateway/internal/store"
)

const maxEmails = 100

func editEmails(emails []store.SCIMEmail, op operation) (_ []store.SCIMEmail, err error) {
	if op.where != nil || op.sub != "" {
		emails, err = editChosenEmails(emails, op)
	} else {
		emails, err = editAllEmails(emails, op)
	}
	if len(emails) > maxEmails {
		return nil, badRequest("invalidValue", "A user may have at most %d emails.", maxEmails)
	}
	return emails, err
}

func editAllEmails(emails []store.SCIMEmail, op operation) ([]store.SCIMEmail, error) {
	given, err := readObjects("emails", op.value)
	if op.verb == replace || op.verb == remove && op.value == nil {
		emails = nil
	}
	for _, parts := range given {
		var e store.SCIMEmail
		if err := setEmail(&e, parts); err != nil {
			return nil, err
		}
		emails = slices.DeleteFunc(emails, func(old store.SCIMEmail) bool {
			return strings.EqualFold(old.Value, e.Value) && (strings.EqualFold(old.Type, e.Type) || op.verb == remove && e.Type == "")
		})
		if op.verb != remove {
			emails = append(emails, e)
			keepOnePrimary(emails, len(emails)-1)
		}
		if len(emails) > maxEmails {
			break
		}
	}
	return emails, err
}

// editChosenEmails makes the entry that a filter describes if there is none, which is how Entra adds one.
func editChosenEmails(emails []store.SCIMEmail, op operation) ([]store.SCIMEmail, error) {
	var like store.SCIMEmail
	for _, c := range op.where {
		if c.sub != "" || !slices.Contains([]string{"value", "type", "primary"}, c.name) {
			return nil, badRequest("invalidFilter", "emails can be chosen by value, type and primary.")
		}
		if err := setEmail(&like, object{c.name: c.value}); err != nil {
			return nil, err
		}
	}
	chosen := func(e store.SCIMEmail) bool {
		return (like.Value == "" || strings.EqualFold(e.Value, like.Value)) && (like.Type == "" || strings.EqualFold(e.Type, like.Type)) &&
			(like.Primary == nil || *like.Primary == isPrimary(e))
	}
	if op.verb == remove && op.sub == "" {
		return slices.DeleteFunc(emails, chosen), nil
	}
	parts, err := op.parts("An entry of emails")
	if op.verb != remove && !slices.ContainsFunc(emails, chosen) {
		emails = append(emails, like)
	}
	for i := range emails {
		if err == nil && chosen(emails[i]) {
			err = setEmail(&emails[i], parts)
			keepOnePrimary(emails, i)
		}
	}
	return emails, err
}

func setEmail(e *store.SCIMEmail, parts object) (err error) {
	if value, given := parts["value"]; given {
		err = readText("emails.value", value, &e.Value)
	}
	if value, given := parts["type"]; given {
		err = errors.Join(err, readText("emails.type", value, &e.Type))
	}
	if value, given := parts["primary"]; given {
		err = errors.Join(err, readFlag("emails.primary", value, &e.Primary))
	}
	return err
}

func isPrimary(e store.SCIMEmail) bool { return e.Primary != nil && *e.Primary }

// keepOnePrimary demotes the others if the entry that was just written is the primary one.
func keepOnePrimary(emails []store.SCIMEmail, written int) {
	for i := range emails {
		if i != written && isPrimary(emails[i]) && isPrimary(emails[written]) {
			emails[i].Primary = new(false)
		}
	}
}
