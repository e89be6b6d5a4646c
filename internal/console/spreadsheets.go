package console

import (
	"io"
	"net/http"

	"go.uber.org/zap"

	"course-access-gateway/internal/manage"
)

// download sends its headers with the first byte, so that an earlier failure can still be a page.
type download struct {
	out   http.ResponseWriter
	name  string
	begun bool
}

func (d *download) Write(p []byte) (int, error) {
	if !d.begun {
		d.begun = true
		d.out.Header().Set("Content-Type", "text/csv; charset=utf-8")
		d.out.Header().Set("Content-Disposition", `attachment; filename="`+d.name+`"`)
	}
	return d.out.Write(p)
}

func exportMembers(r *request) error {
	group := r.Query.Get("group")
	if group != "" && parseID(group) == 0 {
		return manage.ErrNotFound
	}
	return r.sendCSV("members.csv", func(out io.Writer) error { return r.keeper.Export(r.ctx, out, parseID(group)) })
}

// sendCSV answers with the file that write makes.
func (r *request) sendCSV(name string, write func(io.Writer) error) error {
	out := &download{out: r.out, name: name}
	err := write(out)
	if err != nil && out.begun {
		r.console.Log.Warn("console export was cut short", zap.Error(err))
		panic(http.ErrAbortHandler) // the browser must not take a part for the whole
	}
	return err
}
