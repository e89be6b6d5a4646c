package join

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strconv"
	"time"

	"course-access-gateway/internal/store"
)

// A ticket stands in for a link on the way through the LMS's sign-in, registration and activation mail,
// whose addresses end up in its logs. It works on any device, but only for ticketLife.
const ticketLife = 24 * time.Hour

var (
	secretForm = regexp.MustCompile(`^[A-Z2-7]{26}$`)
	ticketForm = regexp.MustCompile(`^(\d{1,18})-(\d{1,12})-[0-9a-f]{32}$`)
)

func sign(link store.JoinLink, text string) string {
	mac := hmac.New(sha256.New, []byte(link.Secret))
	mac.Write([]byte(text))
	return fmt.Sprintf("%.16x", mac.Sum(nil))
}

func ticket(link store.JoinLink, until time.Time) string {
	claim := fmt.Sprint(link.ID, "-", until.Unix())
	return claim + "-" + sign(link, "ticket "+claim)
}

// readTicket returns what a ticket claims, or an id of 0.
func readTicket(text string) (id int64, until time.Time) {
	m := ticketForm.FindStringSubmatch(text)
	if m == nil {
		return 0, until
	}
	id, _ = strconv.ParseInt(m[1], 10, 64) // the pattern matched
	seconds, _ := strconv.ParseInt(m[2], 10, 64)
	return id, time.Unix(seconds, 0)
}

func same(a, b string) bool { return hmac.Equal([]byte(a), []byte(b)) }
