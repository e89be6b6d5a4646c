package directory

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// lmsOrganizations are Tahoe's organizations. A stock LMS has none.
type lmsOrganizations struct {
	list  []store.OrganizationFacts
	names map[int64]string // the LMS's id → lower-case short name
}

func (r *run) fromDatabase(ctx context.Context, d *lmsDatabase) error {
	// MySQL hides the tables that an account may not read, so a lost grant looks like another layout.
	if d.detected && d.layout == Stock && (r.lastSource == databaseSource(TahoeOld) || r.lastSource == databaseSource(TahoeNew)) {
		return fmt.Errorf("%w: Tahoe's table of members can no longer be seen. Grant it again, or set directory.mysql_layout to stock", errPartial)
	}
	r.sum.Source = d.String()
	r.progress("Reading %s", d)
	orgs, err := d.organizations(ctx, r)
	if err != nil {
		return err
	}
	if err := r.begin(ctx, orgs.list); err != nil {
		return err
	}
	courses, err := d.courses(ctx, r, orgs)
	if err != nil {
		return err
	}
	if err := r.putCourses(ctx, courses); err != nil {
		return err
	}
	if err := r.readUsers(ctx, d, orgs); err != nil {
		return err
	}
	return r.finish(ctx, func(ctx context.Context, ids []int64) ([]store.UserFacts, error) {
		list := make([]string, len(ids))
		for i, id := range ids {
			list[i] = strconv.FormatInt(id, 10)
		}
		latest := *d
		latest.query = d.pool.QueryContext // a snapshot cannot have a user who has registered since
		return latest.users(ctx, r, orgs, "u.id IN ("+strings.Join(list, ",")+")")
	})
}

// readUsers reads each batch while earlier ones are being written.
func (r *run) readUsers(ctx context.Context, d *lmsDatabase, orgs lmsOrganizations) error {
	const writers = 2 // most of a first sync is Postgres's work on indexes, of which one connection can use one core
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(1 + writers)
	group.Go(func() error {
		for after := int64(0); after < math.MaxInt64; {
			users, err := d.users(ctx, r, orgs, fmt.Sprint("u.id > ", after))
			if err != nil {
				return err
			}
			through := int64(math.MaxInt64)
			if len(users) > 0 {
				through = users[len(users)-1].ID
			}
			if err := r.holdBack(ctx, users, after, through); err != nil {
				return err
			}
			if r.overlap {
				group.Go(func() error { return r.putUsers(ctx, users) })
			} else if err := r.putUsers(ctx, users); err != nil {
				return err
			}
			after = through
		}
		return nil
	})
	return group.Wait()
}

// holdBack compares the source's users in a range of ids with the known ones. It notes those who are
// missing or are leaving their organization, and keeps the latter where they are for now.
func (r *run) holdBack(ctx context.Context, users []store.UserFacts, after, through int64) error {
	read := indexByID(users)
	return r.eachKnown(ctx, after, through, func(batch []store.KnownUser) error {
		for _, known := range batch {
			switch user := read[known.ID]; {
			case user == nil && len(users) == 0 && after > 0 && !known.Listed:
				// Met on sight, and newer than the source's newest: it may be a replica that lags.
			case user == nil:
				r.doubtfulUsers = append(r.doubtfulUsers, known.ID)
			case user.Placed && known.Settled && known.OrgID != 0 && user.OrgID != known.OrgID:
				r.doubtfulUsers = append(r.doubtfulUsers, known.ID)
				user.Placed = false
			}
		}
		return nil
	})
}

func (d *lmsDatabase) organizations(ctx context.Context, r *run) (lmsOrganizations, error) {
	orgs := lmsOrganizations{names: map[int64]string{}}
	layout, ok := tahoe[d.layout]
	if !ok {
		return orgs, nil
	}
	// The LMS's schema lets organizations share what ours does not. The oldest keeps it.
	names, uuids, hosts := map[string]bool{}, map[uuid.UUID]bool{}, map[string]bool{}
	var id int64
	var name, text, host string
	err := d.each(ctx, "organizations", `
		SELECT o.id, o.short_name, COALESCE(`+layout.uuid+`, ''), COALESCE(s.domain, '') FROM organizations_organization o
		LEFT JOIN `+layout.sites+` t ON t.organization_id = o.id LEFT JOIN django_site s ON s.id = t.site_id
		ORDER BY o.id, s.id`, []any{&id, &name, &text, &host}, func() error {
		if _, seen := orgs.names[id]; !seen {
			org := store.OrganizationFacts{ShortName: name, Insists: true}
			if name == "" || names[strings.ToLower(name)] {
				org.ShortName = fmt.Sprintf("%s-%d", name, id)
				r.note("organization %d has no short name of its own, so it is %q here", id, org.ShortName)
			}
			if parsed, err := uuid.Parse(text); err == nil && !uuids[parsed] {
				org.UUID, uuids[parsed] = parsed.String(), true
			}
			orgs.list, orgs.names[id] = append(orgs.list, org), strings.ToLower(org.ShortName)
			names[orgs.names[id]] = true
		}
		org := &orgs.list[len(orgs.list)-1]
		if parsed := openedx.ParseHost(strings.TrimSpace(host)); parsed != "" && !hosts[parsed] {
			org.Hosts, hosts[parsed] = append(org.Hosts, parsed), true
		} else if strings.TrimSpace(host) != "" {
			r.note("organization %q does not get the site %q, which is another's or is not a host", org.ShortName, host)
		}
		return nil
	})
	return orgs, err
}

func (d *lmsDatabase) courses(ctx context.Context, r *run, orgs lmsOrganizations) (map[string]store.CourseFacts, error) {
	owners := map[string][]string{} // by folded key, as MySQL would join them
	var key, name string
	if d.layout != Stock {
		var orgID int64
		err := d.each(ctx, "the courses of organizations", `
			SELECT course_id, organization_id FROM organizations_organizationcourse WHERE active ORDER BY id`, []any{&key, &orgID}, func() error {
			owners[access.Fold(key)] = append(owners[access.Fold(key)], orgs.names[orgID])
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	courses := map[string]store.CourseFacts{}
	var unreadable, shared int
	err := d.each(ctx, "courses", `SELECT id, COALESCE(display_name, '') FROM course_overviews_courseoverview ORDER BY id`, []any{&key, &name}, func() error {
		course := store.CourseFacts{Key: openedx.ParseCourseKey(key), Name: name}
		if course.Key == "" {
			unreadable++
			return nil
		}
		if candidates := owners[access.Fold(key)]; len(candidates) > 0 {
			course.OrgID = r.tenants.ByName[candidates[max(0, slices.Index(candidates, strings.ToLower(access.KeyOrg(course.Key))))]]
			if len(candidates) > 1 {
				shared++
			}
		}
		courses[course.Key] = course
		return nil
	})
	if unreadable > 0 {
		r.note("courses left out because their ids are not course keys: %s", count(unreadable))
	}
	if shared > 0 {
		r.note("courses of several organizations, each given to the one in its key, or else its first: %s", count(shared))
	}
	return courses, err
}

// users returns the first batch, by id, of the users who meet a condition.
func (d *lmsDatabase) users(ctx context.Context, r *run, orgs lmsOrganizations, condition string, args ...any) ([]store.UserFacts, error) {
	place, join := `0, FALSE, ''`, ""
	layout, placed := tahoe[d.layout]
	if placed {
		place = `COALESCE(m.organization_id, 0), COALESCE(m.` + layout.admin + `, FALSE), ''`
		join = `LEFT JOIN ` + layout.members + ` m ON m.id = (SELECT MIN(id) FROM ` + layout.members + ` WHERE user_id = u.id)`
	} else if r.tenants.Implicit == 0 && d.columns["student_userattribute"] {
		place = `0, FALSE, COALESCE(a.value, '')`
		join = `LEFT JOIN student_userattribute a ON a.user_id = u.id AND a.name = 'created_on_site'`
	}
	users := make([]store.UserFacts, 0, batchSize)
	user := store.UserFacts{Listed: true, Placed: placed && len(orgs.list) > 0}
	var orgID int64
	var site string
	err := d.each(ctx, "users", `
		SELECT u.id, u.username, COALESCE(u.email, ''), COALESCE(p.name, ''), u.is_active <> 0, u.is_staff <> 0 OR u.is_superuser <> 0, `+place+`
		FROM auth_user u LEFT JOIN auth_userprofile p ON p.user_id = u.id `+join+`
		WHERE `+condition+` ORDER BY u.id LIMIT `+strconv.Itoa(batchSize),
		[]any{&user.ID, &user.Username, &user.Email, &user.Name, &user.Active, &user.Staff, &orgID, &user.OrgAdmin, &site}, func() error {
			if user.OrgID = r.tenants.ByName[orgs.names[orgID]]; !user.Placed {
				user.OrgID = d.home(r.tenants, site)
			}
			users = append(users, user)
			return nil
		}, args...)
	return users, err
}

// home returns the organization of a stock LMS's user who registered on a site, or 0 if Host must pick it.
func (d *lmsDatabase) home(tenants store.Tenants, site string) int64 {
	if tenants.Implicit != 0 {
		return tenants.Implicit
	}
	// The LMS notes no site for its main one, nor for old accounts, so that is a safe guess only for a lone organization.
	if site == "" && len(tenants.ByName) == 1 {
		site = d.mainHost
	}
	site = openedx.ParseHost(site)
	return cmp.Or(tenants.ByHost[site], tenants.ByHost[openedx.HostName(site)])
}
