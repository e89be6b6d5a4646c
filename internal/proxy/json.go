package proxy

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const maxJSONDepth = 64

// canonicalJSON writes an object anew, with each key once and in order. It builds no tree, which would take
// up to seventy times the text's memory.
func canonicalJSON(body []byte) ([]byte, error) {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	text, err := appendValue(make([]byte, 0, len(body)), decoder, maxJSONDepth)
	if _, refused := errors.AsType[*refusal](err); refused {
		return nil, err
	}
	if err != nil || text[0] != '{' || !json.Valid(body) {
		return nil, badRequest("body", "JSON parse error - the body is not one JSON object.")
	}
	return text, nil
}

func appendValue(text []byte, d *json.Decoder, depth int) ([]byte, error) {
	token, err := d.Token()
	switch {
	case err != nil:
		return nil, err
	case token != json.Delim('{') && token != json.Delim('['):
		return appendScalar(text, token), nil
	case depth == 0:
		return nil, badRequest("body", fmt.Sprintf("The JSON is nested more than %d deep.", maxJSONDepth))
	case token == json.Delim('{'):
		return appendObject(text, d, depth)
	}
	text = append(text, '[')
	for first := true; d.More(); first = false {
		if !first {
			text = append(text, ',')
		}
		if text, err = appendValue(text, d, depth-1); err != nil {
			return nil, err
		}
	}
	_, err = d.Token()
	return append(text, ']'), err
}

func appendScalar(text []byte, value any) []byte {
	buf := bytes.NewBuffer(text)
	encoder := json.NewEncoder(buf)
	encoder.SetEscapeHTML(false) // it could make a body six times as long
	_ = encoder.Encode(value)    // it was decoded
	return bytes.TrimSuffix(buf.Bytes(), []byte("\n"))
}

func appendObject(text []byte, d *json.Decoder, depth int) ([]byte, error) {
	type member struct {
		name  string
		value []byte
	}
	var members []member
	for d.More() {
		if len(members) == maxFields {
			return nil, errManyFields
		}
		token, err := d.Token()
		if err != nil {
			return nil, err
		}
		name, _ := token.(string)
		value, err := appendValue(nil, d, depth-1)
		if err != nil {
			return nil, err
		}
		members = append(members, member{name, value})
	}
	slices.SortFunc(members, func(a, b member) int { return strings.Compare(a.name, b.name) })
	text = append(text, '{')
	for i, m := range members {
		if i > 0 && m.name == members[i-1].name {
			if !bytes.Equal(m.value, members[i-1].value) {
				return nil, conflict(m.name)
			}
			continue
		}
		if i > 0 {
			text = append(text, ',')
		}
		text = append(append(appendScalar(text, m.name), ':'), m.value...)
	}
	_, err := d.Token()
	return append(text, '}'), err
}
