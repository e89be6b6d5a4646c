package lists

import (
	"context"
	"errors"
	"mime"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"course-access-gateway/internal/openedx"
)

// card is a course's place in a page: an li.courses-listing-item, or an article.course outside any.
type card struct {
	start, end int
	keys       []string // of every course that it names
	name       string
}

// cards removes the cards of hidden courses from a page, and leaves every other byte.
func (f *fetch) cards(ctx context.Context, q question) (answer, error) {
	a, err := f.ask(ctx, q)
	if f.release != nil {
		defer f.release()
	}
	if err != nil {
		return answer{}, err
	}
	if media, _, _ := mime.ParseMediaType(a.header.Get("Content-Type")); media != "text/html" && a.body != "" {
		return answer{}, shapeError("an HTML page")
	}
	cards, err := findCards(a.body)
	if err != nil {
		return answer{}, err
	}
	var page strings.Builder
	kept := 0
	for _, c := range cards {
		hidden := len(c.keys) == 0
		for _, key := range c.keys {
			shown, err := f.judge.shows(ctx, key)
			if err != nil {
				return answer{}, err
			}
			hidden = hidden || !shown
		}
		if f.userID == 0 && len(c.keys) == 1 {
			f.note(c.keys[0], func() string { return c.name })
		}
		if hidden {
			page.WriteString(a.body[kept:c.start])
			kept = c.end
		}
	}
	a.body = page.String() + a.body[kept:]
	return a, nil
}

// cardFinder follows a page tag by tag.
type cardFinder struct {
	cards []card
	open  *card
	tag   string   // that of the open card
	depth int      // lists open inside an li, or articles inside an article
	links []string // the courses that the open card links to, for themes whose article has no id
}

func findCards(page string) ([]card, error) {
	var c cardFinder
	z := html.NewTokenizer(strings.NewReader(page))
	for end := 0; ; {
		kind := z.Next()
		start := end
		end += len(z.Raw())
		switch kind {
		case html.ErrorToken: // the end, as reading a string cannot fail
			if c.open != nil || start < len(page) {
				return nil, errors.New("the LMS's page is cut off")
			}
			return c.cards, nil
		case html.StartTagToken, html.SelfClosingTagToken:
			name, _ := z.TagName()
			switch tag := string(name); tag {
			case "li", "ul", "ol", "article", "a":
				c.startTag(tag, attributes(z), start)
			case "noscript": // markup to a browser without scripts
				z.NextIsNotRawText()
			case "title", "style": // inline SVG may close these at once
				if kind == html.SelfClosingTagToken {
					z.NextIsNotRawText()
				}
			}
		case html.EndTagToken:
			if name, _ := z.TagName(); c.open != nil {
				c.endTag(string(name), start, end)
			}
		default: // text and comments hold no cards
		}
	}
}

// tagAttributes are those that tell a card and its course.
type tagAttributes struct{ class, id, label, href string }

func attributes(z *html.Tokenizer) (a tagAttributes) {
	for more := true; more; {
		var name, value []byte
		name, value, more = z.TagAttr()
		switch string(name) {
		case "class":
			a.class = string(value)
		case "id":
			a.id = string(value)
		case "aria-label":
			a.label = string(value)
		case "href":
			a.href = string(value)
		}
	}
	return a
}

func (a tagAttributes) hasClass(class string) bool {
	return slices.Contains(strings.Fields(a.class), class)
}

func (c *cardFinder) startTag(tag string, a tagAttributes, start int) {
	if c.open != nil && c.tag == "li" && tag == "li" && c.depth == 0 { // </li> may be left out
		c.close(start)
	}
	switch {
	case c.open != nil:
		if c.nests(tag) {
			c.depth++
		}
	case tag == "li" && a.hasClass("courses-listing-item"),
		tag == "article" && (a.hasClass("course") && a.id != "" || openedx.ParseCourseKey(a.id) != ""):
		c.open, c.tag = &card{start: start}, tag
	default:
		return
	}
	if tag == "article" && a.id != "" {
		c.open.keys, c.open.name = append(c.open.keys, openedx.ParseCourseKey(a.id)), a.label
	}
	if _, rest, ok := strings.Cut(a.href, "/courses/"); ok && len(c.open.keys) == 0 {
		if key, _, ok := strings.Cut(rest, "/about"); ok {
			key, _ = url.PathUnescape(key)
			c.links = append(c.links, openedx.ParseCourseKey(key))
		}
	}
}

func (c *cardFinder) endTag(tag string, start, end int) {
	switch {
	case c.nests(tag) && c.depth > 0:
		c.depth--
	case tag == c.tag && c.depth == 0:
		c.close(end)
	case c.nests(tag): // the list ends, and with it an li that was left open
		c.close(start)
	}
}

func (c *cardFinder) nests(tag string) bool {
	if c.tag == "li" {
		return tag == "ul" || tag == "ol"
	}
	return tag == "article"
}

func (c *cardFinder) close(end int) {
	if c.open.end = end; len(c.open.keys) == 0 {
		c.open.keys = slices.Compact(c.links)
	}
	c.cards, c.open, c.links = append(c.cards, *c.open), nil, nil
}
