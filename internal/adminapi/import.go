package adminapi

import (
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/server"
	"course-access-gateway/internal/sheet"
)

const (
	// maxUpload leaves room for a form around the largest file.
	maxUpload = sheet.MaxBytes + 64<<10
	// maxOption is the longest value of a form's other fields that is read.
	maxOption = 1000
)

type rowErrorJSON struct {
	Line    int    `json:"line,omitempty"`
	Message string `json:"message"`
}

func importMembers(c *call) error {
	release, err := server.Uploads.Reserve(c.r.Context(), c.r.ContentLength)
	if err != nil {
		return drf.Refuse(http.StatusServiceUnavailable, "Other files are being imported. Try again.")
	}
	defer release()
	file, charset, err := c.upload()
	if err != nil {
		return err
	}
	opts, err := c.importOptions()
	if err != nil {
		return err
	}
	opts.Charset = charset
	report, err := c.keeper.Import(c.r.Context(), file, opts)
	switch bad, isBad := errors.AsType[*roster.BadFile](err); {
	case isBad && bad.TooLarge:
		return drf.Refuse(http.StatusRequestEntityTooLarge, "%s", bad.Rows[0].Notes[0])
	case isBad:
		rows := showAll(bad.Rows, func(row roster.RowError) rowErrorJSON {
			return rowErrorJSON{row.Line, strings.Join(showAll(row.Notes, sheet.Note.String), " ")}
		})
		return c.reply(http.StatusBadRequest, object{"detail": "Nothing was imported.", "error_count": bad.Count, "errors": rows})
	case errors.Is(err, roster.ErrBraked):
		return c.replyReport(http.StatusBadRequest, report,
			"Nothing was changed. "+report.Brake.String()+" If that is right, send it again with allow_removals=true.")
	case err != nil:
		return err
	}
	return c.replyReport(http.StatusOK, report, "")
}

// importOptions refuses what it does not understand, as a slip must not turn a trial into the real thing.
func (c *call) importOptions() (o manage.ImportOptions, _ error) {
	invalid := manage.Invalid{}
	for name := range c.query.Values {
		if name != "dry_run" && strings.HasPrefix(strings.ToLower(name), "dry") {
			invalid.Add(name, manage.Msg("There is no such parameter. Write dry_run=true."))
		}
	}
	for name, flag := range map[string]*bool{"dry_run": &o.DryRun, "sync": &o.Sync, "allow_removals": &o.AllowRemovals, "remove_others": &o.RemoveOthers} {
		for _, value := range c.query.Values[name] {
			switch value = strings.ToLower(value); {
			case value == "true", value == "1", value == "yes", value == "on", value == "" && name == "dry_run": // an unset $VARIABLE removes nobody
				*flag = true
			case value != "false" && value != "0" && value != "no" && value != "off":
				invalid.Add(name, manage.Msg(manage.MsgNotBoolean))
			}
		}
	}
	o.GroupID, o.Sheet, o.DateOrder = c.query.ID("group"), c.query.Get("sheet"), sheet.DateOrder(c.query.Get("date_order"))
	o.Columns = map[roster.Role]string{}
	for _, role := range roster.Choosable {
		o.Columns[role] = c.query.Get(string(role) + "_column")
	}
	if err := c.query.Err(); err != nil {
		return o, err
	}
	return o, invalid.Err()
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
		err = drf.Refuse(http.StatusUnsupportedMediaType, "Send the file as it is, as the body or as the field “file” of a form.")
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
