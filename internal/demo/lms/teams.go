package lms

import "slices"

// roleMembers is ListCourseRoleMembersView.
func (c *call) roleMembers(k *course) *reply {
	if !c.caller.teaches(k) {
		return c.apiError(403, "You do not have permission to perform this action.")
	}
	name, members := c.text("rolename"), []object{}
	for _, a := range c.byID {
		if slices.ContainsFunc(a.roles, func(r role) bool { return r.name == name && r.key == k.Key }) {
			members = append(members, object{"username": a.Username, "email": a.Email, "first_name": "", "last_name": ""})
		}
	}
	return jsonReply(200, object{"course_id": k.Key, name: members})
}
