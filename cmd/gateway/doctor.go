package main

import (
	"context"
	"fmt"
	"net/http"

	"course-access-gateway/internal/doctor"
)

type doctorCmd struct {
	configFlag
	LMS string `name:"lms" help:"The LMS's address, in place of lms.url." placeholder:"URL"`
}

func (c *doctorCmd) Run(ctx context.Context) error {
	var overrides []string
	if c.LMS != "" {
		overrides = append(overrides, "GATEWAY_LMS_URL="+c.LMS)
	}
	var results []doctor.Result
	if cfg, err := c.load(overrides...); err != nil {
		results = append(results, doctor.Result{Status: doctor.Fail, Check: "configuration", Detail: err.Error(), Remedy: "Correct it, and run doctor again."})
	} else {
		results = (&doctor.Doctor{Config: cfg, Sources: directorySources(cfg), LMS: lmsTransport(cfg.LMS), Public: http.DefaultTransport}).Run(ctx)
	}
	failures := 0
	for _, r := range results {
		fmt.Println(r)
		if r.Status == doctor.Fail {
			failures++
		}
	}
	if failures > 0 {
		return fmt.Errorf("%d of %d checks failed", failures, len(results))
	}
	return nil
}
