package proxy_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

func jwtCookies(token string) string {
	dot := strings.LastIndex(token, ".")
	return "edx-jwt-cookie-header-payload=" + token[:dot] + "; edx-jwt-cookie-signature=" + token[dot+1:]
}

func TestTheLMSRunsARequestOnlyAsTheJudgedUser(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{})
	member, outsider := s.LMS.Session(h.Member), s.LMS.Session(h.Outsider)
	memberJWT, outsiderJWT := s.LMS.JWT(h.Member), s.LMS.JWT(h.Outsider)
	memberToken, outsiderToken := "Bearer "+s.LMS.Bearer(h.Member), "Bearer "+s.LMS.Bearer(h.Outsider)
	octal := func(value string) string { return fmt.Sprintf(`"\%03o%s"`, value[0], value[1:]) }
	type header = http.Header

	for name, c := range map[string]struct {
		header header
		want   int
	}{
		"session":                  {header{"Cookie": {"sessionid=" + member}}, 200},
		"JWT cookies":              {header{"Cookie": {jwtCookies(memberJWT)}}, 200},
		"JWT header":               {header{"Authorization": {"jwt " + memberJWT}}, 200},
		"Bearer":                   {header{"Authorization": {strings.Replace(memberToken, "Bearer ", "bearer \t", 1)}}, 200},
		"all of one user":          {header{"Cookie": {"sessionid=" + member, jwtCookies(memberJWT)}, "Authorization": {memberToken}}, 200},
		"a browser's cookies":      {header{"Cookie": {`a={"b": 1, "c": "d e"}; bare; edx-user-info="{\"v\": 1\054 \"u\": \"é\"}"; sessionid="` + member + `"`}}, 200},
		"a stale duplicate first":  {header{"Cookie": {"sessionid=stale; sessionid=" + member}}, 200},
		"stale JWT cookies":        {header{"Cookie": {"sessionid=" + member + "; " + jwtCookies("a.b.c")}}, 200},
		"stale session":            {header{"Cookie": {"sessionid=stale"}, "Authorization": {memberToken}}, 200},
		"Basic, from a staging":    {header{"Cookie": {"sessionid=" + member}, "Authorization": {"Basic eDp5"}}, 200},
		"another's JWT cookies":    {header{"Cookie": {"sessionid=" + member + "; " + jwtCookies(outsiderJWT)}}, 200},
		"another's whole JWT":      {header{"Cookie": {"sessionid=" + member + "; edx-jwt-cookie=" + outsiderJWT}}, 200},
		"borrowed JWT cookies":     {header{"Cookie": {"sessionid=" + outsider + "; " + jwtCookies(memberJWT)}}, 404},
		"borrowed whole JWT":       {header{"Cookie": {"edx-jwt-cookie=" + memberJWT}}, 404},
		"the last duplicate":       {header{"Cookie": {"sessionid=" + member, "sessionid=" + outsider}}, 404},
		"a disguised duplicate":    {header{"Cookie": {"sessionid=" + member + ";\u00a0sessionid =" + octal(outsider)}}, 404},
		"hop-by-hop credentials":   {header{"Cookie": {"sessionid=" + outsider}, "Authorization": {memberToken}, "Connection": {"Authorization"}}, 404},
		"unsigned cookies":         {header{"Cookie": {`edxloggedin=true; edx-user-info={"username":"ali"}`}}, 404},
		"header against session":   {header{"Cookie": {"sessionid=" + outsider}, "Authorization": {memberToken}}, 401},
		"session against header":   {header{"Cookie": {"sessionid=" + member}, "Authorization": {outsiderToken}}, 401},
		"a token that is refused":  {header{"Cookie": {"sessionid=" + member}, "Authorization": {"Bearer expired"}}, 401},
		"two Authorization values": {header{"Authorization": {memberToken, outsiderToken}}, 400},
	} {
		for _, path := range []string{aboutPage(h.Private), "/api/courses/v1/courses/" + h.Private} {
			s.LMS.ClearRequests()
			wantStatus(t, name+" on "+path, get(t, s, path, c.header), c.want)
			for _, r := range received(s, "about", "course_detail") {
				if sent := fmt.Sprint(r.Header); c.want != 200 || r.User == h.Outsider || strings.Contains(sent, outsider) || strings.Contains(sent, outsiderJWT[len(outsiderJWT)-20:]) {
					t.Errorf("%s on %s: the LMS got %+v", name, path, r)
				}
			}
		}
	}

	t.Run("other cookies arrive as they were", func(t *testing.T) {
		s.LMS.ClearRequests()
		cookies := `a={"b": 1}; c="d\054e"; a=2; sessionid=` + member
		get(t, s, aboutPage(h.Private), header{"Cookie": {cookies}})
		if got := received(s, "about")[0].Header["Cookie"]; len(got) != 1 || got[0] != cookies {
			t.Errorf("Cookie: %q, want %q", got, cookies)
		}
	})
	t.Run("a refused token gets the LMS's words", func(t *testing.T) {
		r := h.Request{URL: s.LMS.URL + "/api/user/v1/accounts", Header: header{"Authorization": {"Bearer expired"}}}
		if got, want := get(t, s, "/api/courses/v1/courses/", r.Header), h.Do(t, r); got.Status != 401 || got.Body != want.Body {
			t.Errorf("got %d %s, want 401 %s", got.Status, got.Body, want.Body)
		}
	})
	t.Run("concurrent misses share one probe", func(t *testing.T) {
		browser := s.LMS.Browser(h.Member)
		s.LMS.ClearRequests()
		var all sync.WaitGroup
		for range 20 {
			all.Go(func() {
				if got, err := h.Try(h.Request{URL: s.Proxy + aboutPage(h.Private), Header: browser}); err != nil || got.Status != 200 {
					t.Errorf("got %d, %v", got.Status, err)
				}
			})
		}
		all.Wait()
		if probes := received(s, "accounts"); len(probes) != 1 {
			t.Errorf("%d probes, want 1", len(probes))
		}
	})
	t.Run("signing out holds at once", func(t *testing.T) {
		browser := s.LMS.Browser(h.Member)
		wantStatus(t, "signed in", get(t, s, aboutPage(h.Private), browser), 200)
		get(t, s, "/logout", browser)
		wantStatus(t, "signed out", get(t, s, aboutPage(h.Private), browser), 404)
	})
	t.Run("logs hold no credential", func(t *testing.T) {
		for _, secret := range []string{member, outsider, memberJWT, memberToken[7:], outsiderToken[7:]} {
			if strings.Contains(s.Logs(), secret) {
				t.Errorf("the log holds %s", secret)
			}
		}
	})
}

func TestActingForAnotherUser(t *testing.T) {
	t.Parallel()
	const key = "a service's key"
	s := h.StartSite(t, h.Options{Env: []string{"GATEWAY_LMS_API_KEY=" + key}}, func(o *demolms.Options) { o.APIKey = key })
	staff, service := bearer(s, h.Staff), http.Header{"X-Edx-Api-Key": {key}}
	emails := map[string]string{}
	for _, u := range h.LoadWorld(t).Users {
		emails[u.Username] = u.Email
	}
	for _, c := range []struct {
		header       http.Header
		target, more string
		want         int
	}{
		{staff, h.Outsider, `,"user":"Mike"`, 400},
		{staff, h.Outsider, `,"user":"MIKE"`, 400},
		{staff, h.Outsider, `,"user":"Mike","mode":"audit","is_active":true`, 400},
		{staff, h.Outsider, `,"email":"` + emails[h.Outsider] + `"`, 400},
		{staff, h.Outsider, `,"user":"nobody"`, 406},
		{service, h.Outsider, `,"user":"Mike","force_enrollment":true`, 400},
		{http.Header{"X-Edx-Api-Key": {"wrong"}}, h.Member, `,"user":"ali"`, 401},
		{bearer(s, h.Member), h.Outsider, `,"user":"Mike"`, 404},
		{bearer(s, h.Outsider), h.Outsider, `,"user":"Mike","force_enrollment":true`, 400},
		{service, h.Member, `,"user":"ali"`, 200},
		{staff, "zoe", `,"email":"` + emails["zoe"] + `"`, 200},
		{staff, h.Outsider, `,"user":"Mike","force_enrollment":true`, 200},
	} {
		wantStatus(t, c.more, post(t, s, "/api/enrollment/v1/enrollment", c.header, jsonType, enrolJSON(h.Private, c.more)), c.want)
		if got := s.LMS.Enrolled(c.target, h.Private); got != (c.want == 200) {
			t.Fatalf("%s: %s enrolled is %v", c.more, c.target, got)
		}
	}
	for username, want := range map[string]int{h.Member: 200, "carla": 404, "%20carla": 404, h.Outsider: 200} { // Mike is enrolled by now
		wantStatus(t, "staff viewing as "+username, get(t, s, "/api/courses/v1/courses/"+h.Private+"?username="+username, staff), want)
	}
	wantStatus(t, "an outsider naming a member", get(t, s, "/api/courseware/course/"+h.Private+"?username=ali", bearer(s, "carla")), 404)
	if list := get(t, s, "/api/courses/v1/courses/?username=carla", staff); !strings.Contains(list.Body, h.Public) || strings.Contains(list.Body, h.Private) {
		t.Errorf("staff listing for an outsider: %d %.500s", list.Status, list.Body)
	}
}
