package roster

import (
	"context"
	"errors"
	"strings"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// A sync stops if more than one in brakeShare, and more than brakeFloor, would go.
const brakeShare, brakeFloor = 5, 3

// ErrBraked refuses a sync whose file names nobody, or that would remove many. Nothing was changed.
var ErrBraked = errors.New("the sync would remove too many")

// findLeavers goes through the group's members for those whom the file lacks.
func (p *plan) findLeavers(ctx context.Context, org store.TenantTx, report *Report) error {
	listed := make(map[store.Person]struct{}, len(p.joiners))
	for _, j := range p.joiners {
		listed[j.Person()] = struct{}{}
	}
	p.leaving = map[int64]*store.Account{}
	removable := 0
	err := org.EachMember(ctx, p.Group.ID, func(m store.Member, account store.Account) {
		mayGo := m.Source == store.FromImport || p.RemoveOthers
		if mayGo {
			removable++
		}
		if _, ok := listed[m.Person()]; ok {
			return
		}
		if own := account; mayGo {
			p.leavers, p.leaving[m.UserID] = append(p.leavers, m), &own
		} else {
			report.Kept = append(report.Kept, p.change(Kept, m, wish{account: &own}))
		}
	})
	if len(p.joiners) == 0 {
		report.Brake = new(sheet.Notef("The file is empty, or names no active person. Members who would be removed: %d.", len(p.leavers)))
	} else if len(p.leavers) > brakeFloor && len(p.leavers)*brakeShare > removable {
		report.Brake = new(sheet.Notef("The sync would remove %d of %d members, which is more than a fifth.", len(p.leavers), removable))
	}
	if report.Kept != nil {
		report.Warnings = append(report.Warnings, sheet.Notef("Members who are not in the file, and stay because no import added them: %d (%s).",
			len(report.Kept), nameSome(report.Kept)))
	}
	return err
}

// formerAddresses are those that the group's members have given up since its last sync. The system that
// writes the file seldom hears of that.
type formerAddresses map[store.AddressHash]*formerAddress

type formerAddress struct {
	store.FormerAddress
	ownerListed bool // under the present address or the username
	listed      bool
}

func readFormerAddresses(ctx context.Context, org store.TenantTx, groupID int64, listed []store.Account) (formerAddresses, error) {
	rows, err := org.FormerAddresses(ctx, groupID)
	if len(rows) == 0 {
		return nil, err
	}
	isListed := make(map[int64]bool, len(listed))
	for _, a := range listed {
		isListed[a.ID] = true
	}
	former := formerAddresses{}
	for _, row := range rows {
		if former[row.Hash] == nil || row.Member {
			former[row.Hash] = &formerAddress{FormerAddress: row, ownerListed: isListed[row.Owner.ID]}
		}
	}
	return former, nil
}

// owner returns the member whom a row means by an address that was theirs. If another row names that
// member, the address has passed to someone new.
func (f formerAddresses) owner(e entry) *store.Account {
	if f == nil || e.address() == "" {
		return nil
	}
	for _, hash := range store.AddressHashes(e.address()) {
		if a := f[hash]; a != nil && a.Member {
			if a.listed = true; !a.ownerListed || strings.EqualFold(e.username, a.Owner.Username) {
				return &a.Owner
			}
		}
	}
	return nil
}

func (f formerAddresses) unlisted() (hashes []store.AddressHash) {
	for hash, a := range f {
		if !a.listed {
			hashes = append(hashes, hash)
		}
	}
	return hashes
}
