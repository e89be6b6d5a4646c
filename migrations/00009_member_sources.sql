-- +goose Up

-- The way by which a member came (store.Source). Null: by a release that recorded none, or by an operator's SQL.
ALTER TABLE memberships ADD COLUMN source text;
ALTER TABLE waiting_members ADD COLUMN source text;

-- The addresses whose domain a rule, which is in punycode, cannot be compared with in SQL.
CREATE INDEX users_beyond_ascii ON users (organization_id) WHERE email !~ '^[ -~]*$';

-- +goose StatementBegin
-- The gateway records removals itself, as only it knows an admin's from the rest. This is for other writers.
CREATE OR REPLACE FUNCTION note_removals() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$
BEGIN
    IF current_setting('gateway.notes_removals', true) = 'on' THEN
        RETURN NULL;
    END IF;
    -- EXECUTE plans for the size of each statement. A row that went with its group was not a removal.
    EXECUTE 'INSERT INTO removals SELECT user_id, group_id FROM old_rows '
        || CASE TG_OP WHEN 'UPDATE' THEN 'EXCEPT SELECT user_id, group_id FROM new_rows' ELSE 'WHERE group_id IN (SELECT id FROM groups)' END
        || ' ON CONFLICT DO NOTHING';
    RETURN NULL;
END $$;

DO $$
DECLARE
    t record;
BEGIN
    FOR t IN
        SELECT * FROM (VALUES
            ('memberships', 'membership', 'r.id, organization_id, group_id, user_id, NULL::text, NULL::text',
                'user_id AS user, group_id AS group, automatic, expires_at, source'),
            ('waiting_members', 'waiting_member', 'r.id, organization_id, group_id, NULL::bigint, NULL::text, email_folded',
                'email, group_id AS group, expires_at, source')
        ) AS watched (name, kind, side, state), (VALUES
            ('INSERT', 'NEW TABLE AS new_rows'), ('DELETE', 'OLD TABLE AS old_rows'),
            ('UPDATE', 'OLD TABLE AS old_rows NEW TABLE AS new_rows')
        ) AS events (event, transition)
    LOOP
        EXECUTE format('DROP TRIGGER %I ON %I', 'history_' || lower(t.event), t.name);
        EXECUTE format('CREATE TRIGGER %I AFTER %s ON %I REFERENCING %s FOR EACH STATEMENT EXECUTE FUNCTION record_history(%L, %L, %L)',
            'history_' || lower(t.event), t.event, t.name, t.transition, t.kind, t.side, t.state);
    END LOOP;
END $$;
-- +goose StatementEnd
