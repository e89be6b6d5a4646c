package bench

import (
	"context"
	"errors"
	"log"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/config"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/internal/store"
	"course-access-gateway/internal/upstream"
	h "course-access-gateway/test/harness"
)

const authorizerFlag = "authorizer"

// startAuthorizer runs this program again, as the service that nginx or Caddy asks about each request.
func startAuthorizer(b *testing.B, lms, database string) server {
	address := h.FreeAddress(b)
	return launch(b, address, exec.Command(os.Args[0], authorizerFlag, address, lms, database))
}

// authorize makes the gateway's check with the gateway's own route table, caches and rule, but has no metrics or log.
func authorize(address, lms, database string) {
	ctx, cfg := context.Background(), config.Default()
	lmsURL, urlErr := url.Parse(lms)
	db, err := store.Open(database, cfg.Database.MaxConnections)
	if err := errors.Join(urlErr, err); err != nil {
		log.Fatal(err)
	}
	policy := access.NewPolicy(db, access.Enforce, int64(cfg.Cache.Size)/8, cfg.Cache.MaxStale)
	if err := policy.Refresh(ctx); err != nil {
		log.Fatal(err)
	}
	go policy.Follow(ctx, nil, func(error) {})
	client := openedx.NewClient(lmsURL, upstream.NewTransport(cfg.LMS.Timeout, cfg.LMS.IdleTimeout), cfg.LMS.ProbeTimeout)
	identities := identity.NewResolver(client, policy, db, cfg.Cache.IdentityTTL, int64(cfg.Cache.Size)*3/8, nil)
	table := route.NewTable(cfg.Proxy)

	allows := func(r *http.Request) (bool, error) {
		match := table.Find(http.MethodGet, r.Header.Get("X-Forwarded-Uri"))
		catalog, err := policy.Catalog()
		session, noSession := r.Cookie(cfg.LMS.SessionCookie)
		if match.Route == nil || err != nil || noSession != nil {
			return match.Route == nil, err
		}
		user, err := identities.Identify(r.Context(), openedx.Site{}, openedx.Credential{Header: "Cookie", Value: session.Name + "=" + session.Value})
		if err != nil {
			return false, err
		}
		course := catalog.Course(match.Course(match.Key))
		user.Foresee(r.Context(), match.Action, course)
		verdict, err := access.Decide(r.Context(), match.Action, course, user)
		return verdict.Allowed, err
	}
	ballast := make([]byte, 24<<20) // as the gateway has
	listener := &http.Server{Addr: address, ReadHeaderTimeout: time.Minute,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if allowed, err := allows(r); err != nil {
				w.WriteHeader(http.StatusServiceUnavailable)
			} else if !allowed {
				w.WriteHeader(http.StatusForbidden)
			}
		})}
	log.Print(listener.ListenAndServe())
	runtime.KeepAlive(ballast)
	os.Exit(1)
}
