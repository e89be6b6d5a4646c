package adminapi

import (
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const groupsPath = "course-access-groups/"

type groupRefJSON struct {
	ID   int64  `json:"id"`
	Name string `json:"name"`
}

type groupJSON struct {
	ID          int64  `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`

	Seats         *int64     `json:"seats,omitempty"`
	SeatsUsed     *int64     `json:"seats_used,omitempty"`
	ExpiresAt     *time.Time `json:"expires_at,omitempty"`
	EndingEarlier int64      `json:"members_ending_earlier,omitempty"`
	TurnedAway    int64      `json:"turned_away,omitempty"`
	Managers      []int64    `json:"managers,omitempty"`
}

func showGroupRef(g store.GroupRef) groupRefJSON { return groupRefJSON(g) }

func showGroup(g store.Contract) groupJSON {
	shown := groupJSON{
		ID: g.ID, Name: g.Name, Description: g.Description, Seats: g.Seats, ExpiresAt: inUTC(g.ExpiresAt), EndingEarlier: g.EndingEarlier,
		TurnedAway: g.TurnedAway, Managers: showAll(g.Managers, func(u store.UserRef) int64 { return u.ID }),
	}
	if g.Seats != nil {
		shown.SeatsUsed = &g.SeatsUsed
	}
	return shown
}

var groupRoutes = append(resource[store.Contract, manage.GroupRequest, groupJSON]{
	path: groupsPath, name: "Course Access Group",
	fields: fieldInfos{
		"id":          idField,
		"name":        {Type: "string", Required: true, Label: "Name", MaxLength: manage.MaxGroupName},
		"description": {Type: "string", Label: "Description", HelpText: "An optional description about this group.", MaxLength: manage.MaxText},
	},
	list: listing((*manage.Admin).Contracts, unfiltered, showGroup), show: showGroup,
	get: (*manage.Admin).Contract, save: (*manage.Admin).SaveGroup, delete: (*manage.Admin).DeleteGroup,
	read: func(b drf.Body) manage.GroupRequest {
		return manage.GroupRequest{
			Name: b.Text("name"), Description: b.Text("description"), Seats: b.Seats("seats"), ExpiresAt: b.Time("expires_at"),
			Managers: b.IDs("managers"), ExtendMembers: b.Key("extend_members"),
		}
	},
}.routes(), turnedAwayRoute)
