package scim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// BenchmarkPatchOneMember adds a user to a group and takes them out again, in turn. Each call counts as one.
func BenchmarkPatchOneMember(b *testing.B) {
	const small, large = 100, 100_000
	s := api.Start(b)
	s.Crowd(small + large)
	s.Exec(`SELECT setval('groups_id_seq', 1000)`)
	p := connect(s, api.Fields{"name": "Large"})
	s.Exec(fmt.Sprintf(`
		INSERT INTO scim_users (connection_id, user_name, external_id, display_name, name, emails, active, user_name_key, terms, address, address_key)
		SELECT %d, email, '', '', '{}', '[]', true, email, '{}', email, email FROM users WHERE id > 1000 ORDER BY id`, p.id), `ANALYZE`)
	users := strings.Fields(h.Query(b, s.Gateway.Database, `SELECT uuid::text FROM scim_users ORDER BY id`))
	groups := map[int]string{small: p.team("Small", users[:small]...), large: p.team("Large")}
	began := time.Now()
	p.members("replace", groups[large], users[small:]...)
	b.Logf("a PATCH of %d members took %v", large, time.Since(began))
	s.Exec(`VACUUM ANALYZE`)
	ali := p.hire("ali@corp.example")
	for _, size := range []int{small, large} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			p.Site = s.In(b)
			for i := 0; b.Loop(); i++ {
				p.members([]string{"add", "remove"}[i%2], groups[size], ali)
			}
			p.members("remove", groups[size], ali)
		})
	}
	p.Site = s
	began = time.Now()
	p.check()
	b.Logf("a check of the whole connection took %v", time.Since(began))
}
