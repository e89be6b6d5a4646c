package adminapi

import (
	"net/http"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// reportLength is how much of each list the shadow report holds.
const reportLength = 100

type explanationJSON struct {
	User     *userRefJSON                 `json:"user"`
	Status   store.Status                 `json:"status,omitempty"`
	Course   courseRefJSON                `json:"course"`
	Mode     access.Mode                  `json:"mode"`
	Forced   access.Mode                  `json:"force_mode,omitempty"`
	Allowed  bool                         `json:"allowed"`
	Reason   string                       `json:"reason"`
	Notes    []manage.Message             `json:"notes"`
	Actions  map[access.Action]actionJSON `json:"actions"`
	Groups   []groupRefJSON               `json:"groups"`
	Remedies []remedyJSON                 `json:"would_grant"`
	Rules    []courseRuleRefJSON          `json:"course_rules,omitempty"`
}

type actionJSON struct {
	Allowed        bool   `json:"allowed"`
	Reason         string `json:"reason"`
	UnlessEnrolled bool   `json:"unless_enrolled,omitempty"`
}

type remedyJSON struct {
	Change  manage.RemedyKind `json:"change"`
	Group   groupRefJSON      `json:"group,omitzero"`
	Message manage.Message    `json:"message"`
}

type catalogEntryJSON struct {
	courseRefJSON
	Reason string              `json:"reason"`
	Groups []groupRefJSON      `json:"groups"`
	Rules  []courseRuleRefJSON `json:"course_rules,omitempty"`
}

type denialJSON struct {
	Who         manage.Who    `json:"who"`
	User        *userRefJSON  `json:"user"`
	Course      courseRefJSON `json:"course"`
	Action      access.Action `json:"action"`
	Reason      string        `json:"reason"`
	Count       int64         `json:"count"`
	LastAt      time.Time     `json:"last_at"`
	StillDenied bool          `json:"still_denied"`
}

var reportRoutes = []route{
	{path: "explain/", name: "Explain", methods: methods{http.MethodGet: explain}},
	{path: "visible-courses/", name: "Visible Course List", methods: methods{http.MethodGet: listVisibleCourses}},
	{path: "unreachable-courses/", name: "Unreachable Course List", methods: methods{http.MethodGet: listUnreachableCourses}},
	{path: "enforcement-preview/", name: "Enforcement Preview", methods: methods{http.MethodGet: previewEnforcement}},
	{path: "shadow-report/", name: "Shadow Report", methods: methods{
		http.MethodGet:    shadowReport,
		http.MethodDelete: func(c *call) error { return c.deleted(c.admin.ClearShadowReport(c.r.Context())) },
	}},
	{path: "shadow-denials/", name: "Shadow Denial List", methods: methods{http.MethodGet: listing((*manage.Admin).ShadowDenials, denialFilter, showDenial)}},
	{path: "audit/undo/", name: "Undo", methods: methods{http.MethodPost: undo}},
	{path: "audit/", name: "History", methods: methods{http.MethodGet: listing((*manage.Admin).History, historyFilter, showEntry)}},
}

func optionalUser(u store.UserRef) *userRefJSON {
	if u.ID == 0 {
		return nil
	}
	return new(showUserRef(u))
}

func explain(c *call) error {
	user, email, course := c.query.ID("user"), c.query.Get("email"), c.query.Get("course")
	return replyRow(c, http.StatusOK, func() (manage.Explanation, error) {
		if email == "" {
			return c.admin.Explain(c.r.Context(), user, course)
		}
		if user != 0 {
			return manage.Explanation{}, manage.Invalid{"email": {manage.Msg("Give either user or email.")}}
		}
		return c.admin.ExplainAddress(c.r.Context(), email, course)
	}, showExplanation)
}

func showExplanation(e manage.Explanation) explanationJSON {
	shown := explanationJSON{
		User: optionalUser(e.User), Status: e.Status, Course: courseRefJSON(e.Course), Mode: e.Mode, Forced: e.Forced, Allowed: e.Allowed, Reason: e.Reason,
		Notes: e.Notes, Actions: map[access.Action]actionJSON{}, Groups: showAll(e.Through, showGroupRef), Rules: showCourseRuleRefs(e.Rules),
		Remedies: showAll(e.Remedies, func(r manage.Remedy) remedyJSON { return remedyJSON{r.Kind, groupRefJSON(r.Group), r.Note} }),
	}
	for _, v := range e.Actions {
		shown.Actions[v.Action] = actionJSON{v.Allowed, v.Reason, v.UnlessEnrolled}
	}
	return shown
}

func listVisibleCourses(c *call) error {
	user, hidden := c.query.ID("user"), c.query.Bool("hidden")
	filter := manage.CatalogFilter{Hidden: hidden != nil && *hidden, Search: c.query.Search()}
	return replyPage(c, func(p store.Page) (store.List[manage.CatalogEntry], error) {
		return c.admin.VisibleCourses(c.r.Context(), user, filter, p)
	}, func(s manage.CatalogEntry) catalogEntryJSON {
		return catalogEntryJSON{courseRefJSON(s.Course), s.Reason, showAll(s.Through, showGroupRef), showCourseRuleRefs(s.Rules)}
	})
}

func showUnreachable(course store.Course) object {
	shown := object{"id": course.Key, "name": course.Name, "groups": showAll(course.Groups(), showGroupRef)}
	if len(course.Rules) > 0 {
		shown["course_rules"] = showCourseRuleRefs(course.Rules)
	}
	return shown
}

func listUnreachableCourses(c *call) error {
	return replyPage(c, func(p store.Page) (store.List[store.Course], error) {
		return c.admin.UnreachableCourses(c.r.Context(), p)
	}, showUnreachable)
}

func previewEnforcement(c *call) error {
	r, err := c.admin.EnforcementPreview(c.r.Context())
	if err != nil {
		return err
	}
	warnings, err := c.admin.PreviewWarnings(c.r.Context())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, object{
		"warnings": warnings,
		"courses":  r.Courses, "public_courses": r.PublicCourses, "unreachable_courses": r.UnreachableCourses,
		"learners": r.Learners, "learners_in_no_group": r.LearnersInNoGroup, "groups": r.GroupCount, "grants": r.Grants,
		"largest_groups": showAll(r.Groups, func(g store.GroupAudience) object {
			return object{
				"id": g.ID, "name": g.Name, "learners": g.Learners,
				"visible_courses": g.VisibleCourses, "hidden_courses": r.Courses - g.VisibleCourses,
			}
		}),
	})
}

// shadowReport gives the first page of each of its two lists.
func shadowReport(c *call) error {
	first := store.Page{Limit: reportLength}
	denials, err := c.admin.ShadowDenials(c.r.Context(), store.DenialFilter{}, first)
	if err != nil {
		return err
	}
	unreachable, err := c.admin.UnreachableCourses(c.r.Context(), first)
	if err != nil {
		return err
	}
	warnings, err := c.admin.PreviewWarnings(c.r.Context())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, object{
		"warnings":            warnings,
		"denials":             object{"count": denials.Count, "results": showAll(denials.Items, showDenial)},
		"unreachable_courses": object{"count": unreachable.Count, "results": showAll(unreachable.Items, showUnreachable)},
	})
}

func denialFilter(q drf.Query) store.DenialFilter {
	return store.DenialFilter{User: q.ID("user"), Course: q.Text("course")}
}

func showDenial(d manage.Denial) denialJSON {
	return denialJSON{d.Who, optionalUser(d.User), courseRefJSON(d.Course), d.Action, d.Reason, d.Count, d.LastAt.UTC(), d.StillDenied}
}
