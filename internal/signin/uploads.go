package signin

import "context"

// KeepUpload has a session hold a file, in place of any other, so that any replica can import what one
// has previewed. Nil clears it.
func (s *Service) KeepUpload(ctx context.Context, id Session, file []byte) error {
	return s.opts.Store.SetUpload(ctx, id.hash(), file)
}

// Upload returns the file that a session holds, or nil.
func (s *Service) Upload(ctx context.Context, id Session) ([]byte, error) {
	return s.opts.Store.Upload(ctx, id.hash())
}
