package main

import (
	"cmp"
	"net"
	"net/http"
	"net/url"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/adminapi"
	"course-access-gateway/internal/console"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/scim"
	"course-access-gateway/internal/signin"
)

// adminHandler serves the admin port, whose bare address leads to the console.
func (a *app) adminHandler() http.Handler {
	lms, _ := url.Parse(cmp.Or(a.cfg.LMS.PublicURL, a.cfg.LMS.URL)) // config checked them
	admin, _ := url.Parse(a.cfg.Admin.PublicURL)
	public, _ := url.Parse(a.cfg.LMS.PublicURL)
	_, proxyPort, _ := net.SplitHostPort(a.cfg.Proxy.Listen)
	service := manage.New(manage.Options{
		Store: a.store, Policy: a.policy, FindUser: a.findUser(), ReadEnrolments: a.readEnrolments(),
		AdminHost: admin.Host, Mode: access.Mode(a.cfg.Mode),
		HasClient: a.cfg.Directory.ClientID != "", PublicLMS: *public, ProxyPort: proxyPort,
	})
	signIn := signin.New(signin.Options{
		Store: a.store, Identities: a.identities, LMS: openedx.Site{Host: lms.Host, Proto: lms.Scheme}, SharedHost: service.SharedHost,
	})
	r := mux.NewRouter().SkipClean(true)
	r.PathPrefix(adminapi.Prefix).Handler(adminapi.New(adminapi.Options{
		Service: service, SignIn: signIn, Trusted: a.cfg.Proxy.TrustedProxies, PublicURL: a.cfg.Admin.PublicURL, Log: a.log,
	}))
	r.PathPrefix(console.Root).Handler(console.New(console.Options{
		Service: service, SignIn: signIn, Log: a.log, Trusted: a.cfg.Proxy.TrustedProxies, PublicURL: a.cfg.Admin.PublicURL,
		OAuth: console.OAuth{
			ClientID: a.cfg.Admin.OAuthClientID, ClientSecret: a.cfg.Admin.OAuthClientSecret,
			LMS: a.lmsURL, PublicLMS: lms, Transport: a.transport,
		},
	}))
	r.PathPrefix(manage.SCIMPath).Handler(scim.New(scim.Options{
		Service: service, SignIn: signIn, Trusted: a.cfg.Proxy.TrustedProxies, PublicURL: a.cfg.Admin.PublicURL, Log: a.log,
	}))
	r.Handle("/", http.RedirectHandler(console.Root+"/", http.StatusFound))
	return r
}
