package server

import (
	"bytes"
	"crypto/tls"
	"os"
	"sync"

	"go.uber.org/zap"
)

// certificate follows a pair of PEM files, so that a renewal needs no restart and no signal.
type certificate struct {
	certFile, keyFile string
	log               *zap.Logger

	mu              sync.Mutex
	pair            *tls.Certificate
	certPEM, keyPEM []byte // what pair was made from
	failing         bool
}

// current implements tls.Config.GetCertificate. Reading two small files costs less than the handshake.
// A renewal writes them one after the other, so the last good pair serves while they do not match.
func (c *certificate) current(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.pair
	err := c.load()
	if err != nil && !c.failing {
		c.log.Warn("cannot read the new certificate; keeping the old one", zap.Error(err))
	}
	if c.failing = err != nil; c.pair != before {
		c.log.Info("using a new certificate")
	}
	return c.pair, nil
}

func (c *certificate) load() error {
	certPEM, err := os.ReadFile(c.certFile)
	if err != nil {
		return err
	}
	keyPEM, err := os.ReadFile(c.keyFile)
	if err != nil {
		return err
	}
	if c.pair != nil && bytes.Equal(certPEM, c.certPEM) && bytes.Equal(keyPEM, c.keyPEM) {
		return nil
	}
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	if err != nil {
		return err
	}
	c.pair, c.certPEM, c.keyPEM = &pair, certPEM, keyPEM
	return nil
}
