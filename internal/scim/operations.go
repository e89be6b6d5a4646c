package scim

import (
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// The limits on a request.
const (
	maxOperations = 10_000 // authentik sends one for each member
	maxText       = 256    // characters, as in the name of a group in Entra
)

// object is a JSON object. Those of a request have their keys in lower case.
type object = map[string]any

type verb string

const (
	add     verb = "add"
	replace verb = "replace"
	remove  verb = "remove"
)

// operation changes one attribute. POST and PUT are lists of them too, so each attribute is read in one place.
type operation struct {
	verb verb
	path
	value any // nil only with remove
}

// lowerKeys rewrites decoded JSON in place, as SCIM's names are the same in any letter case.
func lowerKeys(value any) error {
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			if err := lowerKeys(item); err != nil {
				return err
			}
		}
	case object:
		for _, key := range slices.Collect(maps.Keys(v)) {
			item, lower := v[key], strings.ToLower(key)
			if _, twice := v[lower]; twice && lower != key {
				return badRequest("invalidSyntax", "An attribute is given twice, in different letter case.")
			}
			delete(v, key)
			v[lower] = item
			if err := lowerKeys(item); err != nil {
				return err
			}
		}
	}
	return nil
}

// patchOperations reads the body of a PATCH of a resource with that schema.
func patchOperations(body object, schema string) (all []operation, _ error) {
	list, _ := body["operations"].([]any)
	if len(list) == 0 {
		return nil, badRequest("invalidSyntax", "Operations must be a list of at least one operation.")
	}
	if len(list) > maxOperations {
		return nil, badRequest("tooMany", "A PATCH may have at most %d operations.", maxOperations)
	}
	for i, item := range list {
		fields, _ := item.(object)
		name, _ := fields["op"].(string)
		target, isText := fields["path"].(string)
		value, hasValue := fields["value"]
		op := operation{verb: verb(strings.ToLower(name)), value: value}
		attributes, isObject := value.(object)
		var err error
		switch whole := target == "" || strings.EqualFold(target, schema); {
		case op.verb != add && op.verb != replace && op.verb != remove:
			err = badRequest("invalidSyntax", "The op of operation %d must be add, replace or remove.", i+1)
		case fields["path"] != nil && !isText:
			err = badRequest("invalidPath", "The path of operation %d must be a string.", i+1)
		case whole && op.verb == remove:
			err = badRequest("noTarget", "Operation %d must have a path, to say what it removes.", i+1)
		case whole && !isObject:
			err = badRequest("invalidValue", "Operation %d has no path, so its value must be an object.", i+1)
		case whole:
			all = append(all, spread(op.verb, attributes, schema)...)
		case op.verb != remove && !hasValue:
			err = badRequest("invalidValue", "Operation %d must have a value.", i+1)
		default:
			if op.path, err = parsePath(target); op.in(schema) && (value != nil || op.verb == remove) {
				all = append(all, op)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// spread makes an operation of each attribute, whose name may be a path. It leaves out nulls and other schemas' attributes.
func spread(v verb, attributes object, schema string) (all []operation) {
	for _, key := range slices.Sorted(maps.Keys(attributes)) {
		value := attributes[key]
		if inner, ok := value.(object); ok && strings.EqualFold(key, schema) {
			all = append(all, spread(v, inner, schema)...)
		} else if target, err := parsePath(key); err == nil && target.in(schema) && value != nil {
			all = append(all, operation{v, target, value})
		}
	}
	return all
}

func (p path) in(schema string) bool { return p.schema == "" || strings.EqualFold(p.schema, schema) }

// single returns the value for an attribute that has no parts, or nil if it is to be removed.
func (op operation) single(name string) (any, error) {
	if op.where != nil || op.sub != "" {
		return nil, badRequest("invalidPath", "%s has no sub-attributes and takes no filter.", name)
	}
	if op.verb == remove {
		return nil, nil
	}
	return op.value, nil
}

func (op operation) setText(name string, target *string) error {
	value, err := op.single(name)
	if err != nil {
		return err
	}
	return readText(name, value, target)
}

func (op operation) setRequired(name string, target *string) error {
	if op.verb == remove {
		return badRequest("mutability", "%s is required, so it cannot be removed.", name)
	}
	return op.setText(name, target)
}

// readText takes nil for no text.
func readText(name string, value any, target *string) error {
	text, ok := value.(string)
	switch {
	case !ok && value != nil:
		return badRequest("invalidValue", "%s must be a string.", name)
	case utf8.RuneCountInString(text) > maxText:
		return badRequest("invalidValue", "%s may have at most %d characters.", name, maxText)
	case strings.ContainsRune(text, 0):
		return badRequest("invalidValue", "%s may not hold a null character.", name)
	}
	*target = text
	return nil
}

// readFlag takes Entra's "True" and "False" too.
func readFlag(name string, value any, target **bool) error {
	text, _ := value.(string)
	switch {
	case value == nil:
		*target = nil
	case value == true || strings.EqualFold(text, "true"):
		*target = new(true)
	case value == false || strings.EqualFold(text, "false"):
		*target = new(false)
	default:
		return badRequest("invalidValue", "%s must be true or false.", name)
	}
	return nil
}

// readObjects takes a list of objects, or one.
func readObjects(name string, value any) ([]object, error) {
	list, isList := value.([]any)
	if !isList && value != nil {
		list = []any{value}
	}
	objects := make([]object, len(list))
	for i, item := range list {
		var ok bool
		if objects[i], ok = item.(object); !ok {
			return nil, badRequest("invalidValue", "%s must be a list of objects.", name)
		}
	}
	return objects, nil
}
