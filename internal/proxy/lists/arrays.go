package lists

import "context"

// bareArray filters a list with no pages, whose entries name their course in keyField: the commerce API's
// CourseListView, and CertificatesListView.
func (f *fetch) bareArray(ctx context.Context, q question, keyField string) (answer, error) {
	a, err := f.ask(ctx, q)
	if err != nil {
		return answer{}, err
	}
	body, err := parseJSON(a.body)
	if err != nil {
		return answer{}, err
	}
	items, err := parseCourses(body, keyField)
	if err != nil {
		return answer{}, err
	}
	visible, err := f.judge.filter(ctx, items)
	a.body = array(visible)
	return a, err
}
