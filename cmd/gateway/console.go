package main

import (
	"net/http"
	"net/url"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/console"
	"course-access-gateway/internal/manage"
)

// mountConsole adds the console to the admin port, whose bare address leads to it.
func (a *app) mountConsole(r *mux.Router, service *manage.Service, publicLMS *url.URL) {
	r.PathPrefix(console.Root).Handler(console.New(console.Options{
		Service: service, Log: a.log, Trusted: a.cfg.Proxy.TrustedProxies, PublicURL: a.cfg.Admin.PublicURL,
		OAuth: console.OAuth{
			ClientID: a.cfg.Admin.OAuthClientID, ClientSecret: a.cfg.Admin.OAuthClientSecret,
			LMS: a.lmsURL, PublicLMS: publicLMS, Transport: a.transport,
		},
	}))
	r.Handle("/", http.RedirectHandler(console.Root+"/", http.StatusFound))
}
