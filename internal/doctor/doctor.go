// Package doctor checks an installation from the outside, and changes nothing.
package doctor

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"course-access-gateway/internal/config"
	"course-access-gateway/internal/directory"
)

const (
	checkTimeout = 20 * time.Second
	maxAnswer    = 4 << 20
)

// Status is how a check ended.
type Status string

// Only Fail means that the installation is broken. Warn is what may be meant, or could not be checked.
const (
	OK   Status = "ok"
	Warn Status = "warn"
	Fail Status = "FAIL"
)

// Result is one finding. It holds no secret.
type Result struct {
	Status                Status
	Check, Detail, Remedy string
}

func (r Result) String() string {
	text := r.Detail
	if r.Remedy != "" {
		text += "\n-> " + r.Remedy
	}
	return fmt.Sprintf("%-4s  %-14s  %s", r.Status, r.Check, strings.ReplaceAll(text, "\n", "\n"+strings.Repeat(" ", 22)))
}

func ok(check, detail string) Result           { return Result{OK, check, detail, ""} }
func warn(check, detail, remedy string) Result { return Result{Warn, check, detail, remedy} }
func fail(check, detail, remedy string) Result { return Result{Fail, check, detail, remedy} }

// Doctor examines the installation that Config describes.
type Doctor struct {
	Config  config.Config
	Sources directory.Sources
	LMS     http.RoundTripper // reaches lms.url
	Public  http.RoundTripper // reaches every other address
}

// Run makes all checks at once, and returns their results in a fixed order.
func (d *Doctor) Run(ctx context.Context) []Result {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	checks := []func(context.Context) []Result{d.settings, d.database, d.lms, d.directory, d.publicAddress, d.console}
	found := make([][]Result, len(checks))
	var group sync.WaitGroup
	for i, check := range checks {
		group.Go(func() { found[i] = check(ctx) })
	}
	group.Wait()
	return slices.Concat(found...)
}

func (d *Doctor) settings(context.Context) []Result {
	const check = "configuration"
	if admin := d.Config.Admin; admin.TLSCert != "" {
		pair, err := tls.LoadX509KeyPair(admin.TLSCert, admin.TLSKey)
		if err != nil {
			return []Result{fail(check, err.Error(), "Point admin.tls_cert and admin.tls_key at a matching pair of readable PEM files.")}
		}
		if time.Now().After(pair.Leaf.NotAfter) {
			return []Result{fail(check, "admin.tls_cert expired on "+pair.Leaf.NotAfter.Format(time.DateOnly), "Renew it. The gateway reads the new files by itself.")}
		}
	}
	if d.Config.ForceMode != "" {
		return []Result{warn(check, "valid, but force_mode "+d.Config.ForceMode+" hides no course in any organization", "Unset it when the emergency is over.")}
	}
	if d.Config.Mode != "enforce" {
		return []Result{warn(check, "valid, but mode "+d.Config.Mode+" hides no course, unless an organization overrides it",
			"Set mode to enforce when your groups are ready.")}
	}
	return []Result{ok(check, "valid")}
}

// answer is a response whose body has been read.
type answer struct {
	status int
	header http.Header
	body   string
}

func (a answer) String() string {
	if location, err := url.Parse(a.header.Get("Location")); err == nil && location.String() != "" {
		location.RawQuery = ""
		return fmt.Sprintf("%d to %s", a.status, location.Redacted())
	}
	return fmt.Sprint(a.status, " ", http.StatusText(a.status))
}

// send follows no redirect, and leaves dot segments in the path. A form makes it a POST.
func send(ctx context.Context, transport http.RoundTripper, address string, header http.Header, form url.Values) (answer, error) {
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(ctx, method, address, strings.NewReader(form.Encode()))
	if err != nil {
		return answer{}, err
	}
	maps.Copy(req.Header, header)
	req.Host = header.Get("Host")
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", "course-access-gateway")
	if form != nil {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return answer{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswer))
	return answer{resp.StatusCode, resp.Header, string(body)}, err
}
