package scim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/store"
)

// How many resources a page holds.
const (
	defaultCount = 100
	maxCount     = 1000
)

const listSchema = "urn:ietf:params:scim:api:messages:2.0:ListResponse"

// query is a URL's parameters, or the body of a search, by names in lower case.
type query map[string]string

func urlQuery(raw string) (query, error) {
	values, err := url.ParseQuery(strings.ReplaceAll(raw, ";", "%3B"))
	if err != nil {
		return nil, badRequest("invalidSyntax", "The query string is not properly escaped.")
	}
	q := query{}
	for name, given := range values {
		if name = strings.ToLower(name); q[name] != "" {
			given = append(given, q[name])
		}
		q[name] = strings.Join(given, ",")
	}
	return q, nil
}

func bodyQuery(body object) query {
	q := query{}
	for name, value := range body {
		if list, ok := value.([]any); ok {
			for _, item := range list {
				q[name] += fmt.Sprint(item, ",")
			}
		} else if value != nil {
			q[name] = fmt.Sprint(value)
		}
	}
	return q
}

// number takes a value that is out of range for the nearest that is not, as the RFC asks.
func (q query) number(name string, unset, least, most int64) (int64, error) {
	text := q[strings.ToLower(name)]
	if text == "" {
		return unset, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, badRequest("invalidValue", "%s must be an integer.", name)
	}
	return min(max(n, least), most), nil
}

// search answers with one page of the resources of these types, one type after the other.
func (c *call) search(ctx context.Context, q query, types ...resourceType) error {
	start, badStart := q.number("startIndex", 1, 1, math.MaxInt32)
	count, badCount := q.number("count", defaultCount, 0, maxCount)
	var filter []comparison
	var err error
	if strings.TrimSpace(q["filter"]) != "" {
		filter, err = parseFilter(q["filter"])
	}
	if err = errors.Join(err, badStart, badCount); err != nil {
		return err
	}
	var total int64
	resources := []object{}
	for _, t := range types {
		where, err := conditions(filter, t.schema, types)
		if err != nil {
			return err
		}
		page := store.Page{Offset: max(start-1-total, 0), Limit: count - int64(len(resources))}
		if page.Limit == 0 { // only the number is wanted
			page = store.Page{Offset: math.MaxInt32, Limit: 1}
		}
		n, found, err := t.list(ctx, c, where, page)
		if err != nil {
			return err
		}
		for _, resource := range found {
			resources = append(resources, c.view.of(t.schema, resource))
		}
		total += n
	}
	return c.reply(http.StatusOK, listOf(resources, total, start))
}

func listOf[T any](resources []T, total, start int64) object {
	return object{"schemas": []string{listSchema}, "totalResults": total, "startIndex": start, "itemsPerPage": len(resources), "Resources": resources}
}

// filterable lists what each type can be found by. Entra asks for a user's manager, which nobody has here.
var filterable = map[string]map[string]store.SCIMAttribute{
	userSchema: {
		"id": store.SCIMID, "externalid": store.SCIMExternalID, "username": store.SCIMUserName, "displayname": store.SCIMDisplayName,
		"emails": store.SCIMEmailValue, "active": store.SCIMActive, "manager": store.SCIMNothing,
	},
	groupSchema: {"id": store.SCIMID, "externalid": store.SCIMExternalID, "displayname": store.SCIMDisplayName, "members": store.SCIMMember},
}

// conditions translates a filter for one of the types that are searched. What only another of them has matches nothing.
func conditions(filter []comparison, schema string, searched []resourceType) (all []store.SCIMCondition, _ error) {
	for _, c := range filter {
		if !slices.ContainsFunc(searched, func(t resourceType) bool { _, ok := filterable[t.schema][c.name]; return ok }) {
			return nil, badRequest("invalidFilter", "Users can be found by id, externalId, userName, displayName, emails and active; groups by id, externalId, displayName and members.")
		}
		condition := store.SCIMCondition{Value: c.value}
		if c.in(schema) {
			condition.Attribute = filterable[schema][c.name]
		}
		hasParts := c.name == "emails" || c.name == "members" || c.name == "manager"
		usable, valued := c.sub == "" && c.where == nil || hasParts && (c.sub == "" || c.sub == "value"), !c.alone
		for _, part := range c.where {
			switch {
			case part.name == "value" && !valued:
				condition.Value, valued = part.value, true
			case part.name == "type" && c.name == "emails" && condition.EmailType == "":
				condition.EmailType = part.value
			default:
				usable = false
			}
		}
		if c.name == "active" {
			condition.Value = strings.ToLower(c.value)
			usable = usable && (condition.Value == "true" || condition.Value == "false")
		}
		if !usable || !valued {
			return nil, badRequest("invalidFilter", "That comparison of %s is not supported.", c.name)
		}
		all = append(all, condition)
	}
	return all, nil
}

// view is the attributes that a request asks for, or else those that it asks to have left out.
type view struct{ only, without []path }

// maxViewed is above the number of attributes in the standard's schemas.
const maxViewed = 200

func (q query) view() (v view, _ error) {
	for name, paths := range map[string]*[]path{"attributes": &v.only, "excludedAttributes": &v.without} {
		for text := range strings.SplitSeq(q[strings.ToLower(name)], ",") {
			if strings.TrimSpace(text) == "" {
				continue
			}
			p, err := parsePath(text)
			if *paths = append(*paths, p); err != nil || len(*paths) > maxViewed {
				return v, badRequest("invalidValue", "%s must be a list of at most %d attributes.", name, maxViewed)
			}
		}
	}
	return v, nil
}

// shows reports whether an attribute, or with sub one part of it, belongs in the answer.
func (v view) shows(schema, name, sub string) bool {
	covers := func(p path) bool {
		return p.in(schema) && strings.EqualFold(p.name, name) && (p.sub == "" || strings.EqualFold(p.sub, sub))
	}
	return (v.only == nil || slices.ContainsFunc(v.only, covers)) && !slices.ContainsFunc(v.without, covers)
}

// of trims a resource in place. A group's members come trimmed, as they are read only if they are wanted.
func (v view) of(schema string, resource object) object {
	for name, value := range resource {
		keep := name == "id" || name == "schemas" || name == "members"
		parts, _ := value.([]object)
		if one, ok := value.(object); ok {
			parts = []object{one}
		}
		for _, part := range parts {
			for sub := range part {
				if v.shows(schema, name, sub) {
					keep = true
				} else {
					delete(part, sub)
				}
			}
		}
		if !keep && (parts != nil || !v.shows(schema, name, "")) {
			delete(resource, name)
		}
	}
	return resource
}
