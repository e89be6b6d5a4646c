package drf

import (
	"encoding/json"
	"strings"
	"time"

	"course-access-gateway/internal/manage"
)

// Body is a request's fields by name. A value is what encoding/json decodes with UseNumber, or the []string
// of a form's field, of which the last counts unless the field is a list. Unknown fields are ignored.
type Body map[string]any

// field reads a field's one value, if it is given.
func field[T any](b Body, name string, read func(v any) manage.Field[T]) manage.Field[T] {
	v, given := b[name]
	if !given {
		return manage.Field[T]{}
	}
	if values, ok := v.([]string); ok {
		v = values[len(values)-1]
	}
	return read(v)
}

// Text is a CharField.
func (b Body) Text(name string) manage.Field[string] {
	return field(b, name, func(v any) manage.Field[string] {
		switch v.(type) {
		case string, json.Number:
			text, surrogate := withoutSurrogates(strip(show(v)))
			if surrogate != 0 {
				return manage.Set(text).Refused(manage.Msg("Surrogate characters are not allowed: U+%X.", surrogate))
			}
			return manage.Set(text)
		case nil:
			return manage.Set("").Refused(manage.Msg(manage.MsgNull))
		}
		return manage.Set("").Refused(manage.Msg("Not a valid string."))
	})
}

// Key is a field that takes any value as it is written, such as a course key or a choice. Null gives "".
func (b Body) Key(name string) manage.Field[string] {
	return field(b, name, func(v any) manage.Field[string] { return manage.Set(written(v)) })
}

func written(v any) string {
	if v == nil {
		return ""
	}
	return show(v)
}

// ID is a RelatedField.
func (b Body) ID(name string) manage.Field[manage.ID] {
	return field(b, name, func(v any) manage.Field[manage.ID] { return manage.Set(idOf(v)) })
}

// idOf takes 104.0 as an id, but not 104.7 or true.
func idOf(v any) manage.ID {
	id := manage.ID{Text: written(v)}
	if _, isNumber := v.(json.Number); isNumber {
		id.Number = ParseID(strings.TrimSuffix(id.Text, ".0"))
	} else {
		id.Number = ParseID(id.Text)
	}
	return id
}

// Time is an RFC 3339 time, which null and "" clear.
func (b Body) Time(name string) manage.Field[*time.Time] {
	return field(b, name, func(v any) manage.Field[*time.Time] { return manage.ParseTime(written(v)) })
}

// Seats is a number of seats, which null and "" clear. It takes 3.0, as an IntegerField does.
func (b Body) Seats(name string) manage.Field[*int64] {
	return field(b, name, func(v any) manage.Field[*int64] { return manage.ParseSeats(strings.TrimSuffix(written(v), ".0")) })
}

// Bool is a BooleanField.
func (b Body) Bool(name string) manage.Field[bool] {
	return field(b, name, func(v any) manage.Field[bool] {
		switch strings.ToLower(show(v)) {
		case "true", "t", "yes", "y", "on", "1":
			return manage.Set(true)
		case "false", "f", "no", "n", "off", "0":
			return manage.Set(false)
		}
		return manage.Set(false).Refused(manage.Msg(manage.MsgNotBoolean))
	})
}

// Texts is a ListField of texts.
func (b Body) Texts(name string) manage.Field[[]string] {
	return list(b, name, func(text string) string { return text })
}

// IDs is a ListField of ids.
func (b Body) IDs(name string) manage.Field[[]manage.ID] {
	return list(b, name, func(text string) manage.ID { return idOf(text) })
}

// list leaves out blank items.
func list[T any](b Body, name string, read func(string) T) manage.Field[[]T] {
	v, given := b[name]
	texts, isForm := v.([]string)
	values, isJSON := v.([]any)
	items := manage.Field[[]T]{Given: given, Value: []T{}}
	if given && !isForm && !isJSON {
		return items.Refused(manage.Msg("Expected a list of items."))
	}
	for _, value := range values {
		texts = append(texts, show(value))
	}
	for _, text := range texts {
		if text = strip(text); text != "" {
			items.Value = append(items.Value, read(text))
		}
	}
	return items
}
