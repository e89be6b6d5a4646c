package directory

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	// maxText is the width of the LMS's widest name column.
	maxText = 255
	// maxFaults is how many bad records one import names before it stops reading.
	maxFaults = 20
)

// Import saves the organizations, users and courses of a JSON file, all or nothing, and deletes none
// that the file lacks. It reads the file twice: to check it, and then to write its users in batches.
func Import(ctx context.Context, db *store.Store, file io.ReadSeeker) (Summary, error) {
	contents, err := survey(ctx, file)
	if err != nil {
		return Summary{}, err
	}
	var sum Summary
	err = db.Write(ctx, store.Actor{Via: store.ByImport, Directory: true}, func(t *store.Tx) (err error) {
		sum = Summary{Notes: contents.notes()}
		if sum.Organizations, err = t.PutOrganizations(ctx, contents.orgs); err != nil {
			return err
		}
		tenants, err := t.Tenants(ctx)
		if err != nil {
			return err
		}
		if err := contents.unknownOrganizations(tenants); err != nil {
			return err
		}
		for i, org := range contents.courseOrgs {
			contents.courses[i].OrgID = tenants.ByName[org]
		}
		if sum.Courses, err = t.PutCourses(ctx, contents.courses); err != nil {
			return err
		}
		if err := t.MarkCoursesListed(ctx, contents.courses); err != nil {
			return err
		}
		sum.Users, err = importUsers(ctx, t, file, tenants)
		return err
	})
	if err == nil {
		sum.settle(ctx, db, 0)
	}
	return sum, err
}

func importUsers(ctx context.Context, t *store.Tx, file io.ReadSeeker, tenants store.Tenants) (total store.Counts, err error) {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return total, err
	}
	var batch []store.UserFacts
	flush := func() error {
		tally, err := t.PutUsers(ctx, batch)
		total.Add(tally)
		batch = batch[:0]
		return err
	}
	err = eachRecord(file, func(r *record) error {
		if r.list != "users" {
			return nil
		}
		user, org := r.user()
		if user.OrgID = tenants.ByName[org]; org == "" {
			user.OrgID = tenants.Implicit
		}
		if batch = append(batch, user); r.err() != nil || len(batch) < batchSize {
			return r.err()
		}
		return flush()
	})
	if err == nil {
		err = flush()
	}
	return total, err
}

// contents is all that a file holds but its users.
type contents struct {
	orgs       []store.OrganizationFacts
	courses    []store.CourseFacts
	courseOrgs []string
	named      map[string]*record // by the organization that it is the first to name
	ignored    map[string]bool
	seed       maphash.Seed
	taken      map[uint64]int32 // hashes of what must be unique, to record numbers: the texts would not fit
}

// survey checks every record.
func survey(ctx context.Context, file io.Reader) (*contents, error) {
	c := &contents{named: map[string]*record{}, ignored: map[string]bool{}, seed: maphash.MakeSeed(), taken: map[uint64]int32{}}
	var faults []error
	records := 0
	err := eachRecord(file, func(r *record) error {
		if r.number == 0 {
			c.ignore(fmt.Sprintf("%.40q", r.list))
			return nil
		}
		records++
		if len(r.faults) == 0 || len(r.fields) > 0 {
			c.add(r)
		}
		if err := r.err(); err != nil {
			if faults = append(faults, err); len(faults) == maxFaults {
				return errors.New("the rest of the file was not checked")
			}
		}
		return ctx.Err()
	})
	if err == nil && records == 0 && len(c.ignored) > 0 {
		err = errors.New(`the file has no records under "organizations", "users" or "courses"`)
	}
	c.taken = nil
	return c, errors.Join(append(faults, err)...)
}

func (c *contents) add(r *record) {
	var org string
	switch r.list {
	case "organizations":
		o := r.organization()
		c.unique(r, "short_name", strings.ToLower(o.ShortName))
		c.unique(r, "uuid", o.UUID)
		for _, host := range o.Hosts {
			c.unique(r, "host", host)
		}
		c.orgs = append(c.orgs, o)
	case "users":
		var user store.UserFacts
		user, org = r.user()
		if user.ID > 0 {
			c.unique(r, "id", fmt.Sprint(user.ID))
		}
		c.unique(r, "username", strings.ToLower(user.Username))
	case "courses":
		var course store.CourseFacts
		course, org = r.course()
		c.unique(r, "id", course.Key)
		c.courses, c.courseOrgs = append(c.courses, course), append(c.courseOrgs, org)
	}
	if org != "" && c.named[org] == nil {
		c.named[org] = r
	}
	for field := range r.fields {
		c.ignore(fmt.Sprintf("%.40q in %s", field, r.list))
	}
}

func (c *contents) unique(r *record, field, value string) {
	if value == "" {
		return
	}
	hash := maphash.Comparable(c.seed, [3]string{r.list, field, value})
	if first, taken := c.taken[hash]; taken {
		r.fault("record %d has the %s %.80s too", first, field, value)
		return
	}
	c.taken[hash] = int32(r.number)
}

func (c *contents) ignore(what string) {
	if len(c.ignored) < maxFaults {
		c.ignored[what] = true
	}
}

// notes names the unknown fields, since one may be a misspelt flag.
func (c *contents) notes() []string {
	if len(c.ignored) == 0 {
		return nil
	}
	return []string{"ignored " + strings.Join(slices.Sorted(maps.Keys(c.ignored)), ", ")}
}

func (c *contents) unknownOrganizations(tenants store.Tenants) error {
	var faults []error
	for _, org := range slices.Sorted(maps.Keys(c.named)) {
		if r := c.named[org]; tenants.ByName[org] == 0 && len(faults) < maxFaults {
			r.fault("the organization %q is neither in the file nor known already", r.org)
			faults = append(faults, r.err())
		}
	}
	return errors.Join(faults...)
}

// owner returns the lower-case short name of the record's organization, or "".
func (r *record) owner() string {
	r.org = r.text("organization", maxText)
	return strings.ToLower(r.org)
}

func (r *record) organization() store.OrganizationFacts {
	o := store.OrganizationFacts{ShortName: r.naming("short_name", maxText)}
	if text := r.text("uuid", maxText); text != "" {
		id, err := uuid.Parse(text)
		if err != nil {
			r.fault("%q is not a uuid", text)
		}
		o.UUID = id.String()
	}
	if text := r.text("host", maxText); text != "" {
		host := openedx.ParseHost(text)
		if host == "" {
			r.fault("host must be a name such as learn.example.com, not %q", text)
		}
		o.Hosts = []string{host}
	}
	return o
}

func (r *record) user() (user store.UserFacts, org string) {
	_, user.Placed = r.fields["organization"]
	user.Listed = true
	user.Account = openedx.Account{
		ID: r.id(), Username: r.naming("username", maxText), Email: r.text("email", maxText), Name: r.text("name", maxText),
		Active: r.flag("is_active", true),
	}
	staff, superuser := r.flag("is_staff", false), r.flag("is_superuser", false)
	user.Staff, user.OrgAdmin = staff || superuser, r.flag("is_org_admin", false)
	user.Placed = user.Placed || user.OrgAdmin
	return user, r.owner()
}

func (r *record) course() (course store.CourseFacts, org string) {
	const maxName = 10_000 // the LMS has no limit
	id := r.naming("id", openedx.MaxKeyLength)
	course = store.CourseFacts{Key: openedx.ParseCourseKey(id), Name: r.text("name", maxName)}
	if course.Key == "" && id != "" {
		r.fault("id must be a course key such as course-v1:Org+Number+Run")
	}
	return course, r.owner()
}
