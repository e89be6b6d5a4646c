// Package adminapi is the REST API of the admin port. It answers as Appsembler's plugin does,
// which is to say as Django REST framework 3.14 does.
package adminapi

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gorilla/mux"
	"go.uber.org/zap"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/server"
	"course-access-gateway/internal/signin"
)

// Prefix is where the API is served.
const Prefix = "/course_access_groups/api/v1/"

// Options are the parts of the API.
type Options struct {
	Service   *manage.Service
	SignIn    *signin.Service
	Trusted   server.Trusted
	PublicURL string // the origin of links; empty: that of each request
	Log       *zap.Logger
}

// route is one path and what its methods do. HEAD and OPTIONS come by themselves.
type route struct {
	path    string // after Prefix, as a mux template that ends in a slash
	name    string // what OPTIONS calls it
	methods methods
	fields  fieldInfos // what OPTIONS says that POST or PUT takes
	global  bool       // it needs no organization, so call.admin is nil
	anyType bool       // it may answer in something other than JSON, so Accept and ?format= are its own affair
}

// handler answers a call from an admin, or returns an error for call.fail to answer.
type handler func(*call) error

type methods map[string]handler

// call is one request.
type call struct {
	api   *Options
	w     http.ResponseWriter
	r     *http.Request
	query drf.Query
	actor manage.Actor
	admin *manage.Admin

	manager *manage.Manager // in place of those two, for a caller who is no admin
	keeper  manage.Keeper   // the admin or the manager
}

// New returns the handler of every path under Prefix.
func New(o Options) http.Handler {
	router := mux.NewRouter().SkipClean(true)
	router.Handle(Prefix+"openapi.json", documentHandler(o.Log))
	// Paths without a variable go first, so that memberships/import/ is not taken for a membership.
	table := routes()
	slices.SortStableFunc(table, func(a, b route) int { return strings.Count(a.path, "{") - strings.Count(b.path, "{") })
	for _, rt := range table {
		router.HandleFunc(Prefix+rt.path, func(w http.ResponseWriter, r *http.Request) {
			c := &call{api: &o, w: w, r: r}
			if err := c.serve(rt); err != nil {
				c.fail(err)
			}
		})
	}
	router.NotFoundHandler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		slashed := *r
		slashed.URL = &url.URL{Path: r.URL.Path + "/", RawQuery: r.URL.RawQuery}
		var match mux.RouteMatch
		if !strings.HasSuffix(r.URL.Path, "/") && router.Match(&slashed, &match) && match.MatchErr == nil {
			w.Header().Set("Location", slashed.URL.RequestURI())
			w.WriteHeader(http.StatusMovedPermanently)
			return
		}
		(&call{api: &o, w: w, r: r}).fail(manage.ErrNotFound)
	})
	return router
}

// serve checks a request in the order of APIView.dispatch: the format, the caller, their rights, the method.
func (c *call) serve(rt route) (err error) {
	c.w.Header().Set("Allow", rt.allowed())
	if c.query, err = drf.ParseQuery(c.r.URL.RawQuery); err != nil {
		return err
	}
	if !rt.anyType {
		if err := c.negotiate(); err != nil {
			return err
		}
	}
	caller, err := c.authenticate()
	if err != nil {
		return err
	}
	if caller.ReadOnly && !slices.Contains([]string{http.MethodGet, http.MethodHead, http.MethodOptions}, c.r.Method) {
		return manage.ErrReadOnly
	}
	if caller.OnlyManages() {
		return c.serveManager(rt, caller)
	}
	if c.actor = c.api.Service.As(caller); !rt.global {
		if err = c.enterOrganization(); errors.Is(err, manage.ErrForbidden) {
			return err
		}
	}
	handle := rt.methods[c.r.Method]
	switch c.r.Method {
	case http.MethodHead:
		handle = rt.methods[http.MethodGet]
	case http.MethodOptions:
		handle = rt.describe
	}
	if handle == nil {
		return drf.Refuse(http.StatusMethodNotAllowed, `Method "%s" not allowed.`, c.r.Method)
	}
	if err != nil {
		return err
	}
	c.bindToPreview()
	return handle(c)
}

// enterOrganization sets c.admin for the organization that the request is about.
func (c *call) enterOrganization() (err error) {
	c.admin, err = c.actor.At(c.r.Context(), c.r.Host, drf.UUID(c.query.Get("organization_uuid")))
	c.keeper = c.admin
	return err
}

func (rt route) allowed() string {
	have := maps.Clone(rt.methods)
	have[http.MethodHead], have[http.MethodOptions] = have[http.MethodGet], rt.describe
	all := []string{"GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"}
	return strings.Join(slices.DeleteFunc(all, func(method string) bool { return have[method] == nil }), ", ")
}

// negotiate refuses a request that will not take JSON.
func (c *call) negotiate() error {
	if format := c.query.Get("format"); format != "" && format != "json" {
		return manage.ErrNotFound
	}
	accept := strings.Join(c.r.Header.Values("Accept"), ",")
	for item := range strings.SplitSeq(accept, ",") {
		mediaType, _, _ := strings.Cut(item, ";")
		if accept == "" || slices.Contains([]string{"application/json", "application/*", "*/*"}, strings.ToLower(strings.TrimSpace(mediaType))) {
			return nil
		}
	}
	return drf.Refuse(http.StatusNotAcceptable, "Could not satisfy the request Accept header.")
}

// authenticate reads the Authorization header alone. No cookie counts, so no other site can forge a call.
func (c *call) authenticate() (manage.Caller, error) {
	header := c.r.Header.Get("Authorization")
	if cred, ok := openedx.HeaderCredential(header); ok {
		return c.api.SignIn.ByLMS(c.r.Context(), cred, c.r.Host, c.api.Trusted.Client(c.r))
	}
	var detail string
	switch words := strings.Fields(header); {
	case len(words) == 0 || !slices.Contains([]string{"token", "bearer", "jwt"}, strings.ToLower(words[0])):
		detail = "Authentication credentials were not provided."
	case len(words) == 1:
		detail = "Invalid token header. No credentials provided."
	case len(words) > 2:
		detail = "Invalid token header. Token string should not contain spaces."
	default:
		return c.api.SignIn.ByToken(c.r.Context(), words[1])
	}
	return manage.Caller{}, drf.Refuse(http.StatusUnauthorized, "%s", detail)
}

// id returns the path's {id}, or 0, which no row has.
func (c *call) id() int64 { return drf.ParseID(mux.Vars(c.r)["id"]) }
