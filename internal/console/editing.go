package console

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"course-access-gateway/internal/manage"
)

// versionField holds a hash of each value that a form was filled with.
const versionField = "version"

var errStale = errors.New("what the form edits has changed since it was opened")

// editing returns the route of a form that edits what is stored. stored gives the fields' present values, and
// must read them through the Admin that it is given. The page is filled with them, and saving it gets a conflict
// if they have changed since.
func editing(path string, stored func(*request, *manage.Admin) (url.Values, error), page, save handler) route {
	fill := func(r *request) (err error) {
		if r.form, err = stored(r, r.Admin); err != nil {
			return err
		}
		r.version = versionOf(r.form).Encode()
		return page(r)
	}
	return route{path, fill, func(r *request) error {
		r.version = r.form.Get(versionField)
		if r.form.Del(versionField); r.version == "" { // a script's
			return save(r)
		}
		var now url.Values
		r.ctx = r.Admin.Provided(r.ctx, func(a *manage.Admin) (err error) {
			if now, err = stored(r, a); err == nil && versionOf(now).Encode() != r.version {
				return errStale
			}
			return err
		})
		if err := save(r); !errors.Is(err, errStale) {
			return err
		}
		r.catchUp(now)
		return page(r)
	}}
}

func versionOf(values url.Values) url.Values {
	version := url.Values{}
	for name, value := range values {
		version.Set(name, fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendf(nil, "%q", value))))
	}
	return version
}

// catchUp gives the fields that have changed their present values, and leaves the others as the admin typed them.
func (r *request) catchUp(now url.Values) {
	was, _ := url.ParseQuery(r.version) // what does not parse counts as changed
	version := versionOf(now)
	for _, name := range slices.Sorted(maps.Keys(now)) {
		if was.Get(name) == version.Get(name) {
			continue
		}
		r.reject(name, r.T("This was changed meanwhile, and now shows what is stored."))
		if typed := r.form[name]; !slices.Equal(typed, now[name]) && was.Get(name) != versionOf(url.Values{name: typed}).Get(name) {
			r.reject(name, r.T("Your form had: %s", strings.Join(strings.Fields(strings.Join(typed, " ")), " ")))
		}
		r.form[name] = now[name]
	}
	r.status, r.version = http.StatusConflict, version.Encode()
	r.Alerts = append(r.Alerts, r.T("This was changed after you opened the form, so nothing was saved. Check it, and save again."))
}
