package manage

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"course-access-gateway/internal/store"
)

// The refusals. Bad input is an Invalid.
var (
	ErrNotFound         = store.ErrNotFound
	ErrInactive         = errors.New("the user is inactive")
	ErrForbidden        = errors.New("the user is not an admin of the organization")
	ErrReadOnly         = errors.New("the token is read-only")
	ErrStaffParameter   = errors.New("only staff may choose an organization")
	ErrNoOrganization   = errors.New("no organization has that host or uuid")
	ErrNameOrganization = errors.New("no organization has that host, and there are several")
)

// NonField is the key in an Invalid for faults of no single field.
const NonField = "non_field_errors"

// Invalid says what is wrong with each field of an input. Nothing was changed.
type Invalid map[string][]Message

// Add notes a fault of a field.
func (e *Invalid) Add(field string, fault Message) {
	if *e == nil {
		*e = Invalid{}
	}
	(*e)[field] = append((*e)[field], fault)
}

// Err returns e, or nil if it has no fault.
func (e Invalid) Err() error {
	if len(e) == 0 {
		return nil
	}
	return e
}

func (e Invalid) Error() string {
	var parts []string
	for _, field := range slices.Sorted(maps.Keys(e)) {
		for _, m := range e[field] {
			parts = append(parts, field+": "+m.String())
		}
	}
	return strings.Join(parts, " ")
}

// Format is English text for fmt.Sprintf. It is a constant, so that pages can translate it.
type Format string

// Message is something said to an admin.
type Message struct {
	Format Format
	Args   []any
}

// Msg returns a Message.
func Msg(format Format, args ...any) Message { return Message{format, args} }

func (m Message) String() string { return fmt.Sprintf(string(m.Format), m.Args...) }

// MarshalText gives the English text, as the API shows it.
func (m Message) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// What can be wrong with a field, in the words that the API has always used.
const (
	MsgRequired      Format = "This field is required."
	MsgNull          Format = "This field may not be null."
	MsgBlank         Format = "This field may not be blank."
	MsgTooLong       Format = "Ensure this field has no more than %d characters."
	MsgNullCharacter Format = "Null characters are not allowed."
	MsgNotBoolean    Format = "Must be a valid boolean."
	MsgTooMany       Format = "Ensure this field has no more than %d elements."
	MsgBadChoice     Format = `"%s" is not a valid choice.`
	MsgBadTime       Format = "Datetime has wrong format. Use RFC 3339, with a time zone: 2030-01-31T17:00:00Z."
	MsgPast          Format = "This time has passed."
	MsgBadUser       Format = "Invalid user key: %s"
	MsgBadGroup      Format = "Invalid group id: %s"
	MsgBadCourse     Format = "Invalid course key: %s"
	MsgBadDomain     Format = "The domain name is not valid: %s"
	MsgBadUUID       Format = "Must be a valid UUID."
	MsgBadHost       Format = "Not a host name with an optional port: %s"
	MsgBadCourseOrg  Format = "Not the org part of a course key: %s"
	MsgUnique        Format = "This field must be unique."
	MsgUniqueSet     Format = "The fields %s must make a unique set."
	MsgTaken         Format = "Another organization has %s."
	MsgSharedName    Format = "%s has %s, and %s has %s. Where a web server leaves the port out, both lead to the latter."
	MsgForeignAdmin  Format = "User %s belongs to another organization. Name them in move_users too."
	MsgNoAccount     Format = "The gateway knows no account named “%s”. Check the spelling, or have them open a course’s page once while signed in."
	MsgNamesakes     Format = "Several accounts are named “%s”. Write the name in its exact letter case."
	MsgImplicit      Format = "No organization is defined, so this one stands for the whole site. Create an organization first."
	MsgSeveralGroups Format = "Learners in more than one group: %d. Leave each in one group first."
	MsgHasGroups     Format = "Groups in this organization: %d. Delete them first."
	MsgFull          Format = "“%s” has too few seats. Free: %d of %d. Needed: %d."
	MsgRaced         Format = "Others were changing the same things. Try again."
)
