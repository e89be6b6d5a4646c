//go:build integration

package console

import (
	"testing"

	"github.com/chromedp/chromedp"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestACourseAndItsReruns(t *testing.T) {
	s, b := startSite(t), startBrowser(t)
	s.meet(t)
	b.load(chromedp.Navigate(s.Admin), "Sign in")
	b.press("Sign in with Open edX")
	b.load(chromedp.Click(`button[value=bea]`, chromedp.ByQuery))
	admin := api.Site{T: t, Gateway: s.Gateway, LMS: s.lms, Token: s.Token("bea")}
	admin.Create("memberships", api.Fields{"user": 2, "group": admin.Group("Welders")})

	b.press("Groups")
	b.press("Welders")
	b.run(chromedp.SetValue(`select[name=course]`, course, chromedp.ByQuery))
	b.press("This course and its reruns…", "New course rule")
	b.run(chromedp.SendKeys(field("Except (optional)"), "*+draft"))
	b.press("See the matches…", "Give 1 course to “Welders”, and all later ones that match?", "course-v1:Acme+Weld+*", name, "!Safety")
	s.wantCourse(t, false)
	b.press("Save the rule", "The course rule is saved")
	s.wantCourse(t, true)

	const rerun, draft = "course-v1:Acme+Weld+2031", "course-v1:Acme+Weld+draft"
	s.lms.PutCourse(demolms.Course{Key: draft, Name: "Draft"})
	s.lms.PutCourse(demolms.Course{Key: rerun, Name: "Rerun"})
	harness.Eventually(t, "the rerun opens", func() bool { s.catalog(t, ""); return admin.Sees("zoe", rerun) })
	harness.Equal(t, admin.Sees("zoe", draft), false)

	b.press("Courses")
	b.press("Rerun is open to Welders by the course rule course-v1:Acme+Weld+*", "Courses that match now")
	b.press("Delete", "stop seeing these courses", "Rerun")
	b.press("Delete the rule", "The course rule is deleted.")
	s.wantCourse(t, false)
}
