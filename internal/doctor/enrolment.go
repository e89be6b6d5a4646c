package doctor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"course-access-gateway/internal/store"
)

const checkEnrolment = "enrolment"

// enrolment reports on automatic enrolment, if any group asks for it.
func (d *Doctor) enrolment(ctx context.Context, db *store.Store) []Result {
	wanted, err1 := db.AutoEnrolmentWanted(ctx)
	waiting, failed, err2 := db.EnrolmentBacklog(ctx)
	status, err3 := db.WorkerStatus(ctx)
	queue := fmt.Sprintf("%d waiting, %d failed", waiting, failed)
	switch err := errors.Join(err1, err2, err3); {
	case err != nil:
		return []Result{fail(checkEnrolment, err.Error(), "Run doctor again.")}
	case !wanted:
		return nil
	case d.Config.Directory.ClientID == "":
		return []Result{fail(checkEnrolment, "groups have auto_enroll, but there is no OAuth client, so nobody is enrolled",
			"Set directory.client_id and directory.client_secret, or turn auto_enroll off.")}
	case status.Trouble != "":
		return []Result{fail(checkEnrolment, fmt.Sprintf("%s; held up for %v: %s", queue, status.Stalled.Round(time.Second), status.Trouble),
			"Mend the LMS or the client. The work then goes on by itself.")}
	case failed > 0:
		return []Result{warn(checkEnrolment, queue, "The console gives each reason under a group's automatic enrolment, and retries.")}
	}
	return []Result{ok(checkEnrolment, queue)}
}
