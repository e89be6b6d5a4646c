package openedx

import (
	"context"
	"crypto/rand"
	"errors"
	"net"
	"net/http"
	"os"
	"testing"
	"time"
)

func TestAnUploadThatTheLMSNeverReadsEnds(t *testing.T) {
	frozen, err := net.Listen("tcp", "127.0.0.1:0") // the kernel accepts, and takes what its buffers hold
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = frozen.Close() }()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	req, _ := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+frozen.Addr().String(), rand.Reader)
	resp, err := NewTransport(100*time.Millisecond, time.Minute).RoundTrip(req)
	if err == nil {
		_ = resp.Body.Close()
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v, want the transport's own timeout", err)
	}
}
