package sheet

import (
	"regexp"
	"strings"
	"time"
	_ "time/tzdata" // the image has no zone files
)

var (
	zoneOffset = regexp.MustCompile(`(?i)(?:\b(?:utc|gmt) ?|^)([-+−]) ?(\d\d?)(?::?(\d\d))?\b`)
	zoneName   = regexp.MustCompile(`\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada|Etc)/[\w/+-]+`)
	// likeAZone is a remark that must not be passed over.
	likeAZone = regexp.MustCompile(`\b[A-Z]{1,3}[SD]T\b|^[A-Z]{2,3}T$|(?i:\b(local|standard|daylight|summer) ?time|^local$|ortszeit|heure locale|hora local)`)
	dayFirst  = regexp.MustCompile(`(?i)\b(dd?|tt|jj)[-/.]mm?[-/.]`)
	monthLead = regexp.MustCompile(`(?i)(^|[^-/.\w])mm?[-/.]dd?[-/.]`)
)

// zoneWords are those that mean one thing: not IST (India, Ireland, Israel) or CST (Chicago, China).
var zoneWords = map[string]string{
	"utc": "UTC", "gmt": "UTC", "z": "UTC", "wet": "WET", "cet": "CET", "mez": "CET", "eet": "EET",
	"bst": "+1", "cest": "+2", "mesz": "+2", "sast": "+2", "eest": "+3", "msk": "+3", "sgt": "+8", "hkt": "+8", "awst": "+8",
	"jst": "+9", "kst": "+9", "aest": "+10", "aedt": "+11", "nzst": "+12", "nzdt": "+13", "brt": "-3",
	"edt": "-4", "est": "-5", "cdt": "-5", "mdt": "-6", "mst": "-7", "pdt": "-7", "pst": "-8", "hst": "-10",
	"et": "America/New_York", "ct": "America/Chicago", "mt": "America/Denver", "pt": "America/Los_Angeles",
	"eastern": "America/New_York", "central": "America/Chicago", "mountain": "America/Denver", "pacific": "America/Los_Angeles",
	"central european": "CET", "uk": "Europe/London", "india": "Asia/Kolkata", "china": "Asia/Shanghai", "japan": "Asia/Tokyo",
}

// CalendarOf reads what a heading says after the column's name, such as "Europe/Berlin", "UTC+2" or
// "dd/mm/yyyy, CET". It is not ok if that names a zone which is unknown or could be several.
func CalendarOf(remark string) (c Calendar, ok bool) {
	if dayFirst.MatchString(remark) {
		c.Order = DayFirst
	} else if monthLead.MatchString(remark) {
		c.Order = MonthFirst
	}
	ok = true
	for part := range strings.FieldsFuncSeq(remark, func(r rune) bool { return strings.ContainsRune("()[],;", r) }) {
		part = Trim(part)
		if c.Zone = zone(part); c.Zone != nil {
			return c, true
		}
		ok = ok && !likeAZone.MatchString(part) && !zoneName.MatchString(part)
	}
	return c, ok
}

func zone(text string) *time.Location {
	if m := zoneOffset.FindStringSubmatch(text); m != nil && number(m[2]) <= 14 {
		seconds, sign := number(m[2])*3600+number(m[3])*60, "+"
		if m[1] != "+" {
			seconds, sign = -seconds, "-"
		}
		return time.FixedZone("UTC"+sign+strings.TrimSuffix(m[2]+":"+m[3], ":"), seconds)
	}
	words := strings.TrimSuffix(strings.TrimSuffix(strings.TrimPrefix(text, "in "), " time"), " Time")
	names := []string{zoneName.FindString(text), zoneWords[strings.ToLower(words)]}
	if zoneOffset.MatchString(names[1]) {
		return zone(names[1])
	}
	for _, continent := range []string{"Europe/", "America/", "Asia/", "Australia/", "Africa/", "Pacific/"} {
		names = append(names, continent+strings.ReplaceAll(words, " ", "_"))
	}
	for _, name := range names {
		if z, err := time.LoadLocation(name); name != "" && err == nil {
			return z
		}
	}
	return nil
}
