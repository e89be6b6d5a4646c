package manage

import (
	"context"
	"crypto/rand"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// JoinPath is where, on the LMS's host, the links' pages are.
const JoinPath = "/course-access/join/"

const maxLinkUses, maxMembershipDays = 100_000_000, 36_500

// JoinLinkRequest needs a group.
type JoinLinkRequest struct {
	Group                   Field[ID]
	MaxUses, MembershipDays Field[*int64]
	ExpiresAt               Field[*time.Time]
	Domains                 Field[[]string]
}

// ParseCount reads a whole number, or "" for none.
func ParseCount(text string) Field[*int64] {
	if text = strings.TrimSpace(text); text == "" {
		return Set[*int64](nil)
	}
	n, _ := strconv.ParseInt(text, 10, 64) // what is no number is out of every range
	return Set(&n)
}

func (c *check) count(name string, f Field[*int64], most int64, target **int64) {
	if f.Value != nil && (*f.Value < 1 || *f.Value > most) {
		f = f.Refused(Msg("Give a whole number from 1 to %d, or nothing for no limit.", most))
	}
	f.into(c, name, target)
}

// domains keeps each once, as openedx.DomainKey spells it.
func (c *check) domains(f Field[[]string], target *[]string) {
	if !usableList(c, "domains", f) {
		return
	}
	*target = nil
	for _, text := range f.Value {
		var domain string
		c.text("domains", Set(openedx.DomainKey(strings.TrimPrefix(strings.TrimSpace(text), "@"))), domainRule, &domain)
		if !slices.Contains(*target, domain) {
			*target = append(*target, domain)
		}
	}
}

var joinLinkResource = resource[store.JoinLink]{table: store.JoinLinksTable, get: store.Tenant.JoinLink, put: store.TenantTx.SaveJoinLink}

// SaveJoinLink adds a link, or changes its terms. Those who came by it stay as they are.
func (a *Admin) SaveJoinLink(ctx context.Context, change Change, r JoinLinkRequest) (store.JoinLink, error) {
	return joinLinkResource.save(ctx, a, change, func(c *check, tx store.TenantTx, l *store.JoinLink) {
		was := l.Group.ID
		if c.group(ctx, tx, r.Group, &l.Group); l.ID == 0 {
			l.Secret = rand.Text()
		} else if l.Group.ID != was && l.Group.ID != 0 { // one customer's people would join another's group
			c.invalid.Add("group", Msg("A link stays with its group. Make a new one."))
		}
		c.count("max_uses", r.MaxUses, maxLinkUses, &l.MaxUses)
		c.count("membership_days", r.MembershipDays, maxMembershipDays, &l.MembershipDays)
		c.moment("expires_at", r.ExpiresAt, &l.ExpiresAt)
		c.domains(r.Domains, &l.Domains)
	})
}

// RevokeJoinLink deletes a link. Those who came by it stay.
func (a *Admin) RevokeJoinLink(ctx context.Context, id int64) error {
	return a.delete(ctx, store.JoinLinksTable, id)
}

// JoinBase returns the start of the organization's links, to which a secret is added. It is on the LMS's
// public address if that is the organization's, or else on one of its hosts. asked is the scheme and host
// at which the admin is, and stands in for what is not known.
func (a *Admin) JoinBase(asked url.URL) string {
	site, hosts := a.service.publicLMS, slices.DeleteFunc(slices.Clone(a.Org.Hosts), func(host string) bool { return host == a.service.adminHost })
	if site.Host == "" {
		if site = asked; asked.Port() != "" { // straight to the admin port
			site.Host = net.JoinHostPort(asked.Hostname(), a.service.proxyPort)
		}
	}
	owned := func(u url.URL) bool {
		return slices.Contains(hosts, openedx.ParseHost(u.Host)) || slices.Contains(hosts, openedx.ParseHost(u.Hostname()))
	}
	switch {
	case len(hosts) == 0, owned(site):
	case asked.Port() == "" && owned(asked):
		site.Host = asked.Host
	default:
		site.Host = hosts[0]
	}
	return site.Scheme + "://" + site.Host + JoinPath
}

// joinNotes says which of a user's memberships a link gave.
func (a *Admin) joinNotes(ctx context.Context, e *Explanation) error {
	joins, err := a.LinkJoins(ctx, e.User.ID)
	for _, j := range joins {
		e.Notes = append(e.Notes, Msg("They came into “%s” by join link %d.", j.Group, j.LinkID))
	}
	return err
}
