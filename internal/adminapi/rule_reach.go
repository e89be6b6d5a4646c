package adminapi

import (
	"net/http"

	"course-access-gateway/internal/store"
)

func ruleReachRoutes() []route {
	const rules = "membership-rules/"
	return []route{
		{path: rules + "preview/", name: "New Membership Rule Preview", methods: methods{http.MethodGet: previewNewRule}},
		{path: rules + idPath + "preview/", name: "Membership Rule Preview", methods: methods{http.MethodGet: previewRule}},
		{path: rules + idPath + "apply/", name: "Membership Rule Apply", methods: methods{http.MethodPost: applyRule}},
	}
}

func previewNewRule(c *call) error {
	f := c.filters()
	var group int64
	if id := f.rowID("group"); id != nil {
		group = *id
	}
	if _, err := f.search(); err != nil { // it reports the faults of the other filters
		return err
	}
	return replyPage(c, func(p store.Page) (store.List[store.User], error) {
		return c.admin.PreviewNewRule(c.r.Context(), c.param("domain"), group, p)
	}, c.showUser)
}

func previewRule(c *call) error {
	return replyPage(c, func(p store.Page) (store.List[store.User], error) {
		return c.admin.PreviewRule(c.r.Context(), c.id(), p)
	}, c.showUser)
}

func applyRule(c *call) error {
	added, err := c.admin.ApplyRule(c.r.Context(), c.id())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, object{"added": added})
}
