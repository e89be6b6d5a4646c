package store

import "context"

// clearEnded deletes the rows that had ended and were in a joiner's way. The history credits that to their end,
// and not to whoever made room.
func (t TenantTx) clearEnded(ctx context.Context, p *memberPlan) error {
	if len(p.members.ended)+len(p.waiting.ended) == 0 {
		return nil
	}
	var via string
	const setVia = `SELECT set_config('gateway.via', $1, true)`
	if err := t.db.QueryRow(ctx, `SELECT current_setting('gateway.via')`).Scan(&via); err != nil {
		return err
	}
	if _, err := t.db.Exec(ctx, setVia, string(ByExpiry)); err != nil {
		return err
	}
	for _, step := range []struct {
		table Table
		rows  []rowWrite
	}{{WaitingTable, p.waiting.ended}, {MembershipsTable, p.members.ended}} {
		tag, err := t.db.Exec(ctx, `
			DELETE FROM `+string(step.table)+` m USING unnest($2::bigint[], $3::xid[]) p (id, version)
			WHERE m.organization_id = $1 AND m.id = p.id AND m.xmin = p.version`,
			t.orgID, each(step.rows, func(r rowWrite) int64 { return r.ID }), each(step.rows, func(r rowWrite) uint32 { return r.version }))
		if err != nil {
			return err
		}
		if tag.RowsAffected() != int64(len(step.rows)) {
			return errRaced
		}
	}
	_, err := t.db.Exec(ctx, setVia, via)
	return err
}
