package lists

import "context"

// commerce filters the commerce API's CourseListView, a bare array with no pages.
func (f *fetch) commerce(ctx context.Context, q question) (answer, error) {
	a, err := f.ask(ctx, q)
	if err != nil {
		return answer{}, err
	}
	body, err := parseJSON(a.body)
	if err != nil {
		return answer{}, err
	}
	items, err := parseCourses(body)
	if err != nil {
		return answer{}, err
	}
	visible, err := f.judge.filter(ctx, items)
	a.body = array(visible)
	return a, err
}
