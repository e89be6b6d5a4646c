package route

import "net/http"

// The media types of answers.
const (
	JSON = "application/json"
	HTML = "text/html; charset=utf-8"
)

// Answer is a reply that the gateway gives in the LMS's place. The zero value is none.
type Answer struct {
	Status      int
	ContentType string
	Body        string // in JSON, {key} and {path} stand for the request's
	Challenge   string
	Page        bool // the LMS's themed 404 page is used, if it can be had
	Ask         bool // the LMS is first asked about a course that does not exist
}

func jsonAnswer(status int, body string) Answer {
	return Answer{Status: status, ContentType: JSON, Body: body}
}

func htmlAnswer(status int, body string) Answer {
	return Answer{Status: status, ContentType: HTML, Body: body}
}

// asked is for routes whose answers vary too much to be written down. It stands when asking fails.
func asked(a Answer) Answer {
	a.Ask = true
	return a
}

var (
	notFoundPage = Answer{Status: 404, ContentType: HTML, Page: true,
		Body: `<!DOCTYPE html><html lang="en"><title>Page not found</title><h1>Page not found</h1></html>` + "\n"}
	signIn = htmlAnswer(http.StatusFound, "")
)

// NeedsSession reports whether this answer to visitors is a plain Django view's, to which tokens mean nothing.
func (a Answer) NeedsSession() bool { return a.ContentType == HTML }

var (
	// Teak says "Not found." where later releases say these two, so the LMS is asked.
	courseNotFound = asked(jsonAnswer(404, `{"detail":"Course not found."}`))
	namedNotFound  = asked(jsonAnswer(404, `{"detail":"Course not found: {key}."}`))

	devNotFound      = jsonAnswer(404, `{"developer_message":"Not found."}`)
	noGrades         = jsonAnswer(404, `{"developer_message":"Requested grade for unknown course {key}","error_code":"course_does_not_exist"}`)
	noTeams          = asked(Answer{Status: 404})
	devNoCredentials = jsonAnswer(401, `{"developer_message":"Authentication credentials were not provided."}`)
	notFound         = jsonAnswer(404, `{"detail":"Not found."}`)
	noCredentials    = jsonAnswer(401, `{"detail":"Authentication credentials were not provided."}`)
	noBlocks         = jsonAnswer(403, `{"developer_message":"You do not have permission to perform this action."}`)

	v2NotFound = jsonAnswer(404, `{"type":"https://docs.openedx.org/errors/not-found","title":"Not Found","status":404,`+
		`"detail":"No course found for course ID '{key}'","instance":"{path}"}`)
	v2NoCredentials = jsonAnswer(401, `{"type":"https://docs.openedx.org/errors/unauthorized","title":"Unauthorized","status":401,`+
		`"detail":"Authentication credentials were not provided.","instance":"{path}"}`)
	v2NoCourse = jsonAnswer(400, `{"type":"https://docs.openedx.org/errors/validation","title":"Validation Error","status":400,`+
		`"detail":"No course '{key}' found for enrollment","instance":"{path}","errors":{"non_field_errors":["No course '{key}' found for enrollment"]}}`)
)
