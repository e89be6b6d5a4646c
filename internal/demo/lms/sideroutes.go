package lms

import "strings"

// sideRoutes are APIs about other things that still answer differently for a course that exists.
var sideRoutes = []route{
	{"sequence", "GET", `/api/courseware/sequence/{U}`, api | devErrors, inPath(modulestore, json404, json404, (*call).named)},
	{"bulk_grades", "", `/api/bulk_grades/course/{K}/(?:history/|intervention/)?$`, 0, inPath(modulestore, crashes, crashes, (*call).gradeSheet)},
	{"course_modes", "GET", `/api/course_modes/v1/courses/{K}/[^/]*$`, api | login, (*call).ownModes},
	{"user_metadata", "GET", `/api/experiments/v0/custom/userMetadata/{user},{K}$`, api | login, inPath(modulestore, notProvided, notProvided, (*call).named)},
	{"notifications", "GET PATCH", `/api/notifications/configurations/{K}$`, apiDefault | login, inPath(sql, crashes, crashes, (*call).named)},
	{"bookmarks", "GET POST", `/api/bookmarks/v1/bookmarks/$`, api | noJWT | login, (*call).bookmarks},
	{"discount", "GET", `/api/discounts/course/{K}`, api | login | devErrors, inPath(sql, json404, crashes, (*call).callback)},
	{"completion", "GET", `/api/completion/v1/subsection-completion/[^/]*/{K}/`, api | login, inPath(modulestore, crashes, crashes, (*call).callback)},
	{"teams", "GET POST", `/api/team/v0/(?:teams|topics)/$`, api | noJWT | login, inField("key", "course_id", inPath(modulestore, nothing, nothing, (*call).forLearners))},
	{"topic", "GET", `/api/team/v0/topics/[\w.-]+,{K}$`, api | noJWT | login, inPath(modulestore, nothing, nothing, (*call).forLearners)},
	{"team_members", "GET POST", `/api/team/v0/bulk_team_membership/{K}$`, api | noJWT | login, inPath(modulestore, json404, json404, (*call).forTeam)},
	{"gradebook", "GET", `/api/grades/v1/gradebook/{K}/$`, api | login | devErrors, inPath(sql, noGrades, noGrades, (*call).forTeam)},
	{"instructor_api", "GET", `/api/instructor/v1/(?:tasks|reports)/{K}$`, api | login | devErrors, inPath(modulestore, noTasks, noTasks, (*call).forTeam)},
	{"transcripts", "GET", `/api/val/v0/videos/course-transcripts/{K}/$`, api, inPath(sql, empty("{}"), empty("{}"), (*call).named)},
	{"video_ids", "GET", `/api/val/v0/videos/courses/{K}/video-ids$`, api, inPath(sql, empty("[]"), empty("[]"), (*call).named)},
	{"exams", "GET", `/api/.*?edx_proctoring/v1/proctored_exam/exam/course_id/{K}$`, apiDefault, (*call).exams},
	{"create_order", "POST", `/verify_student/create_order$`, login, inField("key", "course_id", inPath(sql, notForSale, crashes, (*call).callback))},
	{"instructor_v2", "GET", `/api/(?:instructor|cohorts|ccx_coach)/v2/courses/{K}`, api | login | afterTeak, inPath(modulestore, json404, json404, (*call).forTeam)},
	{"handouts", "GET", mobile + `{K}/(?:handouts|updates)$`, api | login, inPath(modulestore, json404, crashes, (*call).forLearners)},
	{"course_status", "GET PATCH", `/api/mobile/v[0-4.5]+/users/{user}/course_status_info/{K}`, api | login, inPath(modulestore, json404, crashes, (*call).forLearners)},
	{"staff_grader", "GET", `/api/ora_staff_grader/initialize$`, api | login, inField("usage", "oraLocation", inPath(modulestore, noORA, noORA, (*call).forTeam))},
	{"certificate_preview", "", `/certificates/course/{K}`, 0, inPath(modulestore, noCertificate, noCertificate, func(c *call, _ *course) *reply { return c.crash() })},
	{"resume", "GET", `/api/courseware/resume/{K}`, api | login, inPath(modulestore, json404, crashes, (*call).forLearners)},
	{"jump_to", "", `/courses/{K}/jump_to(?:_id)?/`, 0, inPath(modulestore, crashes, html404, func(c *call, k *course) *reply { return c.redirect(302, k.home()) })},
}

// inField gives a view, as the path's argument arg, a field of the body or else of the query.
func inField(arg, field string, view func(*call) *reply) func(*call) *reply {
	return func(c *call) *reply {
		for _, value := range []string{c.query.get(field), c.form.get(field), c.text(field)} {
			if value != "" {
				c.args[arg] = value
			}
		}
		return view(c)
	}
}

func nothing(*call, string) *reply { return emptyReply(404) }
func empty(body string) refusal    { return func(*call, string) *reply { return jsonReply(200, body) } }

func noORA(*call, string) *reply { return jsonReply(400, object{"error": "ERR_BAD_ORA_LOCATION"}) }

func noCertificate(c *call, _ string) *reply {
	return c.textPage(200, "Cannot Find Certificate", "We cannot find a certificate with this URL or ID number.")
}

func notProvided(*call, string) *reply { return message(404, "Provided course is not found") }

func notForSale(*call, string) *reply {
	return textReply(400, "This course doesn't support paid certificates")
}

func noTasks(c *call, key string) *reply { return c.apiError(404, "Course not found: "+key+".") }

func noGrades(_ *call, key string) *reply {
	return jsonReply(404, object{"developer_message": "Requested grade for unknown course " + key, "error_code": "course_does_not_exist"})
}

func noBlock(c *call, _ string) *reply {
	return jsonReply(400, object{
		"developer_message": "Block with usage_id: " + c.args["usage"] + " not found.",
		"user_message":      "An error has occurred. Please try again.",
	})
}

func (c *call) named(k *course) *reply {
	return jsonReply(200, object{"course_id": k.Key, "course_name": k.Name})
}

func (c *call) bookmark(k *course) *reply {
	return jsonReply(201, object{"course_id": k.Key, "usage_id": c.args["usage"], "display_name": "Welcome to " + k.Name})
}

// gradeSheet is GradeImportExport, which asks nobody who they are.
func (c *call) gradeSheet(k *course) *reply {
	return &reply{200, "text/csv", "user_id,username,student_key,course_id\n,,," + k.Key + "\n"}
}

// ownModes is CourseModesView, whose permission class admits anyone who names themselves.
func (c *call) ownModes() *reply {
	if !c.caller.admin() && !strings.EqualFold(c.query.get("username"), c.caller.Username) {
		return c.apiError(403, noPermission)
	}
	return inPath(sql, empty("[]"), crashes, (*call).modeList)(c)
}

// exams is ProctoredExamView, which refuses visitors with 403.
func (c *call) exams() *reply {
	if c.caller == nil {
		return c.apiError(403, "Authentication credentials were not provided.")
	}
	return inPath(sql, empty("[]"), empty("[]"), (*call).named)(c)
}

func (c *call) forLearners(k *course) *reply {
	if !c.caller.attends(k) {
		return emptyReply(403)
	}
	return c.named(k)
}

func (c *call) forTeam(k *course) *reply {
	if !c.caller.teaches(k) {
		return c.apiError(403, noPermission)
	}
	return c.named(k)
}
