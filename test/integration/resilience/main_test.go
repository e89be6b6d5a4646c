//go:build integration

// Package resilience_test runs replicas behind PgBouncer, and through a soak.
package resilience_test

import (
	"fmt"
	"net/http"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

const private = "course-v1:Acme+Weld+2026"

func username(id int64) string { return fmt.Sprint("learner", id) }

func world(learners int64) demolms.Options {
	opts := demolms.Options{Courses: []demolms.Course{{Key: private, Name: "Welding"}}}
	for id := int64(1); id <= learners; id++ {
		opts.Users = append(opts.Users, demolms.User{ID: id, Username: username(id), Email: username(id) + "@acme.example", Active: true})
	}
	return opts
}

// about returns the status of the private course's page, or 0 if there is no answer.
func about(proxy string, header http.Header) int {
	resp, _ := h.Try(h.Request{URL: proxy + "/courses/" + private + "/about", Header: header})
	return resp.Status
}
