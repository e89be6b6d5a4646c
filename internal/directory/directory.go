// Package directory keeps the gateway's copy of users, courses and organizations current, from a file,
// the LMS's API or the LMS's database, and brings over what the plugin held.
package directory

import (
	"context"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"

	"course-access-gateway/internal/store"
)

// batchSize is how many users are read and written at once. It bounds memory, and how long a sync locks a row.
const batchSize = 2000

// Summary says what an import or a sync did.
type Summary struct {
	Source                        string // of a sync
	Organizations, Users, Courses store.Counts
	Notes                         []string // what was left out or left alone, and why
}

func (s Summary) String() string {
	var b strings.Builder
	if s.Source != "" {
		fmt.Fprintf(&b, "%-14s %s\n", "Source:", s.Source)
	}
	for _, kind := range []struct {
		name string
		store.Counts
	}{{"Organizations", s.Organizations}, {"Users", s.Users}, {"Courses", s.Courses}} {
		fmt.Fprintf(&b, "%-14s %s read, %s added, %s changed", kind.name+":", count(kind.Read), count(kind.Added), count(kind.Changed))
		if kind.Removed > 0 {
			fmt.Fprintf(&b, ", %s removed", count(kind.Removed))
		}
		if kind.Retired > 0 {
			fmt.Fprintf(&b, ", %s retired", count(kind.Retired))
		}
		b.WriteByte('\n')
	}
	if s.Users.Joined > 0 {
		fmt.Fprintf(&b, "%-14s %s made by rules or for waiting members\n", "Memberships:", count(s.Users.Joined))
	}
	for _, note := range s.Notes {
		fmt.Fprintln(&b, "Note:", note)
	}
	return b.String()
}

// settle readies the tables for admins' queries after a large write, sooner than autovacuum would.
func (s *Summary) settle(ctx context.Context, db *store.Store, otherRows int) {
	const large = 10_000
	if s.Users.Added+s.Users.Changed+s.Users.Removed+s.Courses.Added+otherRows < large {
		return
	}
	if err := db.Settle(ctx); err != nil {
		s.Notes = append(s.Notes, fmt.Sprintf("lists may be slow until Postgres has vacuumed: %v", err))
	}
}

func count(n int) string { return humanize.Comma(int64(n)) }
