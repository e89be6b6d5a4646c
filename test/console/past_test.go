package console_test

import (
	"net/http"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

func TestPagesOfThePast(t *testing.T) {
	t.Parallel()
	s, b := startSite(t)
	harness.Query(t, s.Database, `UPDATE history SET at = '2020-02-10 12:00Z'`)
	b.get("/access?"+form("course", harness.Private, "at", "2020-02-10T12:01")).says("Ali Haddad", "Through their group Employees", "!Mike Turner")
	b.get("/access?"+form("course", harness.Private, "at", "2020-02-10T11:59")).says("before the history begins", "!Ali Haddad")
	b.get("/access?" + form("course", harness.Missing)).status(http.StatusBadRequest)
	b.get("/groups/"+s.IDs["employees"]+"/usage?since=2020-01-01&until=2020-03-01").says("At the peak", "2020-02-10 12:00", "2020-01 0 0")
	b.get("/history?since=2020-02-11").says("No such changes")
	b.get("/history?user=101&until=2020-02-10").says("Ali Haddad joined")
	if file := b.get("/history?user=101&csv=1").Body; !strings.Contains(file, ",create,membership,101,ali,") || strings.Contains(file, "Mike") {
		t.Errorf("the history's file is %s", file)
	}
}
