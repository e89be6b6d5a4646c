package store

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// SCIMAttribute is something that a provider's users or groups can be found by.
type SCIMAttribute int

// The attributes. No row matches one that its kind lacks.
const (
	SCIMNothing SCIMAttribute = iota
	SCIMID
	SCIMExternalID
	SCIMUserName
	SCIMDisplayName
	SCIMEmailValue
	SCIMActive
	SCIMMember
)

// SCIMCondition says that an attribute has a value. Names and addresses match in any letter case.
type SCIMCondition struct {
	Attribute SCIMAttribute
	Value     string
	EmailType string // with SCIMEmailValue; empty: any
}

// scimKey is the same for texts that differ only in letter case.
func scimKey(text string) string { return cases.Fold().String(norm.NFC.String(text)) }

// term is what scim_users.terms holds if the condition is true. A hash has a length that an index can take.
func (c SCIMCondition) term() string {
	return uuid.NewSHA1(uuid.Nil, fmt.Appendf(nil, "%d %q %q", c.Attribute, scimKey(c.EmailType), scimKey(c.Value))).String()
}

// asUUID returns an id as Postgres takes it, or one that no row has.
func asUUID(id string) string {
	if len(id) != 36 || uuid.Validate(id) != nil {
		return uuid.Nil.String()
	}
	return strings.ToLower(id)
}

// matching turns conditions into SQL on scim_users, or else on scim_groups, whose alias is s.
func (r SCIMReader) matching(users bool, conditions ...SCIMCondition) *where {
	w := new(where).and("s.connection_id = ?", r.id)
	for _, c := range conditions {
		switch a := c.Attribute; {
		case c.Value == "" || c.Value != storable(c.Value):
			w.and("false")
		case a == SCIMID:
			w.and("s.uuid = ?", asUUID(c.Value))
		case a == SCIMExternalID:
			w.and("s.external_id = ?", c.Value)
		case users && a == SCIMUserName:
			w.and("s.user_name_key = ?", scimKey(c.Value))
		case users && (a == SCIMDisplayName || a == SCIMEmailValue):
			w.and("s.terms @> ?", []string{c.term()})
		case users && a == SCIMActive:
			active, _ := strconv.ParseBool(c.Value)
			w.and("s.active = ?", active)
		case !users && a == SCIMDisplayName:
			w.and("s.display_name_key = ?", scimKey(c.Value))
		case !users && a == SCIMMember:
			w.exists(true, "SELECT FROM scim_members m JOIN scim_users u ON u.id = m.scim_user_id WHERE m.scim_group_id = s.id AND u.uuid = ?", asUUID(c.Value))
		default:
			w.and("false")
		}
	}
	return w
}

// scimList reads a page of what matches. A filter's few rows are found before they are put in order.
func scimList[T any](ctx context.Context, db querier, v view[T], w *where, p Page) (List[T], error) {
	if len(w.conditions) > 1 {
		return v.sifted(ctx, db, w, p)
	}
	return v.counted(ctx, db, w, p, `SELECT count(*)`+v.from(w), w.args...)
}
