package manage

import (
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// Fields is an admin's input by field name, as the API names them. A value is what encoding/json decodes
// with UseNumber, or an int64, or a []string: the values of a form's field, of which the last counts
// unless the field is a list. Unknown fields are ignored.
type Fields map[string]any

// form checks Fields as a serializer of Django REST framework does, and gathers every fault. Each method
// sets its target only if the field is given and good.
type form struct {
	fields  Fields
	partial bool // no field is required
	invalid Invalid
	failure error // of the store
}

func (f *form) reject(name string, format Format, args ...any) {
	if f.invalid == nil {
		f.invalid = Invalid{}
	}
	f.invalid[name] = append(f.invalid[name], Msg(format, args...))
}

func (f *form) err() error {
	if f.failure == nil && f.invalid != nil {
		return f.invalid
	}
	return f.failure
}

// value returns a field's one value, and whether it is given.
func (f *form) value(name string, required bool) (any, bool) {
	v, given := f.fields[name]
	if !given && required && !f.partial {
		f.reject(name, MsgRequired)
	}
	switch v := v.(type) {
	case []string:
		if len(v) == 0 {
			return "", true
		}
		return v[len(v)-1], true
	case int64:
		return json.Number(strconv.FormatInt(v, 10)), true
	}
	return v, given
}

// textRule describes a field of text. One that is not required may be blank.
type textRule struct {
	required bool
	longest  int
	pattern  *regexp.Regexp
	mismatch Format
}

// text follows CharField, down to the order of its messages.
func (f *form) text(name string, rule textRule, target *string) {
	v, given := f.value(name, rule.required)
	if !given {
		return
	}
	switch v.(type) {
	case string, json.Number:
	case nil:
		f.reject(name, MsgNull)
		return
	default:
		f.reject(name, MsgNotText)
		return
	}
	s := TrimSpace(show(v))
	if s == "" && rule.required {
		f.reject(name, MsgBlank)
		return
	}
	s, surrogate := withoutSurrogates(s)
	if rule.pattern != nil && !rule.pattern.MatchString(s) {
		f.reject(name, rule.mismatch, s)
	}
	if utf8.RuneCountInString(s) > rule.longest {
		f.reject(name, MsgTooLong, rule.longest)
	}
	if strings.ContainsRune(s, 0) {
		f.reject(name, MsgNullCharacter)
	}
	if surrogate != 0 {
		f.reject(name, MsgSurrogate, surrogate)
	}
	if f.invalid[name] == nil {
		*target = s
	}
}

// reference follows RelatedField. find sets the target, or returns ErrNotFound.
func (f *form) reference(name string, unknown Format, find func(v any) error) {
	v, given := f.value(name, true)
	if !given || f.failure != nil {
		return
	}
	if v == nil || v == "" {
		f.reject(name, MsgNull)
	} else if err := find(v); errors.Is(err, ErrNotFound) {
		f.reject(name, unknown, show(v))
	} else {
		f.failure = err
	}
}

func (f *form) group(ctx context.Context, tx store.TenantTx, target *store.GroupRef) {
	f.reference("group", MsgBadGroup, func(v any) error {
		g, err := tx.Group(ctx, idOf(v))
		*target = store.GroupRef{ID: g.ID, Name: g.Name}
		return err
	})
}

func (f *form) user(ctx context.Context, tx store.TenantTx, target *store.UserRef) {
	f.reference("user", MsgBadUser, func(v any) error {
		u, err := tx.User(ctx, idOf(v), store.UserFilter{WithAdmins: true})
		*target = u.UserRef
		return err
	})
}

func (f *form) course(ctx context.Context, tx store.TenantTx, target *store.CourseRef) {
	f.reference("course", MsgBadCourse, func(v any) error {
		text, _ := v.(string)
		key := openedx.ParseCourseKey(text)
		if key == "" || utf8.RuneCountInString(key) > openedx.MaxKeyLength {
			return ErrNotFound
		}
		c, err := tx.NameCourse(ctx, key)
		*target = c.CourseRef
		return err
	})
}

// moment reads an optional RFC 3339 time. Null and "" clear it.
func (f *form) moment(name string, target **time.Time) {
	v, given := f.value(name, false)
	if !given {
		return
	}
	if v == nil || v == "" {
		*target = nil
		return
	}
	text, _ := v.(string)
	t, err := time.Parse(time.RFC3339, strings.Replace(strings.ToUpper(TrimSpace(text)), " ", "T", 1))
	t = t.UTC().Truncate(time.Microsecond)
	// Year 1 is left out because its first moment is the zero time, which the rule reads as "never".
	if err != nil || t.Year() < 2 || t.Year() > 9999 {
		f.reject(name, MsgBadTime)
		return
	}
	*target = &t
}

// boolean follows BooleanField.
func (f *form) boolean(name string, target *bool) {
	if v, given := f.value(name, false); given {
		switch strings.ToLower(show(v)) {
		case "true", "t", "yes", "y", "on", "1":
			*target = true
		case "false", "f", "no", "n", "off", "0":
			*target = false
		default:
			f.reject(name, MsgNotBoolean)
		}
	}
}

// list returns the items of an optional list as text, without the blank ones, and whether it is given and good.
func (f *form) list(name string, most int) ([]string, bool) {
	v, given := f.fields[name]
	if !given {
		return nil, false
	}
	texts, ok := v.([]string)
	if values, isJSON := v.([]any); isJSON {
		for _, value := range values {
			texts = append(texts, show(value))
		}
	} else if !ok {
		f.reject(name, MsgNotList)
		return nil, false
	}
	if len(texts) > most {
		f.reject(name, MsgTooMany, most)
		return nil, false
	}
	items := []string{}
	for _, text := range texts {
		if text = TrimSpace(text); text != "" {
			items = append(items, text)
		}
	}
	return items, true
}
