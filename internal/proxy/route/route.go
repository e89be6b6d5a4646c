// Package route holds the LMS's routes as data: their patterns, and their answers for a course that does not exist.
package route

import "course-access-gateway/internal/access"

// Row is one row of the table. A row has an action, or a list, or neither: then its requests pass.
type Row struct {
	Methods  string    // separated by spaces; GET includes HEAD; empty: any
	Path     string    // see compile
	Field    string    // the query or body field that holds the key, dotted if nested; empty: the path holds it
	Usage    bool      // the field holds a block's key, not a course's
	Trim     bool      // the view trims whitespace round the key
	When     [2]string // a field, and the value it must have for a verdict to be needed; no value: any
	Whose    Whose
	Action   access.Action
	List     List
	Ahead    bool   // a GET may go beside the questions for its verdict: it writes no more than a visit's traces
	Unlisted bool   // the last rule
	Note     string // for the manual

	Leaver Leaver
	Owner  *Owner // only in the leavers' table: what the request's id names
	Screen Screen // likewise: how the answer is checked, unless the request has named a course

	Denial     Answer // the LMS's answer for a course that does not exist
	Visitor    Answer // if it differs without a signed-in user
	Unparsable Answer // if it differs for text that is no key
}

// Leaver says what a route gives someone whose access has ended.
type Leaver int

// What a leaver can get.
const (
	Told           Leaver = iota // a 403 that says so
	ClosedMetadata               // the course's metadata, which says so in course_access
	Kept                         // the LMS's answer
)

// Whose says whose access counts on a route.
type Whose int

// The users whose access can count.
const (
	Caller     Whose = iota
	NamedUser        // staff may name another user in "username"
	EnrolledBy       // staff may enrol another user, named in "user" or "email"
)

func (r *Row) guarded() bool {
	return r.Action != "" || r.List != "" || r.Owner != nil || r.Screen != ""
}

// Rebuilt reports whether the query and body can bear on the verdict. Other routes' bodies stream.
func (r *Row) Rebuilt() bool {
	return r.Field != "" || r.When[0] != "" || r.Whose != Caller || r.Action == enroll || r.List != "" && r.List != Cards
}

// List is a list's format. Its value is the label in metrics.
type List string

// The lists.
const (
	CourseList       List = "course_list"
	CourseDiscovery  List = "course_discovery"
	CourseListSearch List = "course_list_search"
	ContentSearch    List = "content_search"
	Commerce         List = "commerce"
	Cards            List = "cards"
	Certificates     List = "certificates"
)
