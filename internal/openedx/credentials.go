package openedx

import (
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// HeaderCredential reads an Authorization value as the LMS's "JWT <token>" or "Bearer <token>", in any
// letter case, and gives it the one spelling that every view reads alike. Other forms are not credentials.
func HeaderCredential(authorization string) (Credential, bool) {
	words := strings.Fields(authorization)
	if len(words) != 2 || strings.ContainsFunc(words[1], func(r rune) bool { return r <= ' ' || r > '~' }) {
		return Credential{}, false
	}
	switch strings.ToLower(words[0]) {
	case "jwt":
		return Credential{Header: "Authorization", Value: "JWT " + words[1], JWT: words[1]}, true
	case "bearer":
		return Credential{Header: "Authorization", Value: "Bearer " + words[1]}, true
	}
	return Credential{}, false
}

// Expiry returns when the credential says that it ends. That is unverified: use it only to shorten trust.
func (c Credential) Expiry() (time.Time, bool) {
	token, _, err := jwt.NewParser().ParseUnverified(c.JWT, jwt.MapClaims{})
	if err != nil {
		return time.Time{}, false
	}
	exp, err := token.Claims.GetExpirationTime()
	if err != nil || exp == nil {
		return time.Time{}, false
	}
	return exp.Time, true
}

// Names reports whether the credential is a JWT that has not expired, and that the LMS can take only as
// this account's. That is unverified: it shows that the token adds nothing to a credential that was confirmed.
func (c Credential) Names(account Account) bool {
	claims := jwt.MapClaims{}
	if _, _, err := jwt.NewParser().ParseUnverified(c.JWT, claims); err != nil {
		return false
	}
	// JwtAuthentication picks the user by this claim alone.
	return claims["preferred_username"] == account.Username && jwt.NewValidator().Validate(claims) == nil
}
