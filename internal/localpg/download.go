package localpg

import (
	"context"
	"errors"
)

const pinnedMajor = 17

func download(context.Context, Options) (string, error) {
	return "", errors.New("no build is pinned for this platform")
}
