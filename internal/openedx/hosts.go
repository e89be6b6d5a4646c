package openedx

import (
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

const maxHostName = 253

var (
	hostAndPort = regexp.MustCompile(`^(\[[^\]]*\]|[^:]*)(?::([0-9]{1,5}))?$`)
	hostLabels  = regexp.MustCompile(`^([a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9_])?(\.|$))+$`)
	// asBrowsers spells a name as a browser does in its Host header.
	asBrowsers = idna.New(idna.MapForLookup(), idna.StrictDomainName(false), idna.CheckHyphens(false))
)

// ParseHost returns the one spelling of a host with an optional port, or "" if it is not one. As for Django's
// split_domain_port, letter case and a last dot make no difference. Letters outside ASCII become punycode.
func ParseHost(host string) string {
	parts := hostAndPort.FindStringSubmatch(host)
	if parts == nil || !utf8.ValidString(host) {
		return ""
	}
	name := parseHostName(parts[1])
	if name == "" || parts[2] == "" {
		return name
	}
	port, err := strconv.ParseUint(parts[2], 10, 16)
	if err != nil || port == 0 {
		return ""
	}
	return name + ":" + strconv.FormatUint(port, 10)
}

func parseHostName(name string) string {
	if inner, bracketed := strings.CutPrefix(name, "["); bracketed {
		if ip, err := netip.ParseAddr(strings.TrimSuffix(inner, "]")); err == nil && ip.Is6() && ip.Zone() == "" && strings.HasSuffix(inner, "]") {
			return "[" + ip.String() + "]"
		}
		return ""
	}
	name, err := asBrowsers.ToASCII(name)
	if err != nil || !hostLabels.MatchString(name) {
		return ""
	}
	if name = strings.TrimSuffix(name, "."); len(name) > maxHostName {
		return ""
	}
	return name
}

// HostName returns what ParseHost gave, without its port.
func HostName(host string) string {
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		return host[:colon]
	}
	return host
}
