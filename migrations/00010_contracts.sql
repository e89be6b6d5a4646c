-- +goose Up
ALTER TABLE groups
    ADD COLUMN seats bigint CHECK (seats >= 0), -- null: no limit
    ADD COLUMN expires_at timestamptz; -- null: never
CREATE INDEX groups_ending ON groups (expires_at) WHERE expires_at IS NOT NULL;

-- Whom a rule could not admit, as its group was full or had ended.
CREATE TABLE turned_away (
    group_id bigint NOT NULL REFERENCES groups ON DELETE CASCADE,
    user_id  bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    at       timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (group_id, user_id)
);
CREATE INDEX turned_away_user ON turned_away (user_id);

CREATE OR REPLACE VIEW live_members AS
SELECT m.id, m.organization_id, m.group_id, m.user_id
FROM memberships m JOIN users u ON u.id = m.user_id
WHERE (m.expires_at IS NULL OR m.expires_at > now()) AND m.group_id NOT IN (SELECT id FROM groups WHERE expires_at <= now())
  AND u.active AND u.listed_active IS NOT FALSE AND NOT u.retired;

-- +goose StatementBegin
-- Replicas keep a group's end with each learner. Naming the members would miss one who is being added.
CREATE FUNCTION note_group_end() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO changes (kind) VALUES ('user');
    PERFORM pg_notify('gateway_changes', '');
    RETURN NULL;
END $$;

DO $$
DECLARE
    t record;
BEGIN
    FOR t IN
        SELECT * FROM (VALUES
            ('INSERT', 'NEW TABLE AS new_rows'), ('DELETE', 'OLD TABLE AS old_rows'),
            ('UPDATE', 'OLD TABLE AS old_rows NEW TABLE AS new_rows')
        ) AS events (event, transition)
    LOOP
        EXECUTE format('DROP TRIGGER %I ON groups', 'history_' || lower(t.event));
        EXECUTE format('CREATE TRIGGER %I AFTER %s ON groups REFERENCING %s FOR EACH STATEMENT EXECUTE FUNCTION record_history(%L, %L, %L)',
            'history_' || lower(t.event), t.event, t.transition, 'group',
            'r.id, organization_id, r.id, NULL::bigint, NULL::text, NULL::text', 'name, description, seats, expires_at');
    END LOOP;
END $$;
-- +goose StatementEnd

CREATE TRIGGER note_end AFTER UPDATE ON groups FOR EACH ROW
    WHEN (OLD.expires_at IS DISTINCT FROM NEW.expires_at) EXECUTE FUNCTION note_group_end();
