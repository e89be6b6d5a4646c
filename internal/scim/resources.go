package scim

import (
	"context"
	"net/http"
	"time"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const maxSearchBody = 1 << 20

// resourceType is how users, or groups, are read and stored.
type resourceType struct {
	name, schema string
	maxBody      int64
	patchAnswers bool // with the resource, unasked
	list         func(context.Context, *call, []store.SCIMCondition, store.Page) (total int64, found []object, _ error)
	// save makes a resource if id is empty. whole says that the operations describe all of it.
	save   func(_ context.Context, c *call, id string, whole bool, ops []operation) (saved string, _ error)
	delete func(_ context.Context, c *call, id string) error
}

func (t resourceType) serve(ctx context.Context, c *call, q query, id string) error {
	c.endpoint = t.name + "s"
	methods := []string{http.MethodGet, http.MethodPut, http.MethodPatch, http.MethodDelete}
	switch id {
	case ".search":
		return c.postSearch(ctx, t)
	case "":
		methods = []string{http.MethodGet, http.MethodPost}
	}
	if err := c.allow(methods...); err != nil {
		return err
	}
	switch {
	case c.r.Method == http.MethodGet && id == "":
		return c.search(ctx, q, t)
	case c.r.Method == http.MethodGet:
		return t.show(ctx, c, http.StatusOK, id)
	case c.r.Method == http.MethodDelete:
		return c.done(t.delete(ctx, c, id))
	}
	return t.write(ctx, c, id)
}

func (t resourceType) write(ctx context.Context, c *call, id string) error {
	body, err := c.body(t.maxBody)
	if err != nil {
		return err
	}
	whole := c.r.Method != http.MethodPatch
	var ops []operation
	if whole {
		ops = spread(replace, body, t.schema)
	} else if ops, err = patchOperations(body, t.schema); err != nil {
		return err
	}
	saved, err := t.save(ctx, c, id, whole, ops)
	switch {
	case err != nil || !whole && !t.patchAnswers && c.view.only == nil:
		return c.done(err)
	case id == "":
		c.w.Header().Set("Location", c.location(t.name, saved))
		return t.show(ctx, c, http.StatusCreated, saved)
	}
	return t.show(ctx, c, http.StatusOK, saved)
}

func (t resourceType) show(ctx context.Context, c *call, status int, id string) error {
	_, found, err := t.list(ctx, c, []store.SCIMCondition{{Attribute: store.SCIMID, Value: id}}, store.Page{Limit: 1})
	if err != nil {
		return err
	}
	if len(found) == 0 {
		return manage.ErrNotFound
	}
	return c.reply(status, c.view.of(t.schema, found[0]))
}

func (c *call) postSearch(ctx context.Context, types ...resourceType) error {
	if err := c.allow(http.MethodPost); err != nil {
		return err
	}
	body, err := c.body(maxSearchBody)
	if err != nil {
		return err
	}
	q := bodyQuery(body)
	if c.view, err = q.view(); err != nil {
		return err
	}
	return c.search(ctx, q, types...)
}

// done answers a change that has nothing to show.
func (c *call) done(err error) error {
	if err == nil {
		c.w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func (c *call) location(kind, id string) string { return c.base + "/" + kind + "s/" + id }

func (c *call) meta(kind, id string, created, modified time.Time) object {
	return object{"resourceType": kind, "location": c.location(kind, id), "created": created.UTC(), "lastModified": modified.UTC()}
}
