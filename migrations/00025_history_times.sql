-- +goose Up
-- Entries lie in order of time, so this kind of index is enough, and costs an import almost nothing.
CREATE INDEX history_at ON history USING brin (at) WITH (autosummarize = on);
