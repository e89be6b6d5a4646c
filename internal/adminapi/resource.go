package adminapi

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// resource is a ModelViewSet: a list to which rows are added, and a path for each row. T is a row, R the
// request that saves one, and J its JSON.
type resource[T, R, J any] struct {
	path, name  string
	fields      fieldInfos
	postPatches bool // POST to one row is PATCH, as in the examples of Appsembler's manual
	list        handler
	get         func(*manage.Admin, context.Context, int64) (T, error)
	save        func(*manage.Admin, context.Context, manage.Change, R) (T, error)
	delete      func(*manage.Admin, context.Context, int64) error
	read        func(drf.Body) R
	show        func(T) J
}

func (res resource[T, R, J]) routes() []route {
	all := methods{
		http.MethodGet:  res.list,
		http.MethodPost: func(c *call) error { return res.write(c, manage.Create, http.StatusCreated) },
	}
	one := methods{
		http.MethodGet: func(c *call) error {
			return replyRow(c, http.StatusOK, func() (T, error) { return res.get(c.admin, c.r.Context(), c.id()) }, res.show)
		},
		http.MethodPut:    res.update(manage.Replace),
		http.MethodPatch:  res.update(manage.Patch),
		http.MethodDelete: func(c *call) error { return c.deleted(res.delete(c.admin, c.r.Context(), c.id())) },
	}
	if res.postPatches {
		one[http.MethodPost] = one[http.MethodPatch]
	}
	return []route{
		{path: res.path, name: res.name + " List", methods: all, fields: res.fields},
		{path: res.path + idPath, name: res.name + " Instance", methods: one, fields: res.fields},
	}
}

func (res resource[T, R, J]) update(change func(int64) manage.Change) handler {
	return func(c *call) error {
		if _, err := res.get(c.admin, c.r.Context(), c.id()); err != nil { // a 404 comes before any fault of the body
			return err
		}
		return res.write(c, change(c.id()), http.StatusOK)
	}
}

func (res resource[T, R, J]) write(c *call, change manage.Change, status int) error {
	return replySaved(c, status, func(b drf.Body) (T, error) { return res.save(c.admin, c.r.Context(), change, res.read(b)) }, res.show)
}

// replyRow answers with what get returns, unless a parameter that has been read is bad. show gives its JSON.
func replyRow[T, J any](c *call, status int, get func() (T, error), show func(T) J) error {
	if err := c.query.Err(); err != nil {
		return err
	}
	row, err := get()
	if err != nil {
		return err
	}
	return c.reply(status, show(row))
}

// replySaved is replyRow for an operation that takes the body.
func replySaved[T, J any](c *call, status int, save func(drf.Body) (T, error), show func(T) J) error {
	body, err := drf.ReadBody(c.w, c.r)
	if err != nil {
		return err
	}
	return replyRow(c, status, func() (T, error) { return save(body) }, show)
}

type pageJSON[J any] struct {
	Count    int64   `json:"count"`
	Next     *string `json:"next"`
	Previous *string `json:"previous"`
	Results  []J     `json:"results"`
}

// replyPage is replyRow for one page of a list.
func replyPage[T, J any](c *call, list func(store.Page) (store.List[T], error), show func(T) J) error {
	return replyRow(c, http.StatusOK, func() (store.List[T], error) { return list(c.query.Page()) }, func(found store.List[T]) pageJSON[J] {
		return showPage(c, found, show)
	})
}

func showPage[T, J any](c *call, found store.List[T], show func(T) J) pageJSON[J] {
	origin := cmp.Or(strings.TrimSuffix(c.api.PublicURL, "/"), c.api.Trusted.Scheme(c.r)+"://"+c.r.Host)
	next, previous := c.query.Neighbours(origin+c.r.URL.EscapedPath(), found.Count)
	return pageJSON[J]{found.Count, next, previous, showAll(found.Items, show)}
}

// listing returns the handler of a list whose filter is read from the query.
func listing[F, T, J any](list func(*manage.Admin, context.Context, F, store.Page) (store.List[T], error), filter func(drf.Query) F, show func(T) J) handler {
	return func(c *call) error {
		f := filter(c.query)
		return replyPage(c, func(p store.Page) (store.List[T], error) { return list(c.admin, c.r.Context(), f, p) }, show)
	}
}

func unfiltered[F any](drf.Query) (none F) { return none }

// showAll never returns nil, which JSON would show as null.
func showAll[T, J any](items []T, show func(T) J) []J {
	shown := make([]J, len(items))
	for i, item := range items {
		shown[i] = show(item)
	}
	return shown
}

// inUTC keeps answers the same whatever the replica's time zone.
func inUTC(t *time.Time) *time.Time {
	if t == nil {
		return nil
	}
	return new(t.UTC())
}
