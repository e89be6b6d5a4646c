-- +goose Up
-- The set-up token that made this one, and with which it ends.
ALTER TABLE tokens ADD COLUMN parent_id bigint REFERENCES tokens ON DELETE CASCADE;
CREATE INDEX tokens_parent ON tokens (parent_id) WHERE parent_id IS NOT NULL;

-- A token that has passed to a user no longer depends on the one that made it.
-- +goose StatementBegin
CREATE OR REPLACE FUNCTION bind_setup_tokens() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM tokens WHERE user_id IS NULL) THEN
        -- This waits for a token that is making another, so that the next statement sees both.
        PERFORM FROM tokens t JOIN new_rows u ON lower(u.username) = lower(t.setup_name)
        WHERE u.listed_active IS NOT NULL OR u.staff ORDER BY t.id FOR UPDATE OF t;
        UPDATE tokens t SET user_id = u.id, setup_name = NULL, parent_id = NULL FROM new_rows u
        WHERE lower(u.username) = lower(t.setup_name) AND (u.listed_active IS NOT NULL OR u.staff);
    END IF;
    RETURN NULL;
END $$;
-- +goose StatementEnd
