package manage

import (
	"context"
	"slices"

	"course-access-gateway/internal/store"
)

// History lists the organization's changes, newest first. Staff who ask for tokens also get those of no
// organization.
func (a *Admin) History(ctx context.Context, f store.HistoryFilter, p store.Page) (l store.List[store.Entry], err error) {
	if f, err = a.checkHistoryFilter(f); err != nil {
		return l, err
	}
	if l, err = a.Tenant.History(ctx, f, p); err != nil {
		return l, err
	}
	return l, a.NameTokens(ctx, l.Items, a.Staff)
}

func (a *Admin) checkHistoryFilter(f store.HistoryFilter) (_ store.HistoryFilter, err error) {
	if f.Kind != "" && !slices.Contains(store.Kinds, f.Kind) {
		return f, Invalid{"kind": {Msg(MsgBadChoice, string(f.Kind))}}
	}
	if f.Via != "" && !slices.Contains(store.HistoryVias, f.Via) {
		return f, Invalid{"via": {Msg(MsgBadChoice, string(f.Via))}}
	}
	if f.Course != "" {
		if f.Course, err = askedCourse(f.Course); err != nil {
			return f, err
		}
	}
	f.Unowned = a.Staff && f.Kind == store.KindToken
	return f, nil
}
