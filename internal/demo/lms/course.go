package lms

import (
	"fmt"
	"hash/crc32"
	"net/http"
	"strings"
)

// refusal is a view's answer for a key that names no course, or does not parse.
type refusal func(c *call, key string) *reply

// inPath makes a view of the course whose key, or whose block's key, is in the path.
func inPath(in store, missing, unparsable refusal, found func(*call, *course) *reply) func(*call) *reply {
	return func(c *call) *reply {
		text, parse := c.args["key"], parseKey
		if text == "" {
			text, parse = c.args["usage"], parseUsageKey
		}
		key, parsed := parse(text)
		if !parsed {
			return unparsable(c, text)
		}
		if k := c.find(key, in); k != nil {
			return found(c, k)
		}
		return missing(c, key.printed)
	}
}

func html404(c *call, _ string) *reply  { return c.notFound() }
func crashes(c *call, _ string) *reply  { return c.crash() }
func json404(c *call, _ string) *reply  { return c.apiError(404, "Not found.") }
func noCourse(c *call, _ string) *reply { return c.http404("Course not found.") }
func closed(*call, string) *reply       { return jsonReply(400, object{"error": "Enrollment is closed"}) }
func bare(status int) refusal           { return func(*call, string) *reply { return textReply(status, "") } }

func noCourseNamed(c *call, key string) *reply { return c.http404("Course not found: " + key + ".") }

// http404 is REST framework's answer to Django's Http404, whose text it dropped before 3.15.
func (c *call) http404(text string) *reply {
	if c.opts.Teak {
		text = "Not found."
	}
	return c.apiError(404, text)
}

func signInOr404(c *call, _ string) *reply {
	if c.caller == nil {
		return c.toLogin()
	}
	return c.notFound()
}

func invalidKey(_ *call, key string) *reply {
	return jsonReply(400, []string{key + " is not a valid CourseKey"})
}

func notAKey(_ *call, key string) *reply {
	return jsonReply(400, object{"error": "'" + key + "' is not a valid course key."})
}

func noOutline(c *call, key string) *reply {
	if c.caller == nil {
		return c.apiError(401, "Authentication credentials were not provided.")
	}
	return json404(c, key)
}

func noDetails(c *call, _ string) *reply {
	status := http.StatusBadRequest
	if c.route.is(envelope) {
		status = http.StatusNotFound
	}
	return c.enrolmentError(status, "No course found for course ID '%s'", c.args["key"])
}

// attends reports whether a may see the course's content.
func (a *account) attends(k *course) bool { return a.enrolled(k.Key) || a.teaches(k) }

// home stands for the course's page in the Learning MFE.
func (k *course) home() string { return "/courses/" + k.Key + "/courseware" }

// metadata is CoursewareInformation and CourseHomeMetadataView, the two that the Learning MFE opens a course with.
func (c *call) metadata(k *course) *reply {
	a := c.caller
	if name := c.query.get("username"); name != "" && a.admin() && c.route.name == "courseware_api" {
		if a = c.user(name); a == nil {
			return c.crash()
		}
	}
	if !a.may("see_about_page", k) {
		return noCourse(c, k.Key)
	}
	return jsonReply(200, object{
		"id": k.Key, "name": k.Name, "title": k.Name, "number": k.Number, "org": k.Org, "short_description": k.Description, "start": epoch,
		"username": a.username(), "is_enrolled": a.enrolled(k.Key), "is_staff": a.teaches(k), "course_access": object{"has_access": a.attends(k)},
	})
}

// outline stands for the views that check only `load`, and empty their answer for those who do not attend.
func (c *call) outline(k *course) *reply {
	out := object{"course_key": k.Key, "title": k.Name, "course_blocks": nil}
	if c.caller.attends(k) {
		out["course_blocks"] = k.blocks()
	}
	return jsonReply(200, out)
}

// dates is DatesTabView and ProgressTabView.
func (c *call) dates(k *course) *reply {
	if !c.caller.attends(k) {
		return jsonReply(401, `"User not enrolled."`)
	}
	return c.outline(k)
}

func (c *call) details(k *course) *reply  { return jsonReply(200, k.enrolmentDetails()) }
func (c *call) prices(k *course) *reply   { return jsonReply(200, k.prices()) }
func (c *call) modeList(k *course) *reply { return jsonReply(200, k.modes()) }
func (c *call) callback(*course) *reply   { return jsonReply(200, object{"success": true}) }

// resetDeadlines is reset_course_deadlines.
func (c *call) resetDeadlines() *reply {
	key, _ := parseKey(c.text("course_key"))
	switch k := c.find(key, sql); {
	case c.text("course_key") == "":
		return c.apiError(400, "'course_key' is required.")
	case k == nil || !c.caller.may("see_about_page", k):
		return c.apiError(400, "Unable to reset deadlines.")
	default:
		return jsonReply(200, object{"message": "Deadlines successfully reset.", "link": k.home()})
	}
}

func (k *course) blocks() object {
	return object{"root": k.unit(), "blocks": object{k.unit(): object{"id": k.unit(), "type": "html", "display_name": "Welcome to " + k.Name}}}
}

// blocks is BlocksView and its subclasses. A missing course gets the answer of one that the caller does not attend.
func (c *call) blocks() *reply {
	id, username := c.query.get("course_id"), c.query.get("username")
	key, parsed := parseKey(id)
	if usage := c.args["usage"]; usage != "" {
		if key, parsed = parseUsageKey(usage); !parsed {
			return fieldError("usage_key", "'"+usage+"' is not a valid usage key.")
		}
	} else if id == "" {
		return c.apiError(400, "course_id is required.")
	} else if !parsed {
		return c.apiError(400, "'"+id+"' is not a valid course key.")
	}
	all, k := nullBooleans[c.query.get("all_blocks")] == "true", c.find(key, modulestore)
	self, teaches := strings.EqualFold(username, c.caller.username()), c.caller.admin() || k != nil && c.caller.teaches(k)
	var denial string
	switch {
	case c.query["username"] == nil && !all:
		return fieldError("username", "This field is required unless all_blocks is requested.")
	case c.caller == nil && all:
		denial = "Anonymous users do not have permission to access all blocks in '" + key.printed + "'."
	case c.caller == nil && !self:
		denial = "Anonymous users cannot access another user's blocks."
	case c.caller == nil:
		denial = "Course blocks for '" + key.printed + "' cannot be accessed anonymously."
	case teaches && k == nil:
		return c.apiError(404, "Block not found: "+key.printed)
	case teaches:
	case all:
		denial = "'" + c.caller.Username + "' does not have permission to access all blocks in '" + key.printed + "'."
	case !self:
		denial = "'" + c.caller.Username + "' does not have permission to access view for '" + username + "'."
	case k == nil || !c.caller.enrolled(k.Key):
		denial = "Course blocks for '" + c.caller.Username + "' cannot be accessed."
	}
	if denial != "" {
		return c.apiError(403, denial)
	}
	return jsonReply(200, k.blocks())
}

// handler is handle_xblock_callback: the session first, and only then a token.
func (c *call) handler(k *course) *reply {
	if c.caller == nil {
		c.route = &route{name: c.route.name, traits: api}
		c.caller, _ = c.authenticate()
	} else if c.csrfFault() != "" {
		return textReply(403, "")
	}
	if c.caller == nil && c.method != http.MethodGet {
		return textReply(403, "Unauthenticated")
	}
	return c.callback(k)
}

// asset is the content server. Every file of a course but locked.txt is its picture, in a hue that follows from its key.
func (c *call) asset(k *course) *reply {
	if strings.HasSuffix(c.args["usage"], "locked.txt") {
		if c.header.Set("Cache-Control", "private, no-cache, no-store"); !c.caller.attends(k) {
			return textReply(403, "Unauthorized")
		}
		return textReply(200, k.content())
	}
	hue := crc32.ChecksumIEEE([]byte(k.Key)) % 360
	c.header.Set("Cache-Control", "public, max-age=3600")
	return &reply{200, "image/svg+xml", fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 320 140">`+
		`<rect width="320" height="140" fill="hsl(%d 45%% 38%%)"/><g fill="#fff" fill-opacity=".14">`+
		`<circle cx="%d" cy="20" r="90"/><circle cx="280" cy="130" r="70"/><circle cx="%d" cy="120" r="36"/></g></svg>`, hue, hue/2, 200-hue/2)}
}
