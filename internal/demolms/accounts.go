package demolms

import (
	"slices"
	"strconv"
	"strings"
)

const noPermission = "You do not have permission to perform this action."

// describe returns what the caller may read of an account.
func (c *call) describe(a *account) object {
	out := object{"username": a.Username, "account_privacy": "private", "profile_image": object{"has_image": false}}
	if a == c.caller || c.caller.admin() {
		out["id"], out["email"], out["name"], out["is_active"], out["date_joined"] = a.ID, a.Email, a.Name, a.Active, epoch
	}
	return out
}

// accounts is AccountViewSet.list.
func (c *call) accounts() *reply {
	found := []*account{c.caller}
	names, email, id := c.query.get("username"), c.query.get("email"), c.query.get("lms_user_id")
	switch {
	case names != "":
		found = nil
		for name := range strings.SplitSeq(strings.Trim(names, ","), ",") {
			if a := c.user(name); !slices.Contains(found, a) {
				found = append(found, a)
			}
		}
	case email == "" && id == "":
	case !c.caller.Staff && !c.caller.Superuser:
		return c.apiError(403, noPermission)
	case email != "":
		found[0] = c.userByEmail(email)
	default:
		n, err := strconv.ParseInt(id, 10, 64)
		if err != nil {
			return emptyReply(400)
		}
		found[0] = c.byID[n]
	}
	var out []object
	for _, a := range found {
		if a != nil {
			out = append(out, c.describe(a))
		}
	}
	if out == nil {
		return emptyReply(404)
	}
	return jsonReply(200, out)
}

// roles is EnrollmentUserRolesView.
func (c *call) roles() *reply {
	if c.caller == nil {
		return message(400, "An error occurred while retrieving roles for user '")
	}
	out := []object{}
	for _, r := range c.caller.roles {
		if r.key == "" {
			r.key = "None"
		}
		if only := c.query.get("course_id"); only == "" || only == r.key {
			out = append(out, object{"org": r.org, "course_id": r.key, "role": r.name})
		}
	}
	return jsonReply(200, object{"roles": out, "is_staff": c.caller.Staff})
}
