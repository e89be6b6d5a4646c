-- +goose Up
ALTER TABLE users
    -- A source named the organization (or none), so no Host may pick one.
    ADD COLUMN placed boolean NOT NULL DEFAULT false,
    -- When they were first known to be active. No rule that is younger admits them unasked.
    ADD COLUMN active_since timestamptz,
    -- The LMS has retired the account, and the row holds no personal data.
    ADD COLUMN retired boolean NOT NULL DEFAULT false;

ALTER TABLE rules ADD COLUMN made_at timestamptz NOT NULL DEFAULT clock_timestamp();
CREATE INDEX rules_matching ON rules (organization_id, lower(domain COLLATE "C"));

-- A source replaces only the hosts that a source gave, and leaves those that staff added.
ALTER TABLE organization_hosts ADD COLUMN listed boolean NOT NULL DEFAULT false;

-- When a full listing first lacked a course that has grants.
ALTER TABLE courses ADD COLUMN missing_since timestamptz;

-- Who was taken out of which group. No rule puts them back. Foreign keys would double the cost of
-- a large move, and a row whose user or group has gone does no harm.
CREATE TABLE removals (
    user_id  bigint NOT NULL,
    group_id bigint NOT NULL,
    PRIMARY KEY (user_id, group_id)
);

-- +goose StatementBegin
CREATE FUNCTION note_removals() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$
BEGIN
    -- EXECUTE plans for the size of each statement. A row that went with its group was not a removal.
    EXECUTE 'INSERT INTO removals SELECT user_id, group_id FROM old_rows '
        || CASE TG_OP WHEN 'UPDATE' THEN 'EXCEPT SELECT user_id, group_id FROM new_rows' ELSE 'WHERE group_id IN (SELECT id FROM groups)' END
        || ' ON CONFLICT DO NOTHING';
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER removals_delete AFTER DELETE ON memberships REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION note_removals();
CREATE TRIGGER removals_update AFTER UPDATE ON memberships REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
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
