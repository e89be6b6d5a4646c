-- +goose Up

-- Addresses that a group's members have given up, so that a roster which still lists one keeps its member.
-- The group's next sync deletes those that its file does not list.
CREATE TABLE former_addresses (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    group_id bigint NOT NULL, -- no foreign key, so that a learner's request waits for no lock on a group
    user_id  bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    hash     text NOT NULL -- SHA-256 of the folded address
);
CREATE INDEX former_addresses_group ON former_addresses (group_id);
CREATE INDEX former_addresses_user ON former_addresses (user_id);

-- +goose StatementBegin
CREATE FUNCTION note_former_address() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.retired THEN
        DELETE FROM former_addresses WHERE user_id = OLD.id;
    ELSE
        INSERT INTO former_addresses (group_id, user_id, hash)
        SELECT group_id, user_id, encode(sha256(convert_to(OLD.email_folded, 'UTF8')), 'hex') FROM memberships WHERE user_id = OLD.id;
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd

CREATE TRIGGER note_former_address AFTER UPDATE ON users FOR EACH ROW
    WHEN (OLD.email_folded <> NEW.email_folded) EXECUTE FUNCTION note_former_address();
