package adminapi

import (
	"cmp"
	"net/http"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const rulesPath = "membership-rules/"

type ruleJSON struct {
	ID         int64        `json:"id"`
	Name       string       `json:"name"`
	Domain     string       `json:"domain"`
	Group      groupRefJSON `json:"group"`
	Subdomains bool         `json:"subdomains,omitzero"`
}

func showRule(r store.Rule) ruleJSON {
	return ruleJSON{r.ID, r.Name, r.Domain, groupRefJSON(r.Group), r.Subdomains}
}

var ruleRoutes = append(resource[store.Rule, manage.RuleRequest, ruleJSON]{
	path: rulesPath, name: "Membership Rule", postPatches: true,
	fields: fieldInfos{
		"id":     idField,
		"name":   {Type: "string", Required: true, Label: "Name", HelpText: "A description for this assignment rule.", MaxLength: manage.MaxText},
		"domain": {Type: "string", Required: true, Label: "Domain", HelpText: `The learner email domain e.g. "example.com".`, MaxLength: manage.MaxText},
		"group":  groupField,
	},
	list: listing((*manage.Admin).Rules, unfiltered, showRule), show: showRule,
	get: (*manage.Admin).Rule, save: (*manage.Admin).SaveRule, delete: (*manage.Admin).DeleteRule,
	read: func(b drf.Body) manage.RuleRequest {
		return manage.RuleRequest{Name: b.Text("name"), Domain: b.Text("domain"), Subdomains: b.Bool("subdomains"), Group: b.ID("group")}
	},
}.routes(),
	route{path: rulesPath + "preview/", name: "New Membership Rule Preview", methods: methods{http.MethodGet: previewNewRule}},
	route{path: rulesPath + idPath + "preview/", name: "Membership Rule Preview", methods: methods{http.MethodGet: previewRule}},
	route{path: rulesPath + idPath + "apply/", name: "Membership Rule Apply", methods: methods{http.MethodPost: applyRule}},
)

func previewNewRule(c *call) error {
	group, subdomains := cmp.Or(c.query.Number("group"), new(int64)), cmp.Or(c.query.Bool("subdomains"), new(bool))
	return replyPage(c, func(p store.Page) (store.List[store.User], error) {
		return c.admin.PreviewNewRule(c.r.Context(), c.query.Get("domain"), *subdomains, *group, p)
	}, c.showUser)
}

func previewRule(c *call) error {
	return replyPage(c, func(p store.Page) (store.List[store.User], error) {
		return c.admin.PreviewRule(c.r.Context(), c.id(), p)
	}, c.showUser)
}

func applyRule(c *call) error {
	admitted, err := c.admin.ApplyRule(c.r.Context(), c.id())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, showAdmitted(admitted))
}
