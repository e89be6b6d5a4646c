package openedx

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"
)

// Every question here counts against the throttle of the credential's owner. Version 1 of the enrolment
// API is to be removed. Version 2 pages its lists, and takes no opaque Bearer token.
const (
	enrolmentV1 = "/api/enrollment/v1/"
	enrolmentV2 = "/api/enrollment/v2/"
)

// Roles are a user's own. Staff is global staff, and leaves out superusers.
type Roles struct {
	Staff bool `json:"is_staff"`
	Roles []struct {
		Org    string `json:"org"`
		Course string `json:"course_id"`
		Role   string `json:"role"`
	} `json:"roles"`
}

// Enrolments are the canonical keys of a user's active enrolments.
type Enrolments struct {
	Keys    []string
	Partial bool // there may be more: ask Enrolled about any other course
}

type enrolment struct {
	Active bool `json:"is_active"`
	Course struct {
		Key string `json:"course_id"`
	} `json:"course_details"`
}

// enrolmentPage is version 2's page, or version 1's bare array.
type enrolmentPage struct {
	Results []enrolment `json:"results"`
	Next    string      `json:"next"`
}

func (p *enrolmentPage) UnmarshalJSON(text []byte) error {
	if text[0] == '[' {
		return json.Unmarshal(text, &p.Results)
	}
	type plain enrolmentPage
	if err := json.Unmarshal(text, (*plain)(p)); err != nil || p.Results != nil {
		return err
	}
	return errors.New("want a list of enrolments")
}

// Roles returns the roles of the credential's owner. Where only version 2 is left, an opaque token has none.
func (c *Client) Roles(ctx context.Context, site Site, cred Credential) (Roles, error) {
	var roles Roles
	err := c.getVersioned(ctx, site, cred, &c.rolesAt, &roles, url.URL{Path: enrolmentV1 + "roles/"}, url.URL{Path: enrolmentV2 + "roles/"})
	if isGone(err) && cred.opaque() {
		err = nil
	}
	return roles, err
}

// Enrolments lists a user's enrolments, for that user or for staff. A list that the LMS will not or cannot
// give, as when one enrolment in it is broken, is empty and partial.
func (c *Client) Enrolments(ctx context.Context, site Site, cred Credential, username string) (Enrolments, error) {
	var page enrolmentPage
	user := "user=" + url.QueryEscape(username)
	err := c.getVersioned(ctx, site, cred, &c.listAt, &page,
		url.URL{Path: enrolmentV1 + "enrollment", RawQuery: user}, url.URL{Path: enrolmentV2 + "enrollment/", RawQuery: user + "&page_size=100"})
	if isGone(err) || HasStatus(err, http.StatusBadRequest, http.StatusForbidden, http.StatusMethodNotAllowed, http.StatusInternalServerError) {
		return Enrolments{Partial: true}, nil
	}
	found := Enrolments{Partial: page.Next != ""}
	for _, e := range page.Results {
		if e.Active && err == nil {
			found.Keys = append(found.Keys, ParseCourseKey(e.Course.Key))
		}
	}
	return found, err
}

// Enrolled reports whether a user has an active enrolment in one course, to that user or to staff.
func (c *Client) Enrolled(ctx context.Context, site Site, cred Credential, username, courseKey string) (bool, error) {
	var e enrolment
	pair := username + "," + courseKey
	err := c.getVersioned(ctx, site, cred, &c.oneAt, &e, url.URL{Path: enrolmentV1 + "enrollment/" + pair},
		url.URL{Path: enrolmentV2 + "enrollments/" + pair + "/"}, url.URL{Path: enrolmentV2 + "enrollment/" + pair})
	switch {
	case errors.Is(err, ErrEmpty): // how the LMS says that there is none
		return false, nil
	case isGone(err) && cred.opaque():
		return c.enrolledByCourse(ctx, site, cred, username, courseKey)
	}
	return err == nil && e.Active, err
}

// enrolledByCourse reads CourseDetailSerializer's is_enrolled, which an opaque token can still reach.
func (c *Client) enrolledByCourse(ctx context.Context, site Site, cred Credential, username, courseKey string) (bool, error) {
	var course struct {
		Enrolled *bool `json:"is_enrolled"`
	}
	path := "/api/courses/v1/courses/" + courseKey
	switch err := c.get(ctx, site, cred, path, "username="+url.QueryEscape(username), &course); {
	case HasStatus(err, http.StatusForbidden, http.StatusNotFound):
		return false, nil
	case err != nil:
		return false, err
	case course.Enrolled == nil:
		return false, fmt.Errorf("GET %s: want is_enrolled", path)
	}
	return *course.Enrolled, nil
}

// getVersioned asks at the first of the addresses that exists, beginning with the one that last answered.
// The first is version 1's.
func (c *Client) getVersioned(ctx context.Context, site Site, cred Credential, last *atomic.Int32, answer any, addresses ...url.URL) (err error) {
	if cred.opaque() {
		return c.get(ctx, site, cred, addresses[0].Path, addresses[0].RawQuery, answer)
	}
	first := int(last.Load())
	for n := range addresses {
		i := (first + n) % len(addresses)
		if err = c.get(ctx, site, cred, addresses[i].Path, addresses[i].RawQuery, answer); isGone(err) {
			continue
		}
		if err == nil || errors.Is(err, ErrEmpty) {
			last.Store(int32(i))
		}
		break
	}
	return err
}

func isGone(err error) bool { return HasStatus(err, http.StatusNotFound, http.StatusGone) }

func (c Credential) opaque() bool { return c.Header == "Authorization" && c.JWT == "" }
