package adminapi

import "slices"

// idPath matches an id as the routers of Django REST framework do.
const idPath = "{id:[^/.]+}/"

// routes lists the whole API.
func routes() []route {
	return slices.Concat(
		groupRoutes,
		membershipRoutes,
		joinLinkRoutes,
		linkRoutes,
		courseRuleRoutes,
		enrolmentRoutes,
		progressRoutes,
		publicCourseRoutes,
		grantRoutes,
		lossRoutes,
		ruleRoutes,
		userRoutes,
		peopleRoutes,
		erasureRoutes,
		courseRoutes,
		organizationRoutes,
		tokenRoutes,
		scimRoutes,
		spreadsheetRoutes(),
		reportRoutes,
		pastRoutes,
	)
}
