package adminapi_test

import (
	"strings"
	"testing"

	"course-access-gateway/test/harness/api"
)

func TestOnlyTheOrganizationsAdminsGetIn(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	visitor := s
	visitor.Token = ""
	for status, callers := range map[int][]api.Site{401: {visitor}, 403: {s.As("ali", api.BlueHost), s.As("red_admin", api.BlueHost)}} {
		for _, caller := range callers {
			for _, call := range []string{
				"POST memberships/import/", "GET memberships/export/", "GET waiting-members/", "DELETE waiting-members/1/", "GET explain/",
				"GET visible-courses/", "GET unreachable-courses/", "GET enforcement-preview/", "GET shadow-report/",
				"DELETE shadow-report/", "GET shadow-denials/", "GET audit/",
			} {
				method, path, _ := strings.Cut(call, " ")
				caller.Send(status, method, path, "", "")
			}
		}
	}
}
