package directory

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	// The LMS loads a whole course to list one of its roles, so teams are asked for sparingly.
	teamsPerRead = 200
	teamLifetime = 15 * time.Minute
)

// readTeams learns the teams of the courses that someone would lose. It is no fault if the LMS will not
// tell: its instructors are then listed with the learners.
func (r *enrolmentRead) readTeams(ctx context.Context) error {
	keys, err := r.org.CoursesWithUnreadTeams(ctx, teamLifetime, teamsPerRead)
	if err != nil {
		return err
	}
	for _, key := range keys {
		usernames, answering := r.team(ctx, key)
		if err := r.write(ctx, func(t *store.Tx) error { return t.PutTeam(ctx, key, usernames) }); err != nil || !answering {
			return err
		}
	}
	return nil
}

// team asks ListCourseRoleMembersView, which leaves out roles in a whole org. Older releases lack limited_staff.
func (r *enrolmentRead) team(ctx context.Context, key string) (usernames []string, answering bool) {
	for _, role := range []string{"staff", "instructor", "limited_staff"} {
		var answer map[string]json.RawMessage
		var members []struct{ Username string }
		err := r.api.Call(ctx, "/courses/"+key+"/instructor/api/list_course_role_members", nil, map[string]string{"rolename": role}, &answer)
		if err == nil {
			err = json.Unmarshal(answer[role], &members)
		}
		if err != nil {
			return usernames, openedx.HasStatus(err, http.StatusBadRequest, http.StatusNotFound)
		}
		for _, m := range members {
			usernames = append(usernames, m.Username)
		}
	}
	return usernames, true
}
