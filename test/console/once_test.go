package console_test

import (
	"fmt"
	"net/http"
	"sync"
	"testing"

	"course-access-gateway/test/harness"
)

// hidden returns the hidden fields of a page's last form, after the given ones.
func hidden(p page, pairs ...string) []string {
	forms := p.all("form")
	for _, input := range (page{doc: forms[len(forms)-1]}).all("input") {
		if attr(input, "type") == "hidden" {
			pairs = append(pairs, attr(input, "name"), attr(input, "value"))
		}
	}
	return pairs
}

func TestFormsAcrossReplicas(t *testing.T) {
	t.Parallel()
	g := harness.Start(t, harness.Options{})
	origins := []string{g.Admin, harness.Start(t, harness.Options{Database: g.Database}).Admin}
	b := signIn(t, g, "", g.Token("first"))
	// race sends six forms at once, and counts the answers by their status and where they lead.
	race := func(t *testing.T, path string, fields func(n int) []string) string {
		var wg sync.WaitGroup
		var mu sync.Mutex
		answers := map[string]int{}
		for n := range 6 {
			tab, body := b.as(t), form(fields(n)...)
			tab.origin = origins[n%2]
			wg.Go(func() {
				resp := tab.once(http.MethodPost, path, formType, body)
				mu.Lock()
				defer mu.Unlock()
				answers[fmt.Sprint(resp.Status, resp.Header.Get("Location"))]++
			})
		}
		wg.Wait()
		return fmt.Sprint(answers)
	}

	t.Run("copies of one form act once", func(t *testing.T) {
		b := b.as(t)
		page := b.get("/groups/new")
		b.post("/groups/new", hidden(page, "name", "")...).status(http.StatusBadRequest)
		harness.Equal(t, race(t, "/groups/new", func(int) []string { return hidden(page, "name", "Once") }), "map[303/console/groups/1:6]")
		b.post("/groups/new", hidden(page, "name", "Other")...).at("/groups/2")

		page = b.get("/tokens")
		harness.Equal(t, race(t, "/tokens", func(int) []string { return hidden(page, "name", "HR") }), "map[200:1 303/console/tokens:5]")

		page = b.get("/groups/2/delete")
		b.confirm(page).at("/groups").says("The group is deleted")
		b.confirm(page).at("/groups").says("sent more than once")
	})
	t.Run("of several edits from one state, one is saved", func(t *testing.T) {
		page := b.as(t).get("/groups/1/edit")
		harness.Equal(t, race(t, "/groups/1/edit", func(n int) []string { return hidden(page, "name", fmt.Sprint("Edit ", n)) }),
			"map[303/console/groups/1:1 409:5]")
	})
	t.Run("a name is taken once", func(t *testing.T) {
		race(t, "/groups/new", func(int) []string { return []string{"name", "Wanted"} })
		harness.Equal(t, harness.Query(t, g.Database, `SELECT count(*) FROM groups WHERE name = 'Wanted'`), "1")
	})
}
