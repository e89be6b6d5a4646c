// Package console serves the admins' web pages. They are rendered on the server, work without JavaScript,
// and do everything through the operations of manage.
package console

import (
	"net/http"
	"strings"

	"github.com/gorilla/mux"
	"go.uber.org/zap"

	"course-access-gateway/internal/console/i18n"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/server"
	"course-access-gateway/internal/signin"
)

// Root is the path under which the console is served.
const Root = "/console"

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// Options are the parts of a console.
type Options struct {
	Service   *manage.Service
	SignIn    *signin.Service
	Log       *zap.Logger
	Trusted   server.Trusted
	PublicURL string // the admin port's origin; empty: each request's
	OAuth     OAuth
}

type console struct {
	Options
	locales *i18n.Locales
	pages   pages
}

// handler answers a request, or returns an error for request.fail to explain.
type handler func(*request) error

type route struct {
	path      string
	get, post handler
}

const idPattern = "{id:[0-9]{1,18}}"

// openRoutes need no session.
var openRoutes = []route{
	{"/login", showSignIn, signInWithToken},
	{"/logout", nil, signOut},
	{"/oauth/start", startOAuth, nil},
	{"/oauth/callback", finishOAuth, nil},
}

// adminRoutes are served for the host's organization, and under /o/<uuid> for any that the caller may manage.
var adminRoutes = []route{
	{"/", showOverview, nil},
	{"/mode", confirmMode, setMode},
	editing("/settings", storedSettings, showSettings, saveSettings),
	{"/groups", listGroups, nil},
	{"/groups/new", editGroup, saveGroup},
	{"/groups/" + idPattern, showGroup, changeGroup},
	editing("/groups/"+idPattern+"/edit", storedGroup, editGroup, saveGroup),
	{"/groups/" + idPattern + "/delete", deleteGroup, deleteGroup},
	{"/groups/" + idPattern + "/extend", showExtension, extendMembers},
	{"/groups/" + idPattern + "/members", showAddMembers, addMembers},
	{"/groups/" + idPattern + "/join-links", listJoinLinks, changeJoinLinks},
	{"/groups/" + idPattern + "/enrolment", showEnrolments, changeEnrolments},
	{"/groups/" + idPattern + "/enrolment/options", staffOnly(editEnrolmentOptions), staffOnly(saveEnrolmentOptions)},
	{"/groups/" + idPattern + "/progress", showProgress, refreshProgress},
	{"/groups/" + idPattern + "/progress/export", exportProgress, nil},
	{"/groups/" + idPattern + "/courses", showGroupCourses, changeGroupCourses},
	{"/courses", showGrid, changeGrid},
	{"/courses/remove", forgetCourse, forgetCourse},
	{"/learners", listLearners, changeLearners},
	{"/learners/visitor", showVisitor, nil},
	{"/learners/" + idPattern, showLearner, changeLearner},
	editing("/memberships/"+idPattern, storedMembership, editMembership, saveMembership),
	{"/grants", listGrants, nil},
	{"/grants/new", newGrant, createGrant},
	editing("/grants/"+idPattern+"/edit", storedGrant, editGrant, updateGrant),
	{"/grants/" + idPattern + "/delete", deleteGrant, deleteGrant},
	editing(membersOnlyPath, storedContact, showMembersOnly, changeMembersOnly),
	{"/rules", listRules, nil},
	{"/rules/new", editRule, saveRule},
	{"/rules/" + idPattern, showRule, applyRule},
	editing("/rules/"+idPattern+"/edit", storedRule, editRule, saveRule),
	{"/rules/" + idPattern + "/delete", confirmDeleteRule, deleteRule},
	{importPath, showImport, importMembers},
	{"/course-rules/new", editCourseRule, saveCourseRule},
	editing("/course-rules/"+idPattern, storedCourseRule, editCourseRule, saveCourseRule),
	{"/course-rules/" + idPattern + "/delete", deleteCourseRule, deleteCourseRule},
	{"/export", exportMembers, nil},
	{"/history", listHistory, nil},
	{"/access", showAccessAt, nil},
	{"/groups/" + idPattern + "/usage", showUsage, nil},
	{"/history/" + idPattern + "/undo", undoBatch, undoBatch},
	{"/provisioning", listConnections, nil},
	{"/provisioning/new", editConnection, saveConnection},
	{"/provisioning/" + idPattern, showConnection, changeConnection},
	editing("/provisioning/"+idPattern+"/edit", storedConnection, editConnection, saveConnection),
	{"/provisioning/" + idPattern + "/token", confirmNewSCIMToken, replaceSCIMToken},
	{"/provisioning/" + idPattern + "/delete", deleteConnection, deleteConnection},
	{"/erase", nil, eraseAddress},
	{"/tokens", listTokens, createToken},
	{"/tokens/" + idPattern + "/revoke", revokeToken, revokeToken},
	{"/organizations", staffOnly(listOrganizations), nil},
	{"/organizations/new", staffOnly(newOrganization), staffOnly(createOrganization)},
	editing("/organizations/edit", storedOrganization, staffOnly(editOrganization), staffOnly(updateOrganization)),
	{"/organizations/delete", staffOnly(deleteOrganization), staffOnly(deleteOrganization)},
}

// Paths lists the routes that need a session.
func Paths() (paths []string) {
	for _, rt := range adminRoutes {
		paths = append(paths, rt.path)
	}
	return paths
}

// New returns the handler of every path under Root.
func New(o Options) http.Handler {
	c := &console{Options: o, locales: i18n.Embedded()}
	c.PublicURL = strings.TrimSuffix(c.PublicURL, "/")

	crossSite := http.NewCrossOriginProtection()
	crossSite.SetDenyHandler(c.serve(refusing(errCrossSite)))
	if c.PublicURL != "" {
		_ = crossSite.AddTrustedOrigin(c.PublicURL) // config checked that it is an origin
	}
	guarded := crossSite.Handler(c.router())
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentSecurityPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("X-Frame-Options", "DENY")
		h.Set("Referrer-Policy", "same-origin") // under no-referrer, browsers send our own forms with "Origin: null"
		h.Set("Cache-Control", "no-store")
		guarded.ServeHTTP(w, r)
	})
}

func (c *console) router() http.Handler {
	router := mux.NewRouter().StrictSlash(true)
	router.NotFoundHandler = c.serve(signedIn(refusing(manage.ErrNotFound), refusing(manage.ErrNotFound)))
	router.HandleFunc(Root+"/static/{name}", serveStatic).Methods(http.MethodGet, http.MethodHead)
	router.MethodNotAllowedHandler = c.serve(refusing(errMethod))
	for _, route := range openRoutes {
		router.Handle(Root+route.path, c.serve(route.dispatch))
	}
	for _, route := range adminRoutes {
		router.Handle(Root+route.path, c.serve(signedIn(route.dispatch, forManagers(route.path))))
		router.Handle(Root+"/o/{organization:[0-9a-f-]{36}}"+route.path, c.serve(signedIn(route.dispatch, refusing(errAdminsOnly))))
	}
	return router
}

func (rt route) dispatch(r *request) error {
	var allowed []string
	if rt.get != nil {
		if r.in.Method == http.MethodGet || r.in.Method == http.MethodHead {
			return rt.get(r)
		}
		allowed = append(allowed, http.MethodGet, http.MethodHead)
	}
	if rt.post != nil {
		if r.in.Method == http.MethodPost {
			if err := r.readForm(rt.path == importPath); err != nil {
				return err
			}
			return r.actOnce(rt.post)
		}
		allowed = append(allowed, http.MethodPost)
	}
	r.out.Header().Set("Allow", strings.Join(allowed, ", "))
	return errMethod
}

func refusing(err error) handler { return func(*request) error { return err } }

func staffOnly(next handler) handler {
	return func(r *request) error {
		if !r.Admin.Staff {
			return errStaffOnly
		}
		return next(r)
	}
}
