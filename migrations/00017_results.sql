-- +goose Up
-- What the LMS last said of a member in a course. A row with no enrolled_at says that they are not enrolled.
CREATE TABLE results (
    course_key  text COLLATE "C" NOT NULL REFERENCES courses ON DELETE CASCADE,
    user_id     bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    read_at     timestamptz NOT NULL,
    enrolled_at timestamptz,
    percent     double precision, -- 0 to 1
    passed      boolean,          -- null: the LMS could not grade them
    PRIMARY KEY (course_key, user_id)
);
CREATE INDEX results_user ON results (user_id);

-- The courses that are to be read for a group, and those that could not be. A read that succeeds leaves no row.
CREATE TABLE result_reads (
    group_id   bigint NOT NULL REFERENCES groups ON DELETE CASCADE,
    course_key text COLLATE "C" NOT NULL REFERENCES courses ON DELETE CASCADE,
    since      timestamptz NOT NULL, -- results that are younger are not read again
    asked_at   timestamptz NOT NULL DEFAULT now(),
    done       integer NOT NULL DEFAULT 0, -- percent
    failure    text NOT NULL DEFAULT '',   -- of the last try
    failed_at  timestamptz,                -- null: it is being read, or waits its turn
    PRIMARY KEY (group_id, course_key)
);
