package console

import (
	"errors"

	"course-access-gateway/internal/store"
)

const overviewRows = 5

var onlyCount = store.Page{Limit: 1}

func showOverview(r *request) error {
	a, few := r.Admin, store.Page{Limit: overviewRows}
	groups, err1 := a.Groups(r.ctx, nil, onlyCount)
	courses, err2 := a.Courses(r.ctx, store.CourseFilter{}, onlyCount)
	learners, err3 := a.Users(r.ctx, store.UserFilter{}, onlyCount)
	ungrouped, err4 := a.Users(r.ctx, store.UserFilter{NoGroup: new(true)}, few)
	waiting, err5 := a.WaitingMembers(r.ctx, store.WaitingFilter{}, onlyCount)
	links, err6 := a.Courses(r.ctx, store.CourseFilter{NoGroup: new(false)}, onlyCount)
	rules, err7 := a.Rules(r.ctx, 0, onlyCount)
	changes, err8 := a.History(r.ctx, store.HistoryFilter{}, few)
	unseen, err9 := r.unseenCourses()
	due, dueErr := r.contractsDue()
	if err := errors.Join(dueErr, err1, err2, err3, err4, err5, err6, err7, err8, err9); err != nil {
		return err
	}
	return r.show("overview", data{
		"Mode": r.ModeOf(a.Org), "Modes": r.modes(), "Due": due, "Unseen": unseen, "Ungrouped": ungrouped, "Changes": changes.Items,
		"GroupCount": groups.Count, "CourseCount": courses.Count, "LearnerCount": learners.Count, "WaitingCount": waiting.Count,
		"HasLinks": links.Count > 0, "HasMembers": learners.Count > ungrouped.Count || waiting.Count > 0 || rules.Count > 0,
	})
}

func (r *request) unseenCourses() (paged[store.Course], error) {
	return readPage(r, "courses", overviewRows, func(p store.Page) (store.List[store.Course], error) {
		return r.Admin.UnreachableCourses(r.ctx, p)
	})
}
