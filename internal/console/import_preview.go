package console

import (
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/sheet"
)

// shownRows is enough of a file's faults, or of its changes of one kind, for a page that still loads quickly.
const shownRows = 200

// changeList is the people to whom one kind of thing happens.
type changeList struct {
	Kind   roster.Kind
	Title  string
	Count  int
	People []roster.Change
}

// changeLists puts first what takes access away.
func (r *request) changeLists(report roster.Report) []changeList {
	lists := []changeList{
		{Kind: roster.Removed, Title: r.T("Leave the group")}, {Kind: roster.Moved, Title: r.T("Move from another group")},
		{Kind: roster.Shortened, Title: r.T("End sooner")}, {Kind: roster.MadePermanent, Title: r.T("No longer have an end date")},
		{Kind: roster.Renewed, Title: r.T("Are renewed")}, {Kind: roster.Added, Title: r.T("Join a group")},
		{Kind: roster.Waiting, Title: r.T("Wait for an account")}, {Kind: roster.Kept, Title: r.T("Are not in the file, and stay")},
	}
	for _, changes := range [][]roster.Change{report.Changes, report.Kept} {
		for _, c := range changes {
			list := &lists[slices.IndexFunc(lists, func(l changeList) bool { return l.Kind == c.Kind })]
			if list.Count++; list.Count <= shownRows {
				list.People = append(list.People, c)
			}
		}
	}
	return slices.DeleteFunc(lists, func(l changeList) bool { return l.Count == 0 })
}

func countKinds(report roster.Report) (n map[roster.Kind]int, redated int) {
	n = map[roster.Kind]int{}
	for _, c := range report.Changes {
		n[c.Kind]++
	}
	return n, n[roster.Renewed] + n[roster.Shortened] + n[roster.MadePermanent]
}

func (r *request) importCounts(report roster.Report) []changeList {
	n, redated := countKinds(report)
	counts := []changeList{
		{Title: r.T("Join a group"), Count: n[roster.Added]}, {Title: r.T("Move from another group"), Count: n[roster.Moved]},
		{Title: r.T("Get a new end date"), Count: redated}, {Title: r.T("Wait for an account"), Count: n[roster.Waiting]},
		{Title: r.T("Stay as they are"), Count: report.Settled() + len(report.Kept)},
	}
	if report.Removed > 0 {
		counts = append(counts, changeList{Title: r.T("Leave the group"), Count: report.Removed})
	}
	return counts
}

func (r *request) importSummary(report roster.Report) string {
	n, redated := countKinds(report)
	return r.T("Imported. Added: %d. Moved: %d. New end date: %d. Unchanged: %d. Waiting: %d. Removed: %d.",
		n[roster.Added], n[roster.Moved], redated, report.Unchanged, report.Waiting, report.Removed)
}

// readingChoices are the fields with which an admin has a file read in another way. Each begins with what was found.
func (r *request) readingChoices(reading roster.Reading, groups []option) []field {
	fields := []field{r.Field("group", r.T("Put them in")).Among(append([]option{{"", r.T("The groups that the file names")}}, groups...))}
	found := func(name string, used []string) option {
		switch {
		case r.form.Get(name) != "":
			return option{"", r.T("Find it for me")}
		case used == nil:
			return option{"", r.T("None was found")}
		}
		return option{"", r.T("Found: %s", strings.Join(used, ", "))}
	}
	if len(reading.Sheets) > 1 {
		options := []option{found("sheet", nil)}
		for _, name := range reading.Sheets {
			if options = append(options, option{name, name}); name == reading.Sheet {
				options[0] = found("sheet", []string{name})
			}
		}
		fields = append(fields, r.Field("sheet", r.T("Sheet")).Among(options))
	}
	labels := map[roster.Role]string{
		roster.Email: r.T("Column of addresses"), roster.Username: r.T("Column of usernames"), roster.Group: r.T("Column of groups"),
		roster.ExpiresAt: r.T("Column of end dates"), roster.Status: r.T("Column of statuses"),
	}
	for _, role := range roster.Choosable {
		var used []string
		options := []option{{}, {roster.NoColumn, r.T("Use none")}}
		for _, c := range reading.Columns[:min(len(reading.Columns), shownRows)] {
			label := r.T("%s: %s", c.Name, c.Example)
			if c.Example == "" {
				label = c.Name
			}
			if options = append(options, option{strconv.Itoa(c.Number), label}); c.Role == role {
				used = append(used, c.Name)
			}
		}
		name := string(role) + "_column"
		options[0] = found(name, used)
		fields = append(fields, r.Field(name, labels[role]).Among(options))
	}
	return append(fields, r.Field("date_order", r.T("If a date could be read two ways, like 03/04/2031")).Among([]option{
		{"", r.T("Stop and tell me")}, {string(sheet.DayFirst), r.T("Day first: 3 April")}, {string(sheet.MonthFirst), r.T("Month first: March 4")},
	}))
}
