package proxy

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/identity"
	"course-access-gateway/internal/proxy/route"
)

// allowNoLearner leaves to the LMS a caller whom it does not know as a user, such as another server.
var allowNoLearner = access.Verdict{Allowed: true, Reason: "no_learner"}

// mayBeSignedIn errs towards yes, whatever the spelling.
func (p *proxy) mayBeSignedIn(h http.Header) bool {
	return slices.ContainsFunc(h["Authorization"], isLMSScheme) || slices.ContainsFunc(h["Cookie"], func(line string) bool {
		return strings.Contains(line, p.cfg.LMS.SessionCookie) || strings.Contains(line, jwtWholeCookie)
	})
}

// noteUnlisted tells operators of a route that the table lacks: in a count, and once an hour in the log.
func (x *exchange) noteUnlisted() {
	x.metrics.unlisted.Inc()
	segments := strings.SplitN(clip(x.in.URL.Path[:x.KeyAt]), "/", 5) // later ones may name a user
	prefix := strings.Join(segments[:len(segments)-1], "/") + "/"
	if _, logged := x.noted.Get(prefix); !logged {
		_, _ = x.noted.Fill(x.in.Context(), prefix, func(context.Context) (cache.Entry[bool], error) {
			x.log.Info("a route that the table lacks names a course", zap.String("prefix", prefix))
			return cache.Entry[bool]{Value: true, Bytes: len(prefix), TTL: time.Hour}, nil
		})
	}
}

// identifyLearner is identify, except that a token which the LMS refuses may be meant for this one view.
func (x *exchange) identifyLearner(ctx context.Context, creds *credentials) (*identity.User, error) {
	user, err := x.identify(ctx, creds)
	if _, refused := errors.AsType[earlyAnswer](err); refused {
		token := creds.header
		creds.header.Value = ""
		user, err = x.identify(ctx, creds)
		creds.header = token
	} else if err == nil && x.visit().Overspent() {
		err = errOverspent
	}
	return user, err
}

// decisiveKey picks, of the keys in an unlisted path, one that is denied or else one that is private.
func (x *exchange) decisiveKey(out *http.Request, catalog *access.Catalog) route.Match {
	decisive, all := x.Match, route.UnlistedKeys(out.URL.Path)
	for _, m := range all {
		course := catalog.Course(m.Course(m.Key))
		if len(all) == 1 || course.Public || course.Mode != access.Enforce {
			continue
		}
		decisive = m
		creds := x.readCredentials(out.Header)
		if r, err := x.judge(out.Context(), question{course: course}, &creds); err != nil || !r.verdict.Allowed {
			break
		}
	}
	return decisive
}
