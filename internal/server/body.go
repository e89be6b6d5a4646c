package server

import (
	"errors"
	"io"
	"net/http"
	"sync"
	"time"
)

// maxUnread is the largest body whose rest is read in order to keep its connection, as in net/http.
const maxUnread = 256 << 10

// ErrBody wraps a failure to read a request's body, which is the client's fault.
var ErrBody = errors.New("the request's body is cut off or malformed")

// boundBodies drops a client that stops sending its body, and frees what each request held.
func boundBodies(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn := r.Context().Value(connKey{}).(*clientConn)
		defer conn.hold(0)
		if r.Body == http.NoBody {
			next.ServeHTTP(w, r)
			return
		}
		b := &body{source: r.Body, control: http.NewResponseController(w)}
		_ = b.control.SetReadDeadline(time.Now().Add(StallTimeout)) // for a body that the handler leaves unread
		r = r.WithContext(r.Context())                              // net/http still needs its own body in its own request
		r.Body = b
		next.ServeHTTP(w, r)
		b.finish(conn)
	})
}

// AnswerEarly must precede an answer of the given length (-1: unknown) if another goroutine may still be reading
// r's body. net/http would otherwise take the rest of the body from under that reader (golang/go 40747).
func AnswerEarly(w http.ResponseWriter, r *http.Request, length int64) {
	b, ok := r.Body.(*body)
	if !ok || b.state() == io.EOF { //nolint:errorlint // the sentinel itself
		return
	}
	_ = b.control.EnableFullDuplex()
	b.duplex = true
	// The rest is worth waiting for if it is short and sure to come, and the client can have its whole answer meanwhile.
	b.keep = 0 < r.ContentLength && r.ContentLength <= maxUnread && r.Header["Expect"] == nil && length >= 0
	if !b.keep {
		w.Header().Set("Connection", "close")
	}
}

type body struct {
	source       io.ReadCloser
	control      *http.ResponseController
	duplex, keep bool // the handler's goroutine alone uses these

	mu  sync.Mutex
	err error // what every further Read returns
}

func (b *body) state() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.err
}

// Read repeats the end without asking net/http, which closes the body when the answer begins, and clears the
// deadline in order to watch for the client leaving.
func (b *body) Read(p []byte) (int, error) {
	b.mu.Lock()
	err := b.err
	if err == nil {
		_ = b.control.SetReadDeadline(time.Now().Add(StallTimeout))
	}
	b.mu.Unlock()
	if err != nil {
		return 0, err
	}
	n, err := b.source.Read(p)
	if err != nil {
		if err != io.EOF { //nolint:errorlint // the sentinel itself
			err = errors.Join(ErrBody, err)
		}
		b.mu.Lock()
		b.err = err
		b.mu.Unlock()
	}
	return n, err
}

// Close leaves the rest of the body to finish.
func (b *body) Close() error { return nil }

// finish sees to what the handler left unread. In full duplex net/http does not: it panics on reaching the
// end (golang/go 68560), and after a failed read takes the rest for the next request.
func (b *body) finish(conn *clientConn) {
	switch {
	case b.state() == io.EOF: //nolint:errorlint // the sentinel itself
	case b.keep:
		_ = b.control.Flush()
		if _, err := io.Copy(io.Discard, b); err != nil {
			panic(http.ErrAbortHandler)
		}
	case b.duplex:
		b.mu.Lock()
		b.err = http.ErrBodyReadAfterClose
		_ = b.control.SetReadDeadline(time.Now()) // ends a Read in flight
		b.mu.Unlock()
		_ = b.source.Close()
		conn.uploading.Store(true)
	}
}
