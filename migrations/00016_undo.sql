-- +goose Up
CREATE SEQUENCE history_batches;

-- +goose StatementBegin
-- A batch is what one transaction changed. It takes its number with its first entry.
CREATE FUNCTION history_batch() RETURNS bigint LANGUAGE sql AS $$
    SELECT coalesce(nullif(current_setting('gateway.batch', true), ''), set_config('gateway.batch', nextval('history_batches')::text, true))::bigint
$$;

-- Whether the transaction copies what the LMS says, which the next sync would only say again.
CREATE FUNCTION from_directory() RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT coalesce(current_setting('gateway.directory', true) = 'on', false) OR history_via() = 'sync'
$$;
-- +goose StatementEnd

-- Older entries have neither.
ALTER TABLE history ADD COLUMN batch bigint, ADD COLUMN from_directory boolean;
ALTER TABLE history ALTER COLUMN batch SET DEFAULT history_batch(), ALTER COLUMN from_directory SET DEFAULT from_directory();
CREATE INDEX history_by_batch ON history (batch) WHERE batch IS NOT NULL;

-- Whole rows before and after a change, where the history shows only a part. Memberships and waiting members
-- are whole in the history.
CREATE TABLE former_rows (
    id              bigint GENERATED ALWAYS AS IDENTITY,
    batch           bigint NOT NULL DEFAULT history_batch(),
    organization_id bigint,
    user_id         bigint, -- whom it is about
    kind            text NOT NULL, -- the history's
    relation        text NOT NULL,
    key_column      text NOT NULL,
    before          jsonb,
    after           jsonb,
    PRIMARY KEY (batch, id)
);
CREATE INDEX former_rows_user ON former_rows (user_id) WHERE user_id IS NOT NULL;

-- The removals that a batch cleared by adding someone again.
CREATE TABLE cleared_removals (
    batch    bigint NOT NULL DEFAULT history_batch(),
    user_id  bigint NOT NULL,
    group_id bigint NOT NULL
);
CREATE INDEX cleared_removals_batch ON cleared_removals (batch);

-- +goose StatementBegin
-- Its arguments are those of keep_for_undo, after the table.
CREATE FUNCTION keep_former_row() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    ignored CONSTANT text[] := CASE WHEN TG_OP = 'DELETE' THEN '{}' ELSE TG_ARGV[2] END;
    before CONSTANT jsonb := to_jsonb(OLD) - ignored;
    after CONSTANT jsonb := to_jsonb(NEW) - ignored;
    either CONSTANT jsonb := coalesce(after, before);
BEGIN
    IF before IS DISTINCT FROM after THEN
        INSERT INTO former_rows (organization_id, user_id, kind, relation, key_column, before, after)
        VALUES ((either ->> CASE TG_TABLE_NAME WHEN 'organizations' THEN 'id' ELSE 'organization_id' END)::bigint,
                (either ->> CASE TG_TABLE_NAME WHEN 'users' THEN 'id' ELSE 'user_id' END)::bigint,
                TG_ARGV[0], TG_TABLE_NAME, TG_ARGV[1], before, after);
    END IF;
    RETURN NULL;
END $$;

-- Lets changes to a table be undone. It needs the column organization_id, and history triggers of that kind.
-- A change to an ignored column, such as a counter, is neither undone nor in the way.
CREATE PROCEDURE keep_for_undo(relation regclass, kind text, key_column text DEFAULT 'id', ignored text[] DEFAULT '{}') LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TRIGGER keep_for_undo AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW
        WHEN (NOT from_directory()) EXECUTE FUNCTION keep_former_row(%L, %L, %L)', relation, kind, key_column, ignored);
END $$;

CREATE FUNCTION forget_former_rows() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_TABLE_NAME = 'users' THEN
        DELETE FROM former_rows WHERE user_id = OLD.id;
    ELSE
        DELETE FROM former_rows WHERE organization_id = OLD.id;
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

CALL keep_for_undo('organizations', 'organization', ignored => '{courses_listed, sole}');
CALL keep_for_undo('organization_hosts', 'host', 'host');
CALL keep_for_undo('organization_claims', 'course_org', 'key_org');
CALL keep_for_undo('groups', 'group');
CALL keep_for_undo('links', 'group_course');
CALL keep_for_undo('public_courses', 'public_course');
CALL keep_for_undo('rules', 'rule');
CALL keep_for_undo('grants', 'grant');

-- Of a course or a user, only a move between organizations is an admin's doing.
CREATE TRIGGER keep_for_undo AFTER UPDATE ON courses FOR EACH ROW
    WHEN (OLD.organization_id IS DISTINCT FROM NEW.organization_id AND NOT from_directory())
    EXECUTE FUNCTION keep_former_row('course', 'key', '{name, search, missing_since}');
CREATE TRIGGER keep_for_undo AFTER UPDATE ON users FOR EACH ROW
    WHEN (OLD.organization_id <> NEW.organization_id AND NOT from_directory())
    EXECUTE FUNCTION keep_former_row('user', 'id',
        '{username, email, name, email_folded, search, active, active_since, listed_active, staff, org_admin, retired}');

DROP TRIGGER history_move ON users;
CREATE TRIGGER history_move AFTER UPDATE ON users REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
    FOR EACH STATEMENT WHEN (history_via() IN ('hand', 'undo')) EXECUTE FUNCTION record_move('user', 'id', 'user_id', 'NOT entered.implicit');

-- These run at commit, so that they also reach what the rest of their transaction keeps.
CREATE CONSTRAINT TRIGGER forget_rows_on_retirement AFTER UPDATE ON users INITIALLY DEFERRED FOR EACH ROW
    WHEN (NEW.retired AND NOT OLD.retired) EXECUTE FUNCTION forget_former_rows();
CREATE CONSTRAINT TRIGGER forget_rows_on_delete AFTER DELETE ON users INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION forget_former_rows();
CREATE CONSTRAINT TRIGGER forget_rows_on_delete AFTER DELETE ON organizations INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION forget_former_rows();
