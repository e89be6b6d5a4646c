package directory

import (
	"context"
	"errors"
	"fmt"
	"html"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	accountsPath  = "/api/user/v1/accounts"
	courseIDsPath = "/api/courses/v1/course_ids/"
	coursesPath   = "/api/courses/v1/courses/"
	// maxPages is 200,000 courses in the smaller pages. It ends a list that goes round in circles.
	maxPages = 2000
	// A look-up names at most this many users, in a query that fits gunicorn's and uWSGI's 4 KiB request line.
	lookUpSize, lookUpBytes = 100, 3000
)

type page[T any] struct {
	Results    *[]T
	Pagination *struct {
		Next  string
		Count int
	}
}

// readPage refuses an answer that is not a page, which would otherwise read as an empty last one.
func readPage[T any](ctx context.Context, a *api, path string, query url.Values) (p page[T], err error) {
	if err = a.Call(ctx, path, query, nil, &p); err == nil && (p.Results == nil || p.Pagination == nil) {
		err = fmt.Errorf("GET %s: the answer is not a page of results", path)
	}
	return p, err
}

// eachPage returns the count that the last page gave. Of each link it follows only the query, so the token goes nowhere else.
func eachPage[T any](ctx context.Context, a *api, path string, query url.Values, visit func(T)) (int, error) {
	for range maxPages {
		p, err := readPage[T](ctx, a, path, query)
		if err != nil {
			return 0, err
		}
		for _, result := range *p.Results {
			visit(result)
		}
		if p.Pagination.Next == "" {
			return p.Pagination.Count, nil
		}
		next, err := url.Parse(p.Pagination.Next)
		if err != nil || next.Query().Encode() == query.Encode() {
			return 0, fmt.Errorf("GET %s: the link to the next page leads nowhere new", path)
		}
		query = next.Query()
	}
	return 0, fmt.Errorf("GET %s: the list has more than %d pages", path, maxPages)
}

// account is an openedx.Account that shows whether the LMS gave the fields that only staff get.
type account struct {
	openedx.Account
	Active *bool `json:"is_active"`
}

// accounts returns none for the LMS's own 404.
func (a *api) accounts(ctx context.Context, query url.Values) ([]openedx.Account, error) {
	var found []account
	err := a.Call(ctx, accountsPath, query, nil, &found)
	if e, ok := errors.AsType[*openedx.StatusError](err); ok && e.Status == http.StatusNotFound && !strings.Contains(string(e.Body), "<") {
		return nil, nil // a page of HTML would be some other server's
	}
	if err != nil {
		return nil, err
	}
	accounts := make([]openedx.Account, len(found))
	for i, f := range found {
		if f.ID <= 0 || f.Username == "" || f.Active == nil {
			return nil, errors.New("the LMS hides the id or is_active of accounts: the owner of directory.client_id must be staff")
		}
		accounts[i], accounts[i].Active = f.Account, *f.Active
	}
	return accounts, nil
}

// owner returns the client's account, having checked that it is staff: the LMS would give anyone else a short list, and no error.
func (a *api) owner(ctx context.Context) (string, error) {
	own, err := a.accounts(ctx, nil)
	if err != nil {
		return "", err
	}
	if len(own) != 1 {
		return "", fmt.Errorf("GET %s: the LMS did not say whose the client is", accountsPath)
	}
	var roles openedx.Roles
	if err := a.Call(ctx, "/api/enrollment/v1/roles/", nil, nil, &roles); err != nil {
		return "", err
	}
	if !roles.Staff {
		return "", fmt.Errorf("%s, who owns directory.client_id, must be staff in the LMS", own[0].Username)
	}
	return own[0].Username, nil
}

// staffCourses counts the courses that a user is staff of. For global staff, that is all.
func (a *api) staffCourses(ctx context.Context, username string) (int, error) {
	p, err := readPage[string](ctx, a, courseIDsPath, url.Values{"username": {username}, "role": {"staff"}, "page_size": {"1"}})
	if err != nil {
		return 0, err
	}
	return p.Pagination.Count, nil
}

// courses takes keys from the list that has all of them, and names from the one that has only the site's.
func (a *api) courses(ctx context.Context, owner string) (map[string]store.CourseFacts, error) {
	courses, listed := map[string]store.CourseFacts{}, map[string]bool{}
	total, err := eachPage(ctx, a, courseIDsPath, url.Values{"username": {owner}, "role": {"staff"}, "page_size": {"1000"}}, func(id string) {
		listed[id] = true
		if key := openedx.ParseCourseKey(id); key != "" {
			courses[key] = store.CourseFacts{Key: key}
		}
	})
	if err != nil {
		return nil, err
	}
	if len(listed) < total {
		return nil, fmt.Errorf("%w: the LMS counts %s courses, and listed %s", errPartial, count(total), count(len(listed)))
	}
	named := 0
	_, err = eachPage(ctx, a, coursesPath, url.Values{"username": {owner}, "page_size": {"100"}}, func(c struct{ ID, Name string }) {
		if key := openedx.ParseCourseKey(c.ID); key != "" {
			courses[key] = store.CourseFacts{Key: key, Name: html.UnescapeString(c.Name)}
		}
		named++
		a.progress("Read %s of %s courses", count(named), count(len(courses)))
	})
	return courses, err
}

// fitInQuery returns how many of the items one look-up can name.
func fitInQuery(items []string) (n int) {
	for size := 0; n < min(len(items), lookUpSize) && size < lookUpBytes; n++ {
		size += len(url.QueryEscape(items[n] + ","))
	}
	return n
}

func (a *api) byUsernames(ctx context.Context, usernames []string) (map[int64]openedx.Account, error) {
	found := map[int64]openedx.Account{}
	for len(usernames) > 0 {
		n := fitInQuery(usernames)
		accounts, err := a.accounts(ctx, url.Values{"username": {strings.Join(usernames[:n], ",")}})
		if err != nil {
			return nil, err
		}
		for _, account := range accounts {
			found[account.ID] = account
		}
		usernames = usernames[n:]
	}
	return found, nil
}

func (r *run) fromAPI(ctx context.Context, a *api) error {
	r.sum.Source = apiSource
	r.progress("Reading %s", apiSource)
	owner, err := a.owner(ctx)
	if err != nil {
		return err
	}
	if err := r.begin(ctx, nil); err != nil {
		return err
	}
	courses, err := a.courses(ctx, owner)
	if err != nil {
		return err
	}
	if err := r.putCourses(ctx, courses); err != nil {
		return err
	}
	unfollowed := 0
	err = r.eachKnown(ctx, 0, math.MaxInt64, func(known []store.KnownUser) error {
		lost, err := r.lookUp(ctx, a, owner, known)
		unfollowed += lost
		return err
	})
	if err != nil {
		return err
	}
	if unfollowed > 0 {
		r.note("users not found by name, whom this release of the LMS cannot find by id: %s", count(unfollowed))
	}
	if err := r.lookUpWaiting(ctx, a); err != nil {
		return err
	}
	// Each doubtful user has just been asked for by id.
	return r.finish(ctx, func(context.Context, []int64) ([]store.UserFacts, error) { return nil, nil })
}

// lookUp asks for known users by name, and for those who have lost that name by id. It returns how many it could not follow.
func (r *run) lookUp(ctx context.Context, a *api, owner string, known []store.KnownUser) (unfollowed int, err error) {
	// One who is retired comes back, if that is called off, when they sign in.
	known = slices.DeleteFunc(slices.Clone(known), func(k store.KnownUser) bool { return k.Retired })
	usernames := make([]string, len(known))
	for i, k := range known {
		usernames[i] = k.Username
	}
	found, err := a.byUsernames(ctx, usernames)
	if err != nil {
		return 0, err
	}
	var users []store.UserFacts
	for _, k := range known {
		account, ok := found[k.ID]
		if !ok {
			byID, err := a.accounts(ctx, url.Values{"lms_user_id": {strconv.FormatInt(k.ID, 10)}})
			switch {
			case err != nil:
				return 0, err
			case len(byID) == 0:
				r.doubtfulUsers = append(r.doubtfulUsers, k.ID)
				continue
			case byID[0].ID != k.ID: // it ignored the parameter, and gave the client's own account
				unfollowed++
				continue
			}
			account = byID[0]
		}
		users = append(users, store.UserFacts{Account: account, OrgID: r.tenants.Implicit})
		if k.Staff && !k.Listed && account.Active && account.Username != owner {
			if err := r.confirmStaff(ctx, a, owner, account); err != nil {
				return 0, err
			}
		}
	}
	return unfollowed, r.putUsers(ctx, users)
}

// confirmStaff ends the rights of one who is no longer staff of every course. The API shows no other user's flags.
func (r *run) confirmStaff(ctx context.Context, a *api, owner string, user openedx.Account) error {
	theirs, err := a.staffCourses(ctx, user.Username)
	if err != nil || theirs >= r.sum.Courses.Read {
		return err
	}
	if all, err := a.staffCourses(ctx, owner); err != nil || theirs >= all { // a course may have gone meanwhile
		return err
	}
	return r.count(ctx, &r.sum.Users, func(t *store.Tx) (store.Counts, error) { return store.Counts{Changed: 1}, t.DropStaff(ctx, user.ID) })
}

// lookUpWaiting finds the accounts of a single site's waiting members. Among several organizations,
// that would let one's admin claim another's learners.
func (r *run) lookUpWaiting(ctx context.Context, a *api) error {
	for after := ""; r.tenants.Implicit != 0; {
		var addresses []string
		err := r.write(ctx, func(t *store.Tx) (err error) {
			addresses, err = t.WaitingAddresses(ctx, r.tenants.Implicit, after, batchSize)
			return err
		})
		if err != nil || len(addresses) == 0 {
			return err
		}
		after = addresses[len(addresses)-1]
		var spellings []string
		for _, address := range addresses {
			spellings = append(spellings, openedx.Spellings(address)...)
		}
		var matches []struct{ Username string }
		err = a.Call(ctx, accountsPath+"/search_emails", nil, map[string][]string{"emails": spellings}, &matches)
		if openedx.HasStatus(err, http.StatusNotFound, http.StatusMethodNotAllowed) {
			return nil // older releases lack the call, and waiting members then join on sight
		}
		if err != nil {
			return err
		}
		usernames := make([]string, len(matches))
		for i, m := range matches {
			usernames[i] = m.Username
		}
		found, err := a.byUsernames(ctx, usernames)
		if err != nil {
			return err
		}
		var users []store.UserFacts
		for _, account := range found {
			users = append(users, store.UserFacts{Account: account, OrgID: r.tenants.Implicit})
		}
		if err := r.putUsers(ctx, users); err != nil {
			return err
		}
	}
	return nil
}

func checkAPI(ctx context.Context, sources Sources) (string, error) {
	a := newAPI(sources, nil)
	owner, err := a.owner(ctx)
	if err != nil {
		return "", err
	}
	courses, err := a.staffCourses(ctx, owner)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("%s courses, read as %s", count(courses), owner), nil
}
