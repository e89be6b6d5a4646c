package adminapi

import (
	"context"
	"net/http"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// resource is a ModelViewSet: a list to which rows are added, and a path for each row.
type resource[T, J any] struct {
	path, name  string
	fields      fieldInfos
	postPatches bool // POST to one row is PATCH, as in the examples of the plugin's manual
	list        func(*manage.Admin, context.Context, store.Page) (store.List[T], error)
	get         func(*manage.Admin, context.Context, int64) (T, error)
	save        func(*manage.Admin, context.Context, manage.Change, manage.Fields) (T, error)
	delete      func(*manage.Admin, context.Context, int64) error
	show        func(T) J
}

func (res resource[T, J]) routes() []route {
	all := methods{
		http.MethodGet: func(c *call) error {
			return replyPage(c, func(p store.Page) (store.List[T], error) { return res.list(c.admin, c.r.Context(), p) }, res.show)
		},
		http.MethodPost: func(c *call) error { return res.write(c, manage.Create, http.StatusCreated) },
	}
	one := methods{
		http.MethodGet: func(c *call) error {
			row, err := res.get(c.admin, c.r.Context(), c.id())
			if err != nil {
				return err
			}
			return c.reply(http.StatusOK, res.show(row))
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

func (res resource[T, J]) update(change func(int64) manage.Change) handler {
	return func(c *call) error {
		if _, err := res.get(c.admin, c.r.Context(), c.id()); err != nil { // a 404 comes before any fault of the body
			return err
		}
		return res.write(c, change(c.id()), http.StatusOK)
	}
}

func (res resource[T, J]) write(c *call, change manage.Change, status int) error {
	fields, err := c.fields()
	if err != nil {
		return err
	}
	row, err := res.save(c.admin, c.r.Context(), change, fields)
	if err != nil {
		return err
	}
	return c.reply(status, res.show(row))
}
