// Package scim serves SCIM 2.0 (RFC 7643 and 7644) to customers' identity providers. It takes what Entra,
// Okta and authentik really send, which goes beyond the RFCs in places.
package scim

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.uber.org/zap"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/server"
	"course-access-gateway/internal/signin"
	"course-access-gateway/internal/store"
)

const mediaType = "application/scim+json"

// Options are the parts of the server.
type Options struct {
	Service   *manage.Service
	SignIn    *signin.Service
	Trusted   server.Trusted
	PublicURL string // the origin of links; empty: that of each request
	Log       *zap.Logger
}

type handler struct {
	Options
	gates gates
}

// call is one request.
type call struct {
	w        http.ResponseWriter
	r        *http.Request
	base     string // the address of the server
	provider manage.Provider
	view     view
	endpoint string // for the record of a failure
}

// New returns the handler of every path under manage.SCIMPath.
func New(o Options) http.Handler { return &handler{Options: o} }

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx := r.Context()
	c := &call{w: w, r: r, base: cmp.Or(strings.TrimSuffix(h.PublicURL, "/"), h.Trusted.Scheme(r)+"://"+r.Host) + manage.SCIMPath}
	var secret string
	if words := strings.Fields(r.Header.Get("Authorization")); len(words) == 2 && strings.EqualFold(words[0], "Bearer") {
		secret = words[1]
	}
	connection, err := h.SignIn.BySCIMToken(ctx, secret)
	if errors.Is(err, store.ErrNotFound) {
		w.Header().Set("WWW-Authenticate", "Bearer")
		err = refuse(http.StatusUnauthorized, "Send the token of a SCIM connection, as Authorization: Bearer <token>.")
	}
	if err == nil {
		c.provider = h.Service.Provider(connection)
		err = h.gates.of(connection.ID).pass(ctx, func() error {
			err := c.serve(ctx)
			h.note(ctx, c, connection, secret, err)
			return err
		})
	}
	if err == nil {
		return
	}
	answer := *refusalOf(err)
	if answer.status == http.StatusInternalServerError {
		id := rand.Text()
		h.Log.Error("a SCIM request failed", zap.Error(err), zap.Int64("connection", connection.ID), zap.String("request_id", id))
		answer.detail += " Its log has the cause, under the request id " + id + "."
	}
	if answer.status == http.StatusTooManyRequests || answer.status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "5")
	}
	body := object{"schemas": []string{"urn:ietf:params:scim:api:messages:2.0:Error"}, "status": strconv.Itoa(answer.status), "detail": answer.detail}
	put(body, "scimType", answer.kind)
	_ = c.reply(answer.status, body)
}

// note records the call for the connection's admins. A look-up that finds nothing is how providers ask, and no error.
func (h *handler) note(ctx context.Context, c *call, connection store.SCIMConnection, secret string, err error) {
	var failure string
	if err != nil {
		if r := refusalOf(err); r.status != http.StatusNotFound || c.r.Method != http.MethodGet || c.endpoint == "" {
			failure = fmt.Sprintf("%.10s /%s: %d %s", c.r.Method, c.endpoint, r.status, r.detail)
		}
	}
	if err := h.SignIn.NoteSCIMCall(ctx, connection, secret, failure); err != nil && ctx.Err() == nil {
		h.Log.Warn("cannot note a SCIM call", zap.Error(err))
	}
}

// serve takes any number of slashes, as admins paste the address with or without the last one.
func (c *call) serve(ctx context.Context) error {
	parts := strings.FieldsFunc(strings.TrimPrefix(c.r.URL.Path, manage.SCIMPath), func(r rune) bool { return r == '/' })
	unknown := refuse(http.StatusNotFound, "There is no such endpoint. The server's address is %s", c.base)
	if len(parts) > 2 {
		return unknown
	}
	parts = append(parts, "", "")
	q, err := urlQuery(c.r.URL.RawQuery)
	if err == nil {
		c.view, err = q.view()
	}
	if err != nil {
		return err
	}
	switch name, id := strings.ToLower(parts[0]), parts[1]; name {
	case "users":
		return users.serve(ctx, c, q, id)
	case "groups":
		return groups.serve(ctx, c, q, id)
	case "":
		if err := c.allow(http.MethodGet); err != nil {
			return err
		}
		return c.search(ctx, q, users, groups)
	case ".search":
		return c.postSearch(ctx, users, groups)
	case "serviceproviderconfig", "resourcetypes", "schemas":
		return c.discover(name, id, q)
	case "bulk", "me":
		return refuse(http.StatusNotImplemented, "Bulk and Me are not supported.")
	}
	return unknown
}

// allow refuses any other method.
func (c *call) allow(methods ...string) error {
	if slices.Contains(methods, c.r.Method) {
		return nil
	}
	c.w.Header().Set("Allow", strings.Join(methods, ", "))
	return refuse(http.StatusMethodNotAllowed, "This endpoint takes only %s.", strings.Join(methods, ", "))
}

// body reads a JSON object.
func (c *call) body(limit int64) (body object, _ error) {
	given := c.r.Header.Get("Content-Type")
	if kind, _, _ := mime.ParseMediaType(given); given != "" && kind != mediaType && kind != "application/json" {
		return nil, refuse(http.StatusUnsupportedMediaType, "Send the body as %s or application/json.", mediaType)
	}
	text, err := io.ReadAll(http.MaxBytesReader(c.w, c.r.Body, limit))
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return nil, refuse(http.StatusRequestEntityTooLarge, "The body may have at most %d MiB.", limit>>20)
	}
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if err != nil || !utf8.Valid(text) || decoder.Decode(&body) != nil || body == nil || len(bytes.TrimSpace(text[decoder.InputOffset():])) > 0 {
		return nil, badRequest("invalidSyntax", "The body must be one JSON object, in UTF-8.")
	}
	return body, lowerKeys(body)
}

// reply answers in plain JSON to a client that takes nothing else, as OneLogin.
func (c *call) reply(status int, body any) error {
	kind := mediaType
	if accept := strings.ToLower(strings.Join(c.r.Header.Values("Accept"), ",")); strings.Contains(accept, "application/json") && !strings.Contains(accept, mediaType) {
		kind = "application/json"
	}
	c.w.Header().Set("Content-Type", kind)
	c.w.Header().Set("Cache-Control", "no-store")
	c.w.Header().Set("X-Content-Type-Options", "nosniff")
	c.w.WriteHeader(status)
	_ = json.NewEncoder(c.w).Encode(body) // it fails only if the client has left
	return nil
}
