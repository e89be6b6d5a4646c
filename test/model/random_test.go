package model_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

var (
	seeds = flag.Int("seeds", 2, "how many sequences to run")
	steps = flag.Int("steps", 80, "the actions in each")

	keyOrgs = []string{"Blue", "Red", "Green"}
)

type run struct {
	model
	*rand.Rand
	t        *testing.T
	gateway  *harness.Gateway
	token    string
	browsers map[*user]http.Header
	step     int
	ruled    map[*organization]bool
	story    []string
}

func pick[T any](r *run, items []T) (item T) {
	if len(items) == 0 {
		panic(nothingToPick{})
	}
	return items[r.IntN(len(items))]
}

type nothingToPick struct{}

func (r *run) learner() *user { return pick(r, r.users[1:]) }

// mostly returns the fitting organization, and now and then any.
func (r *run) mostly(o *organization) *organization {
	if o == nil || r.IntN(6) == 0 {
		return pick(r, r.orgs)
	}
	return o
}

func (r *run) groupOf(o *organization) *group {
	o = r.mostly(o)
	return pick(r, slices.DeleteFunc(slices.Clone(r.groups), func(g *group) bool { return g.org != o }))
}

// start gives a single site with learners, courses and some enrolments, and no group.
func start(t *testing.T, seed int) *run {
	r := &run{Rand: rand.New(rand.NewPCG(uint64(seed), 16)), t: t, browsers: map[*user]http.Header{}, ruled: map[*organization]bool{}}
	site := &organization{}
	r.orgs, r.users, r.enrolled = []*organization{site}, []*user{{}}, map[pair]bool{}
	opts := demolms.Options{Users: []demolms.User{{ID: 100, Username: "staff", Email: "staff@site.example", Active: true, Staff: true}}}
	for i := range 4 {
		u := &user{id: int64(i + 1), name: fmt.Sprint("u", i+1), org: site}
		c := &course{key: fmt.Sprintf("course-v1:%s+C%d+1", keyOrgs[i%3], i), keyOrg: keyOrgs[i%3], org: site}
		r.users, r.courses = append(r.users, u), append(r.courses, c)
		opts.Users = append(opts.Users, demolms.User{ID: u.id, Username: u.name, Email: u.name + "@corp.example", Active: true})
		opts.Courses = append(opts.Courses, demolms.Course{Key: c.key, Name: c.key})
	}
	lms := harness.StartLMS(t, opts)
	for range 5 {
		p := pair{r.learner(), pick(r, r.courses)}
		r.enrolled[p] = true
		lms.Enrol(p.user.name, p.course.key)
	}
	for _, u := range r.users {
		r.browsers[u] = lms.Browser(u.name)
	}
	r.gateway = harness.Start(t, harness.Options{LMS: lms.URL, Env: []string{"GATEWAY_MODE=" + configuredMode}})
	r.groups = []*group{{r.gateway.SingleSite(opts).Group, site}}
	r.token = r.gateway.Token("staff")
	_, got := r.send(&action{org: site, method: "GET", path: current}, "")
	site.uuid = got.UUID
	return r
}

func (r *run) fail(format string, args ...any) {
	r.t.Helper()
	r.t.Fatalf("%s\nafter:\n%s", fmt.Sprintf(format, args...), strings.Join(r.story, "\n"))
}

func (r *run) send(a *action, query string) (resp harness.Response, got answer) {
	body, _ := json.Marshal(a.body)
	resp = harness.Do(r.t, harness.Request{
		Method: a.method, URL: r.gateway.Admin + harness.API + a.path + "?organization_uuid=" + a.org.uuid + query,
		Header: http.Header{"Authorization": {"Token " + r.token}}, ContentType: "application/json", Body: string(body),
	})
	if resp.Status >= http.StatusInternalServerError {
		r.fail("%s %s: %d", a.method, a.path, resp.Status)
	}
	if resp.Status < http.StatusNoContent {
		resp.JSON(r.t, &got)
	}
	return resp, got
}

// verdicts asks the proxy for every course's page, as every user.
func (r *run) verdicts() map[pair]bool {
	opens := map[pair]bool{}
	for _, u := range r.users {
		for _, c := range r.courses {
			resp := harness.Do(r.t, harness.Request{URL: r.gateway.Proxy + "/courses/" + c.key + "/about", Header: r.browsers[u]})
			if resp.Status >= http.StatusInternalServerError {
				r.fail("%q at %s: %d", u.name, c.key, resp.Status)
			}
			opens[pair{u, c}] = resp.Status == http.StatusOK
		}
	}
	return opens
}

// choose returns an action of a random kind, or nil if there is nothing for that kind to act on.
func (r *run) choose() (name string, a *action) {
	defer func() {
		if cause := recover(); cause != nil && cause != (nothingToPick{}) {
			panic(cause)
		}
	}()
	var weighted []int
	for i, kind := range kinds {
		for range kind.weight {
			weighted = append(weighted, i)
		}
	}
	kind := kinds[pick(r, weighted)]
	return kind.name, kind.make(r)
}

// perform previews an action and, most times, confirms it. It reports whether the action took place.
func (r *run) perform(name string, a *action) bool {
	resp, got := r.send(a, "&preview=true")
	previewed := resp.Status == http.StatusAccepted
	confirmed := previewed && r.IntN(10) > 0
	if confirmed {
		resp, got = r.send(a, "&confirm="+got.Confirm)
	}
	r.story = append(r.story, fmt.Sprintf("%s: %.8s %s %s %v → %d", name, a.org.uuid, a.method, a.path, a.body, resp.Status))
	if !confirmed {
		return false
	}
	if resp.Status >= http.StatusBadRequest {
		r.fail("the preview's confirmation was refused: %s", resp.Body)
	}
	a.apply(got)
	if strings.HasPrefix(a.path, "organizations/") {
		for _, o := range r.orgs {
			_, got := r.send(&action{org: o, method: "GET", path: current}, "")
			o.claims = got.CourseOrgs
		}
	}
	return true
}

// TestRandomActions requires that no verdict changes but those that an action names, and that all are the
// model's. A refusal and a preview name none. For a longer search, give -seeds and -steps.
func TestRandomActions(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			r := start(t, seed)
			before, changes := r.verdicts(), 0
			var moments []moment
			for r.step < *steps {
				name, a := r.choose()
				if a == nil {
					continue
				}
				r.step++
				named := map[pair]bool{}
				for p := range before {
					named[p] = a.names != nil && a.names(p)
				}
				done := r.perform(name, a)
				after := r.verdicts()
				for p, opens := range after {
					if opens != before[p] {
						if changes++; !done || !named[p] {
							r.fail("%s opens for %q: now %t, though the last action did not name that", p.course.key, p.user.name, opens)
						}
					}
					if opens != r.opens(p) {
						r.fail("%s opens for %q: %t, unlike in the model", p.course.key, p.user.name, opens)
					}
				}
				before = after
				moments = append(moments, r.now(after))
			}
			for _, m := range moments {
				r.checkPast(m)
			}
			if t.Logf("%d verdicts changed, among %d organizations", changes, len(r.orgs)); changes < *steps/10 {
				r.fail("the run proves little")
			}
		})
	}
}
