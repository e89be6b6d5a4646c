package console

import (
	"errors"
	"net/url"
	"strconv"
	"strings"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// namedCourses is how many courses a confirmation names.
const namedCourses = 100

// courseList is a heading and the first of its courses.
type courseList struct {
	Heading string
	store.List[store.Course]
}

// Unnamed returns the number of courses that Items leaves out.
func (l courseList) Unnamed() int64 { return l.Count - int64(len(l.Items)) }

// courseRules reads a page of the course rules of a group, or of all groups for 0.
func (r *request) courseRules(groupID int64) (paged[store.CourseRule], error) {
	return readPage(r, "course_rules", smallPageSize, func(p store.Page) (store.List[store.CourseRule], error) {
		return r.Admin.CourseRules(r.ctx, groupID, p)
	})
}

func storedCourseRule(r *request, a *manage.Admin) (url.Values, error) {
	rule, err := a.CourseRule(r.ctx, r.id())
	return url.Values{
		"group": {itoa(rule.Group.ID)}, "pattern": {rule.Pattern}, "except": {strings.Join(rule.Except, " ")},
		"auto_enroll": {strconv.FormatBool(rule.AutoEnrolment.On)},
	}, err
}

// editCourseRule fills a new rule from the query's group, and from its course, whose reruns it is then for.
func editCourseRule(r *request) (err error) {
	d := data{"Rule": store.CourseRule{}}
	if r.change() != manage.Create {
		if d["Rule"], err = r.Admin.CourseRule(r.ctx, r.id()); err != nil {
			return err
		}
		d["Courses"], err = readPage(r, "page", pageSize, func(p store.Page) (store.List[store.Course], error) {
			return r.Admin.Courses(r.ctx, store.CourseFilter{Rule: r.id()}, p)
		})
	} else if !r.posted() {
		if r.form.Set("group", r.Query.Get("group")); r.Query.Get("course") != "" {
			r.form.Set("pattern", manage.RerunsOf(r.Query.Get("course")))
		}
	}
	if err == nil {
		d["Targets"], err = r.groupOptions()
	}
	if err != nil {
		return err
	}
	return r.show("course_rule", d)
}

// saveCourseRule always asks first, with the courses that match.
func saveCourseRule(r *request) error {
	rule := store.CourseRule{Pattern: strings.TrimSpace(r.form.Get("pattern")), Except: strings.Fields(strings.ReplaceAll(r.form.Get("except"), ",", " "))}
	groupID := parseID(r.form.Get("group"))

	saved, err := r.Admin.SaveCourseRule(r.asking(changesAnything, func(store.Effects) confirmation {
		matches, err := r.Admin.Courses(r.ctx, store.CourseFilter{Matching: &rule}, store.Page{Limit: namedCourses})
		c := confirmation{
			Title:  r.N("Give %d course to “%s”, and all later ones that match?", "Give %d courses to “%s”, and all later ones that match?", matches.Count, r.groupName(groupID)),
			Text:   r.T("A new course whose key matches %s opens to the group as soon as the gateway knows it, even if it is still a draft.", rule.Pattern),
			Button: r.T("Save the rule"), Cancel: r.herePath(), Harmless: true, Courses: []courseList{{r.T("Courses that match now"), matches}},
		}
		if r.change() != manage.Create {
			lost, lostErr := r.Admin.Courses(r.ctx, store.CourseFilter{Rule: r.id(), NotMatching: &rule}, store.Page{Limit: namedCourses})
			c.Courses, c.Harmless, err = append(c.Courses, courseList{r.T("Courses that no longer match"), lost}), lost.Count == 0, errors.Join(err, lostErr)
		}
		if err != nil {
			c.Title, c.Button = r.T("The courses could not be read. Try again."), ""
		}
		return c
	}), r.change(), manage.CourseRuleRequest{
		Group: r.row("group"), Pattern: manage.Set(rule.Pattern), Except: manage.Set(rule.Except),
		AutoEnrolment: manage.AutoEnrolmentRequest{On: manage.Set(r.form.Get("auto_enroll") == "true")},
	})
	if err != nil {
		return r.retry(err, editCourseRule, "group", "pattern", "except")
	}
	return r.done("/course-rules/"+itoa(saved.ID), r.T("The course rule is saved. It applies at once."))
}

func deleteCourseRule(r *request) error {
	rule, err := r.Admin.CourseRule(r.ctx, r.id())
	if err != nil {
		return err
	}
	courses, err := r.Admin.Courses(r.ctx, store.CourseFilter{Rule: rule.ID}, store.Page{Limit: namedCourses})
	if err != nil {
		return err
	}
	err = r.Admin.DeleteCourseRule(r.asking(nil, func(store.Effects) confirmation {
		return confirmation{
			Title: r.T("Delete the course rule %s?", rule.Pattern), Button: r.T("Delete the rule"), Cancel: "/course-rules/" + itoa(rule.ID),
			Text:    r.T("The members of “%s” stop seeing these courses, unless they have them in another way.", rule.Group.Name),
			Courses: []courseList{{r.T("Courses that match now"), courses}},
		}
	}), rule.ID)
	if err != nil {
		return err
	}
	return r.done(groupPath(rule.Group.ID), r.T("The course rule is deleted."))
}
