package main

import (
	"cmp"
	"net/http"
	"net/url"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/adminapi"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
)

// adminHandler serves the admin port.
func (a *app) adminHandler() http.Handler {
	lms, _ := url.Parse(cmp.Or(a.cfg.LMS.PublicURL, a.cfg.LMS.URL)) // config checked them
	admin, _ := url.Parse(a.cfg.Admin.PublicURL)
	service := manage.New(manage.Options{
		Store: a.store, Policy: a.policy, Identities: a.identities, FindUser: a.findUser(), AdminHost: admin.Host,
		LMS: openedx.Site{Host: lms.Host, Proto: lms.Scheme}, Mode: access.Mode(a.cfg.Mode),
	})
	r := mux.NewRouter().SkipClean(true)
	r.PathPrefix(adminapi.Prefix).Handler(adminapi.New(adminapi.Options{
		Service: service, Trusted: a.cfg.Proxy.TrustedProxies, PublicURL: a.cfg.Admin.PublicURL, Log: a.log,
	}))
	a.mountConsole(r, service, lms)
	return r
}
