package demo

import "fmt"

// Tour is what a newcomer is told once the demo runs.
type Tour struct {
	Proxy, Admin, Ops, LMS         string // addresses, as URLs
	joinPath                       string // the customers'
	token, scimToken, managerToken string
	group                          int64 // the employees'
}

const tourText = `
The Course Access Gateway is running, with sample data.

  Learners' site   %[1]s
  Admin console    %[2]s/console/login#token=%[5]s
  Admin API        %[2]s/course_access_groups/api/v1/
  Admin token      %[5]s
  SCIM             %[2]s/scim/v2/Users (Authorization: Bearer %[8]s)
  Join link        %[1]s%[9]s (for Customers; try it as John)
  Metrics          %[3]s/metrics
  Stand-in LMS     %[4]s (without the gateway, so it shows every course)

Things to try:

  1. Sign in as each learner, and compare their catalogs:
       %[1]s/login
     Ali is in Employees, a domain rule put Mike in Customers, and John is in no group.

  2. Open a course for employees. Ali can enroll; for Mike and John it does not exist:
       %[1]s/courses/course-v1:Blue+SQL+2020/about

  3. Add John to Employees, in the console or with this command, and reload his catalog:
       curl -H 'Authorization: Token %[5]s' -d user=%[6]d -d group=%[7]d %[2]s/course_access_groups/api/v1/memberships/
     He is also enrolled in "Your First Week at Blue". The group's Progress page shows who has passed what.

  4. Lena has left Employees, and holds a grant for one course. She also keeps this one, as she is enrolled.
     Open it as Lena, then turn "Members only" on, and reload:
       %[1]s/courses/course-v1:Blue+Sales+2020/about
       %[2]s/console/members-only

  5. Harbor Shipping has one seat left, and its contract ends soon. See it as Nora, its manager, in a private window:
       %[2]s/console/login#token=%[10]s

Press Ctrl-C to stop. The sample data is then deleted.
`

func (t Tour) String() string {
	return fmt.Sprintf(tourText, t.Proxy, t.Admin, t.Ops, t.LMS, t.token, outsider.ID, t.group, t.scimToken, t.joinPath, t.managerToken)
}
