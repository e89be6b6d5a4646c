package doctor

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"course-access-gateway/internal/proxy"
)

const (
	checkPublic = "public address"
	checkDetour = "ways round"
	// detourTimeout is short, because a firewall that does its job never answers.
	detourTimeout = 4 * time.Second
)

func (a answer) isGateway() bool {
	return a.status == http.StatusOK && a.body == proxy.Marker
}

func (a answer) wantsPassword() bool {
	return a.status == http.StatusUnauthorized && strings.HasPrefix(strings.ToLower(a.header.Get("WWW-Authenticate")), "basic")
}

// isLMS relies on Django's LocaleMiddleware, which marks even a 404.
func (a answer) isLMS() bool { return a.header.Get("Content-Language") != "" }

func (d *Doctor) publicAddress(ctx context.Context) []Result {
	address := d.Config.LMS.PublicURL
	if address == "" {
		return []Result{warn(checkPublic, "not checked: lms.public_url is unset", "Set it to the address that learners use.")}
	}
	got, err := send(ctx, d.Public, address+proxy.MarkerPath, nil, nil)
	detail := fmt.Sprintf("%s answers %s", address+proxy.MarkerPath, got)
	switch {
	case err != nil:
		return []Result{fail(checkPublic, fmt.Sprintf("%s: %v", address, err), "Check lms.public_url, its DNS and certificate, and that the gateway and the web server run.")}
	case got.wantsPassword():
		return []Result{warn(checkPublic, "not checked: "+address+" asks for a password",
			"Open "+address+proxy.MarkerPath+" in a browser. It should say "+strings.TrimSpace(proxy.Marker)+".")}
	case got.status/100 == 3:
		return []Result{fail(checkPublic, detail, "Set lms.public_url to the final scheme and host, and send its requests to proxy.listen.")}
	case got.status >= 500:
		return []Result{fail(checkPublic, detail, "Start the gateway, and check that the web server can reach proxy.listen.")}
	case !got.isGateway():
		return []Result{fail(checkPublic, detail+", not as the gateway does: learners may be reaching the LMS unguarded",
			"Make the web server send every request for the LMS to proxy.listen. On Tutor: tutor local restart caddy")}
	}
	return slices.Concat([]Result{ok(checkPublic, address+" passes through the gateway")}, d.forwarding(got), d.detours(ctx))
}

// detour is a way by which a learner might reach the LMS without the gateway.
type detour struct {
	name, address, remedy string
	status                Status
}

func (d *Doctor) detours(ctx context.Context) (results []Result) {
	var closed []string
	for _, way := range d.knownDetours(ctx) {
		ctx, cancel := context.WithTimeout(ctx, detourTimeout)
		got, err := send(ctx, d.Public, way.address, nil, nil)
		cancel()
		// A 200 is the configuration itself, from a server that cleaned the path.
		if err == nil && got.isLMS() && got.status == http.StatusNotFound {
			results = append(results, Result{way.status, checkDetour, way.name + " leads to the LMS without the gateway", way.remedy})
		} else {
			closed = append(closed, way.name)
		}
	}
	if len(closed) > 0 {
		results = append(results, ok(checkDetour, "none found by "+strings.Join(closed, ", ")))
	}
	return results
}

func (d *Doctor) knownDetours(ctx context.Context) (ways []detour) {
	site := d.Config.LMS.Site()
	if site.Scheme == "https" && site.Port() == "" {
		ways = append(ways, detour{"plain HTTP", "http://" + site.Host + proxy.MarkerPath, "Make the web server redirect port 80 to HTTPS.", Fail})
	}
	// From the LMS's own machine its port may be open although a firewall closes it to others: only a warning.
	lms, _ := url.Parse(d.Config.LMS.URL)
	if port := lms.Port(); port != "" && port != site.Port() && !isLocal(site.Hostname()) {
		host := net.JoinHostPort(site.Hostname(), port)
		ways = append(ways, detour{host, lms.Scheme + "://" + host + proxy.MarkerPath,
			"Bind the LMS to a private address, or check from another machine that a firewall closes this port.", Warn})
	}
	if got, err := d.askLMS(ctx, "/api/mfe_config/v1", nil); err == nil {
		base := gjson.Get(got.body, "BASE_URL").Str
		if !strings.Contains(base, "://") {
			base = site.Scheme + "://" + base
		}
		if mfe, err := url.Parse(base); err == nil && mfe.Host != "" && mfe.Host != site.Host {
			ways = append(ways, detour{mfe.Host, mfe.Scheme + "://" + mfe.Host + "/doctor/../api/mfe_config/v1",
				"Make that host refuse paths with .. in them. On Tutor: tutor local restart caddy mfe", Fail})
		}
	}
	return ways
}

func isLocal(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }
