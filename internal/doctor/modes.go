package doctor

import (
	"cmp"
	"context"
	"errors"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/store"
)

const checkMode = "mode"

// modes reports the mode that holds for each organization, and where it was set.
func (d *Doctor) modes(ctx context.Context, db *store.Store) (results []Result) {
	orgs, err := db.Organizations(ctx, store.Page{})
	for _, org := range orgs.Items {
		name := org.ShortName
		if org.Implicit {
			name = "the site"
		}
		mode := cmp.Or(access.Mode(d.Config.ForceMode), org.Mode, access.Mode(d.Config.Mode))
		origin, remedy := "the setting mode", "Enforce in the console, or set mode to enforce, when the groups are ready."
		if d.Config.ForceMode != "" {
			origin, remedy = "force_mode", "Unset force_mode to return to "+string(cmp.Or(org.Mode, access.Mode(d.Config.Mode)))+"."
		} else if org.Mode != "" {
			origin, remedy = "its admins", "Enforce in the console when the groups are ready. Their choice outranks the setting mode."
		}
		detail := name + ": " + string(mode) + ", by " + origin
		if mode != access.Enforce {
			results = append(results, warn(checkMode, detail+"; no course is hidden", remedy))
			continue
		}
		results = append(results, ok(checkMode, detail))
		public, err1 := db.Tenant(org.ID).PublicCourses(ctx, store.Page{Limit: 1})
		linked, err2 := db.Tenant(org.ID).Courses(ctx, store.CourseFilter{NoGroup: new(false)}, store.Page{Limit: 1})
		if err = errors.Join(err1, err2); err != nil {
			break
		}
		if public.Count+linked.Count == 0 {
			results = append(results, warn("policy", "no course is public or linked to a group, so the learners of "+name+" find none",
				"Set up groups and public courses in the console, or use mode shadow meanwhile."))
		}
	}
	if err != nil {
		results = append(results, fail(checkMode, err.Error(), "Run doctor again."))
	}
	return results
}
