package manage

import (
	"context"
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"course-access-gateway/internal/store"
)

// maxSearchTerms bounds the conditions of one query.
const maxSearchTerms = 50

// SearchTerms splits what was typed into a search box at spaces and commas.
func SearchTerms(search string) ([]string, error) {
	search = strings.ToValidUTF8(strings.ReplaceAll(search, "\x00", ""), "\uFFFD")
	terms := strings.FieldsFunc(search, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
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

// storable reports whether Postgres can hold the text. What it cannot hold matches nothing.
func storable(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }

// UserIDs turns the usernames typed into a field into ids, in the same order. It is for staff, as it looks
// in every organization.
func (a *Admin) UserIDs(ctx context.Context, field string, usernames []string) (ids []ID, err error) {
	if !a.Staff {
		return nil, ErrForbidden
	}
	c := &check{}
	if !usableList(c, field, Set(usernames)) {
		return nil, c.err()
	}
	for _, username := range usernames {
		switch users, err := a.service.usersNamed(ctx, username); {
		case err != nil:
			return nil, err
		case len(users) == 0:
			c.reject(field, MsgNoAccount, username)
		case len(users) > 1:
			c.reject(field, MsgNamesakes, username)
		default:
			ids = append(ids, ID{users[0].UserID, username})
		}
	}
	return ids, c.err()
}

// usersNamed returns the users of that name in any letter case, or only the one who has it exactly.
func (s *Service) usersNamed(ctx context.Context, username string) ([]store.Rights, error) {
	if !storable(username) {
		return nil, nil
	}
	users, err := s.store.RightsByUsername(ctx, username)
	if exact := slices.DeleteFunc(slices.Clone(users), func(u store.Rights) bool { return u.Username != username }); len(exact) == 1 {
		return exact, err
	}
	return users, err
}
