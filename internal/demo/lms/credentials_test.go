package lms

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"
)

func TestWhichCredentialWins(t *testing.T) {
	jwtCookies := func(token string) string {
		dot := strings.LastIndex(token, ".")
		return fmt.Sprintf("Cookie: %s=%s; %s=%s\n", jwtBodyCookie, token[:dot], jwtSignedCookie, token[dot+1:])
	}
	l := site(Options{})
	bo := func() string { return "Cookie: sessionid=" + l.Session("bo") + "\n" }
	ended, expired := l.Session("ana"), l.JWT("bo")
	l.Revoke(ended)
	l.Revoke(expired)
	for _, tc := range []struct {
		name, headers, plain, api string
		status                    int
	}{
		{"nothing", "", "", "", 401},
		{"session", bo(), "bo", "bo", 200},
		{"inactive user's session", "Cookie: sessionid=" + l.Session("idle"), "idle", "idle", 200},
		{"ended session", "Cookie: sessionid=" + ended, "", "", 401},
		{"Bearer", "Authorization: bearer \t" + l.Bearer("ana"), "", "ana", 200},
		{"JWT", "Authorization: jwt " + l.JWT("ana"), "", "ana", 200},
		{"JWT as Bearer", "Authorization: Bearer " + l.JWT("ana"), "", "", 401},
		{"bad JWT and session", bo() + "Authorization: JWT x", "bo", "", 401},
		{"another's Bearer and session", bo() + "Authorization: Bearer " + l.Bearer("ana"), "bo", "ana", 401},
		{"own expired JWT cookie", bo() + jwtCookies(expired), "bo", "bo", 200},
		{"bad JWT cookie", bo() + jwtCookies("a.b.c"), "bo", "", 401},
		{"JWT cookies", jwtCookies(l.JWT("ana")), "", "ana", 200},
		{"whole JWT cookie", "Cookie: edx-jwt-cookie=" + l.JWT("ana"), "", "ana", 200},
		{"other header turns JWT cookies off", bo() + jwtCookies(l.JWT("ana")) + "Authorization: Foo x", "bo", "bo", 200},
		{"last cookie, quoted", bo() + `Cookie: sessionid ="` + strings.ReplaceAll(l.Session("ana"), "|", `\174`) + `"`, "ana", "ana", 200},
	} {
		if a := send(l, "GET /tos", tc.headers); a.User != tc.plain {
			t.Errorf("%s: a plain view ran as %q, want %q", tc.name, a.User, tc.plain)
		}
		if a := send(l, "GET /api/user/v1/me", tc.headers); a.User != tc.api || a.Status != tc.status {
			t.Errorf("%s: an API view ran as %q with %d, want %q with %d", tc.name, a.User, a.Status, tc.api, tc.status)
		}
	}
	send(l, "GET /tos", "Cookie: sessionid=1|a|b|forged").want(t, 401, "")
	send(l, "GET /tos", "Cookie: sessionid=1|a|b|forged", "Accept: text/html").want(t, 302, "/login?next=/tos")
	send(l, "GET /tos", browser(site(Options{}), "ana")).want(t, 200, "Sign in")
	token := l.JWT("ana")
	l.now = func() time.Time { return time.Now().Add(time.Hour + time.Second) }
	send(l, "GET /api/user/v1/me", "Authorization: JWT "+token).want(t, 401, "expired")
}

func TestCSRF(t *testing.T) {
	l := site(Options{CORSOrigins: []string{"http://apps.example"}})
	cookie, masked := "Cookie: csrftoken="+CSRFToken, strings.Repeat("a", 32)+CSRFToken
	for headers, status := range map[string]int{
		"": 403, cookie: 403, cookie + "\nX-CSRFToken: " + masked: 200, "Cookie: csrftoken=x\nX-CSRFToken: x": 403,
		browser(l, "") + "\nOrigin: http://apps.example": 200, browser(l, "") + "\nOrigin: http://other.example": 403,
		browser(l, "") + "\nX-Forwarded-Proto: https": 403, browser(l, "") + "\nX-Forwarded-Proto: https\nReferer: https://example.com/": 200,
	} {
		if a := send(l, "POST /search/course_discovery/", headers); a.Status != status {
			t.Errorf("%q: got %d, want %d", headers, a.Status, status)
		}
	}
	send(l, "POST /api/commerce/v0/baskets/", "Cookie: sessionid="+l.Session("ana")).want(t, 403, "CSRF Failed")
	send(l, "POST /api/commerce/v0/baskets/", "Authorization: Bearer "+l.Bearer("ana")).want(t, 406, "course_id is missing")
}

func TestLookingUsersUp(t *testing.T) {
	l := site(Options{APIKey: "k"})
	for _, tc := range []struct {
		user, request string
		status        int
		text          string
	}{
		{"ana", "GET /api/user/v1/accounts", 200, `"email":"ana@acme.example","id":1`},
		{"ana", "GET /api/user/v1/accounts?username=bo", 200, `[{"account_privacy":"private","profile_image"`},
		{"ana", "GET /api/user/v1/accounts?lms_user_id=0", 403, ""},
		{"root", "GET /api/user/v1/accounts?lms_user_id=0", 404, ""},
		{"root", "GET /api/enrollment/v1/roles/", 200, `"is_staff":false`},
		{"staff", "GET /api/user/v1/accounts?lms_user_id=2", 200, `"username":"bo"`},
		{"staff", "GET /api/user/v1/accounts?email=BO@acme.example", 200, `"id":2`},
		{"staff", "GET /api/user/v1/accounts?username=nobody,BO", 200, `"id":2`},
		{"staff", "GET /api/user/v1/accounts?usernames=bo", 200, `"id":3`},
		{"staff", `POST /api/user/v1/accounts/search_emails {"emails":["bo@acme.example","x"]}`, 200, `[{"email":"bo@acme.example","id":2,"username":"bo"}]`},
		{"staff", "GET /api/user/v1/users/", 403, ""},
		{"staff", "GET /api/organizations/v0/organizations/", 200, `"short_name":"Acme"`},
		{"staff", "GET /api/courses/v1/course_ids/?username=staff&role=staff", 200, `["` + weld + `"]`},
		{"staff", "GET /api/courses/v1/course_ids/?username=ana&role=staff", 200, `"results":[]`},
	} {
		send(l, tc.request, browser(l, tc.user)).want(t, tc.status, tc.text)
	}
	send(l, "GET /api/user/v1/users/?page_size=2", "X-Edx-Api-Key: k").want(t, 200, "/api/user/v1/users/?page=2&page_size=2")
}

func TestOAuth(t *testing.T) {
	l := site(Options{Clients: []Client{{ID: "app", Secret: "s", Owner: "staff", RedirectURI: "http://app.example/back"}}})
	const exchange = "POST /oauth2/access_token client_id=app&client_secret=s&grant_type="
	use := func(a answer, username string) string {
		var token oauth2.Token
		a.decode(t, &token)
		send(l, "GET /api/user/v1/me", "Authorization: "+token.TokenType+" "+token.AccessToken).want(t, 200, username)
		return token.AccessToken
	}
	use(send(l, exchange+"client_credentials&token_type=jwt").want(t, 200, `"token_type":"JWT"`), "staff")
	send(l, exchange+"client_credentials&client_secret=wrong").want(t, 401, "invalid_client")

	authorize := "GET /oauth2/authorize?client_id=app&response_type=code&state=s1&code_challenge_method=S256&code_challenge=" + oauth2.S256ChallengeFromVerifier("v")
	code := func() string {
		to, _ := url.Parse(send(l, authorize, browser(l, "ana")).want(t, 302, "&state=s1").header.Get("Location"))
		return exchange + "authorization_code&code=" + to.Query().Get("code")
	}
	send(l, authorize).want(t, 302, "/login?next=/oauth2/authorize")
	send(l, authorize+"&redirect_uri=http://other.example/", browser(l, "ana")).want(t, 400, "Mismatching")
	send(l, code()+"&code_verifier=wrong").want(t, 400, "invalid_grant")
	good := code() + "&code_verifier=v"
	token := use(send(l, good), "ana")
	send(l, good).want(t, 400, "invalid_grant")
	send(l, "POST /oauth2/revoke_token client_id=app&client_secret=s&token="+token).want(t, 200, "")
	send(l, "GET /api/user/v1/me", "Authorization: Bearer "+token).want(t, 401, "token_nonexistent")
}

func TestRegisterActivateSignInAndOut(t *testing.T) {
	l := site(Options{})
	cookies := func(a answer) string {
		var pairs []string
		for _, line := range a.header.Values("Set-Cookie") {
			pairs = append(pairs, strings.Split(line, ";")[0])
		}
		return "Cookie: " + strings.Join(pairs, "; ")
	}
	const register, signIn = "POST /api/user/v2/account/registration/ username=cy&email=cy@acme.example", "POST /login_ajax email=cy@acme.example&password=x"
	cy := cookies(send(l, register).want(t, 200, `"user_id":6`))
	send(l, register).want(t, 409, "duplicate-username")
	send(l, "GET /activate/wrong").want(t, 302, "")
	send(l, "GET /api/user/v1/accounts", cy).want(t, 200, `"is_active":false`)
	send(l, signIn, browser(l, "")).want(t, 400, "inactive-user")
	send(l, "GET "+l.ActivationPath("cy")).want(t, 302, "")
	send(l, "GET /api/user/v1/accounts", cy).want(t, 200, `"is_active":true`)
	send(l, "GET /api/user/v1/me", cookies(send(l, "POST /login_refresh", cy))).want(t, 200, "cy")
	send(l, "GET /logout", cy).want(t, 302, "/")
	send(l, "GET /dashboard", cy).want(t, 302, "/login")
	send(l, "GET /dashboard", cookies(send(l, signIn, browser(l, "")))).want(t, 200, "not enrolled")
	send(l, "GET /login").want(t, 200, "cy@acme.example")
	bo := send(l, "POST /login?next=//other.example username=bo", browser(l, "")).want(t, 302, "/courses")
	send(l, "GET /api/user/v1/me", cookies(bo)).want(t, 200, "bo")
}
