package manage

import (
	"runtime/debug"
	"sync"
)

const (
	// largeFile is about 10,000 rows of CSV, or a few times as many in a workbook.
	largeFile = 512 << 10
	// eagerPercent is how far the heap may outgrow what is live during a large import. Go's default would
	// double the 100 MB or more that the plan for 100,000 rows takes.
	eagerPercent = 30
)

var eager struct {
	sync.Mutex
	imports, usualPercent int
}

// collectEagerly trades the collector's time for memory, until every caller has called done.
func collectEagerly() (done func()) {
	eager.Lock()
	defer eager.Unlock()
	if eager.imports++; eager.imports == 1 {
		eager.usualPercent = debug.SetGCPercent(eagerPercent)
	}
	return func() {
		debug.FreeOSMemory() // or the heap could grow to twice the plan that has just gone
		eager.Lock()
		defer eager.Unlock()
		if eager.imports--; eager.imports == 0 {
			debug.SetGCPercent(eager.usualPercent)
		}
	}
}
