package manage

import (
	"context"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// maxSearchTerms bounds the conditions of one query.
const maxSearchTerms = 50

// SearchTerms splits what was typed into a search box at spaces and commas, as Django REST framework does.
func SearchTerms(search string) ([]string, error) {
	search = strings.ToValidUTF8(strings.ReplaceAll(search, "\x00", ""), "\uFFFD")
	terms := strings.FieldsFunc(search, func(r rune) bool { return r == ',' || isSpace(r) })
	slices.Sort(terms)
	if terms = slices.Compact(terms); len(terms) > maxSearchTerms {
		return nil, Invalid{"search": {Msg(MsgTooMany, maxSearchTerms)}}
	}
	return terms, nil
}

// Users lists active users.
func (a *Admin) Users(ctx context.Context, f store.UserFilter, p store.Page) (store.List[store.User], error) {
	if !storable(f.Email + f.Username) {
		return store.List[store.User]{}, nil
	}
	users, err := a.read().Users(ctx, f, p)
	if err == nil && users.Count == 0 && f.Email != "" && a.service.findUser != nil {
		a.service.findUser(ctx, 0, f.Email)
		return a.read().Users(ctx, f, p)
	}
	return users, err
}

// User returns an active user, if they pass the filter.
func (a *Admin) User(ctx context.Context, id int64, f store.UserFilter) (store.User, error) {
	if !storable(f.Email + f.Username) {
		return store.User{}, ErrNotFound
	}
	a.expectUser(ctx, id)
	return a.read().User(ctx, id, f)
}

// expectUser asks the LMS about a user whom the organization lacks, as scripts name a learner right after
// registering them. Call it outside any transaction, and then read the user, which also reports any outage.
func (a *Admin) expectUser(ctx context.Context, id int64) {
	if a.service.findUser == nil || id <= 0 {
		return
	}
	if _, err := a.read().User(ctx, id, store.UserFilter{WithAdmins: true}); errors.Is(err, ErrNotFound) {
		a.service.findUser(ctx, id, "")
	}
}

// Courses lists courses.
func (a *Admin) Courses(ctx context.Context, f store.CourseFilter, p store.Page) (store.List[store.Course], error) {
	return a.read().Courses(ctx, f, p)
}

// Course returns a course by any spelling of its key, if it passes the filter.
func (a *Admin) Course(ctx context.Context, key string, f store.CourseFilter) (store.Course, error) {
	if key = openedx.ParseCourseKey(key); key == "" {
		return store.Course{}, ErrNotFound
	}
	return a.read().Course(ctx, key, f)
}

// storable reports whether Postgres can hold the text. What it cannot hold matches nothing.
func storable(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }
