-- +goose Up

-- Staff named the single site, and no other organization has been defined. It still gets every course.
ALTER TABLE organizations ADD COLUMN sole boolean NOT NULL DEFAULT false;

-- A claim that the sole organization got, unasked, when a second one came. It gives way to any other.
ALTER TABLE organization_claims ADD COLUMN inherited boolean NOT NULL DEFAULT false;

-- +goose StatementBegin
CREATE OR REPLACE FUNCTION claimant(folded_key_org text) RETURNS bigint LANGUAGE sql STABLE AS $$
    SELECT coalesce((SELECT organization_id FROM organization_claims WHERE key_org = folded_key_org),
                    (SELECT min(id) FROM organizations WHERE implicit OR sole))
$$;

-- A course or user who changes organization leaves one history and enters another. The arguments are the
-- kind, the table's key, the history's column for it, and a condition on the organization that they enter.
CREATE FUNCTION record_move() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$
BEGIN
    EXECUTE format($sql$
        INSERT INTO history (organization_id, actor_id, via, kind, %3$I, before, after)
        SELECT side.organization_id, history_actor(), history_via(), %1$L, n.%2$I, side.before, side.after
        FROM old_rows o JOIN new_rows n USING (%2$I) LEFT JOIN organizations entered ON entered.id = n.organization_id,
            json_build_object(%1$L, n.%2$I) state,
            LATERAL (VALUES (o.organization_id, state, NULL), (n.organization_id, NULL, state)) side (organization_id, before, after)
        WHERE o.organization_id IS DISTINCT FROM n.organization_id AND side.organization_id IS NOT NULL AND %4$s
        ORDER BY n.%2$I$sql$, VARIADIC TG_ARGV[:]);
    RETURN NULL;
END $$;

-- A token of staff works in every organization, so it is no business of the one that its owner learns in.
CREATE FUNCTION staff_token(owner bigint, organization bigint) RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT coalesce((SELECT staff FROM users WHERE id = owner), owner IS NULL)
       AND EXISTS (SELECT FROM organizations WHERE id = organization AND NOT implicit)
$$;

CREATE FUNCTION disown_staff_token() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF staff_token(NEW.user_id, NEW.organization_id) THEN
        NEW.organization_id := 0;
    END IF;
    RETURN NEW;
END $$;
-- +goose StatementEnd

CREATE TRIGGER history_move AFTER UPDATE ON courses REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION record_move('course', 'key', 'course_key', 'true');
-- Only the moves that staff make one by one: a sync, or deleting an organization, may move a million.
CREATE TRIGGER history_move AFTER UPDATE ON users REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT WHEN (history_via() = 'hand') EXECUTE FUNCTION record_move('user', 'id', 'user_id', 'NOT entered.implicit');

CREATE TRIGGER disown_staff_token BEFORE INSERT ON history FOR EACH ROW WHEN (NEW.kind = 'token') EXECUTE FUNCTION disown_staff_token();

WITH disowned AS (
    UPDATE history h SET organization_id = 0
    FROM (SELECT organization_id, id FROM history WHERE kind = 'token' AND staff_token(user_id, organization_id)) was
    WHERE (h.organization_id, h.id) = (was.organization_id, was.id) RETURNING was.organization_id
)
INSERT INTO tallies (organization_id, group_id, n)
SELECT side.organization_id, -1, sum(n) FROM disowned d, LATERAL (VALUES (d.organization_id, -1), (0, 1)) side (organization_id, n) GROUP BY 1;
