package manage

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"course-access-gateway/internal/store"
)

// The refusals. Bad input is an Invalid.
var (
	ErrNotFound       = store.ErrNotFound
	ErrBadCredential  = errors.New("the token is unknown, revoked or expired")
	ErrInactive       = errors.New("the user is inactive")
	ErrThrottled      = errors.New("too many sign-ins have failed")
	ErrLMSUnavailable = errors.New("the LMS did not say who the caller is")
	ErrForbidden      = errors.New("the user is not an admin of the organization")
	ErrStaffParameter = errors.New("only staff may choose an organization")
	ErrNoOrganization = errors.New("no organization has that host or uuid")
)

// NonField is the key in an Invalid for faults of no single field.
const NonField = "non_field_errors"

// Invalid says what is wrong with each field of an input. Nothing was changed.
type Invalid map[string][]Problem

func (e Invalid) Error() string {
	var parts []string
	for _, field := range slices.Sorted(maps.Keys(e)) {
		for _, p := range e[field] {
			parts = append(parts, field+": "+p.Message)
		}
	}
	return strings.Join(parts, " ")
}

// Problem is one fault of a field. Code and Value let a page word it in another language.
type Problem struct {
	Code    Code
	Value   string // what the message quotes: the input, a limit or a count
	Message string // in English
}

// MarshalText gives the message alone, as the API shows it.
func (p Problem) MarshalText() ([]byte, error) { return []byte(p.Message), nil }

// Code is a kind of Problem.
type Code string

// The kinds of Problem.
const (
	CodeRequired      Code = "required"
	CodeNull          Code = "null"
	CodeBlank         Code = "blank"
	CodeNotText       Code = "not_text"
	CodeTooLong       Code = "too_long"
	CodeNullCharacter Code = "null_character"
	CodeSurrogate     Code = "surrogate"
	CodeNotBoolean    Code = "not_boolean"
	CodeNotList       Code = "not_list"
	CodeTooMany       Code = "too_many"
	CodeBadChoice     Code = "bad_choice"
	CodeBadTime       Code = "bad_time"
	CodePast          Code = "past"
	CodeBadUser       Code = "bad_user"
	CodeBadGroup      Code = "bad_group"
	CodeBadCourse     Code = "bad_course"
	CodeBadDomain     Code = "bad_domain"
	CodeBadUUID       Code = "bad_uuid"
	CodeBadHost       Code = "bad_host"
	CodeBadCourseOrg  Code = "bad_course_org"
	CodeUnique        Code = "unique"
	CodeUniqueSet     Code = "unique_set"
	CodeTaken         Code = "taken"
	CodeImplicit      Code = "implicit"
	CodeSeveralGroups Code = "several_groups"
	CodeHasGroups     Code = "has_groups"
	CodeRaced         Code = "raced"
)

// messages are those of Django REST framework and the plugin, where they have one. %s stands for the value.
var messages = map[Code]string{
	CodeRequired:      "This field is required.",
	CodeNull:          "This field may not be null.",
	CodeBlank:         "This field may not be blank.",
	CodeNotText:       "Not a valid string.",
	CodeTooLong:       "Ensure this field has no more than %s characters.",
	CodeNullCharacter: "Null characters are not allowed.",
	CodeSurrogate:     "Surrogate characters are not allowed: U+%s.",
	CodeNotBoolean:    "Must be a valid boolean.",
	CodeNotList:       "Expected a list of items.",
	CodeTooMany:       "Ensure this field has no more than %s elements.",
	CodeBadChoice:     `"%s" is not a valid choice.`,
	CodeBadTime:       "Datetime has wrong format. Use RFC 3339, with a time zone: 2030-01-31T17:00:00Z.",
	CodePast:          "This time has passed.",
	CodeBadUser:       "Invalid user key: %s",
	CodeBadGroup:      "Invalid group id: %s",
	CodeBadCourse:     "Invalid course key: %s",
	CodeBadDomain:     "The domain name is not valid: %s",
	CodeBadUUID:       "Must be a valid UUID.",
	CodeBadHost:       "Not a host name with an optional port: %s",
	CodeBadCourseOrg:  "Not the org part of a course key: %s",
	CodeUnique:        "This field must be unique.",
	CodeUniqueSet:     "The fields %s must make a unique set.",
	CodeTaken:         "Another organization has %s.",
	CodeImplicit:      "No organization is defined, so this one stands for the whole site. Create an organization first.",
	CodeSeveralGroups: "Learners in more than one group: %s. Leave each in one group first.",
	CodeHasGroups:     "Groups in this organization: %s. Delete them first.",
	CodeRaced:         "Others were changing the same things. Try again.",
}

func problem(code Code, value string) Problem {
	return Problem{Code: code, Value: value, Message: strings.Replace(messages[code], "%s", value, 1)}
}
