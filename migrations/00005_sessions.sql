-- +goose Up
-- A console session stands on a gateway token or on one of the LMS's, and ends with it.
CREATE TABLE sessions (
    hash       bytea PRIMARY KEY, -- SHA-256 of the cookie
    token_id   bigint REFERENCES tokens ON DELETE CASCADE,
    lms_token  bytea, -- sealed with a key that only the cookie gives
    expires_at timestamptz NOT NULL,
    upload     bytea, -- a spreadsheet, between its preview and its import
    CHECK ((token_id IS NULL) <> (lms_token IS NULL))
);
CREATE INDEX sessions_token ON sessions (token_id);
