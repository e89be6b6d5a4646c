package lms

import (
	"cmp"
	"net/http"
	"regexp"
	"strings"
)

const (
	sessionSeconds = 14 * 24 * 3600
	maxListedUsers = 50
)

var (
	validUsername = regexp.MustCompile(`^[\w-]{2,30}$`)
	validEmail    = regexp.MustCompile(`^[^@\s]+@[^@\s]+\.[^@\s]+$`)
	localPath     = regexp.MustCompile(`^/[^/\\\s][^\\\s]*$`)
)

// ActivationPath returns the path of the link that the LMS would mail to a user who has registered.
func (l *LMS) ActivationPath(username string) string {
	return "/activate/" + l.issue(username, l.activationKey)
}

func (l *LMS) activationKey(a *account) string { return l.sign("activate " + a.Username)[:32] }

func (c *call) signIn(a *account) {
	delete(c.sessions, c.cookies[sessionCookie])
	c.caller = a
	c.setCookie(sessionCookie, c.newSession(a), sessionSeconds)
	c.setCookie("edxloggedin", "true", sessionSeconds)
	c.setJWTCookies()
}

func (c *call) setJWTCookies() {
	token := c.newJWT(c.caller, "password", "user_id email profile")
	dot := strings.LastIndex(token, ".")
	c.setCookie(jwtBodyCookie, token[:dot], 3600)
	c.setCookie(jwtSignedCookie, token[dot+1:], 3600)
}

// register is RegistrationView: the new user is inactive, and signed in at once.
func (c *call) register() *reply {
	u := User{Username: c.form.get("username"), Email: c.form.get("email"), Name: c.form.get("name")}
	refuse := func(status int, code, field, text string) *reply {
		return jsonReply(status, object{"error_code": code, field: []object{{"user_message": text}}})
	}
	switch {
	case !validUsername.MatchString(u.Username):
		return refuse(400, "validation-error", "username", "Username must be between 2 and 30 characters long.")
	case !validEmail.MatchString(u.Email):
		return refuse(400, "validation-error", "email", "Enter a valid email address.")
	case c.user(u.Username) != nil:
		return refuse(409, "duplicate-username", "username", "It looks like this username is already taken")
	case c.userByEmail(u.Email) != nil:
		return refuse(409, "duplicate-email", "email", "This email is already associated with an existing account")
	}
	c.signIn(c.putUser(u))
	return jsonReply(200, object{
		"success": true, "redirect_url": c.origin() + "/dashboard",
		"authenticated_user": object{"username": u.Username, "user_id": c.caller.ID},
	})
}

// activate is activate_account, which redirects whether or not the key is good.
func (c *call) activate() *reply {
	for _, a := range c.byID {
		a.Active = a.Active || c.activationKey(a) == c.args["code"]
	}
	return c.redirect(302, "/dashboard")
}

// loginSession is LoginSessionView. Any password is right.
func (c *call) loginSession() *reply {
	name := cmp.Or(c.form.get("email_or_username"), c.form.get("email"))
	switch a := cmp.Or(c.user(name), c.userByEmail(name)); {
	case a == nil || c.form.get("password") == "":
		return jsonReply(400, object{"success": false, "error_code": "incorrect-email-or-password", "value": "Email or password is incorrect."})
	case !a.Active:
		return jsonReply(400, object{"success": false, "error_code": "inactive-user", "value": "In order to sign in, you need to activate your account."})
	default:
		c.signIn(a)
		return jsonReply(200, object{"success": true, "redirect_url": c.origin() + "/dashboard"})
	}
}

// loginRefresh is login_refresh.
func (c *call) loginRefresh() *reply {
	if c.caller == nil {
		return jsonReply(401, `"Unauthorized"`)
	}
	c.setJWTCookies()
	return jsonReply(200, object{"success": true, "user_id": c.caller.ID})
}

// loginPage is the stand-in's own: a button for each user, in place of a password.
func (c *call) loginPage() *reply {
	next := c.query.get("next")
	if !localPath.MatchString(next) || next == "/login" {
		next = "/courses"
	}
	if a := c.user(c.form.get("username")); a != nil && c.method == http.MethodPost {
		c.signIn(a)
		return c.redirect(302, next)
	}
	p, all := page{template: "login", Title: "Sign in", CSRF: c.csrfToken()}, c.allUsers()
	for _, a := range all[:min(len(all), maxListedUsers)] {
		p.Users = append(p.Users, a.User)
	}
	return c.show(200, p)
}
