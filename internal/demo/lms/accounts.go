package lms

import (
	"cmp"
	"maps"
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
	case (c.query["email"] != nil || c.query["lms_user_id"] != nil) && !c.caller.Staff && !c.caller.Superuser:
		return c.apiError(403, noPermission)
	case names != "":
		found = nil
		for name := range strings.SplitSeq(strings.Trim(names, ","), ",") {
			if a := c.user(name); !slices.Contains(found, a) {
				found = append(found, a)
			}
		}
	case email != "":
		found[0] = c.userByEmail(email)
	case id != "":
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

// oneAccount is AccountViewSet.retrieve.
func (c *call) oneAccount() *reply {
	if a := c.user(c.args["user"]); a != nil {
		return jsonReply(200, c.describe(a))
	}
	return emptyReply(404)
}

// searchEmails is AccountViewSet.search_emails.
func (c *call) searchEmails() *reply {
	emails, sent := c.data["emails"].([]any)
	switch {
	case !c.caller.admin():
		return jsonReply(404, object{"developer_message": "not_found", "user_message": "Not Found"})
	case !sent:
		return jsonReply(400, object{"developer_message": "'emails' field is required", "user_message": "'emails' field is required"})
	}
	out := []object{}
	for _, value := range emails {
		email, _ := value.(string)
		if a := c.userByEmail(email); a != nil {
			out = append(out, object{"id": a.ID, "username": a.Username, "email": a.Email})
		}
	}
	return jsonReply(200, out)
}

func (l *LMS) allUsers() []*account {
	return slices.SortedFunc(maps.Values(l.byID), func(a, b *account) int { return cmp.Compare(a.ID, b.ID) })
}

// flatPage is DefaultPagination. The page's number is in the parameter named by.
func (c *call) flatPage(all []object, by string, size int) *reply {
	if n, err := strconv.Atoi(c.query.get("page_size")); err == nil && n > 0 {
		size = min(n, 100)
	}
	pages := max(1, (len(all)+size-1)/size)
	number, _ := strconv.Atoi(cmp.Or(c.query.get(by), "1"))
	if number < 1 || number > pages {
		return c.apiError(404, "Invalid page.")
	}
	return jsonReply(200, object{
		"count": len(all), "num_pages": pages, "next": c.link(by, number+1, pages), "previous": c.link(by, number-1, pages),
		"results": append([]object{}, all[(number-1)*size:min(number*size, len(all))]...),
	})
}

// users is UserViewSet, which only the API key opens.
func (c *call) users() *reply {
	if !c.hasAPIKey() {
		return c.apiError(403, "Authentication credentials were not provided.")
	}
	var all []object
	for _, a := range c.allUsers() {
		all = append(all, object{"id": a.ID, "username": a.Username, "email": a.Email, "name": a.Name})
	}
	return c.flatPage(all, "page", 10)
}

// organizations is OrganizationsViewSet, with one for each org that has a course.
func (c *call) organizations() *reply {
	var all []object
	for _, k := range c.courses {
		if !slices.ContainsFunc(all, func(o object) bool { return o["short_name"] == k.Org }) {
			all = append(all, object{"id": len(all) + 1, "name": k.Org, "short_name": k.Org, "active": true})
		}
	}
	return c.flatPage(all, "page", 10)
}
