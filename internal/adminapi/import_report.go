package adminapi

import (
	"bufio"
	"encoding/json"
	"strings"
	"time"

	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/sheet"
)

// importJSON is a report without its lists of people.
type importJSON struct {
	Detail    string            `json:"detail,omitempty"` // why the brake held
	Added     int               `json:"added"`
	Moved     int               `json:"moved"`
	Updated   int               `json:"updated"`
	Unchanged int               `json:"unchanged"`
	Waiting   int               `json:"waiting"`
	Removed   int               `json:"removed"`
	Skipped   int               `json:"skipped,omitempty"`
	Expired   int               `json:"expired,omitempty"`
	Columns   map[string]string `json:"columns"`
	Warnings  []string          `json:"warnings"`
}

type changeJSON struct {
	Change     roster.Kind   `json:"change"`
	Line       int           `json:"line,omitempty"`
	Email      string        `json:"email"`
	Username   string        `json:"username,omitempty"`
	User       int64         `json:"user,omitempty"`
	Group      *groupRefJSON `json:"group"`
	From       *groupRefJSON `json:"from,omitempty"`
	ExpiresAt  *time.Time    `json:"expires_at,omitempty"`
	DidYouMean string        `json:"did_you_mean,omitempty"`
}

// replyReport writes the people one by one, as 200,000 of them would take 100 MB to encode at once.
func (c *call) replyReport(status int, r roster.Report, detail string) error {
	summary, err := json.Marshal(showImport(r, detail))
	if err != nil {
		return err
	}
	h := c.w.Header()
	h.Set("Content-Type", "application/json")
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	c.w.WriteHeader(status)
	out := bufio.NewWriterSize(c.w, 64<<10) // it keeps its first error, and a client that has left needs no answer
	_, _ = out.Write(summary[:len(summary)-1])
	list := func(name string, people []roster.Change) {
		_, _ = out.WriteString(`,"` + name + `":[`)
		for i, person := range people {
			if i > 0 {
				_ = out.WriteByte(',')
			}
			encoded, _ := json.Marshal(showChange(person)) // text, numbers, and times of four-digit years
			_, _ = out.Write(encoded)
		}
		_ = out.WriteByte(']')
	}
	if list("changes", r.Changes); r.Kept != nil {
		list("kept", r.Kept)
	}
	_, _ = out.WriteString("}\n")
	_ = out.Flush()
	return nil
}

func showImport(r roster.Report, detail string) importJSON {
	columns := map[string]string{}
	for _, c := range r.Reading.Columns {
		if role := string(c.Role); role != "" {
			columns[role] = strings.TrimPrefix(columns[role]+", "+c.Name, ", ")
		}
	}
	if r.Reading.Sheet != "" {
		columns["sheet"] = r.Reading.Sheet
	}
	if r.Reading.Zone != nil {
		columns["time_zone"] = r.Reading.Zone.String()
	}
	return importJSON{
		detail, r.Added, r.Moved, r.Updated, r.Unchanged, r.Waiting, r.Removed, r.Skipped, r.Expired,
		columns, showAll(r.Warnings, sheet.Note.String),
	}
}

func showChange(c roster.Change) changeJSON {
	shown := changeJSON{
		Change: c.Kind, Line: c.Line, Email: c.Email, Group: (*groupRefJSON)(c.Group), From: (*groupRefJSON)(c.From),
		ExpiresAt: inUTC(c.ExpiresAt), DidYouMean: c.Suggestion,
	}
	if c.Account != nil {
		shown.Username, shown.User = c.Account.Username, c.Account.ID
	}
	return shown
}
