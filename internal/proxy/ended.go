package proxy

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/proxy/route"
)

const (
	noticeStart = "Your access to "
	noticeEnd   = " has ended."
)

// notice tells a leaver what has happened to the course that it calls by name, and whom to ask.
func (x *exchange) notice(course access.Course, name string) string {
	text := noticeStart + name + noticeEnd + " Your grades and certificates are kept."
	if catalog, err := x.policy.Catalog(); err == nil && catalog.Contact(course.OrgID) != "" {
		text += " Contact: " + catalog.Contact(course.OrgID)
	}
	return text
}

func title(course access.Course) string { return "“" + cmp.Or(course.Name, course.Key) + "”" }

// closedAccess is the LMS's AccessResponse. Of the codes that the apps and the Learning micro-frontend know, only
// this one fits. The latter takes the last message to the dashboard, where leaving finds the key in it.
func (x *exchange) closedAccess(course access.Course) map[string]any {
	return map[string]any{
		"has_access": false, "error_code": "audit_expired", "developer_message": "The learner's access has ended.", "user_fragment": nil,
		"user_message": x.notice(course, title(course)), "additional_context_user_message": x.notice(course, course.Key),
	}
}

// denyLeaver says that access has ended. A leaver knows the course, so "not found" would mislead them.
func (x *exchange) denyLeaver(out *http.Request, course access.Course) *http.Response {
	text := x.notice(course, title(course))
	status, body := http.StatusForbidden, map[string]any{"error_code": access.DenyEnded.Reason, "detail": text, "developer_message": text, "user_message": text}
	switch forScript := strings.HasPrefix(out.URL.Path, "/api/") || strings.HasPrefix(out.Header.Get("Accept"), route.JSON); {
	case x.Leaver == route.ClosedMetadata && (out.Method == http.MethodGet || out.Method == http.MethodHead) && !wantsPage(x.in):
		// This is the least that the micro-frontend reads before course_access.
		status, body = http.StatusOK, map[string]any{
			"course_id": course.Key, "id": course.Key, "title": course.Name, "name": course.Name, "course_access": x.closedAccess(course),
			"tabs": []any{}, "is_enrolled": true, "enrollment": map[string]any{"is_active": true}, "is_staff": false, "original_user_is_staff": false,
		}
	case !forScript || wantsPage(x.in):
		return x.endedPage(out, status, course)
	}
	encoded, _ := json.Marshal(body)
	return x.own(out, status, route.JSON, encoded)
}

func (x *exchange) endedPage(out *http.Request, status int, course access.Course) *http.Response {
	return x.own(out, status, route.HTML, page{Title: "Your access has ended", Paragraphs: []string{x.notice(course, title(course))}, Dashboard: true}.render())
}

func (x *exchange) own(out *http.Request, status int, contentType string, body []byte) *http.Response {
	h := http.Header{"Content-Type": {contentType}, "X-Content-Type-Options": {"nosniff"}}
	x.ownHeaders(h, true)
	return response(out, status, h, string(body))
}

// noteEnrolment records, once an hour and off the request's path, whom members_only would shut out.
func (x *exchange) noteEnrolment(course access.Course, r ruling) {
	if r.verdict != access.AllowEnrolled || r.subject != r.user {
		return
	}
	id := r.user.Account().ID
	key := strconv.FormatInt(id, 10) + " " + course.Key
	if _, noted := x.noted.Get(key); noted {
		return
	}
	select {
	case x.shadowing <- struct{}{}:
	default: // their next request will do
		return
	}
	go func() {
		defer func() { <-x.shadowing }()
		_, _ = x.noted.Fill(context.Background(), key, func(ctx context.Context) (cache.Entry[bool], error) {
			if teaches, _ := r.user.Teaches(ctx, course.Key); !teaches { // in doubt, an admin had better see them
				x.shadow.Record(id, course.Key, r.action, r.verdict)
			}
			if !course.Known { // the record takes only known courses, so it is tried again soon
				return cache.Entry[bool]{Value: true, Bytes: len(key), TTL: time.Second}, nil
			}
			return cache.Entry[bool]{Value: true, Bytes: len(key), TTL: time.Hour}, nil
		})
	}()
}
