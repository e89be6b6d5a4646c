package signin

import (
	"maps"
	"net/netip"

	"golang.org/x/time/rate"

	"course-access-gateway/internal/server"
)

// allowance is a burst, then so many a second.
type allowance struct {
	burst     int
	perSecond rate.Limit
}

// budget limits what sign-ins may cost the LMS. Each client has a share, so that none can spend it all.
// It is not safe for concurrent use.
type budget struct {
	share   allowance
	total   *rate.Limiter
	clients map[netip.Addr]*rate.Limiter // those who were charged lately; total bounds their number
}

func newBudget(share, total allowance) *budget {
	return &budget{share: share, total: rate.NewLimiter(total.perSecond, total.burst), clients: map[netip.Addr]*rate.Limiter{}}
}

// allows reports whether anything is left for a client.
func (b *budget) allows(client netip.Addr) bool {
	own := b.clients[server.Subscriber(client)]
	return b.total.Tokens() >= 1 && (own == nil || own.Tokens() >= 1)
}

// charge spends one, even if none is left.
func (b *budget) charge(client netip.Addr) {
	maps.DeleteFunc(b.clients, func(_ netip.Addr, l *rate.Limiter) bool { return l.Tokens() >= float64(b.share.burst) })
	if client = server.Subscriber(client); b.clients[client] == nil {
		b.clients[client] = rate.NewLimiter(b.share.perSecond, b.share.burst)
	}
	b.clients[client].Reserve()
	b.total.Reserve()
}
