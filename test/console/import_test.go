package console_test

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"testing"

	"course-access-gateway/test/harness"
)

// paste sends the import page's form with text in place of a file.
func (b *browser) paste(text string, pairs ...string) page {
	b.t.Helper()
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	_, _ = w.CreateFormFile("file", "") // a buffer takes every write
	pairs = append(pairs, "text", text)
	for i := 0; i < len(pairs); i += 2 {
		_ = w.WriteField(pairs[i], pairs[i+1])
	}
	_ = w.Close()
	return b.send(http.MethodPost, "/import", w.FormDataContentType(), body.String())
}

// with submits a preview's hidden fields, after these.
func (b *browser) with(p page, pairs ...string) page {
	b.t.Helper()
	for _, input := range p.all("input") {
		if attr(input, "type") == "hidden" {
			pairs = append(pairs, attr(input, "name"), attr(input, "value"))
		}
	}
	return b.post(p.path, pairs...)
}

func TestASyncInTheConsole(t *testing.T) {
	t.Parallel()
	s, admin := startSite(t)
	group := harness.Query(t, s.Database, `INSERT INTO groups (organization_id, name, description) SELECT id, 'Night', '' FROM organizations LIMIT 1 RETURNING id`)
	waiting := func() string {
		return harness.Query(t, s.Database, `SELECT coalesce(string_agg(email, ' ' ORDER BY email), '') FROM waiting_members WHERE group_id = `+group)
	}
	admin.paste(" ").status(http.StatusBadRequest).says("Choose a file, or paste a list.")
	admin.paste("a@x.example", "sync", "on").status(http.StatusBadRequest).says("A sync needs the group", "a@x.example")

	const two = "Name\tWork\tHome\nA\ta@x.example\ta@y.example\nB\tb@x.example\tb@y.example\n"
	asked := admin.paste(two, "group", group).status(http.StatusBadRequest).says("“Work”, “Home”", "Work: a@x.example")
	preview := admin.with(asked, "check", "again", "group", group, "email_column", "2").says("Wait for an account 2", "b@x.example", "not used: “Name”, “Home”")
	harness.Equal(t, waiting(), "")
	admin.confirm(preview).says("Waiting: 2")
	admin.confirm(admin.post("/groups/"+group, "member", "Cy <c@x.example>; d@x.example, e@x.example\nf@x.example"))

	preview = admin.paste("a@x.example", "group", group, "sync", "on").says("Leave the group 1", "Are not in the file, and stay 4")
	preview = admin.with(preview, "check", "others").says("Leave the group 5", "would remove 5 of 6")
	admin.confirm(preview).status(http.StatusConflict).says("the removals were not allowed")

	// What was shown is what is done.
	admin.post("/groups/"+group, "member", "g@x.example")
	preview = admin.with(preview, "allow_removals", "on").status(http.StatusConflict).says("Things have changed", "g@x.example")
	harness.Equal(t, waiting(), "a@x.example b@x.example c@x.example d@x.example e@x.example f@x.example g@x.example")
	admin.with(preview, "allow_removals", "on").says("Removed: 6")
	harness.Equal(t, waiting(), "a@x.example")
}
