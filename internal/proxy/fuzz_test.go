package proxy

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"course-access-gateway/internal/config"
	"course-access-gateway/internal/proxy/route"
)

// FuzzPath checks that the request line that goes to the LMS reads as the one that was matched, with or
// without its dot segments resolved.
func FuzzPath(f *testing.F) {
	table := route.NewTable(config.Proxy{GuardAssets: true})
	for _, r := range table {
		f.Add(strings.NewReplacer("{course}", "course-v1:A+B+C", "{usage}", "block-v1:A+B+C+type@a+block@b", "*", "").Replace(r.Path))
	}
	for _, seed := range []string{"/x/%2e%2e/courses/a/b/c/about", "//courses", "/courses#x", "/a|b%2F../change_enrollment", "/xblock/i4x://a/b/c/d", "http://h"} {
		f.Add(seed)
	}
	parse := func(target string) *http.Request {
		r, _ := http.ReadRequest(bufio.NewReader(strings.NewReader("POST " + target + " HTTP/1.1\r\nHost: h\r\n\r\n")))
		return r
	}
	f.Fuzz(func(t *testing.T, target string) {
		in := parse(target)
		if in == nil || !strings.HasPrefix(in.URL.Path, "/") {
			return
		}
		x := &exchange{proxy: &proxy{lms: &url.URL{Scheme: "http", Host: "lms"}}}
		if x.Match, x.odd = table.Match(in); x.odd != "" {
			return
		}
		out := in.Clone(t.Context())
		x.rewrite(&httputil.ProxyRequest{In: in, Out: out})
		if x.Route != nil {
			canonicalize(out)
		}
		sent, _, _ := strings.Cut(out.URL.RequestURI(), "#")
		received := parse(sent)
		if received == nil {
			t.Fatalf("%q is sent as %q, which does not parse", target, sent)
		}
		for _, path := range []string{received.URL.Path, route.WithoutDots(received.URL.Path)} {
			if got := table.Find("POST", path); got != x.Match {
				t.Fatalf("%q is matched as %+v, but read as %q, which is %+v", target, x.Match, path, got)
			}
		}
	})
}

// FuzzBody checks that a strict parser reads from a rebuilt request just what was judged.
func FuzzBody(f *testing.F) {
	f.Add("a=1;b=%zz", formType, []byte("course_id=a%2Bb&course_id=a%2bb&x"))
	f.Add("", "*/*", []byte(`{"course_details":{"course_id":"\u0061"},"n":[1e400,{"a":1,"a":1}]}`))
	f.Add("course_id=a", "multipart/form-data; boundary=b", []byte("--b\r\nContent-Disposition: form-data; name=\" course_id \"\r\n\r\na\r\n--b--\r\n"))
	f.Fuzz(func(t *testing.T, query, contentType string, body []byte) {
		r := &http.Request{Method: "POST", URL: &url.URL{RawQuery: query}, Header: http.Header{"Content-Type": {contentType}}, Body: io.NopCloser(bytes.NewReader(body)), ContentLength: -1}
		judged, err := readFields(r, 1<<12)
		if again, _ := io.ReadAll(r.Body); !bytes.Equal(again, body) {
			t.Fatalf("reading changed the body to %q", again)
		}
		if err != nil {
			if !isAnswer(err) {
				t.Fatalf("%v is no refusal", err)
			}
			return
		}
		judged.rebuild(r)
		var got fields
		var sent []byte
		if r.Body != nil {
			sent, _ = io.ReadAll(r.Body)
		}
		if got.query, err = url.ParseQuery(r.URL.RawQuery); err != nil {
			t.Fatal(err)
		}
		switch r.Header.Get("Content-Type") {
		case formType:
			got.form, err = url.ParseQuery(string(sent))
		case route.JSON:
			if got.json, err = canonicalJSON(sent); !reflect.DeepEqual(decoded(t, sent), decoded(t, body)) {
				t.Fatalf("%q was sent as %q", body, sent)
			}
		}
		if err != nil || !reflect.DeepEqual(got, judged) || r.ContentLength != int64(len(sent)) {
			t.Fatalf("judged %+v, but sent %q, which reads as %+v, %v", judged, sent, got, err)
		}
	})
}

func decoded(t *testing.T, text []byte) (object map[string]any) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&object); err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return object
}

// FuzzCookies checks that the rebuilt header holds the credentials that were read, and each only once.
func FuzzCookies(f *testing.F) {
	f.Add(`a={"b": 1}; sessionid=a;`+"\u00a0"+`sessionid ="\102"`, "edx-jwt-cookie=x; edx-jwt-cookie-signature=s; edx-jwt-cookie-header-payload=p")
	p := &proxy{cfg: config.Default()}
	f.Fuzz(func(t *testing.T, first, second string) {
		header := http.Header{"Cookie": {first, second}}
		read := p.readCredentials(header)
		read.write(header)
		if again := p.readCredentials(header); !reflect.DeepEqual(again, read) {
			t.Fatalf("read %+v, but sent %q, which reads as %+v", read, header, again)
		}
		if n := strings.Count("; "+header.Get("Cookie"), "; sessionid="); n > 1 {
			t.Fatalf("%d sessions in %q", n, header)
		}
	})
}
