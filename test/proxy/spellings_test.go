package proxy_test

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

// raw sends a request as it is written. headers are lines that each end in \r\n.
func raw(t *testing.T, s *h.Site, username, methodAndTarget, headers, body string) h.Response {
	t.Helper()
	var request strings.Builder
	fmt.Fprintf(&request, "%s HTTP/1.1\r\nHost: %s\r\n%s", methodAndTarget, h.Host, headers)
	_ = s.LMS.Browser(username).Write(&request)
	if !strings.Contains(headers, "Transfer-Encoding") {
		fmt.Fprintf(&request, "Content-Length: %d\r\n", len(body))
	}
	s.LMS.ClearRequests()
	return h.Raw(t, s.Proxy, request.String()+"\r\n"+body)
}

func TestSpellingsOfAPath(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{})
	const k, api = h.Private, "/api/courses/v1/courses/"

	t.Run("each gets the one verdict", func(t *testing.T) {
		for _, request := range []string{
			"GET " + aboutPage(k), "HEAD " + aboutPage(k), "get " + aboutPage(k), "POST " + aboutPage(k), "OPTIONS " + aboutPage(k),
			"GET /courses/" + k + "/", "GET /%63ourses%2Fcourse-v1%3ABlue%2bSQL%2B2020%2f%61bout", "GET http://" + h.Host + aboutPage(k),
			"GET " + aboutPage(k) + "?x=/courses/" + h.Public + "/xqueue/1/2/3", "GET " + aboutPage(k) + "?a;b=%zz",
			"GET " + aboutPage("slashes:Blue+SQL+2020"),
			"GET " + api + k + "/anything", "GET " + api + k + "%3Fanything", "GET " + api + "%20" + k + "%0A",
			"GET " + api + k + "+branch@draft", "GET " + api + k + "+version@0123456789abcdef01234567", "GET " + api + k + "+type@html+block@x",
			"GET /api/course_home/v1/course_metadata/" + k, "GET /api/course_home/any/text.course_metadata/" + k,
			"GET /api/course_home/dates/" + h.Public + "/course_metadata/" + k,
		} {
			if got := raw(t, s, h.Member, request, "", ""); got.Status != 200 || !reached(s, k) {
				t.Errorf("%s as a member: %d %.200s", request, got.Status, got.Body)
			}
			if got := raw(t, s, h.Outsider, request, "", ""); got.Status != 404 || reached(s, k) {
				t.Errorf("%s as an outsider: %d %.200s", request, got.Status, got.Body)
			}
		}
	})

	t.Run("a key that is unknown or does not parse is denied", func(t *testing.T) {
		for _, key := range []string{"course-v1:BLUE+sql+2020", "course-v1:Blué+SQL+2020", "course-v1:Ｂlue+SQL+2020", "Blue/SQL/2020",
			"ccx-v1:Blue+SQL+2020+ccx@1", "Course-V1:Blue+SQL+2020", "Blue+SQL+2020", k + "+", "course-v1:Blue+Coding+101+x"} {
			raw(t, s, h.Member, "GET "+api+(&url.URL{Path: "/" + key}).EscapedPath()[1:], "", "")
			if got := received(s, "course_detail"); len(got) > 0 {
				t.Errorf("%s was forwarded: %+v", key, got)
			}
		}
	})

	t.Run("an ambiguous one is refused with its cause", func(t *testing.T) {
		for request, cause := range map[string]string{
			"GET /x/.." + aboutPage(k):                               "dot segment",
			"GET /x/%2e%2E" + aboutPage(k):                           "dot segment",
			"GET /x//.." + aboutPage(k):                              "dot segment",
			"GET /courses/" + h.Public + "/../" + k + "/about":       "dot segment",
			"GET /courses/" + k + "/xqueue/1/2/3/../../../../about":  "dot segment",
			"GET " + api + h.Public + "/..%2F" + k:                   "dot segment",
			"POST /./change_enrollment":                              "dot segment",
			"GET /dashboard/..":                                      "dot segment",
			"GET /" + aboutPage(k):                                   "doubled slash",
			"GET /api//courses/v1/courses/":                          "doubled slash",
			"POST /change_enrollment#x":                              "fragment",
			"GET " + aboutPage(k) + "#/xblock/u/handler_noauth/name": "fragment",
			"GET http:courses/" + k + "/about":                       "not a path",
			"CONNECT 127.0.0.1:1":                                    "not a path",
		} {
			got := raw(t, s, h.Member, request, "", "")
			if got.Status != 400 || !strings.Contains(got.Body, cause) || len(s.LMS.Requests()) > 0 {
				t.Errorf("%s: %d %s, want 400 for a %s", request, got.Status, got.Body, cause)
			}
			h.Eventually(t, "the refusal is logged", func() bool { return strings.Contains(s.Logs(), got.Header.Get("X-Request-Id")) })
		}
	})

	t.Run("other odd addresses pass as they came", func(t *testing.T) {
		for _, target := range []string{"/a//b", "//a", "/static/../media/x", "/a%2Fb", "/a+b%2b?x=1;y=%zz&&z", "/dashboard?next=" + aboutPage(k), "/a?",
			"/courses/" + h.Public + "/jump_to/i4x://Blue/Coding/html/x"} {
			raw(t, s, h.Outsider, "GET "+target, "", "")
			path, query, _ := strings.Cut(target, "?")
			if got := s.LMS.Requests(); len(got) != 1 || got[0].Path != path || got[0].RawQuery != query {
				t.Errorf("%s: the LMS got %+v", target, got)
			}
		}
	})

	t.Run("no header exempts a request", func(t *testing.T) {
		for _, header := range []string{"User-Agent: kube-probe/1.30", "X-Forwarded-Uri: /healthz", "X-Original-Url: /", "X-Edx-Api-Key: x", "Access-Control-Request-Method: GET"} {
			wantStatus(t, header, raw(t, s, h.Outsider, "GET "+aboutPage(k), header+"\r\n", ""), 404)
		}
		got := raw(t, s, "", "OPTIONS "+aboutPage(k), "Origin: http://other.example\r\nAccess-Control-Request-Method: GET\r\n", "")
		if got.Status != 200 || got.Body != "" {
			t.Errorf("a preflight: %d %.200s, want an empty 200", got.Status, got.Body)
		}
	})
}

func TestSpellingsOfABody(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{Env: []string{"GATEWAY_PROXY_MAX_BODY=4KiB"}})
	const (
		change, v1 = "POST /change_enrollment", "POST /api/enrollment/v1/enrollment"
		form       = "Content-Type: " + formType + "\r\n"
		json       = "Content-Type: " + jsonType + "\r\n"
		multipart  = "Content-Type: multipart/form-data; boundary=b\r\n"
		chunked    = "Transfer-Encoding: chunked\r\n"
		end        = "--b--\r\n"
	)
	part := func(disposition, value string) string {
		return "--b\r\nContent-Disposition: " + disposition + "\r\n\r\n" + value + "\r\n"
	}
	action, public := part(`form-data; name="enrollment_action"`, "enroll"), part(`form-data; name="course_id"`, h.Public)
	private, hidden := part(`form-data; name="course_id"`, h.Private), changeForm("enroll", h.Private)
	chunk := func(body string) string {
		return fmt.Sprintf("1\r\n%s\r\n%x\r\n%s\r\n0\r\n\r\n", body[:1], len(body)-1, body[1:])
	}

	t.Run("each gets the one verdict", func(t *testing.T) {
		for _, r := range [][3]string{
			{change, form, hidden},
			{"post /change_enrollment", form, hidden},
			{change, "Content-Type: " + formType + "; charset=ISO-8859-1\r\n", hidden},
			{change, "Content-Type: " + formType + "; charset=UTF-8\r\n", hidden + "&" + hidden + "&x=%zz;y"},
			{change, form, "enrollment%5Faction=%65nroll&%63ourse_id=" + url.QueryEscape(h.Private+"+branch@x")},
			{change, form + chunked, chunk(hidden)},
			{change, multipart, action + private + end},
			{change, multipart, action + part(`attachment; name=" course_id "; filename=""`, h.Private) + end},
			{v1, json, enrolJSON(h.Private, `,"Course_Details":{"course_id":"`+h.Public+`"}`)},
			{v1, json, `{"course_details":{"\u0063ourse_id":"` + h.Private + `","Course_ID":"` + h.Public + `"}}`},
			{v1, "Content-Type: */*\r\n", enrolJSON(h.Private, "")},
			{v1, json + chunked, chunk(enrolJSON(h.Private, `,"mode":"audit"`))},
		} {
			got := raw(t, s, h.Member, r[0], r[1], r[2])
			sent := received(s, "change_enrollment", "enrollment")
			if got.Status != 200 || !reached(s, h.Private) || sent[0].Header.Get("Content-Length") == "" {
				t.Errorf("%q as a member: %d %.200s", r, got.Status, got.Body)
			}
			if got := raw(t, s, h.Outsider, r[0], r[1], r[2]); got.Status != 400 || reached(s, h.Private) || reached(s, h.Public) {
				t.Errorf("%q as an outsider: %d %.200s", r, got.Status, got.Body)
			}
		}
	})

	t.Run("an ambiguous one is refused with its cause", func(t *testing.T) {
		allowed := changeForm("enroll", h.Public)
		for _, r := range []struct {
			request, headers, body string
			status                 int
			cause                  string
		}{
			{change, form, allowed + "&" + hidden, 400, "conflicting"},
			{change + "?" + allowed, form, hidden, 400, "conflicting"},
			{change, form, "enrollment_action=unenroll&" + hidden, 400, "conflicting"},
			{change, multipart, action + public + private + end, 400, "conflicting"},
			{change, multipart, action + public + end + private + end, 400, "closing boundary"},
			{change, multipart, action + part("form-data; name=course_id\r\nContent-Transfer-Encoding: base64", base64.StdEncoding.EncodeToString([]byte(h.Private))) + end, 400, "Content-Transfer-Encoding"},
			{change, multipart, action + private[:len(private)-9], 400, "malformed"},
			{change, "Content-Type: " + formType + "; charset=utf-7\r\n", allowed, 400, "UTF-8"},
			{change, "Content-Type: " + formType + "; charset=ISO-8859-1\r\n", allowed + "&name=Ren%E9", 400, "ASCII"},
			{change + "?name=Ren%E9", "Content-Type: " + formType + "; charset=ISO-8859-1\r\n", allowed, 400, "ASCII"},
			{change, form + json, allowed, 400, "Content-Type"},
			{change, form + "Content-Encoding: gzip\r\n", allowed, 415, "Content-Encoding"},
			{change, "Content-Type: text/plain\r\n", allowed, 415, "Content-Type"},
			{change, form, allowed + "&pad=" + strings.Repeat("x", 5000) + "&" + hidden, 413, "4096 bytes"},
			{change, form + chunked, chunk(allowed + "&pad=" + strings.Repeat("x", 5000) + "&" + hidden), 413, "4096 bytes"},
			{v1, json, enrolJSON(h.Public, `,"course_details":{"course_id":"`+h.Private+`"}`), 400, "conflicting"},
			{v1, json, enrolJSON(h.Public, "") + enrolJSON(h.Private, ""), 400, "JSON parse error"},
			{v1, json, `{"course_details":{"course_id":["` + h.Private + `"]}}`, 400, "must be a string"},
			{v1, json, enrolJSON(h.Public, `,"x":`+strings.Repeat("[", 100)+strings.Repeat("]", 100)), 400, "nested"},
			{"GET /api/courses/v1/blocks/?course_id=a/b/c", "Content-Type: text/plain; charset=cp037\r\n", "", 400, "UTF-8"},
			{"GET /api/courses/v1/blocks/?course_id=" + url.QueryEscape(h.Public) + "&course_id=" + url.QueryEscape(h.Private), "", "", 400, "conflicting"},
		} {
			got := raw(t, s, h.Outsider, r.request, r.headers, r.body)
			if got.Status != r.status || !strings.Contains(got.Body, r.cause) || len(s.LMS.Requests()) > 0 {
				t.Errorf("%.200q: %d %s, want %d for %s", r.body, got.Status, got.Body, r.status, r.cause)
			}
		}
	})

	t.Run("the query that is judged is the one that is sent", func(t *testing.T) {
		raw(t, s, h.Outsider, "GET /api/courses/v1/blocks/?x=1;course_id="+url.QueryEscape(h.Private)+"&course_id="+url.QueryEscape(h.Public), "", "")
		got := s.LMS.Requests()
		if query, err := url.ParseQuery(got[len(got)-1].RawQuery); err != nil || len(query) != 2 || query.Get("course_id") != h.Public {
			t.Errorf("the LMS got %+v", got)
		}
	})

	t.Run("other bodies have no limit", func(t *testing.T) {
		upload := strings.Repeat("x", 1<<20)
		for _, path := range []string{"/upload", "/courses/" + h.Private + "/xblock/block-v1:Blue+SQL+2020+type@x+block@y/handler/upload"} {
			raw(t, s, h.Member, "POST "+path, "Content-Type: image/png\r\n", upload)
			got := s.LMS.Requests()
			if last := got[len(got)-1]; last.Path != path || string(last.Body) != upload {
				t.Errorf("%s: the LMS got %d bytes at %s", path, len(last.Body), last.Path)
			}
		}
	})
}

func TestDenialsAreReadableAcrossOrigins(t *testing.T) {
	t.Parallel()
	const apps = "http://apps.example.com"
	s := h.StartSite(t, h.Options{}, func(o *demolms.Options) { o.CORSOrigins = []string{apps} })
	for _, path := range []string{"/api/courseware/course/" + h.Private, aboutPage(h.Private), "/courses/" + h.Private + "/progress", "/api/courses/v1/blocks/?course_id=a&course_id=b"} {
		for origin, want := range map[string]string{apps: apps, "http://other.example": ""} {
			got := raw(t, s, h.Outsider, "GET "+path, "Origin: "+origin+"\r\n", "").Header
			if got.Get("Access-Control-Allow-Origin") != want || want != "" && got.Get("Access-Control-Allow-Credentials") != "true" ||
				!strings.Contains(strings.ToLower(strings.Join(got["Vary"], ",")), "origin") || got.Get("Cache-Control") != "private, no-store" {
				t.Errorf("%s from %s: %v", path, origin, got)
			}
		}
	}
	got := raw(t, s, "", "OPTIONS /api/courseware/course/"+h.Private, "Origin: "+apps+"\r\nAccess-Control-Request-Method: GET\r\n", "")
	if got.Status != 200 || got.Header.Get("Access-Control-Allow-Origin") != apps || got.Header.Get("Access-Control-Allow-Headers") == "" {
		t.Errorf("a preflight: %d %v", got.Status, got.Header)
	}
}
