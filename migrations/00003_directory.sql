-- +goose Up
ALTER TABLE users
    -- A source named the organization (or none), so no Host may pick one.
    ADD COLUMN placed boolean NOT NULL DEFAULT false,
    -- When they were first known to be active. No rule that is younger admits them unasked.
    ADD COLUMN active_since timestamptz,
    -- The LMS has retired the account, and the row holds no personal data.
    ADD COLUMN retired boolean NOT NULL DEFAULT false;

ALTER TABLE rules ADD COLUMN made_at timestamptz NOT NULL DEFAULT clock_timestamp();

-- A source replaces only the hosts that a source gave, and leaves those that staff added.
ALTER TABLE organization_hosts ADD COLUMN listed boolean NOT NULL DEFAULT false;

-- When a full listing first lacked a course that has grants.
ALTER TABLE courses ADD COLUMN missing_since timestamptz;

-- Who was taken out of which group. No rule puts them back.
CREATE TABLE removals (
    user_id  bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    group_id bigint NOT NULL REFERENCES groups ON DELETE CASCADE,
    PRIMARY KEY (user_id, group_id)
);
CREATE INDEX removals_group ON removals (group_id);

-- +goose StatementBegin
CREATE FUNCTION note_removals() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    -- A row that went with its user or its group was not a removal.
    INSERT INTO removals
    SELECT o.user_id, o.group_id FROM old_rows o
    WHERE EXISTS (SELECT FROM groups WHERE id = o.group_id) AND EXISTS (SELECT FROM users WHERE id = o.user_id)
      AND NOT EXISTS (SELECT FROM memberships m WHERE (m.user_id, m.group_id) = (o.user_id, o.group_id))
    ON CONFLICT DO NOTHING;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER removals_delete AFTER DELETE ON memberships REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION note_removals();
CREATE TRIGGER removals_update AFTER UPDATE ON memberships REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION note_removals();

-- One row: who is syncing, and how the last sync went. The turn is a lease, as PgBouncer keeps no session's locks.
CREATE TABLE directory_sync (
    only_row     boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    holder       text,
    held_until   timestamptz,
    first_try_at timestamptz,
    finished_at  timestamptz,
    outcome      text,
    succeeded_at timestamptz,
    source       text -- of the last good sync
);
INSERT INTO directory_sync DEFAULT VALUES;

-- The plugin's rows as they were last brought over, so that a repeat brings only what changed there.
CREATE TABLE plugin_rows (
    kind  text NOT NULL,
    id    bigint NOT NULL,
    state text NOT NULL,
    PRIMARY KEY (kind, id)
);
