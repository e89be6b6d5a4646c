package roster

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// Each unknown domain is compared with each known one, so their number is bounded.
const maxUnknownDomains, maxSlipWarnings = 1000, 20

// usualInFile is how many of a file's addresses make their domain a known one, as a new customer's is.
const usualInFile = 3

var mailProviders = strings.Fields(`gmail.com googlemail.com outlook.com hotmail.com live.com yahoo.com ymail.com icloud.com mail.com
	email.com protonmail.com`)

// flagSlips points out waiting addresses that would wait for ever, as their domain is mistyped.
func (p *plan) flagSlips(ctx context.Context, org store.TenantTx, r *Report) error {
	const certain = math.MaxInt32
	weights, first := map[string]int{}, map[string]string{}
	var unknown []string
	for i, j := range p.joiners {
		if a := p.wishes[i].account; a != nil {
			weights[openedx.AddressDomain(a.Email)] = certain
			continue
		}
		domain := openedx.AddressDomain(j.Email)
		if weights[domain]++; weights[domain] == 1 && len(unknown) < maxUnknownDomains {
			unknown, first[domain] = append(unknown, domain), j.Email
		}
	}
	if unknown == nil {
		return nil
	}
	var inUse []string
	var err error
	if p.Within == nil { // the other customers' domains are not a manager's to know
		inUse, err = org.KnownDomains(ctx)
	}
	for _, domain := range append(inUse, mailProviders...) {
		weights[openedx.DomainKey(domain)] = certain
	}
	maps.DeleteFunc(weights, func(_ string, weight int) bool { return weight < usualInFile })
	known, meant := slices.Sorted(maps.Keys(weights)), map[string]string{}
	for _, domain := range unknown {
		if weights[domain] >= certain {
			continue
		}
		i := slices.IndexFunc(known, func(other string) bool { return oneLetterApart(domain, other) && weights[other] > weights[domain] })
		if i < 0 {
			continue
		}
		if meant[domain] = known[i]; len(meant) <= maxSlipWarnings {
			r.Warnings = append(r.Warnings, sheet.Notef("“%s” has no account, and its domain is one letter from “%s”. Is it mistyped?", first[domain], known[i]))
		}
	}
	for i, c := range r.Changes {
		if c.Account == nil && c.Kind != Removed {
			r.Changes[i].Suggestion = meant[openedx.AddressDomain(c.Email)]
		}
	}
	return err
}

// oneLetterApart reports whether a letter was added, dropped, changed, or swapped with the next.
func oneLetterApart(a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return max(len(a), len(b)) == 1 || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
}
