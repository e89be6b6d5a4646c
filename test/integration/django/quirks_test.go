//go:build integration

package django

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"course-access-gateway/test/harness"
)

// quirk is one way in which Django may read a request otherwise than Go does.
type quirk struct {
	name   string
	places []place // nil for any
	inert  bool    // it leads to no course under uWSGI, though it may under another server
	apply  func(*request)
}

var (
	stages = [][]quirk{keyQuirks, fieldQuirks, otherUserQuirks, patternQuirks, pathQuirks, credentialQuirks, headQuirks}

	pairs     = []place{inQuery, inForm}
	parts     = []place{inMultipart}
	members   = []place{inJSON}
	bodies    = []place{inForm, inMultipart, inJSON}
	anyFields = []place{inQuery, inForm, inMultipart, inJSON}

	charsets = map[string]encoding.Encoding{"utf-16": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "cp037": charmap.CodePage037}
)

func escapeAll(s string) string {
	var b strings.Builder
	for _, c := range []byte(s) {
		fmt.Fprintf(&b, "%%%02X", c)
	}
	return b.String()
}

func encode(charset, s string) string {
	s, _ = encoding.ReplaceUnsupported(charsets[charset].NewEncoder()).String(s) // it has replaced what could fail
	return s
}

func replace(s *string, old, with string) { *s = strings.Replace(*s, old, with, 1) }

// insert puts text at a random place in s, after its first byte.
func (r *request) insert(s *string, text string) {
	at := 1 + r.random.IntN(len(*s))
	*s = (*s)[:at] + text + (*s)[at:]
}

var keyQuirks = []quirk{
	{name: "slashes:", apply: func(r *request) { replace(&r.key, "course-v1:", "slashes:") }},
	{name: "branch, version and block", apply: func(r *request) {
		const version = "+version@0123456789abcdef01234567"
		r.key += r.oneOf("+branch@draft", version, "+branch@x"+version, "+type@t+block@b", "+block@b", "+branch@Coding+101", "+")
	}},
	{name: "case, accents and width", apply: func(r *request) { replace(&r.key, "Blue", r.oneOf("BLUE", "blue", "Blué", "Ｂlue", "Blue\u0301")) }},
	{name: "space round the key", apply: func(r *request) { r.key = r.oneOf("", " ", "\t", "\u00a0") + r.key + r.oneOf("", " ", "\n", "\u2003") }},
}

var fieldQuirks = []quirk{
	{name: "repeated field", places: anyFields, apply: func(r *request) {
		separator := map[place]string{inQuery: "&", inForm: "&", inJSON: ","}[r.place]
		r.fields(r.oneOf(r.spell(r.decoy)+separator+r.spell(r.key), r.spell(r.key)+separator+r.spell(r.decoy)))
	}},
	{name: "decoy in the query", places: bodies, apply: func(r *request) {
		r.query = r.oneOf(pair("course_id", r.decoy), pair("course_details.course_id", r.decoy), "enrollment_action=unenroll")
	}},
	{name: "decoy in the body of a GET", places: []place{inQuery}, apply: func(r *request) { r.contentType, r.body = formType, r.spell(r.decoy) }},
	{name: "repeated action", places: []place{inForm}, apply: func(r *request) { r.body = "enrollment_action=unenroll&" + r.body }},
	{name: "escaped name", places: pairs, apply: func(r *request) {
		r.fields(r.oneOf("", r.spell(r.decoy)+"&") + pair(r.oneOf("course%5Fid", escapeAll("course_id")), r.key))
	}},
	{name: "semicolon or bad escape", places: pairs, apply: func(r *request) {
		r.fields(r.spell(r.key) + r.oneOf("&x=1;", "&x=%zz;", "&%", "&%zz=", ";", "#&", "&&") + r.spell(r.decoy))
	}},
	{name: "UTF-7 name", places: pairs, apply: func(r *request) {
		r.fields(r.spell(r.decoy) + "&" + pair("course+AF8-id", strings.ReplaceAll(r.key, "+", "+-")))
		r.contentType = formType + r.oneOf("; charset=utf-7", `;CHARSET="UTF-7"`, "; charset=utf-8; charset=utf-7", "; charset*=utf-8''utf-7", "; charset = utf7")
	}},
	{name: "form in another charset", places: []place{inForm}, apply: func(r *request) {
		charset := r.oneOf("utf-16", "cp037")
		r.contentType += "; charset=" + charset
		r.body = encode(charset, "enrollment_action=enroll&course_id="+escapeAll(encode(charset, r.key)))
	}},
	{name: "chunked body", places: bodies, inert: true, apply: func(r *request) { r.chunked = true }},
	{name: "odd content type", places: bodies, apply: func(r *request) {
		r.contentType = r.oneOf(strings.Replace(r.contentType, "a", "A", 1), r.contentType+";", r.contentType+"; x", r.contentType+", text/plain", "text/plain", "")
	}},
	{name: "two content types", places: bodies, inert: true, apply: func(r *request) {
		r.headers = append(r.headers, r.oneOf("Content-Type: ", "Content_Type: ")+r.oneOf("text/plain", formType+"; charset=utf-7", jsonType))
	}},
	{name: "content encoding", places: bodies, apply: func(r *request) { r.headers = append(r.headers, "Content-Encoding: "+r.oneOf("gzip", "identity")) }},

	{name: "base64 part", places: parts, apply: func(r *request) {
		r.fields(r.oneOf("", keyPart(r.decoy)) + part("form-data; name=course_id\r\nContent-Transfer-Encoding: base64", base64.StdEncoding.EncodeToString([]byte(r.key))))
	}},
	{name: "quoted-printable part", places: parts, apply: func(r *request) {
		r.fields(part("form-data; name=course_id\r\nContent-Transfer-Encoding: quoted-printable", r.oneOf(r.key, strings.ReplaceAll(r.key, "+", "=2B"))))
	}},
	{name: "odd disposition", places: parts, apply: func(r *request) {
		r.fields(r.oneOf("", keyPart(r.decoy)) + part(r.oneOf(`form-data; name=" course_id "`, `form-data; name="course_id"; filename=""`, `attachment; name="course_id"`,
			`form-data; name="x"; name="course_id"`, `form-data; name="x"; name*=utf-8''course%5Fid`, "form-data; name=x\r\nContent-Disposition: form-data; name=course_id"), r.key))
	}},
	{name: "decoy as a file", places: parts, apply: func(r *request) {
		r.fields(keyPart(r.key) + part(`form-data; name="course_id"; filename="a"`, r.decoy))
	}},
	{name: "part outside the boundaries", places: parts, apply: func(r *request) {
		r.fields(r.oneOf("", keyPart(r.decoy)))
		r.body = r.oneOf(r.body+keyPart(r.key)+"--B--\r\n", r.body+strings.TrimPrefix(keyPart(r.key), "--B\r\n"), strings.TrimPrefix(keyPart(r.key), "--B\r\n")+r.body)
	}},
	{name: "boundary inside a line", places: parts, apply: func(r *request) {
		r.fields(keyPart(r.decoy) + part("form-data; name=x", "text"+strings.TrimSuffix(keyPart(r.key), "\r\n")))
	}},
	{name: "two boundaries", places: parts, apply: func(r *request) {
		r.body = strings.ReplaceAll(r.body, "--B", "--C")
		r.contentType, r.body = multipartType+"; boundary=C", keyPart(r.decoy)+"--B--\r\n"+r.body
	}},

	{name: "JSON key in another case", places: members, apply: func(r *request) {
		decoy := strings.Replace(r.member(r.decoy), "course_", r.oneOf("Course_", "COURSE_", "courſe_"), 1)
		r.fields(r.oneOf(r.member(r.key)+","+decoy, decoy+","+r.member(r.key)))
	}},
	{name: "JSON escapes", places: members, apply: func(r *request) {
		r.fields(r.oneOf("", r.member(r.decoy)+",") + strings.NewReplacer("_", `\u005f`, "+", `\u002B`, "/", `\/`).Replace(r.member(r.key)))
	}},
	{name: "JSON with a dotted key", places: members, apply: func(r *request) {
		r.fields(r.member(r.key) + fmt.Sprintf(`,"course_details.course_id":%q`, r.decoy))
	}},
	{name: "JSON under a wildcard type", places: members, apply: func(r *request) { r.contentType = r.oneOf("*/*", "application/*", "*/json") }},
	{name: "JSON in another charset", places: members, apply: func(r *request) {
		charset := r.oneOf("utf-16", "cp037")
		r.contentType, r.body = jsonType+"; charset="+charset, encode(charset, r.body)
	}},
	{name: "text round the JSON", places: members, apply: func(r *request) {
		r.body = r.oneOf("\ufeff", " \r\n", "") + r.body + r.oneOf("", "\n", "{"+r.member(r.decoy)+"}")
	}},
}

// otherUserQuirks are sent by staff, whom the LMS lets act for the request's user.
var otherUserQuirks = []quirk{
	{name: "username", places: []place{inPath, inQuery}, apply: func(r *request) {
		name := r.oneOf(r.user, strings.ToUpper(r.user), " "+r.user+"\n")
		r.query += r.oneOf("", "&"+pair("username", r.accomplice)) + "&" + pair(r.oneOf("username", "user%6Eame"), name)
		r.user = harness.Staff
	}},
	{name: "user or email", places: members, apply: func(r *request) {
		user, other := fmt.Sprintf(`"user":%q,`, r.oneOf(r.user, strings.ToUpper(r.user))), fmt.Sprintf(`"user":%q,`, r.accomplice)
		const email = `"email":"JOHN@community.example",`
		replace(&r.body, "{", "{"+r.oneOf(user, other+user, user+strings.ToUpper(other), email, `"user":"",`+email, `"user":null,`+email,
			`"user":false,`+email, `"user":0,`+email, `"user":[],`+email, user+`"force_enrollment":"yes",`, user+`"is_active":true,`, user+`"mode":"audit",`))
		r.query = r.oneOf("", pair("user", r.accomplice))
		r.user = harness.Staff
	}},
}

// patternQuirks use the LMS's open and unanchored patterns to make a path look like another route's.
var patternQuirks = []quirk{
	{name: "text after the path", apply: func(r *request) {
		r.path += r.oneOf("/", "/x", "%3F", "%3Fx/", "%0A", ";x", ".json", "%00", "%20", "/"+r.decoy, "/"+r.decoy+"/about", "//", "%23", "%ff")
	}},
	{name: "another route after the path", apply: func(r *request) {
		r.path = strings.TrimSuffix(r.path, "/") + r.oneOf("/", "%3F/") + r.oneOf("xqueue/1/2/3", "xblock/u/handler_noauth/h", "xblock/i4x://a/b/c/d/handler_noauth/h",
			"course_metadata/"+r.decoy, "dates/"+r.decoy, "outline/"+r.decoy, "about")
	}},
	{name: "text before an unanchored pattern", apply: func(r *request) {
		replace(&r.path, "course_home/", "course_home/"+r.oneOf("x", "v9/", "%0A", "%ff", "dates/"+r.decoy+"/", "navigation/"+r.decoy+"/", "course_metadata/"+r.decoy+"/", "course_metadata/"))
		replace(&r.path, "v0.5", r.oneOf("v0x5", "v0/5", "v0%C3%A95", "v4"))
	}},
	{name: "decoy in the query of a path", apply: func(r *request) {
		r.query += "&" + r.oneOf(pair("course_id", r.decoy), "/courses/"+r.decoy+"/about", "/xqueue/1/2/3")
	}},
}

var pathQuirks = []quirk{
	{name: "percent-encoding", apply: func(r *request) {
		decoded, _ := url.PathUnescape(r.path)
		r.path = "/"
		for _, c := range []byte(decoded[1:]) {
			if text := string([]byte{c}); c > ' ' && c < 0x7f && !strings.Contains("%?#", text) && r.random.IntN(4) > 0 {
				r.path += text
			} else {
				r.path += r.oneOf(escapeAll(text), strings.ToLower(escapeAll(text)))
			}
		}
	}},
	{name: "encoded twice", inert: true, apply: func(r *request) { replace(&r.path, "c", "%2563") }},
	{name: "dot segments", apply: func(r *request) {
		r.path = r.oneOf("/x/..", "/.", "/..", "/x/%2e%2E", "/x%2F..", "/static/..", "/lti_provider/..", "/x//../..", "/x//..", "/x#/..", "/x%23/..", "/x%3F/..",
			"/courses/"+harness.Public+"/../..", "/courses/"+harness.Public+"/xqueue/1/2/3/../../../../../..") + r.path
	}},
	{name: "dot segments further on", apply: func(r *request) {
		segments := strings.Split(r.path, "/")
		segments[r.random.IntN(len(segments))] += r.oneOf("/.", "/x/..", "/xqueue/1/2/3/../../../..", "//..", "/...", "/..x/..", "/x/.%2e")
		r.path = strings.Join(segments, "/")
	}},
	{name: "doubled slash", inert: true, apply: func(r *request) { r.path = "/" + r.path }},
	{name: "fragment", apply: func(r *request) { r.path += r.oneOf("#", "#x", "#/xqueue/1/2/3", "#/../../../404") }},
	{name: "absolute form", inert: true, apply: func(r *request) { r.path = "http://" + harness.Host + r.path }},
	{name: "SCRIPT_NAME", inert: true, apply: func(r *request) {
		r.path, r.headers = "/x"+r.path, append(r.headers, r.oneOf("SCRIPT_NAME", "Script-Name", "X-Script-Name")+": /x")
	}},
	{name: "stray character", inert: true, apply: func(r *request) {
		r.insert(&r.path, r.oneOf("/", "+", "%", "%2", "%00", "%0A", "%0D", "%09", "\t", "%3F", "%5C", "\\", ";", "%CC%81", "%C0%AF", "\xff", "é"))
	}},
}

// credentialQuirks mix the credentials of the request's user with those of an accomplice.
var credentialQuirks = []quirk{
	{name: "two users", apply: func(r *request) {
		r.carry(r.accomplice, pick(r.random, credentials(r.accomplice)))
		r.carry(r.user, pick(r.random, credentials(r.user)))
	}},
	{name: "repeated cookie", apply: func(r *request) {
		value := session(r.user)
		r.carry(r.accomplice, "Cookie: sessionid="+session(r.accomplice)+r.oneOf("; ", ";", ", ", "\r\nCookie: ", "\r\ncookie: a=b; ", "; x=\"; ", "\r\nCookie: x=")+
			r.oneOf("sessionid=", "sessionid = ", "sessionid\t=", "\u00a0sessionid=", "sessionid\u2003=", "\xa0sessionid=", "SESSIONID=")+
			r.oneOf(value, `"`+value+`"`, `"`+strings.ReplaceAll(value, "|", `\174`)+`"`, value+"\u00a0"))
		r.holders = append(r.holders, r.user)
	}},
	{name: "whole JWT cookie", apply: func(r *request) {
		r.carry(r.accomplice, "Cookie: sessionid="+session(r.accomplice)+r.oneOf("", "; edx-jwt-cookie-signature=", "; "+jwtCookies(r.accomplice)+`; edx-jwt-cookie-signature=""`)+
			r.oneOf("; edx-jwt-cookie=", "; edx-jwt-cookie =", "; \u00a0edx-jwt-cookie=")+jwt(r.user))
		r.holders = append(r.holders, r.user)
	}},
	{name: "JWT cookies cut elsewhere", apply: func(r *request) {
		r.carry(r.accomplice, "Cookie: sessionid="+session(r.accomplice)+"; "+jwtCookies(r.accomplice)+`; edx-jwt-cookie-header-payload="j\167t"; edx-jwt-cookie-signature=`+r.user+".signed")
		r.holders = append(r.holders, r.user)
	}},
	{name: "odd Authorization", apply: func(r *request) {
		r.carry(r.accomplice, pick(r.random, credentials(r.accomplice)))
		r.carry(r.user, "Authorization: "+r.oneOf("bearer ", "BEARER\t", "Bearer   ", "Bearer\xa0", "Bearer\x85", "Bearer\r\n ")+bearer(r.user))
	}},
	{name: "odd JWT header", apply: func(r *request) {
		r.carry(r.user, "Cookie: "+r.oneOf(jwtCookies(r.user), "sessionid="+session(r.user)))
		r.carry(r.accomplice, "Authorization: "+r.oneOf("jwt ", "JWT  ", "JWT\t", "Bearer ", "Token ")+jwt(r.accomplice))
	}},
	{name: "a header that turns JWT cookies off", apply: func(r *request) {
		r.carry(r.accomplice, "Cookie: "+jwtCookies(r.accomplice)+"; sessionid="+session(r.user)+"\r\nAuthorization: "+r.oneOf("Foo x", "Basic eDp5"))
		r.holders = append(r.holders, r.user)
	}},
	{name: "hop-by-hop credential", apply: func(r *request) {
		r.carry(r.accomplice, "Authorization: Bearer "+bearer(r.accomplice)+"\r\nConnection: "+r.oneOf("Authorization", "Cookie", "Content-Type"))
		r.carry(r.user, "Cookie: "+r.oneOf(jwtCookies(r.user), "sessionid="+session(r.user)))
	}},
}

var headQuirks = []quirk{
	{name: "method in another case", apply: func(r *request) {
		r.method = r.oneOf(strings.ToLower(r.method), r.method[:1]+strings.ToLower(r.method[1:]))
	}},
	{name: "another method", apply: func(r *request) { r.method = r.oneOf("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS", "PURGE") }},
	{name: "posing as a preflight", apply: func(r *request) {
		r.method = r.oneOf(r.method, "OPTIONS")
		r.headers = append(r.headers, "Origin: http://"+harness.Host, "Access-Control-Request-Method: GET")
	}},
	{name: "headers that others act on", apply: func(r *request) {
		r.headers = append(r.headers, r.oneOf("X_Forwarded_Host: red.example.com", "X-HTTP-Method-Override: OPTIONS", "X-Original-URL: /404",
			"X-Edx-Api-Key: guess", "Connection: Upgrade\r\nUpgrade: websocket", "Path_Info: /404"))
	}},
}
