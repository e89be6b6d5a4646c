package directory

import "course-access-gateway/internal/openedx"

const apiSource = "the LMS's API"

// api reads the directory from the LMS's API, one call at a time.
type api struct {
	*openedx.Staff
	progress func(format string, args ...any)
}

// newAPI returns an api that waits out throttles and faults if it has a function to report that to.
func newAPI(s Sources, progress func(string, ...any)) *api {
	a := &api{openedx.NewStaff(s.Application()), progress}
	a.Retrying = progress
	return a
}

// Application returns the OAuth client.
func (s Sources) Application() openedx.Application {
	return openedx.Application{ClientID: s.ClientID, ClientSecret: s.ClientSecret, LMS: s.LMS, PublicURL: s.PublicURL, Transport: s.Transport}
}
