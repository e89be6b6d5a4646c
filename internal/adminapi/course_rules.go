package adminapi

import (
	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type courseRuleJSON struct {
	ID      int64        `json:"id"`
	Group   groupRefJSON `json:"group"`
	Pattern string       `json:"pattern"`
	Except  []string     `json:"except"`
	Courses int64        `json:"course_count"`
	autoEnrolmentJSON
}

type courseRuleRefJSON struct {
	ID      int64        `json:"id"`
	Pattern string       `json:"pattern"`
	Group   groupRefJSON `json:"group"`
}

func showCourseRule(r store.CourseRule) courseRuleJSON {
	return courseRuleJSON{r.ID, groupRefJSON(r.Group), r.Pattern, r.Except, r.Courses, autoEnrolmentJSON(r.AutoEnrolment)}
}

func showCourseRuleRefs(rules []store.CourseRuleRef) []courseRuleRefJSON {
	return showAll(rules, func(r store.CourseRuleRef) courseRuleRefJSON {
		return courseRuleRefJSON{r.ID, r.Pattern, groupRefJSON(r.Group)}
	})
}

var courseRuleRoutes = resource[store.CourseRule, manage.CourseRuleRequest, courseRuleJSON]{
	path: "course-rules/", name: "Course Rule",
	fields: fieldInfos{
		"id": idField, "group": groupField,
		"pattern": {Type: "string", Required: true, Label: "Pattern", HelpText: "A course key in which * is any text.", MaxLength: manage.MaxText},
	},
	list: listing((*manage.Admin).CourseRules, func(q drf.Query) int64 { return q.ID("group") }, showCourseRule), show: showCourseRule,
	get: (*manage.Admin).CourseRule, save: (*manage.Admin).SaveCourseRule, delete: (*manage.Admin).DeleteCourseRule,
	read: func(b drf.Body) manage.CourseRuleRequest {
		return manage.CourseRuleRequest{Group: b.ID("group"), Pattern: b.Text("pattern"), Except: b.Texts("except"), AutoEnrolment: readAutoEnrolment(b)}
	},
}.routes()
