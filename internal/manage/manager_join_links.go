package manage

import (
	"context"
	"net/url"

	"course-access-gateway/internal/store"
)

// JoinLinkKeeper is the work on join links that both an *Admin and a *Manager can do.
type JoinLinkKeeper interface {
	JoinLinks(context.Context, store.JoinLinkFilter, store.Page) (store.List[store.JoinLink], error)
	JoinLink(ctx context.Context, id int64) (store.JoinLink, error)
	SaveJoinLink(context.Context, Change, JoinLinkRequest) (store.JoinLink, error)
	RevokeJoinLink(ctx context.Context, id int64) error
	JoinBase(asked url.URL) string
}

// JoinLinks lists those of the manager's groups.
func (m *Manager) JoinLinks(ctx context.Context, f store.JoinLinkFilter, p store.Page) (store.List[store.JoinLink], error) {
	f.Among = m.ids
	return m.admin.JoinLinks(ctx, f, p)
}

// JoinLink returns one of those that JoinLinks lists.
func (m *Manager) JoinLink(ctx context.Context, id int64) (store.JoinLink, error) {
	link, err := m.admin.JoinLink(ctx, id)
	return owned(m, link, link.Group.ID, err)
}

// SaveJoinLink is the Admin's, for the manager's groups. A link never changes its group, so no lock is needed.
func (m *Manager) SaveJoinLink(ctx context.Context, change Change, r JoinLinkRequest) (store.JoinLink, error) {
	if change.exists {
		if _, err := m.JoinLink(ctx, change.id); err != nil {
			return store.JoinLink{}, err
		}
	}
	if m.owns(r.Group.Value.Number) != nil {
		r.Group.Value.Number = 0 // which no group has
	}
	link, err := m.admin.SaveJoinLink(ctx, change, r)
	return link, m.redact(err)
}

// RevokeJoinLink deletes a link of one of the manager's groups.
func (m *Manager) RevokeJoinLink(ctx context.Context, id int64) error {
	if _, err := m.JoinLink(ctx, id); err != nil {
		return err
	}
	return m.redact(m.admin.RevokeJoinLink(ctx, id))
}

// JoinBase is the Admin's.
func (m *Manager) JoinBase(asked url.URL) string { return m.admin.JoinBase(asked) }
