-- +goose Up

-- The latest reading of an organization's enrolments from the LMS into known_enrolments.
CREATE TABLE enrolment_reads (
    organization_id bigint PRIMARY KEY REFERENCES organizations ON DELETE CASCADE,
    started_at      timestamptz NOT NULL,
    finished_at     timestamptz,
    busy_until      timestamptz NOT NULL, -- no other starts before: a lease while it runs, then a rest for the LMS
    enrolments      bigint NOT NULL DEFAULT 0,
    trouble         text NOT NULL DEFAULT ''
);

-- The reason for a grant is free text about a person, so it goes with them, from the history too.
-- +goose StatementBegin
CREATE FUNCTION forget_grants() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM grants WHERE user_id = OLD.id;
    DELETE FROM known_enrolments WHERE user_id = OLD.id;
    UPDATE history SET before = before::jsonb - 'reason', after = after::jsonb - 'reason'
    WHERE kind = 'grant' AND (user_id = OLD.id OR former_user_id = OLD.id);
    RETURN NULL;
END $$;
-- +goose StatementEnd

CREATE TRIGGER forget_grants_on_update AFTER UPDATE ON users FOR EACH ROW
    WHEN (NEW.retired AND NOT OLD.retired) EXECUTE FUNCTION forget_grants();
CREATE CONSTRAINT TRIGGER forget_grants_on_delete AFTER DELETE ON users INITIALLY DEFERRED FOR EACH ROW
    EXECUTE FUNCTION forget_grants();
