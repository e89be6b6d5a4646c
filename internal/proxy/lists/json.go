package lists

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/openedx"
)

const maxNesting = 100_000

// item is one entry of a list. Its text is never decoded, so unknown fields and big numbers survive.
type item struct {
	id  string // tells it from the others
	key string // its course; empty if that does not parse
	raw string

	score gjson.Result // of a search hit, from Elasticsearch
	terms []term       // of a search hit
}

func shapeError(want string) error {
	return fmt.Errorf("the LMS's answer has an unknown shape: want %s", want)
}

func parseJSON(body string) (gjson.Result, error) {
	// gjson is the faster, but would overflow the stack on nesting that encoding/json refuses.
	mayBeDeep := strings.Count(body, "[")+strings.Count(body, "{") > maxNesting
	if mayBeDeep && !json.Valid([]byte(body)) || !gjson.Valid(body) {
		return gjson.Result{}, errors.New("the LMS's answer is cut off, or is not JSON")
	}
	return gjson.Parse(body), nil
}

// members returns the members of an object, or none for any other value.
func members(object gjson.Result) map[string]gjson.Result {
	found := map[string]gjson.Result{}
	if object.IsObject() {
		for name, value := range object.ForEach {
			found[name.Str] = value
		}
	}
	return found
}

// parseCourses reads an array of objects that each have a course key in keyField.
func parseCourses(array gjson.Result, keyField string) ([]*item, error) {
	if !array.IsArray() {
		return nil, shapeError("an array of courses")
	}
	var items []*item
	for _, course := range array.ForEach {
		id := course.Get(keyField)
		if !course.IsObject() || id.Type != gjson.String {
			return nil, shapeError(keyField + " in each course")
		}
		items = append(items, &item{id: id.Str, key: openedx.ParseCourseKey(id.Str), raw: course.Raw})
	}
	return items, nil
}

// patch returns an object's text with new text for some of its members. It adds none.
func patch(object string, values map[string]string) string {
	var b strings.Builder
	b.WriteByte('{')
	for name, value := range gjson.Parse(object).ForEach {
		if b.Len() > 1 {
			b.WriteByte(',')
		}
		text, ok := values[name.Str]
		if !ok {
			text = value.Raw
		}
		b.WriteString(name.Raw)
		b.WriteByte(':')
		b.WriteString(text)
	}
	b.WriteByte('}')
	return b.String()
}

func array(items []*item) string {
	texts := make([]string, len(items))
	for i, it := range items {
		texts[i] = it.raw
	}
	return "[" + strings.Join(texts, ",") + "]"
}

func quote(s string) string {
	var b strings.Builder
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(s) // strings always encode
	return strings.TrimSuffix(b.String(), "\n")
}

// pythonInt reads a number as Python's int does. One beyond 32 bits counts as the nearest within them.
func pythonInt(s string) (int, bool) {
	s = strings.TrimSpace(s)
	if digits := strings.TrimLeft(s, "+-"); strings.HasPrefix(digits, "_") || strings.HasSuffix(s, "_") || strings.Contains(s, "__") {
		return 0, false
	}
	n, err := strconv.ParseInt(strings.ReplaceAll(s, "_", ""), 10, 32)
	return int(n), err == nil || errors.Is(err, strconv.ErrRange)
}

// window returns page number index, from 0, of items.
func window(items []*item, index, size int) []*item {
	if index < 0 || index > math.MaxInt32/size || index*size >= len(items) {
		return nil
	}
	return items[index*size : min((index+1)*size, len(items))]
}
