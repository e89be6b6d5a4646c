package server

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// Trusted is the proxies whose X-Forwarded-* headers are believed.
type Trusted []netip.Prefix

func (t Trusted) contains(addr netip.Addr) bool {
	return slices.ContainsFunc(t, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// Peer returns the address that connected, and whether it is a trusted proxy.
func (t Trusted) Peer(r *http.Request) (netip.Addr, bool) {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	addr := peer.Addr().Unmap().WithZone("")
	return addr, t.contains(addr)
}

// Scheme returns "http" or "https", as the client used it.
func (t Trusted) Scheme(r *http.Request) string {
	if proto := r.Header.Get("X-Forwarded-Proto"); proto != "" {
		if _, trusted := t.Peer(r); trusted {
			if first, _, _ := strings.Cut(proto, ","); strings.EqualFold(strings.TrimSpace(first), "https") {
				return "https"
			}
			return "http"
		}
	}
	if r.TLS != nil {
		return "https"
	}
	return "http"
}

// Client returns the nearest address on the request's way that is not a trusted proxy.
func (t Trusted) Client(r *http.Request) netip.Addr {
	addr, _ := t.Peer(r)
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		before, err := netip.ParseAddr(strings.TrimSpace(hop))
		if !t.contains(addr) || err != nil {
			break
		}
		addr = before.Unmap()
	}
	return addr
}

// Subscriber is the same for all addresses of an IPv6 /64, among which one client can choose freely.
func Subscriber(client netip.Addr) netip.Addr {
	if client.Is6() {
		return netip.PrefixFrom(client, 64).Masked().Addr()
	}
	return client
}
