package adminapi

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

const (
	// maxUpload leaves room for a form around the largest file.
	maxUpload = sheet.MaxBytes + 64<<10
	// maxOption is the longest value of a form's other fields that is read.
	maxOption = 100
)

type importJSON struct {
	Added     int `json:"added"`
	Moved     int `json:"moved"`
	Updated   int `json:"updated"`
	Unchanged int `json:"unchanged"`
	Waiting   int `json:"waiting"`
	Expired   int `json:"expired,omitempty"`
}

type rowErrorJSON struct {
	Line    int    `json:"line,omitempty"`
	Message string `json:"message"`
}

type waitingJSON struct {
	ID        int64        `json:"id"`
	Email     string       `json:"email"`
	Group     groupRefJSON `json:"group"`
	ExpiresAt *time.Time   `json:"expires_at"`
}

func spreadsheetRoutes() []route {
	return []route{
		{path: "memberships/import/", name: "Membership Import", methods: methods{http.MethodPost: importMembers}},
		{path: "memberships/export/", name: "Membership Export", anyType: true, methods: methods{http.MethodGet: exportMembers}},
		{path: "waiting-members/", name: "Waiting Member List", methods: methods{http.MethodGet: listing((*manage.Admin).WaitingMembers, waitingFilter, showWaiting)}},
		{path: "waiting-members/" + idPath, name: "Waiting Member Instance", methods: methods{
			http.MethodGet:    getWaiting,
			http.MethodDelete: func(c *call) error { return c.deleted(c.admin.DeleteWaitingMember(c.r.Context(), c.id())) },
		}},
	}
}

func importMembers(c *call) error {
	file, charset, err := c.upload()
	if err != nil {
		return err
	}
	opts := manage.ImportOptions{Charset: charset, DateOrder: sheet.DateOrder(c.query.Get("date_order"))}
	if opts.DryRun, err = c.dryRun(); err != nil {
		return err
	}
	report, err := c.admin.Import(c.r.Context(), bytes.NewReader(file), opts)
	if bad, ok := errors.AsType[*roster.BadFile](err); ok {
		rows := showAll(bad.Rows, func(row roster.RowError) rowErrorJSON {
			return rowErrorJSON{row.Line, strings.Join(showAll(row.Notes, sheet.Note.String), " ")}
		})
		if bad.TooLarge {
			return drf.Refuse(http.StatusRequestEntityTooLarge, "%s", rows[0].Message)
		}
		return c.reply(http.StatusBadRequest, object{"detail": "Nothing was imported.", "error_count": bad.Count, "errors": rows})
	}
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, importJSON(report))
}

// dryRun refuses what it does not understand, as a slip must not turn a trial into the real thing.
func (c *call) dryRun() (dry bool, err error) {
	for name := range c.query.Values {
		if name != "dry_run" && strings.HasPrefix(strings.ToLower(name), "dry") {
			return false, manage.Invalid{name: {manage.Msg("There is no such parameter. Write dry_run=true.")}}
		}
	}
	for _, value := range c.query.Values["dry_run"] {
		switch strings.ToLower(value) {
		case "true", "1", "yes", "on", "":
			dry = true
		case "false", "0", "no", "off":
		default:
			return false, manage.Invalid{"dry_run": {manage.Msg(manage.MsgNotBoolean)}}
		}
	}
	return dry, nil
}

// upload reads the body, or the one file of a form, whose other fields then count as the query's. Clients
// give spreadsheets all sorts of types, so the content decides how a file is read.
func (c *call) upload() (file []byte, charset string, err error) {
	mediaType, params, _ := mime.ParseMediaType(c.r.Header.Get("Content-Type"))
	body := http.MaxBytesReader(c.w, c.r.Body, maxUpload)
	switch encoding := c.r.Header.Get("Content-Encoding"); {
	case c.r.ContentLength > maxUpload:
		err = &http.MaxBytesError{}
	case mediaType == "application/json", encoding != "" && encoding != "identity":
		err = drf.Refuse(http.StatusUnsupportedMediaType, "Send a CSV or .xlsx file as it is, as the body or as the field “file” of a form.")
	case mediaType == "multipart/form-data":
		file, charset, err = c.formFile(multipart.NewReader(body, params["boundary"]))
	default:
		file, err = io.ReadAll(body)
		charset = params["charset"]
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		err = drf.Refuse(http.StatusRequestEntityTooLarge, "The file is larger than %d MB. Split it.", sheet.MaxBytes>>20)
	} else if _, worded := errors.AsType[*drf.Refusal](err); err != nil && !worded {
		err = drf.Refuse(http.StatusBadRequest, "The body is malformed, or was cut off.")
	}
	return file, charset, err
}

func (c *call) formFile(form *multipart.Reader) (file []byte, charset string, err error) {
	for range drf.MaxFields {
		part, err := form.NextPart()
		switch {
		case err == io.EOF && file == nil: //nolint:errorlint // a wrapped EOF is a form that was cut off
			return nil, "", drf.Refuse(http.StatusBadRequest, "The form has no file. Send it as the field “file”.")
		case err == io.EOF: //nolint:errorlint // as above
			return file, charset, nil
		case err != nil:
			return nil, "", err
		case part.FileName() == "" && part.FormName() != "file":
			var value []byte
			value, err = io.ReadAll(io.LimitReader(part, maxOption))
			c.query.Add(part.FormName(), string(value))
		case file != nil:
			return nil, "", drf.Refuse(http.StatusBadRequest, "The form has more than one file.")
		default:
			_, params, _ := mime.ParseMediaType(part.Header.Get("Content-Type"))
			file, err = io.ReadAll(part)
			charset = params["charset"]
		}
		if err != nil {
			return nil, "", err
		}
	}
	return nil, "", drf.ErrTooManyFields
}

func exportMembers(c *call) error {
	group := c.query.ID("group")
	if err := c.query.Err(); err != nil {
		return err
	}
	out := &download{w: c.w}
	err := c.admin.Export(c.r.Context(), out, group)
	if err != nil && out.begun {
		_ = c.fault(err)
		panic(http.ErrAbortHandler) // the client must not take a part for the whole
	}
	return err
}

// download sets a file's headers at its first byte, so that an error before that is answered as any other.
type download struct {
	w     http.ResponseWriter
	begun bool
}

func (d *download) Write(p []byte) (int, error) {
	if !d.begun {
		d.begun = true
		h := d.w.Header()
		h.Set("Content-Type", "text/csv; charset=utf-8")
		h.Set("Content-Disposition", `attachment; filename="memberships.csv"`)
		h.Set("Cache-Control", "no-store")
		h.Set("X-Content-Type-Options", "nosniff")
	}
	return d.w.Write(p)
}

func waitingFilter(q drf.Query) store.WaitingFilter {
	return store.WaitingFilter{Group: q.ID("group"), Search: q.Search()}
}

func getWaiting(c *call) error {
	return replyRow(c, http.StatusOK, func() (store.WaitingMember, error) { return c.admin.WaitingMember(c.r.Context(), c.id()) }, showWaiting)
}

func showWaiting(w store.WaitingMember) waitingJSON {
	return waitingJSON{w.ID, w.Email, groupRefJSON(w.Group), inUTC(w.ExpiresAt)}
}
