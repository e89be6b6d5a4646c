package adminapi

import (
	"cmp"
	"maps"
	"math"
	"math/big"
	"net/http"
	"strings"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const (
	defaultLimit = 20
	// maxLimit bounds the memory of one answer. A larger limit gets this many, and a link to the rest.
	maxLimit = 100_000
)

// replyPage answers with one page of a list, as LimitOffsetPagination does. show gives an item's JSON.
func replyPage[T, J any](c *call, list func(store.Page) (store.List[T], error), show func(T) J) error {
	limit, offset := c.number("limit", defaultLimit), c.number("offset", 0)
	page := store.Page{Limit: atMost(limit, maxLimit), Offset: atMost(offset, math.MaxInt64-maxLimit)}
	found, err := list(page)
	if err != nil {
		return err
	}
	answer := struct {
		Count    int64   `json:"count"`
		Next     *string `json:"next"`
		Previous *string `json:"previous"`
		Results  []J     `json:"results"`
	}{Count: found.Count, Results: showAll(found.Items, show)}
	if end := page.Offset + page.Limit; end < found.Count {
		answer.Next = c.link(limit, big.NewInt(end))
	}
	if page.Offset > 0 {
		step := limit
		if found.Count > maxLimit {
			step = big.NewInt(page.Limit)
		}
		answer.Previous = c.link(limit, new(big.Int).Sub(offset, step))
	}
	return c.reply(http.StatusOK, answer)
}

// showAll never returns nil, which JSON would show as null.
func showAll[T, J any](items []T, show func(T) J) []J {
	shown := make([]J, len(items))
	for i, item := range items {
		shown[i] = show(item)
	}
	return shown
}

// number returns a parameter that is a positive integer, or else the fallback.
func (c *call) number(name string, fallback int64) *big.Int {
	if n := manage.ParseInteger(c.param(name)); n != nil && n.Sign() > 0 {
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

// link returns the request's own address with another limit and offset, and its parameters sorted.
func (c *call) link(limit, offset *big.Int) *string {
	query := maps.Clone(c.query)
	query.Set("limit", limit.String())
	query.Set("offset", offset.String())
	if offset.Sign() <= 0 {
		query.Del("offset")
	}
	origin := cmp.Or(strings.TrimSuffix(c.api.PublicURL, "/"), c.api.Trusted.Scheme(c.r)+"://"+c.r.Host)
	return new(origin + c.r.URL.EscapedPath() + "?" + query.Encode())
}
