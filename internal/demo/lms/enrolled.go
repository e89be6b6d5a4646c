package lms

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
)

// enrolledRoutes are guarded by enrolment alone, and have no key in their paths. Each course has one thread,
// comment, team, exam, attempt, bookmark and notification, all with the id that ContentID gives.
var enrolledRoutes = []route{
	{"threads", "GET POST", `/api/discussion/v1/threads/$`, api | login | devErrors, byKey("course_id", listOf((*course).thread))},
	{"thread", "GET PATCH DELETE", `/api/discussion/v1/threads/(?P<id>[^/.]+)/$`, api | login | devErrors, byID("", (*course).thread)},
	{"comments", "GET POST", `/api/discussion/v1/comments/$`, api | login | devErrors, func(c *call) *reply {
		if c.query.get("username") != "" {
			return byKey("course_id", listOf((*course).comment))(c)
		}
		return byID("thread_id", listOf((*course).comment))(c)
	}},
	{"replies", "GET", `/api/discussion/v1/comments/(?P<id>[^/.]+)/$`, api | login | devErrors, byID("", listOf((*course).comment))},
	{"legacy_thread", "GET POST", `/courses/{K}/discussion/(?:forum/[^/]+/)?threads/(?P<id>\w+)(?:/\w+)?$`, login, byID("", (*course).thread)},
	{"wiki", "", `/wiki/(?P<slug>[^/]+)/`, login, func(c *call) *reply {
		c.args["key"] = "course-v1:" + strings.Replace(c.args["slug"], ".", "+", 2)
		return byKey("", (*course).thread)(c)
	}},
	{"team", "GET PATCH DELETE", `/api/team/v0/teams/(?P<id>[a-z\d_-]+)(?:/assignments)?$`, api | noJWT | login, byID("", (*course).thread)},
	{"team_membership", "GET POST", `/api/team/v0/team_membership/$`, api | noJWT | login, func(c *call) *reply {
		if c.method == "GET" && c.query.get("team_id") == "" {
			return c.across((*course).teamMember)
		}
		return byID("team_id", listOf((*course).teamMember))(c)
	}},
	{"exam", "GET", `/api/edx_proctoring/v1/proctored_exam/(?:exam/exam_id|review_policy/exam_id)/(?P<id>\d+)/?$`, apiDefault | login, byID("", (*course).thread)},
	{"attempt", "GET POST PUT", `/api/edx_proctoring/v1/proctored_exam/attempt(?:/(?P<id>\d+))?$`, apiDefault | login, byID("exam_id", (*course).thread)},
	{"completion_batch", "POST", `/api/completion/v1/completion-batch$`, api | login, byKey("course_key", (*course).thread)},
	{"course_goal", "POST", home + `(?:save_course_goal|dismiss_welcome_message)`, apiDefault | login, byKey("course_id", (*course).thread)},
	{"user_activity", "POST", mobile + `record_user_activity$`, api | login, byKey("course_key", (*course).thread)},
	{"legacy_deadlines", "POST", `/reset_deadlines$`, login, byKey("course_id", (*course).thread)},
	{"own_notifications", "GET", `/api/notifications/$`, apiDefault | login, func(c *call) *reply { return c.across((*course).thread) }},
	{"learner_home", "GET", `/api/learner_home/init/?`, api | login, (*call).learnerHome},
	{"mobile_courses", "GET", `/api/mobile/v(?P<version>4|3|2|1|0.5)/users/{user}/course_enrollments/$`, api | login, (*call).mobileCourses},
}

// ContentID returns the id of a course's thread, comment, team, exam and attempt.
func ContentID(courseKey string) string { return fmt.Sprint(crc32.ChecksumIEEE([]byte(courseKey))) }

// content is text for a course's learners alone.
func (k *course) content() string { return "For learners of " + k.Key }

func (k *course) thread() object {
	return object{"id": ContentID(k.Key), "course_id": k.Key, "raw_body": k.content()}
}

func (k *course) comment() object {
	return object{"id": ContentID(k.Key), "thread_id": ContentID(k.Key), "raw_body": k.content()}
}

func (k *course) teamMember() object {
	return object{"team": object{"team_id": ContentID(k.Key)}, "user": object{"username": k.content()}}
}

func listOf(item func(*course) object) func(*course) object {
	return func(k *course) object { return object{"count": 1, "results": []object{item(k)}} }
}

func byKey(field string, show func(*course) object) func(*call) *reply {
	return inField("key", field, inPath(sql, json404, json404, func(c *call, k *course) *reply { return c.ifAttending(k, show) }))
}

func byID(field string, show func(*course) object) func(*call) *reply {
	return inField("id", field, func(c *call) *reply {
		if number, ok := c.data[field].(float64); ok {
			c.args["id"] = fmt.Sprint(int64(number))
		}
		found := c.coursesWhere(func(k *course) bool { return ContentID(k.Key) == c.args["id"] })
		if len(found) == 0 {
			return json404(c, "")
		}
		return c.ifAttending(found[0], show)
	})
}

func (c *call) ifAttending(k *course, show func(*course) object) *reply {
	if !c.caller.attends(k) {
		return json404(c, "")
	}
	return jsonReply(200, show(k))
}

func (c *call) ownCourses(show func(*course) object) []object {
	shown := []object{}
	for _, k := range c.coursesWhere(func(k *course) bool { return c.caller.enrolled(k.Key) }) {
		shown = append(shown, show(k))
	}
	return shown
}

func (c *call) across(item func(*course) object) *reply {
	results := c.ownCourses(item)
	return jsonReply(200, object{"count": len(results), "results": results})
}

// bookmarks is BookmarksListView.
func (c *call) bookmarks() *reply {
	switch {
	case c.method == "POST":
		return inField("usage", "usage_id", inPath(modulestore, noBlock, noBlock, (*call).bookmark))(c)
	case c.query.get("course_id") != "":
		return byKey("course_id", listOf((*course).thread))(c)
	}
	return c.across((*course).thread)
}

// learnerHome is InitializeView, which the dashboard's micro-frontend reads.
func (c *call) learnerHome() *reply {
	return jsonReply(200, object{"courses": c.ownCourses(func(k *course) object {
		return object{
			"course": object{"courseName": k.Name}, "courseProvider": object{"name": k.Org},
			"courseRun":  object{"courseId": k.Key, "homeUrl": k.home(), "resumeUrl": k.home()},
			"enrollment": object{"isEnrolled": true, "isAuditAccessExpired": false, "accessExpirationDate": nil, "canUpgrade": false},
		}
	})})
}

// mobileCourses is UserCourseEnrollmentsList.
func (c *call) mobileCourses() *reply {
	all := c.ownCourses(func(k *course) object {
		return object{"course": object{"id": k.Key, "name": k.Name, "courseware_access": object{"has_access": true}}}
	})
	switch version := c.args["version"]; {
	case slices.Contains([]string{"0.5", "1"}, version):
		return jsonReply(200, all)
	case version == "4" && len(all) > 0:
		last := all[len(all)-1]
		last["course_status"] = object{"last_visited_unit_display_name": fmt.Sprint("For learners of ", last["course"].(object)["id"])}
		return jsonReply(200, object{"primary": last, "enrollments": object{"results": all[:len(all)-1]}})
	}
	return jsonReply(200, object{"enrollments": all})
}
