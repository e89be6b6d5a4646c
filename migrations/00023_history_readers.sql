-- +goose Up
ALTER TABLE tokens ADD COLUMN read_only boolean NOT NULL DEFAULT false;

-- The gateway token through which a change came. Older entries have none.
ALTER TABLE history ADD COLUMN token_id bigint;
ALTER TABLE history ALTER COLUMN token_id SET DEFAULT nullif(nullif(current_setting('gateway.token', true), ''), '0')::bigint;

-- +goose StatementBegin
-- Entries commit out of the order of their ids. So before a transaction takes its first id, it shows the last one
-- that was given out, as the key of a shared lock that nobody waits for. The tag 0x48000000 marks these keys.
CREATE FUNCTION announce_history() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('gateway.announced', true) IS DISTINCT FROM 'on' THEN
        PERFORM pg_advisory_xact_lock_shared((x'48000000'::int + (id >> 31))::int, (id & 2147483647)::int),
                set_config('gateway.announced', 'on', true)
        FROM (SELECT last_value - (NOT is_called)::int FROM history_id_seq) given (id);
    END IF;
    RETURN NULL;
END $$;

-- The id up to which no more entries can appear. Read them in a later statement.
CREATE FUNCTION history_horizon() RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    -- This comes first: whoever has taken one of these ids has by now announced itself.
    given CONSTANT bigint := (SELECT last_value - (NOT is_called)::int FROM history_id_seq);
BEGIN
    RETURN least(given, (
        SELECT min(((classid::bigint - x'48000000'::int) << 31) + objid::bigint) FROM pg_locks
        WHERE locktype = 'advisory' AND objsubid = 2 AND classid::bigint BETWEEN x'48000000'::int AND x'4800ffff'::int
          AND database = (SELECT oid FROM pg_database WHERE datname = current_database())));
END $$;
-- +goose StatementEnd

CREATE TRIGGER announce_history BEFORE INSERT ON history FOR EACH STATEMENT EXECUTE FUNCTION announce_history();
