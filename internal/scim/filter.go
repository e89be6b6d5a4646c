package scim

import (
	"encoding/json"
	"slices"
	"strings"
)

// The limits on a filter, or a path.
const (
	maxFilter      = 4096 // bytes
	maxComparisons = 10
	maxNesting     = 5
)

// path names an attribute, as in emails[type eq "work"].value. Names are in lower case.
type path struct {
	schema, name string // the schema is empty unless one was named
	where        []comparison
	sub          string
}

// comparison says that an attribute has a value. A path with a filter may stand alone.
type comparison struct {
	path
	value string
	alone bool
}

// parser reads the part of RFC 7644's grammar that providers use, which is "eq" and "and", and two things
// that Entra adds: a comparison after a filtered path, and a value without quotes.
type parser struct {
	text        string
	at          int
	comparisons int
	fault       string // the first one
	faultAt     int
}

// parseFilter returns comparisons that must all hold.
func parseFilter(text string) ([]comparison, error) {
	p := &parser{text: text}
	all := p.conjunction(0, false)
	return all, p.end("invalidFilter", "filter")
}

// parsePath reads the target of a PATCH operation, or the name of an attribute.
func parsePath(text string) (path, error) {
	p := &parser{text: text}
	target := p.path(false)
	return target, p.end("invalidPath", "path")
}

// end never quotes the text, which may name a person: errors are kept for admins to read.
func (p *parser) end(kind, what string) error {
	if len(p.text) > maxFilter {
		return badRequest(kind, "A %s may have at most %d bytes.", what, maxFilter)
	}
	if p.spaces(); p.at < len(p.text) {
		p.fail(`"and", or the end`)
	}
	if p.fault != "" {
		return badRequest(kind, "At byte %d of the %s, expected %s.", p.faultAt+1, what, p.fault)
	}
	return nil
}

// fail skips the rest of the text, so that every loop ends.
func (p *parser) fail(expected string) {
	if p.fault == "" {
		p.fault, p.faultAt = expected, p.at
	}
	p.at = len(p.text)
}

func (p *parser) span(of func(byte) bool) string {
	from := p.at
	for p.at < len(p.text) && of(p.text[p.at]) {
		p.at++
	}
	return p.text[from:p.at]
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

func isName(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("-_$:.", c) >= 0
}

func (p *parser) spaces() { p.span(isSpace) }

// sign passes a character, if it comes next.
func (p *parser) sign(c byte) bool {
	if p.spaces(); p.at == len(p.text) || p.text[p.at] != c {
		return false
	}
	p.at++
	return true
}

// word passes a keyword, if it comes next.
func (p *parser) word(keyword string) bool {
	p.spaces()
	from := p.at
	if !strings.EqualFold(p.span(isName), keyword) {
		p.at = from
	}
	return p.at > from
}

func (p *parser) conjunction(depth int, inBrackets bool) (all []comparison) {
	for more := true; more; more = p.word("and") {
		if !p.sign('(') {
			all = append(all, p.comparison(inBrackets))
			continue
		}
		if depth == maxNesting {
			p.fail("fewer parentheses")
		}
		if all = append(all, p.conjunction(depth+1, inBrackets)...); !p.sign(')') {
			p.fail(`"and" or ")"`)
		}
	}
	return all
}

func (p *parser) comparison(inBrackets bool) comparison {
	if p.comparisons++; p.comparisons > maxComparisons {
		p.fail("the end, as there are too many comparisons")
	}
	c := comparison{path: p.path(inBrackets)}
	switch {
	case p.word("eq"):
		c.value = p.value()
	case c.where != nil && c.sub == "":
		c.alone = true
	default:
		p.fail(`"eq", the only operator that is supported`)
	}
	return c
}

func (p *parser) path(inBrackets bool) (target path) {
	p.spaces()
	from := p.at
	name := strings.ToLower(p.span(isName))
	colon := strings.LastIndexByte(name, ':')
	target.schema = name[:max(colon, 0)]
	names := strings.Split(name[colon+1:], ".")
	if len(names) == 1 && !inBrackets && p.sign('[') {
		if target.where = p.conjunction(0, true); !p.sign(']') {
			p.fail(`"and" or "]"`)
		}
		if p.sign('.') {
			names = append(names, strings.ToLower(p.span(func(c byte) bool { return isName(c) && c != '.' && c != ':' })))
		}
	}
	if len(names) > 2 || slices.Contains(names, "") {
		p.at = from
		p.fail("an attribute")
		return target
	}
	if target.name = names[0]; len(names) == 2 {
		target.sub = names[1]
	}
	return target
}

func (p *parser) value() (value string) {
	if !p.sign('"') {
		if value = p.span(func(c byte) bool { return !isSpace(c) && strings.IndexByte(`"()[]`, c) < 0 }); value == "" {
			p.fail("a value")
		}
		return strings.ToValidUTF8(value, "\uFFFD")
	}
	p.at--
	decoder := json.NewDecoder(strings.NewReader(p.text[p.at:]))
	if decoder.Decode(&value) != nil {
		p.fail("a JSON string")
		return ""
	}
	p.at += int(decoder.InputOffset())
	return value
}
