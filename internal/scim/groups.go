package scim

import (
	"context"
	"maps"
	"slices"
	"strings"

	"course-access-gateway/internal/store"
)

const groupSchema = "urn:ietf:params:scim:schemas:core:2.0:Group"

var groups = resourceType{
	name: "Group", schema: groupSchema, maxBody: 16 << 20, // Okta sends all members at once: 100,000 take 10 MB
	list: func(ctx context.Context, c *call, where []store.SCIMCondition, p store.Page) (int64, []object, error) {
		found, err := c.provider.Groups(ctx, where, p)
		shown := make([]object, len(found.Items))
		for i := 0; i < len(shown) && err == nil; i++ {
			shown[i], err = c.showGroup(ctx, found.Items[i])
		}
		return found.Count, shown, err
	},
	// A PUT that says nothing of the members leaves them, as authentik's does.
	save: func(ctx context.Context, c *call, id string, whole bool, ops []operation) (string, error) {
		saved, err := c.provider.SaveGroup(ctx, id, func(g *store.SCIMGroup) (store.SCIMMembers, error) {
			if whole {
				g.DisplayName, g.ExternalID = "", ""
			}
			return editGroup(g, ops)
		})
		return saved.ID, err
	},
	delete: func(ctx context.Context, c *call, id string) error { return c.provider.DeleteGroup(ctx, id) },
}

// member is lighter than an object, as an answer may hold a million.
type member struct {
	Value string `json:"value,omitempty"`
	Ref   string `json:"$ref,omitempty"`
}

// showGroup gives the members even if there are none, or authentik would add nobody.
func (c *call) showGroup(ctx context.Context, g store.SCIMGroup) (object, error) {
	shown := object{"schemas": []string{groupSchema}, "id": g.ID, "displayName": g.DisplayName, "meta": c.meta("Group", g.ID, g.Created, g.Modified)}
	put(shown, "externalId", g.ExternalID)
	values, refs := c.view.shows(groupSchema, "members", "value"), c.view.shows(groupSchema, "members", "$ref")
	if !values && !refs {
		return shown, nil
	}
	ids, err := c.provider.Members(ctx, g)
	members := make([]member, len(ids))
	for i, id := range ids {
		if values {
			members[i].Value = id
		}
		if refs {
			members[i].Ref = c.location("User", id)
		}
	}
	shown["members"] = members
	return shown, err
}

// editGroup works out the net change of members without reading them.
func editGroup(g *store.SCIMGroup, ops []operation) (change store.SCIMMembers, err error) {
	isMember := map[string]bool{}
	for _, op := range ops {
		switch op.name {
		case "displayname":
			err = op.setRequired("displayName", &g.DisplayName)
		case "externalid":
			err = op.setText("externalId", &g.ExternalID)
		case "members":
			var ids []string
			// Read strictly, Entra's remove with a list of values would empty the group too.
			if op.verb == replace || op.verb == remove && op.value == nil && op.where == nil {
				change.OnlyThese = true
				clear(isMember)
			}
			ids, err = memberIDs(op)
			for _, id := range ids {
				isMember[strings.ToLower(id)] = op.verb != remove
			}
		}
		if err != nil {
			return change, err
		}
	}
	if strings.TrimSpace(g.DisplayName) == "" {
		return change, badRequest("invalidValue", "displayName is required.")
	}
	for _, id := range slices.Sorted(maps.Keys(isMember)) {
		if isMember[id] {
			change.Add = append(change.Add, id)
		} else {
			change.Remove = append(change.Remove, id)
		}
	}
	return change, nil
}

func memberIDs(op operation) ([]string, error) {
	if op.verb == remove && len(op.where) == 1 && op.where[0].name == "value" && op.sub == "" {
		return []string{op.where[0].value}, nil
	}
	if op.where != nil || op.sub != "" {
		return nil, badRequest("invalidPath", `The path of members is "members", or to remove one, members[value eq "id"].`)
	}
	given, err := readObjects("members", op.value)
	ids := make([]string, len(given))
	for i, parts := range given {
		if ids[i], _ = parts["value"].(string); ids[i] == "" {
			return nil, badRequest("invalidValue", "Each of members must have a value, which is the id of a user.")
		}
	}
	return ids, err
}
