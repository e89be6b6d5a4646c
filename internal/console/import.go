package console

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/server"
	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

const (
	importPath = "/import"
	// maxShortField bounds the upload form's other fields.
	maxShortField = 100
)

func showImport(r *request) error {
	groups, err := r.groupOptions()
	if err != nil {
		return err
	}
	if !r.posted() {
		r.form.Set("group", r.Query.Get("group"))
		if r.Manager != nil && len(groups) == 1 {
			r.form.Set("group", groups[0].Value)
		}
	}
	return r.show("import", data{"Exportable": groups, "MaxMB": sheet.MaxBytes >> 20, "MaxRows": roster.MaxRows})
}

// importMembers keeps an upload and previews it. The preview's forms name it by its digest, and either
// check it again in another way or import it.
func importMembers(r *request) error {
	size := r.in.ContentLength
	if r.form.Has("digest") {
		size = -1 // that of the kept file
	}
	release, err := server.Uploads.Reserve(r.ctx, size)
	if err != nil {
		r.reject("file", r.T("Other files are being imported. Try again."))
		r.status = http.StatusServiceUnavailable
		return showImport(r)
	}
	defer release()
	if r.form.Has("digest") {
		file, err := r.console.SignIn.Upload(r.ctx, r.session())
		if err != nil {
			return err
		}
		if file == nil || digest(file) != r.form.Get("digest") {
			r.reject("file", r.T("That file has been imported already, or another has been checked since. Choose it again."))
			return showImport(r)
		}
		if r.form.Get("check") == "others" {
			r.form.Set("remove_others", "on")
		}
		return r.runImport(file, !r.form.Has("check"))
	}
	file, text, err := r.readUpload()
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		r.reject("file", r.T("The file is larger than %d MB. Split it.", sheet.MaxBytes>>20))
		r.status = http.StatusRequestEntityTooLarge
	case err != nil:
		return errBadForm
	case file == nil && text == nil:
		r.reject("file", r.T("Choose a file, or paste a list."))
	case file != nil && text != nil:
		r.reject("file", r.T("Choose a file or paste a list, not both."))
	default:
		if file == nil {
			file = text
		}
		if err := r.console.SignIn.KeepUpload(r.ctx, r.session(), file); err != nil {
			return err
		}
		r.form.Set("digest", digest(file))
		return r.runImport(file, false)
	}
	return showImport(r)
}

// readUpload streams the form, as the file must not go to a disk that the gateway may not have. What was
// not given is nil.
func (r *request) readUpload() (file, text []byte, err error) {
	r.in.Body = http.MaxBytesReader(r.out, r.in.Body, sheet.MaxBytes+maxFormBytes)
	parts, err := r.in.MultipartReader()
	for err == nil {
		part, failure := parts.NextPart()
		if failure == io.EOF { // a body that was cut short gives a wrapped one
			break
		}
		if failure != nil {
			return nil, nil, failure
		}
		switch name := part.FormName(); {
		case name == "file":
			if file, err = io.ReadAll(part); part.FileName() == "" && len(file) == 0 {
				file = nil
			}
			r.form.Set("name", sheet.Excerpt(part.FileName()))
		case name == "text":
			if text, err = io.ReadAll(part); len(text) <= maxFormBytes {
				r.form.Set("text", string(text))
			}
			if len(text) <= maxFormBytes && sheet.Trim(r.form.Get("text")) == "" {
				text = nil
			}
		case slices.Contains(importFields, name):
			var value []byte
			value, err = io.ReadAll(io.LimitReader(part, maxShortField))
			r.form.Set(name, string(value))
		}
	}
	return file, text, err
}

func digest(file []byte) string { return fmt.Sprintf("%x", sha256.Sum256(file)) }

// importFields say how to read a file.
var importFields = []string{
	"group", "sync", "remove_others", "date_order", "sheet", "email_column", "username_column", "group_column", "expires_at_column", "status_column",
}

// runImport shows what a file would do or, if apply is set and that is still what was shown, does it.
func (r *request) runImport(file []byte, apply bool) error {
	o := manage.ImportOptions{GroupID: parseID(r.form.Get("group")), Options: roster.Options{
		Sync: r.form.Get("sync") != "", Sheet: r.form.Get("sheet"), DateOrder: sheet.DateOrder(r.form.Get("date_order")), Columns: map[roster.Role]string{},
	}}
	o.RemoveOthers, o.AllowRemovals = o.Sync && r.form.Get("remove_others") != "", o.Sync && (!apply || r.form.Has("allow_removals"))
	for _, role := range roster.Choosable {
		o.Columns[role] = r.form.Get(string(role) + "_column")
	}
	ctx := manage.OnlyIf(r.ctx, func(e store.Effects) bool { return apply && e.Digest == r.form.Get(digestField) })
	report, err := r.keeper.Import(ctx, file, o)
	if errors.Is(err, roster.ErrBraked) {
		r.status, r.Alerts = http.StatusConflict, append(r.Alerts, r.T("Nothing was changed, as the removals were not allowed."))
		return r.runImport(file, false)
	}
	if unconfirmed, ok := errors.AsType[*manage.Unconfirmed](err); ok {
		if apply {
			r.status = http.StatusConflict
			r.Alerts = append(r.Alerts, r.T("Things have changed since you were asked, so nothing was done. Check again what will happen."))
		}
		return r.showPreview(report.Reading, data{
			"Report": report, "Counts": r.importCounts(report), "Lists": r.changeLists(report), "Effects": unconfirmed.Effects,
		})
	}
	if bad, ok := errors.AsType[*roster.BadFile](err); ok {
		return r.refuseImport(bad)
	}
	if err != nil {
		return r.retry(err, showImport, "group")
	}
	_ = r.console.SignIn.KeepUpload(r.ctx, r.session(), nil) // if this fails, it goes with the session
	if r.Manager != nil {
		return r.done(groupPath(cmp.Or(o.GroupID, r.Manager.Groups[0].ID)), r.importSummary(report))
	}
	return r.done("/learners", r.importSummary(report))
}

func (r *request) refuseImport(bad *roster.BadFile) error {
	if bad.Reading.Columns == nil && len(bad.Reading.Sheets) < 2 && bad.Rows[0].Line == 0 { // no choice would help
		field := "file"
		if r.form.Get("name") == "" {
			field = "text"
		}
		r.reject(field, r.Say(bad.Rows[0].Notes[0]))
		return showImport(r)
	}
	r.status = http.StatusBadRequest
	return r.showPreview(bad.Reading, data{"BadRows": bad.Rows[:min(len(bad.Rows), shownRows)], "BadCount": bad.Count})
}

// Say translates a note about a file.
func (r *request) Say(n sheet.Note) string { return r.T(n.Format, n.Args...) }

func (r *request) showPreview(reading roster.Reading, d data) error {
	groups, err := r.groupOptions()
	if err != nil {
		return err
	}
	kept := map[string]string{"digest": r.form.Get("digest"), "name": r.form.Get("name")}
	for _, name := range importFields {
		kept[name] = r.form.Get(name)
	}
	d["Name"], d["Form"], d["Reading"], d["Choices"] = cmp.Or(r.form.Get("name"), r.T("Pasted list")), kept, reading, r.readingChoices(reading, groups)
	return r.show("import_preview", d)
}
