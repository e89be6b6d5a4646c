package adminapi

import (
	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type groupRefJSON struct {
	ID   int64  `json:"id"`
	Name string `json:"name"`
}

type groupJSON struct {
	ID          int64  `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
}

func showGroupRef(g store.GroupRef) groupRefJSON { return groupRefJSON(g) }

func showGroup(g store.Group) groupJSON { return groupJSON{g.ID, g.Name, g.Description} }

var groupRoutes = resource[store.Group, manage.GroupRequest, groupJSON]{
	path: "course-access-groups/", name: "Course Access Group",
	fields: fieldInfos{
		"id":          idField,
		"name":        {Type: "string", Required: true, Label: "Name", MaxLength: manage.MaxGroupName},
		"description": {Type: "string", Label: "Description", HelpText: "An optional description about this group.", MaxLength: manage.MaxText},
	},
	list: listing((*manage.Admin).Groups, unfiltered, showGroup), show: showGroup,
	get: (*manage.Admin).Group, save: (*manage.Admin).SaveGroup, delete: (*manage.Admin).DeleteGroup,
	read: func(b drf.Body) manage.GroupRequest {
		return manage.GroupRequest{Name: b.Text("name"), Description: b.Text("description")}
	},
}.routes()
