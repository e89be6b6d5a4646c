package openedx

import (
	"strings"
	"testing"
)

func TestParseHost(t *testing.T) {
	for host, want := range map[string]string{
		"Learn.Example.COM": "learn.example.com", "learn.example.com.": "learn.example.com", "learn.example.com.:08443": "learn.example.com:8443",
		"Bücher.example": "xn--bcher-kva.example", "XN--BCHER-KVA.example:81": "xn--bcher-kva.example:81", "straße.example": "xn--strae-oqa.example",
		"my_site": "my_site", "r3--a.example": "r3--a.example", "127.0.0.1:65535": "127.0.0.1:65535", "[0:0::1]:80": "[::1]:80", "[::1]": "[::1]",

		"": "", ".": "", "red..example.com": "", "red.example.com..": "", ".example.com": "", "red.example.com:99999": "", "red.example.com:0": "",
		"red.example.com:": "", ":80": "", "-red.example": "", "red-.example": "", "https://red.example": "", "red.example/": "", "a b": "", "a@b": "",
		"*.example": "", "::1": "", "[red]": "", "[1.2.3.4]": "", "[::1": "", "a\x00b": "", "a\xffb": "", "red.example\n": "",
		strings.Repeat("a", 64) + ".example": "", strings.Repeat("a.", 127) + "a": "",
	} {
		if got := ParseHost(host); got != want || ParseHost(got) != got {
			t.Errorf("ParseHost(%q) = %q, and then %q; want %q", host, got, ParseHost(got), want)
		}
	}
	for host, want := range map[string]string{"a.example:80": "a.example", "a.example": "a.example", "[::1]:80": "[::1]", "[::1]": "[::1]"} {
		if got := HostName(host); got != want {
			t.Errorf("HostName(%q) = %q, want %q", host, got, want)
		}
	}
}
