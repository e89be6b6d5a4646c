package doctor

import "course-access-gateway/internal/proxy"

// forwarding judges what the gateway made of the web server's headers, from its answer at the public address.
func (d *Doctor) forwarding(marker answer) []Result {
	const check = "forwarding"
	switch {
	case marker.header.Get(proxy.MarkerUntrusted) != "":
		return []Result{fail(check, "the gateway does not trust the web server, so the LMS sees plain HTTP and one address for all learners",
			`Add the web server's network to proxy.trusted_proxies. The gateway has just logged its address as "untrusted proxy".`)}
	case marker.header.Get(proxy.MarkerScheme) == "http" && d.Config.LMS.Site().Scheme == "https":
		return []Result{fail(check, "learners use HTTPS, but the LMS is told plain HTTP", "Make the web server set X-Forwarded-Proto and X-Forwarded-For.")}
	}
	return nil
}
