package proxy

import (
	"bytes"
	"errors"
	"html"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/server"
)

// maxScreened holds the dashboard of a learner with some hundreds of courses.
const maxScreened = 8 << 20

// redirectNotice is the field in which the Learning micro-frontend takes a refusal to the dashboard.
const redirectNotice = "access_response_error"

var (
	keyInPage   = regexp.MustCompile(`(?:course|ccx)-v1:[^\s"'/\\<>&?#]+`)
	pageContent = regexp.MustCompile(`(?is)^.*?<main\b[^>]*>|^.*?<body\b[^>]*>`)
)

// screen forwards the request, and takes from the answer, or marks in it, the courses that the caller has left.
func (w *watch) screen(forward func(*http.Request) (*http.Response, error)) (*http.Response, error) {
	kind, sentAway := w.row.Screen, ""
	if kind != route.LockedFile {
		askForAll(w.out.Header)
	}
	if kind == route.Dashboard {
		sentAway = w.leaving()
	}
	resp, err := forward(w.out)
	switch {
	case err != nil:
		return nil, err
	case kind == route.LockedFile && resp.StatusCode < 300 && w.Route == w.row.Route && strings.Contains(resp.Header.Get("Cache-Control"), "private"):
		return w.unlessLeft(resp, w.row.Course(w.row.Key)) // the content server marks only locked files so
	case resp.StatusCode == http.StatusFound && sentAway != "": // to the dashboard's micro-frontend, which would show no message
		if course, _ := w.left(sentAway); course != nil {
			_ = resp.Body.Close()
			return w.endedPage(w.out, http.StatusOK, *course), nil
		}
	}
	if kind == route.LockedFile || resp.StatusCode != http.StatusOK || w.out.Method == http.MethodHead {
		return resp, nil
	}

	source := resp.Body
	read, err := server.ReadHeld(w.out.Context(), source, maxScreened)
	resp.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(read), source), source}
	body, edited := string(read), ""
	whole := err == nil && len(read) < maxScreened && resp.Header.Get("Content-Encoding") == "" && (kind == route.Dashboard || gjson.Valid(body))
	switch {
	case kind == route.Items && !whole:
		_ = resp.Body.Close()
		return nil, errors.Join(err, errors.New("the answer is not JSON of a size that can be screened"))
	case !whole: // a notice is not worth the page
		return resp, nil
	case kind == route.Dashboard:
		edited = w.markPage(body)
	case kind != route.Items:
		edited = w.markCourses(body)
	case gjson.Get(body, "results").IsArray():
		if edited, err = w.dropItems(body); err != nil {
			_ = resp.Body.Close()
			return w.withoutVerdict(w.out, err)
		}
	default:
		key, err := w.courseOfItem(gjson.Parse(body))
		if err != nil {
			_ = resp.Body.Close()
			return w.withoutVerdict(w.out, err)
		}
		if w.row.Owner != nil {
			w.learn(w.row.Owner, w.row.Key, key)
		}
		keepPrivate(resp.Header)
		return w.unlessLeft(resp, key)
	}
	if keepPrivate(resp.Header); edited == body {
		return resp, nil
	}
	_ = resp.Body.Close()
	delete(resp.Header, "Etag")
	return response(w.out, resp.StatusCode, resp.Header, edited), nil
}

func (w *watch) unlessLeft(resp *http.Response, key string) (*http.Response, error) {
	course, err := w.left(key)
	if course == nil && err == nil {
		return resp, nil
	}
	if _ = resp.Body.Close(); err != nil {
		return w.withoutVerdict(w.out, err)
	}
	return w.turnAway(*course), nil
}

// leaving returns the course from which the micro-frontend has sent the caller away with our notice. It takes the
// notice off the request, as the dashboard gets a better one.
func (w *watch) leaving() string {
	query := parseQuery(w.out.URL.RawQuery)
	rest, ours := strings.CutPrefix(query.Get(redirectNotice), noticeStart)
	key, _, _ := strings.Cut(rest, noticeEnd)
	if key = openedx.ParseCourseKey(strings.ReplaceAll(key, " ", "+")); !ours || key == "" { // it escapes nothing
		return ""
	}
	w.out.URL.RawQuery = ""
	return key
}

// markPage puts a notice for each course that the caller has left at the top of a page, whatever its theme.
func (w *watch) markPage(page string) string {
	var notices strings.Builder
	for _, key := range slices.Compact(slices.Sorted(slices.Values(keyInPage.FindAllString(page, -1)))) {
		course, err := w.left(openedx.ParseCourseKey(key))
		if err != nil {
			break
		}
		if course != nil {
			notices.WriteString(`<p role="status" style="margin:1em;padding:1em;border:1px solid #b38600;background:#fff8e1;color:#222">` +
				html.EscapeString(w.notice(*course, title(*course))) + "</p>")
		}
	}
	if notices.Len() == 0 {
		return page
	}
	at := len(pageContent.FindString(page))
	return page[:at] + notices.String() + page[at:]
}

// markCourses closes, in a list of the caller's own courses, those that they have left. Certificates stay.
func (w *watch) markCourses(body string) string {
	keyField, entries := "courseRun.courseId", pathsIn(body, "courses")
	if w.row.Screen == route.MobileCourses { // each version of that API has its own envelope
		keyField, entries = "course.id", slices.Concat(pathsIn(body, ""), pathsIn(body, "enrollments"), pathsIn(body, "enrollments.results"), []string{"primary"})
	}
	for _, path := range entries {
		entry := gjson.Get(body, path)
		course, err := w.left(openedx.ParseCourseKey(entry.Get(keyField).Str))
		if err != nil {
			break
		}
		if course == nil {
			continue
		}
		for field, value := range w.marks(*course, entry) {
			if edited, err := sjson.Set(body, path+"."+field, value); err == nil {
				body = edited
			}
		}
	}
	return body
}

func (w *watch) marks(course access.Course, entry gjson.Result) map[string]any {
	if w.row.Screen == route.LearnerHome {
		return map[string]any{
			"enrollment.isAuditAccessExpired": true, "enrollment.canUpgrade": false, "enrollment.accessExpirationDate": nil, "courseRun.resumeUrl": nil,
			// A card has no field for a message, and shows this one under its title.
			"courseProvider.name": strings.TrimPrefix(entry.Get("courseProvider.name").Str+" • "+w.notice(course, "this course"), " • "),
		}
	}
	marks := map[string]any{"course.courseware_access": w.closedAccess(course)}
	for _, content := range []string{"course_status", "course_assignments"} {
		if entry.Get(content).Exists() {
			marks[content] = nil
		}
	}
	return marks
}

// pathsIn returns the paths of the elements of the array at path, which is empty for the whole answer.
func pathsIn(body, path string) (paths []string) {
	array, prefix := gjson.Parse(body), ""
	if path != "" {
		array, prefix = array.Get(path), path+"."
	}
	if array.IsArray() {
		for i := range array.Array() {
			paths = append(paths, prefix+strconv.Itoa(i))
		}
	}
	return paths
}

// dropItems takes from one page of a list the items of courses that the caller has left.
func (w *watch) dropItems(body string) (string, error) {
	var kept []string
	items := gjson.Get(body, "results").Array()
	for _, item := range items {
		key, err := w.courseOfItem(item)
		if err != nil {
			return "", err
		}
		if course, err := w.left(key); err != nil {
			return "", err
		} else if course == nil {
			kept = append(kept, item.Raw)
		}
	}
	if len(kept) == len(items) {
		return body, nil
	}
	for _, path := range []string{"count", "pagination.count"} {
		if count := gjson.Get(body, path); count.Exists() {
			body, _ = sjson.Set(body, path, count.Int()-int64(len(items)-len(kept))) // the path exists
		}
	}
	return sjson.SetRaw(body, "results", "["+strings.Join(kept, ",")+"]")
}

func (w *watch) courseOfItem(item gjson.Result) (string, error) {
	thread, team := item.Get("thread_id").String(), item.Get("team.team_id").Str
	switch key := namedCourse(item); {
	case key == "" && thread != "":
		return w.courseOfID(route.Thread, thread)
	case key == "" && team != "":
		return w.courseOfID(route.Team, team)
	default:
		return key, nil
	}
}
