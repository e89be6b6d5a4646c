package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/directory"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy"
)

const (
	checkLMS      = "LMS"
	checkIdentity = "identity"
	accountsPath  = "/api/user/v1/accounts"
)

// askLMS sends what the gateway's own calls send, and the pairs of names and values in headers.
func (d *Doctor) askLMS(ctx context.Context, path string, form url.Values, headers ...string) (answer, error) {
	site := d.Config.LMS.Site()
	header := http.Header{"Host": {site.Host}, "X-Forwarded-Proto": {site.Scheme}}
	for i := 0; i < len(headers); i += 2 {
		header.Set(headers[i], headers[i+1])
	}
	return send(ctx, d.LMS, d.Config.LMS.URL+path, header, form)
}

func (d *Doctor) lms(ctx context.Context) []Result {
	reached := d.reachLMS(ctx)
	if reached.Status == Fail {
		return []Result{reached}
	}
	return []Result{reached, d.identity(ctx)}
}

func (d *Doctor) reachLMS(ctx context.Context) Result {
	address := d.Config.LMS.URL
	got, err := d.askLMS(ctx, proxy.MarkerPath, nil)
	if err == nil && got.isGateway() {
		return fail(checkLMS, address+" leads to a gateway, so requests would go round in a circle", "Set lms.url to the LMS's own address, such as http://lms:8000.")
	}
	if err == nil && !got.wantsPassword() { // a site may spare its APIs the password
		got, err = d.askLMS(ctx, "/api/courses/v1/courses/?page_size=1", nil)
	}
	detail := fmt.Sprintf("%s answers its course list with %s", address, got)
	switch {
	case err != nil:
		return fail(checkLMS, fmt.Sprintf("%s: %v", address, err), "Start the LMS, or correct lms.url.")
	case got.wantsPassword():
		return fail(checkLMS, address+" asks for an HTTP Basic password, so guarded pages give 401 even to those who know it",
			"Put the password in front of the gateway, not between the gateway and the LMS.")
	case got.status == http.StatusOK && gjson.Get(got.body, "results").IsArray():
		return ok(checkLMS, address+" is an Open edX LMS")
	case got.status == http.StatusBadRequest:
		return fail(checkLMS, detail+" for the host "+d.Config.LMS.Site().Host, "Set lms.public_url to an address whose host is in the LMS's ALLOWED_HOSTS.")
	case got.status/100 == 3:
		return fail(checkLMS, detail, "Point lms.url at the LMS itself, and give lms.public_url the scheme and host that learners use.")
	case got.status == http.StatusUnauthorized || got.status == http.StatusForbidden || got.status == http.StatusTooManyRequests:
		return warn(checkLMS, detail, "Visitors get no course list. If that is not meant, look for a firewall in front of lms.url.")
	case got.status >= 500:
		return fail(checkLMS, detail, "See the LMS's log.")
	}
	return fail(checkLMS, detail+", but not as an LMS does", "Point lms.url at the LMS, not at Studio or a micro-frontend.")
}

// identity sends the gateway's probe with each kind of credential, none of them valid.
func (d *Doctor) identity(ctx context.Context) Result {
	cookie := d.Config.LMS.SessionCookie
	ctx, cancel := context.WithTimeout(ctx, 4*d.Config.LMS.ProbeTimeout)
	defer cancel()
	var got answer
	for _, probe := range []struct {
		name   string
		header []string
	}{
		{"no credential", nil},
		{"a made-up Bearer token", []string{"Authorization", "Bearer doctor"}},
		{"a made-up JWT", []string{"Authorization", "JWT doctor"}},
		{"a made-up session", []string{"Cookie", cookie + "=1|doctor|doctor|doctor"}}, // a malformed one crashes the LMS
	} {
		var err error
		if got, err = d.askLMS(ctx, accountsPath, nil, probe.header...); err != nil {
			return fail(checkIdentity, fmt.Sprintf("%s: %v", accountsPath, err), "See the LMS's log and load, or raise lms.probe_timeout.")
		}
		if got.status != http.StatusUnauthorized && got.status != http.StatusForbidden {
			return fail(checkIdentity, fmt.Sprintf("%s answers %s with %s, not 401", accountsPath, probe.name, got),
				"The gateway learns from it who a caller is. Remove any cache, redirect or rule between the two that touches it.")
		}
	}
	// The LMS deletes or replaces the cookie of a session that it does not know, which shows its name.
	for _, set := range got.header.Values("Set-Cookie") {
		if strings.HasPrefix(strings.TrimSpace(set), cookie+"=") {
			return ok(checkIdentity, "the LMS refuses made-up credentials, and reads the cookie "+cookie)
		}
	}
	return warn(checkIdentity, "the LMS took no notice of a cookie named "+cookie+"; if it has another name, signed-in learners count as visitors",
		"Set lms.session_cookie to the LMS's SESSION_COOKIE_NAME.")
}

// console tries the OAuth client with a made-up code: the LMS checks the client first.
func (d *Doctor) console(ctx context.Context) []Result {
	const check = "console"
	admin := d.Config.Admin
	if admin.OAuthClientID == "" {
		return []Result{ok(check, "admins sign in with gateway tokens")}
	}
	got, err := d.askLMS(ctx, "/oauth2/access_token", url.Values{
		"grant_type": {"authorization_code"}, "code": {"doctor"}, "redirect_uri": {admin.PublicURL + "/console/oauth/callback"},
		"client_id": {admin.OAuthClientID}, "client_secret": {admin.OAuthClientSecret},
	})
	switch {
	case err != nil:
		return []Result{warn(check, "admin.oauth_client_id was not checked: "+err.Error(), "Run doctor again when the LMS answers.")}
	case gjson.Get(got.body, "error").Str != "invalid_grant":
		return []Result{fail(check, fmt.Sprintf("the LMS answers the OAuth client %q with %s", admin.OAuthClientID, got),
			"Set admin.oauth_client_id and its secret to a confidential authorization-code application. "+tutorInit)}
	}
	return []Result{ok(check, "the LMS knows the console's OAuth client")}
}

const tutorInit = "On Tutor: tutor local do init --limit=course-access-gateway"

func (d *Doctor) directory(ctx context.Context) (results []Result) {
	const check = "directory"
	if !d.Sources.Any() {
		return []Result{ok(check, "no source is set: users are learnt as they visit, or imported")}
	}
	for _, f := range directory.Check(ctx, d.Sources) {
		if _, busy := errors.AsType[*openedx.Throttled](f.Err); busy {
			results = append(results, warn(check, f.Source+": "+f.Err.Error(), "Automatic enrolment spends the client's calls while it has a backlog. A sync pauses it, and gets through."))
		} else if f.Err != nil {
			results = append(results, fail(check, f.Source+": "+f.Err.Error(), "Check the directory settings, and that the account they name exists. "+tutorInit))
		} else {
			results = append(results, ok(check, f.Source+": "+f.Found))
		}
	}
	return results
}
