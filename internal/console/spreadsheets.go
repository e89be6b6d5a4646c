package console

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"

	"go.uber.org/zap"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/sheet"
)

const (
	importPath = "/import"
	// shownRowErrors is enough to show what is wrong with a file, in a page that still loads quickly.
	shownRowErrors = 200
	// maxShortField bounds the upload form's other fields.
	maxShortField = 100
)

func showImport(r *request) error { return r.showImport(data{}) }

func (r *request) showImport(d data) error {
	groups, err := r.groupOptions()
	if err != nil {
		return err
	}
	d["Exportable"], d["MaxMB"], d["MaxRows"] = groups, sheet.MaxBytes>>20, sheet.MaxRows
	d["DateOrders"] = []option{
		{"", r.T("Stop and tell me")}, {string(sheet.DayFirst), r.T("Day first: 3 April")}, {string(sheet.MonthFirst), r.T("Month first: March 4")},
	}
	return r.show("import", d)
}

// importMembers previews an upload and keeps it, or imports the one that was kept.
func importMembers(r *request) error {
	if r.form.Has("digest") {
		return r.applyImport()
	}
	name, file, err := r.readUpload()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		r.reject("file", r.T("The file is larger than %d MB. Split it.", sheet.MaxBytes>>20))
		r.status = http.StatusRequestEntityTooLarge
		return showImport(r)
	}
	if err != nil {
		return errBadForm
	}
	if name == "" && len(file) == 0 {
		r.reject("file", r.T("Choose a file."))
		return showImport(r)
	}
	report, err := r.runImport(file, true)
	if err != nil {
		return r.refuseImport(err)
	}
	if err := r.console.SignIn.KeepUpload(r.ctx, r.session(), file); err != nil {
		return err
	}
	return r.show("import_preview", data{"Name": name, "Report": report, "Digest": digest(file), "DateOrder": r.form.Get("date_order")})
}

// readUpload streams the form, as the file must not go to a disk that the gateway may not have.
func (r *request) readUpload() (name string, file []byte, err error) {
	r.in.Body = http.MaxBytesReader(r.out, r.in.Body, sheet.MaxBytes+maxFormBytes)
	parts, err := r.in.MultipartReader()
	if err != nil {
		return "", nil, err
	}
	for {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a body that was cut short gives a wrapped one
			return name, file, nil
		}
		if err != nil {
			return "", nil, err
		}
		switch part.FormName() {
		case "file":
			name = part.FileName()
			file, err = io.ReadAll(part)
		case "date_order":
			var order []byte
			order, err = io.ReadAll(io.LimitReader(part, maxShortField))
			r.form.Set("date_order", string(order))
		}
		if err != nil {
			return "", nil, err
		}
	}
}

// Say translates a note about a file.
func (r *request) Say(n sheet.Note) string { return r.T(n.Format, n.Args...) }

func digest(file []byte) string { return fmt.Sprintf("%x", sha256.Sum256(file)) }

func (r *request) runImport(file []byte, dryRun bool) (roster.Report, error) {
	return r.Admin.Import(r.ctx, bytes.NewReader(file), manage.ImportOptions{DryRun: dryRun, DateOrder: sheet.DateOrder(r.form.Get("date_order"))})
}

func (r *request) refuseImport(err error) error {
	bad, ok := errors.AsType[*roster.BadFile](err)
	if !ok {
		return r.retry(err, showImport, "date_order")
	}
	if bad.Rows[0].Line == 0 {
		r.reject("file", r.Say(bad.Rows[0].Notes[0]))
		return showImport(r)
	}
	r.status = http.StatusBadRequest
	return r.showImport(data{"BadRows": bad.Rows[:min(len(bad.Rows), shownRowErrors)], "BadCount": bad.Count})
}

func (r *request) applyImport() error {
	file, err := r.console.SignIn.Upload(r.ctx, r.session())
	if err != nil {
		return err
	}
	if digest(file) != r.form.Get("digest") {
		r.reject("file", r.T("That file has been imported already, or another has been checked since. Choose it again."))
		return showImport(r)
	}
	report, err := r.runImport(file, false)
	if err != nil {
		return r.refuseImport(err)
	}
	_ = r.console.SignIn.KeepUpload(r.ctx, r.session(), nil) // if this fails, it goes with the session
	return r.done("/learners", r.T("Imported. Added: %d. Moved: %d. New end date: %d. Unchanged: %d. Waiting: %d.",
		report.Added, report.Moved, report.Updated, report.Unchanged, report.Waiting))
}

// download sends its headers with the first byte, so that an earlier failure can still be a page.
type download struct {
	out   http.ResponseWriter
	begun bool
}

func (d *download) Write(p []byte) (int, error) {
	if !d.begun {
		d.begun = true
		d.out.Header().Set("Content-Type", "text/csv; charset=utf-8")
		d.out.Header().Set("Content-Disposition", `attachment; filename="members.csv"`)
	}
	return d.out.Write(p)
}

func exportMembers(r *request) error {
	group := r.Query.Get("group")
	if group != "" && parseID(group) == 0 {
		return manage.ErrNotFound
	}
	out := &download{out: r.out}
	err := r.Admin.Export(r.ctx, out, parseID(group))
	if err != nil && out.begun {
		r.console.Log.Warn("console export was cut short", zap.Error(err))
		panic(http.ErrAbortHandler) // the browser must not take a part for the whole
	}
	return err
}
