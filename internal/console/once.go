package console

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"html"
	"regexp"
	"time"

	"course-access-gateway/internal/manage"
)

const (
	// onceField holds a random number, which is new on each page.
	onceField = "once"
	// finishTimeout bounds the note of where a form led, which is written even if the browser has left.
	finishTimeout = 3 * time.Second
)

// postingForm matches a tag of the templates' own, since users' text has its "<" and ">" escaped.
var postingForm = regexp.MustCompile(`<form [^>]*method="post"[^>]*>`)

// stampForms adds the fields that actOnce and editing read to each form of a page, so that no template can lack them.
func (r *request) stampForms(page []byte) []byte {
	const hidden = `<input type="hidden" name="%s" value="%s">`
	fields := fmt.Appendf(nil, hidden, onceField, rand.Text())
	if r.version != "" {
		fields = fmt.Appendf(fields, hidden, versionField, html.EscapeString(r.version))
	}
	return postingForm.ReplaceAllFunc(page, func(tag []byte) []byte { return append(tag[:len(tag):len(tag)], fields...) })
}

// actOnce runs a form's handler, unless the same form with the same values has acted. Then it leads to where the
// first did. A form without the field, such as a script's, always runs.
func (r *request) actOnce(post handler) error {
	key := sha256.Sum256([]byte(r.Here() + " " + r.form.Encode()))
	stamped := r.form.Has(onceField)
	if r.form.Del(onceField); !stamped || r.keeper == nil {
		return post(r)
	}
	submission := r.console.Service.Submission(key[:])
	acted, next, err := submission.Result(r.ctx) // first, as a handler may miss what its own first run deleted
	if err == nil && !acted {
		r.ctx = submission.Once(r.ctx)
		if err = post(r); !errors.Is(err, manage.ErrRepeated) {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(r.ctx), finishTimeout)
			defer cancel()
			_ = submission.Finish(ctx, cmp.Or(r.out.Header().Get("Location"), r.Here())) // else a repeat leads to the overview
			return err
		}
		_, next, err = submission.Result(r.ctx)
	}
	if err != nil {
		return err
	}
	r.setFlash(r.T("That form was sent more than once. It was carried out the first time, and not again."))
	return r.redirect(cmp.Or(next, r.Base+"/"))
}
