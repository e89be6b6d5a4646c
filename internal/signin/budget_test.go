package signin

import (
	"net/netip"
	"testing"
)

func TestNoClientSpendsTheWholeBudget(t *testing.T) {
	b := newBudget(allowance{burst: 2, perSecond: 1e-9}, allowance{burst: 5, perSecond: 1e-9})
	for i, step := range []struct {
		client  string
		allowed bool
	}{
		{"192.0.2.1", true}, {"192.0.2.1", true}, {"192.0.2.1", false},
		{"2001:db8::1", true}, {"2001:db8::2", true}, {"2001:db8::3", false}, // one subscriber
		{"2001:db8:0:1::1", true}, {"192.0.2.2", false}, // the total is spent
	} {
		client := netip.MustParseAddr(step.client)
		if got := b.allows(client); got != step.allowed {
			t.Fatalf("step %d, %s: allowed %v, want %v", i, client, got, step.allowed)
		} else if got {
			b.charge(client)
		}
	}
}
