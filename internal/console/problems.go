package console

import "course-access-gateway/internal/manage"

// Word translates a message of manage. Where that speaks as the API does, it uses a form's terms.
func (r *request) Word(m manage.Message) string {
	switch m.Format {
	case manage.MsgRequired, manage.MsgNull, manage.MsgBlank:
		return r.T("Fill this in.")
	case manage.MsgTooLong:
		return r.T("Use at most %d characters.", m.Args...)
	case manage.MsgNullCharacter:
		return r.T("This holds a character that cannot be stored.")
	case manage.MsgTooMany:
		return r.T("That is too many at once. The limit is %d.", m.Args...)
	case manage.MsgBadTime:
		return r.T("Write the date as year, month and day: 2030-01-31.")
	case manage.MsgPast:
		return r.T("That date has passed.")
	case manage.MsgBadUser:
		return r.T("No active account of this site matches “%s”.", m.Args...)
	case manage.MsgBadGroup:
		return r.T("That group no longer exists.")
	case manage.MsgBadCourse:
		return r.T("“%s” is not the key of one of this site’s courses.", m.Args...)
	case manage.MsgBadDomain:
		return r.T("Write only what follows the @, such as example.com.")
	case manage.MsgBadHost:
		return r.T("“%s” is not a host name, such as learn.example.com.", m.Args...)
	case manage.MsgBadCourseOrg:
		return r.T("“%s” cannot be the first part of a course key.", m.Args...)
	case manage.MsgUnique, manage.MsgUniqueSet:
		return r.T("That exists already.")
	default:
		return r.T(string(m.Format), m.Args...)
	}
}
