package manage_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/directory"
	"course-access-gateway/internal/localpg/pgtest"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// Some of the conformance world.
const (
	blueHost, redHost = "blue.example.com", "red.example.com"
	sql, safety       = "course-v1:Blue+SQL+2020", "course-v1:Red+Safety+2021"

	blueAdmin, ali, mike, rosa = 100, 101, 102, 118
)

// TestAdmin shares one database, in which each subtest keeps to its own learner and groups.
func TestAdmin(t *testing.T) {
	ctx := t.Context()
	db, err := store.Open(pgtest.URL(t), 4)
	harness.Must(t, err)
	defer db.Close()
	world, err := os.ReadFile(harness.LoadWorld(t).File)
	harness.Must(t, err, db.Migrate(ctx))
	_, err = directory.Import(ctx, db, strings.NewReader(string(world)))
	policy := access.NewPolicy(db, access.Enforce, 1<<20, time.Hour)
	db.AfterWrite = func(ctx context.Context, _ store.Actor) { policy.Wrote(ctx) }
	harness.Must(t, err, policy.Refresh(ctx))
	service := manage.New(manage.Options{Store: db, Policy: policy, Mode: access.Enforce})
	rights, err := db.Rights(ctx, blueAdmin)
	harness.Must(t, err)
	actor := service.As(manage.Caller{Rights: rights})
	blue, err1 := actor.At(ctx, blueHost, "")
	red, err2 := service.Operator().At(ctx, redHost, "")
	harness.Must(t, err1, err2)
	group := func(a *manage.Admin, name string) int64 {
		g, err := a.SaveGroup(ctx, manage.Create, manage.GroupRequest{Name: manage.Set(name), Description: manage.Set("kept")})
		harness.Must(t, err)
		return g.ID
	}

	t.Run("another organization is out of reach", func(t *testing.T) {
		_, byHost := actor.At(ctx, redHost, "")
		_, byUUID := actor.Of(ctx, red.Org.UUID)
		_, byRights := blue.UpdateOrganization(ctx, manage.OrganizationRequest{Hosts: manage.Set([]string{})})
		theirs := group(red, "Theirs")
		for i, refusal := range [][2]error{
			{byHost, manage.ErrForbidden}, {byUUID, manage.ErrNotFound}, {byRights, manage.ErrForbidden}, {blue.DeleteGroup(ctx, theirs), manage.ErrNotFound},
		} {
			if !errors.Is(refusal[0], refusal[1]) {
				t.Errorf("%d: got %v, want %v", i, refusal[0], refusal[1])
			}
		}
		_, err := blue.SaveMembership(ctx, manage.Create, manage.MembershipRequest{User: manage.SetID(rosa), Group: manage.SetID(theirs)})
		harness.Equal(t, fmt.Sprint(err), fmt.Sprintf("group: Invalid group id: %d user: Invalid user key: %d", theirs, rosa))
		harness.Equal(t, fmt.Sprint(blue.OpenCourse(ctx, safety, manage.Everyone)), "course: Invalid course key: "+safety)
	})
	t.Run("a patch keeps what it does not give, and a fault keeps everything", func(t *testing.T) {
		id := group(blue, "Old")
		_, err := blue.SaveGroup(ctx, manage.Replace(id), manage.GroupRequest{Description: manage.Set("lost")})
		harness.Equal(t, fmt.Sprint(err), "name: This field is required.")
		got, err := blue.SaveGroup(ctx, manage.Patch(id), manage.GroupRequest{Name: manage.Set("New")})
		harness.Must(t, err)
		harness.Equal(t, []string{got.Name, got.Description}, []string{"New", "kept"})
	})
	t.Run("opening and closing a course can be repeated", func(t *testing.T) {
		id := group(blue, "Twice")
		links := func() int64 {
			list, err := blue.Links(ctx, store.LinkFilter{Group: id}, store.Page{})
			harness.Must(t, err)
			return list.Count
		}
		harness.Must(t, blue.OpenCourse(ctx, sql, id), blue.OpenCourse(ctx, sql, id))
		harness.Equal(t, links(), 1)
		harness.Must(t, blue.CloseCourse(ctx, sql, id), blue.CloseCourse(ctx, sql, id))
		harness.Equal(t, links(), 0)
	})
	t.Run("each remedy follows the learner's state", func(t *testing.T) {
		id := group(blue, "Remedy")
		first := func() manage.RemedyKind {
			e, err := blue.Explain(ctx, ali, sql)
			harness.Must(t, err)
			if e.Allowed {
				return ""
			}
			return e.Remedies[0].Kind
		}
		harness.Equal(t, first(), manage.JoinAndLink)
		m, err := blue.SaveMembership(ctx, manage.Create, manage.MembershipRequest{User: manage.SetID(ali), Group: manage.SetID(id)})
		harness.Must(t, err)
		harness.Equal(t, first(), manage.LinkGroup)
		harness.Must(t, blue.OpenCourse(ctx, sql, id))
		harness.Equal(t, first(), "")
		_, err = blue.SaveMembership(ctx, manage.Patch(m.ID), manage.MembershipRequest{ExpiresAt: manage.Set(new(time.Now().Add(-time.Hour)))})
		harness.Must(t, err)
		harness.Equal(t, first(), manage.RenewMembership)
	})
	t.Run("only the oldest rule for a domain applies", func(t *testing.T) {
		user, err := blue.User(ctx, mike, store.UserFilter{})
		harness.Must(t, err)
		_, domain, _ := strings.Cut(user.Email, "@")
		wanted := manage.RuleRequest{Name: manage.Set("First"), Domain: manage.Set(domain), Group: manage.SetID(group(blue, "Ruled"))}
		older, err1 := blue.SaveRule(ctx, manage.Create, wanted)
		newer, err2 := blue.SaveRule(ctx, manage.Create, wanted)
		harness.Must(t, err1, err2)
		_, err = blue.ApplyRule(ctx, newer.ID)
		harness.Equal(t, fmt.Sprint(err), manage.Invalid{manage.NonField: {manage.Msg(manage.MsgRuleOutranked, "First")}}.Error())
		preview, err1 := blue.PreviewRule(ctx, older.ID, store.Page{})
		added, err2 := blue.ApplyRule(ctx, older.ID)
		harness.Must(t, err1, err2)
		if added.Added == 0 || int64(added.Added) != preview.Count {
			t.Errorf("the rule added %d learners, and its preview named %d", added.Added, preview.Count)
		}
	})
}
