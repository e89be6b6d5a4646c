package manage

import (
	"context"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// The limits on most fields: characters in a text, and items in a list.
const (
	MaxText      = 255
	maxListItems = 1000
)

// Field is one field of a request. The zero value is not given, and leaves what is stored as it is.
type Field[T any] struct {
	Value T
	Given bool
	fault Message
}

// Set returns a field that is given.
func Set[T any](value T) Field[T] { return Field[T]{Value: value, Given: true} }

// Refused marks a field whose text could not be read, so that this is reported with the request's other faults.
func (f Field[T]) Refused(why Message) Field[T] {
	f.fault = why
	return f
}

// ID names a row. Text is what the sender wrote, for a refusal to repeat, and Number is 0 if that is no id.
type ID struct {
	Number int64
	Text   string
}

// SetID returns a field that names a row.
func SetID(id int64) Field[ID] { return Set(ID{id, strconv.FormatInt(id, 10)}) }

// ParseTime reads an RFC 3339 time. "" clears it.
func ParseTime(text string) Field[*time.Time] {
	if text == "" {
		return Set[*time.Time](nil)
	}
	t, err := time.Parse(time.RFC3339, strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1))
	if err != nil {
		return Set(&t).Refused(Msg(MsgBadTime))
	}
	return Set(&t)
}

// check gathers every fault of a request. Each method leaves its target alone if the field is not given.
type check struct {
	partial bool // no field is required
	invalid Invalid
	failure error // of the store
}

func (c *check) reject(name string, format Format, args ...any) {
	c.invalid.Add(name, Msg(format, args...))
}

func (c *check) err() error {
	if c.failure != nil {
		return c.failure
	}
	return c.invalid.Err()
}

// usable reports whether the field has a value to check.
func (f Field[T]) usable(c *check, name string, required bool) bool {
	if f.fault.Format != "" {
		c.invalid.Add(name, f.fault)
	} else if !f.Given && required && !c.partial {
		c.reject(name, MsgRequired)
	}
	return f.Given && f.fault.Format == ""
}

// into is the check of an optional field of which every value is good.
func (f Field[T]) into(c *check, name string, target *T) {
	if f.usable(c, name, false) {
		*target = f.Value
	}
}

// usableList is usable for an optional list.
func usableList[T any](c *check, name string, f Field[[]T]) bool {
	if len(f.Value) > maxListItems {
		f = f.Refused(Msg(MsgTooMany, maxListItems))
	}
	return f.usable(c, name, false)
}

// textRule describes a field of text. One that is not required may be blank.
type textRule struct {
	required bool
	longest  int
	pattern  *regexp.Regexp
	mismatch Format
}

func (c *check) text(name string, f Field[string], rule textRule, target *string) {
	s := strings.ToValidUTF8(strings.TrimSpace(f.Value), "\uFFFD")
	if s != "" && rule.pattern != nil && !rule.pattern.MatchString(s) {
		c.reject(name, rule.mismatch, s)
	}
	if utf8.RuneCountInString(s) > rule.longest {
		c.reject(name, MsgTooLong, rule.longest)
	}
	if strings.ContainsRune(s, 0) {
		c.reject(name, MsgNullCharacter)
	}
	if usable := f.usable(c, name, rule.required); usable && s == "" && rule.required {
		c.reject(name, MsgBlank)
	} else if usable && c.invalid[name] == nil {
		*target = s
	}
}

// moment checks an optional time, which nil clears.
func (c *check) moment(name string, f Field[*time.Time], target **time.Time) {
	if f.Value != nil && f.fault.Format == "" {
		// Year 1 is left out because its first moment is the zero time, which the rule reads as "never".
		if f.Value = new(f.Value.UTC().Truncate(time.Microsecond)); f.Value.Year() < 2 || f.Value.Year() > 9999 {
			f = f.Refused(Msg(MsgBadTime))
		}
	}
	f.into(c, name, target)
}

// found checks the look-up of the row that a field names, which the sender wrote as text.
func (c *check) found(name, text string, unknown Format, err error) {
	switch {
	case text == "":
		c.reject(name, MsgNull)
	case errors.Is(err, ErrNotFound):
		c.reject(name, unknown, text)
	case c.failure == nil: // later ones only say that the transaction has failed
		c.failure = err
	}
}

func (c *check) group(ctx context.Context, tx store.TenantTx, f Field[ID], target *store.GroupRef) {
	if f.usable(c, "group", true) {
		g, err := tx.Group(ctx, f.Value.Number)
		*target = store.GroupRef{ID: g.ID, Name: g.Name}
		c.found("group", f.Value.Text, MsgBadGroup, err)
	}
}

func (c *check) user(ctx context.Context, tx store.TenantTx, f Field[ID], target *store.UserRef) {
	if f.usable(c, "user", true) {
		u, err := tx.User(ctx, f.Value.Number, store.UserFilter{WithAdmins: true})
		*target = u.UserRef
		c.found("user", f.Value.Text, MsgBadUser, err)
	}
}

func (c *check) course(ctx context.Context, tx store.TenantTx, f Field[string], target *store.CourseRef) {
	if f.usable(c, "course", true) {
		course, err := store.Course{}, ErrNotFound
		if key := openedx.ParseCourseKey(f.Value); key != "" && utf8.RuneCountInString(key) <= openedx.MaxKeyLength {
			course, err = tx.NameCourse(ctx, key)
		}
		*target = course.CourseRef
		c.found("course", f.Value, MsgBadCourse, err)
	}
}
