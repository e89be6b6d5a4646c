package drf

import (
	"maps"
	"math"
	"math/big"

	"course-access-gateway/internal/store"
)

const (
	defaultLimit = 20
	// maxLimit bounds the memory of one answer. A larger limit gets this many, and a link to the rest.
	maxLimit = 100_000
)

// Page returns the part of a list that the query asks for, as LimitOffsetPagination does.
func (q Query) Page() store.Page {
	return store.Page{Limit: atMost(q.positive("limit", defaultLimit), maxLimit), Offset: atMost(q.positive("offset", 0), math.MaxInt64-maxLimit)}
}

// Neighbours returns the links to the pages around Page in a list of count items at address, or nil at its ends.
func (q Query) Neighbours(address string, count int64) (next, previous *string) {
	page, limit := q.Page(), q.positive("limit", defaultLimit)
	link := func(offset *big.Int) *string {
		query := maps.Clone(q.Values)
		query.Set("limit", limit.String())
		if query.Set("offset", offset.String()); offset.Sign() <= 0 {
			query.Del("offset")
		}
		return new(address + "?" + query.Encode())
	}
	if end := page.Offset + page.Limit; end < count {
		next = link(big.NewInt(end))
	}
	if step := limit; page.Offset > 0 {
		if count > maxLimit {
			step = big.NewInt(page.Limit)
		}
		previous = link(new(big.Int).Sub(q.positive("offset", 0), step))
	}
	return next, previous
}

func (q Query) positive(name string, fallback int64) *big.Int {
	if n := parseInteger(q.Get(name)); n != nil && n.Sign() > 0 {
		return n
	}
	return big.NewInt(fallback)
}

func atMost(n *big.Int, most int64) int64 {
	if n.IsInt64() {
		return min(n.Int64(), most)
	}
	return most
}
