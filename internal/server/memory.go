package server

import (
	"bytes"
	"container/list"
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// The process has one budget for buffered bodies. Part of it is for bytes that stay for as long as a client
// likes (Hold), and the rest is shared out to work that ends by itself (Share).
const (
	maxHeld = 32 << 20
	// smallBody is free. It costs no more than its connection, so no flood touches an ordinary enrolment.
	smallBody = 16 << 10
)

// The shares, each in bytes of the bodies that are being worked on. The work takes many times as much.
var (
	Parsing   = newShare(2<<20, smallBody, 10*time.Second) // request bodies
	Filtering = newShare(8<<20, 128<<10, 10*time.Second)   // the LMS's pages
	Uploads   = newShare(4<<20, 64<<10, 2*time.Minute)     // admins' files
)

// ErrNoRoom means that other requests kept a share full for too long. It deserves a 503.
var ErrNoRoom = errors.New("too many large bodies are being worked on")

// Share is a part of the budget, for which requests wait in order.
type Share struct {
	room       *semaphore.Weighted
	size, free int64
	patience   time.Duration
}

func newShare(size, free int64, patience time.Duration) *Share {
	return &Share{semaphore.NewWeighted(size), size, free, patience}
}

// Reserve waits for room for a body of that size. One that is larger than the share, or of unknown size (-1),
// has it to itself.
func (s *Share) Reserve(ctx context.Context, size int64) (release func(), err error) {
	if size < 0 || size > s.size {
		size = s.size
	}
	if size <= s.free {
		return func() {}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	if s.room.Acquire(ctx, size) != nil {
		return nil, ErrNoRoom
	}
	return func() { s.room.Release(size) }, nil
}

// held lists the connections that hold bytes, oldest first.
var held struct {
	sync.Mutex
	conns list.List
	total int
}

// Hold says how many bytes ctx's request now keeps, until it ends. Nobody waits for room: the connections
// that have held theirs the longest are closed, so that clients who stall cannot shut out those who do not.
func Hold(ctx context.Context, size int) {
	if conn, ok := ctx.Value(connKey{}).(*clientConn); ok {
		conn.hold(size)
	}
}

func (c *clientConn) hold(size int) {
	if size <= smallBody {
		size = 0
	}
	if size == 0 && c.held.Load() == 0 {
		return
	}
	held.Lock()
	defer held.Unlock()
	c.setHeld(size)
	for next := held.conns.Front(); next != nil && held.total > maxHeld; {
		oldest := next.Value.(*clientConn)
		if next = next.Next(); oldest != c {
			oldest.setHeld(0)
			_ = oldest.Conn.Close()
		}
	}
}

// setHeld needs held's lock.
func (c *clientConn) setHeld(size int) {
	before := int(c.held.Swap(int64(size)))
	held.total += size - before
	if before == 0 && size > 0 {
		c.place = held.conns.PushBack(c)
	} else if before > 0 && size == 0 {
		held.conns.Remove(c.place)
	}
}

// HeldBytes returns how much of the budget clients are holding.
func HeldBytes() int {
	held.Lock()
	defer held.Unlock()
	return held.total
}

// pieces are reused, so that a flood of bodies that never end makes no garbage.
var pieces = sync.Pool{New: func() any { return new([smallBody]byte) }}

// ReadHeld reads a request's body, up to limit bytes, and holds the memory as it is needed.
func ReadHeld(ctx context.Context, r io.Reader, limit int64) (_ []byte, err error) {
	r = io.LimitReader(r, limit)
	var read [][]byte
	for err == nil {
		piece, filled := pieces.Get().(*[smallBody]byte), 0
		defer pieces.Put(piece)
		Hold(ctx, (len(read)+1)*smallBody)
		for filled < smallBody && err == nil {
			var n int
			n, err = r.Read(piece[filled:])
			filled += n
		}
		read = append(read, piece[:filled])
	}
	if err != io.EOF {
		return nil, err
	}
	return bytes.Join(read, nil), nil
}
