package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// pluginTables lists the plugin's tables, groups first. columns gives a store.PluginRow's fields after the id.
var pluginTables = []struct {
	kind           store.PluginKind
	title, noun    string
	table, columns string
}{
	{store.PluginGroups, "Groups", "group", "courseaccessgroup", `organization_id, 0, 0, '', name, description, FALSE`},
	{store.PluginRules, "Rules", "rule", "membershiprule", `0, group_id, 0, '', name, domain, FALSE`},
	{store.PluginLinks, "Links", "link", "groupcourse", `0, group_id, 0, course_id, '', '', FALSE`},
	{store.PluginPublic, "Public courses", "public course", "publiccourse", `0, 0, 0, course_id, '', '', FALSE`},
	{store.PluginMemberships, "Memberships", "membership", "membership", `0, group_id, user_id, '', '', '', automatic <> 0`},
}

const pluginPrefix = "course_access_groups_"

var errDryRun = errors.New("a dry run")

// PluginReport says what ImportPlugin did, or would do.
type PluginReport struct {
	Summary
	DryRun  bool
	Tables  map[store.PluginKind]store.Counts
	Refused map[store.PluginKind][]store.Refusal
}

func (p PluginReport) String() string {
	var b, refusals strings.Builder
	fmt.Fprintf(&b, "%s\nFrom the plugin:\n", p.Summary)
	for _, table := range pluginTables {
		t, refused := p.Tables[table.kind], p.Refused[table.kind]
		fmt.Fprintf(&b, "%-15s %s read, %s added, %s changed, %s removed, %s not taken\n", table.title+":",
			count(t.Read), count(t.Added), count(t.Changed), count(t.Removed), count(len(refused)))
		for _, refusal := range refused {
			fmt.Fprintf(&refusals, "  %s %d: %s\n", table.noun, refusal.ID, refusal.Reason)
		}
	}
	if refusals.Len() > 0 {
		fmt.Fprintf(&b, "\nNot taken:\n%s", &refusals)
	}
	if p.DryRun {
		b.WriteString("\nThis was a dry run: nothing was changed.\n")
	}
	return b.String()
}

// ImportPlugin syncs from the LMS's database and brings over the plugin's rows with their ids, in one transaction.
// Users come before rules, so that the rules leave alone those whom the plugin had already met.
func ImportPlugin(ctx context.Context, db *store.Store, sources Sources, opts Options, dryRun bool) (PluginReport, error) {
	report := PluginReport{DryRun: dryRun, Tables: map[store.PluginKind]store.Counts{}, Refused: map[store.PluginKind][]store.Refusal{}}
	if sources.MySQLURL == "" {
		return report, errors.New("set directory.mysql_url to the LMS's database, which holds the plugin's tables")
	}
	turn, err := awaitTurn(ctx, db, opts)
	if err != nil {
		return report, err
	}
	report.Summary, err = turn.use(ctx, opts, false, func(ctx context.Context, r *run) error {
		d, err := openDatabase(ctx, sources)
		if err != nil {
			return err
		}
		defer d.close()
		if d, err = d.snapshot(ctx); err != nil {
			return err
		}
		for _, table := range pluginTables {
			if !d.columns[pluginPrefix+table.table] {
				return fmt.Errorf("the LMS's database has no table %s%s, or the account may not read it", pluginPrefix, table.table)
			}
		}
		err = db.Write(ctx, store.Actor{Via: store.ByImport, Directory: true}, func(t *store.Tx) error {
			// Each attempt counts anew.
			*r = run{Options: opts, lastSource: r.lastSource, write: func(_ context.Context, fn func(*store.Tx) error) error { return fn(t) }}
			if err := r.fromDatabase(ctx, d); err != nil {
				return err
			}
			if err := r.fromPlugin(ctx, d, t, &report); err != nil || !dryRun {
				return err
			}
			return errDryRun
		})
		if errors.Is(err, errDryRun) {
			return nil
		}
		return err
	})
	if err == nil && !dryRun {
		report.settle(ctx, db, report.Tables[store.PluginMemberships].Added)
	}
	return report, err
}

func (r *run) fromPlugin(ctx context.Context, d *lmsDatabase, t *store.Tx, report *PluginReport) error {
	owners, err := r.pluginOwners(ctx, d)
	if err != nil {
		return err
	}
	courses, err := t.KnownCourses(ctx)
	if err != nil {
		return err
	}
	// MySQL joins the plugin's rows to courses in any letter case.
	spellings := map[string]string{}
	for _, course := range courses {
		if !course.Missing {
			spellings[access.Fold(course.Key)] = course.Key
		}
	}
	var total store.Counts
	for _, table := range pluginTables {
		r.progress("Reading the plugin's %s", strings.ToLower(table.title))
		var highest int64
		err := d.each(ctx, table.table, `SELECT COALESCE(MAX(id), 0) FROM `+pluginPrefix+table.table, []any{&highest}, func() error { return nil })
		if err != nil {
			return err
		}
		if err := t.ReservePluginIDs(ctx, table.kind, highest); err != nil {
			return err
		}
		counts, refused, err := t.TakePluginRows(ctx, table.kind, func(put func([]store.PluginRow) error) error {
			var batch []store.PluginRow
			var row store.PluginRow
			err := d.each(ctx, table.table, `SELECT id, `+table.columns+` FROM `+pluginPrefix+table.table,
				[]any{&row.ID, &row.OrgID, &row.GroupID, &row.UserID, &row.Course, &row.Name, &row.Detail, &row.Automatic}, func() error {
					row.OrgID = cmp.Or(r.tenants.Implicit, owners[row.OrgID])
					row.Course = cmp.Or(spellings[access.Fold(openedx.ParseCourseKey(row.Course))], row.Course)
					if batch = append(batch, row); len(batch) < batchSize {
						return nil
					}
					defer func() { batch = batch[:0] }()
					return put(batch)
				})
			if err != nil {
				return err
			}
			return put(batch)
		})
		if err != nil {
			return err
		}
		slices.SortFunc(refused, func(a, b store.Refusal) int { return cmp.Compare(a.ID, b.ID) })
		report.Tables[table.kind], report.Refused[table.kind] = counts, refused
		total.Add(counts)
	}
	if err := r.sound("rows of the plugin", total.Read, total.Removed, total.Read-total.Added+total.Removed); err != nil {
		return err
	}
	return r.switchOffUnflagged(ctx, d, t, owners)
}

// pluginOwners maps the LMS's organization ids to the gateway's.
func (r *run) pluginOwners(ctx context.Context, d *lmsDatabase) (map[int64]int64, error) {
	owners := map[int64]int64{}
	if r.tenants.Implicit != 0 {
		var n int
		err := d.each(ctx, "groups", `SELECT COUNT(DISTINCT organization_id) FROM `+pluginPrefix+`courseaccessgroup`, []any{&n}, func() error { return nil })
		if n > 1 {
			r.note("the groups of %d organizations become one site's; to keep them apart, define the organizations first", n)
		}
		return owners, err
	}
	orgs, err := d.organizations(ctx, &run{})
	if err == nil && d.layout == Stock {
		var id int64
		var name string
		err = d.each(ctx, "organizations", `SELECT id, short_name FROM organizations_organization`, []any{&id, &name}, func() error {
			orgs.names[id] = strings.ToLower(name)
			return nil
		})
	}
	for id, name := range orgs.names {
		owners[id] = r.tenants.ByName[name]
	}
	return owners, err
}

// switchOffUnflagged keeps open the sites that did not use the plugin, whose every course would otherwise be hidden.
// Tahoe can keep a site's settings outside this database, so a site with groups is only pointed out.
func (r *run) switchOffUnflagged(ctx context.Context, d *lmsDatabase, t *store.Tx, owners map[int64]int64) error {
	const table, flag = "site_configuration_siteconfiguration", "ENABLE_COURSE_ACCESS_GROUPS"
	layout, ok := tahoe[d.layout]
	if !ok {
		return nil
	}
	if !d.columns[table] {
		r.note("%s cannot be read, so set mode off yourself for each organization that lacked %s", table, flag)
		return nil
	}
	column := "site_values"
	if !d.columns[table+"."+column] {
		column = "`values`" // before Juniper
	}
	flagged := map[int64]bool{}
	var id int64
	var values string
	err := d.each(ctx, "the settings of sites", `
		SELECT t.organization_id, c.`+column+` FROM `+layout.sites+` t JOIN `+table+` c ON c.site_id = t.site_id WHERE c.enabled`,
		[]any{&id, &values}, func() error {
			v := gjson.Get(values, flag) // the plugin takes whatever Python holds to be true, even "false"
			flagged[owners[id]] = flagged[owners[id]] || v.Bool() || v.Str != ""
			return nil
		})
	if err != nil {
		return err
	}
	inLMS := slices.Collect(maps.Values(owners))
	for _, name := range slices.Sorted(maps.Keys(r.tenants.ByName)) {
		orgID := r.tenants.ByName[name]
		if flagged[orgID] || !slices.Contains(inLMS, orgID) {
			continue
		}
		switch switched, err := t.SwitchOffOnce(ctx, orgID); {
		case err != nil:
			return err
		case switched:
			r.note("organization %q did not use the plugin, so its mode is now off", name)
		default:
			r.note("organization %q lacks %s, and its mode was left as it is: it must be off for all its courses to stay open", name, flag)
		}
	}
	return nil
}
