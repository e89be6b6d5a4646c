package scim

import (
	"net/http"
	"runtime"
	"sync"
	"testing"
)

func TestAFloodIsRefusedAndHoldsUpNoOtherConnection(t *testing.T) {
	var all gates
	var flood sync.WaitGroup
	release := make(chan struct{})
	for range maxQueued {
		flood.Go(func() { _ = all.of(1).pass(t.Context(), func() error { <-release; return nil }) })
	}
	for len(all.of(1).queued) < maxQueued {
		runtime.Gosched()
	}
	nothing := func() error { return nil }
	if err := all.of(1).pass(t.Context(), nothing); err == nil || refusalOf(err).status != http.StatusTooManyRequests {
		t.Errorf("one request too many: got %v", err)
	}
	if err := all.of(2).pass(t.Context(), nothing); err != nil {
		t.Errorf("another connection: got %v", err)
	}
	close(release)
	if flood.Wait(); all.of(1).pass(t.Context(), nothing) != nil {
		t.Error("it is still refused after the flood")
	}
}
