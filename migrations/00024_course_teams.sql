-- +goose Up

-- Who was on a course's team when the LMS was last asked. It only keeps them off the list of those whom
-- members_only shuts out: a verdict asks the LMS.
CREATE TABLE course_teams (
    course_key text COLLATE "C" PRIMARY KEY REFERENCES courses ON DELETE CASCADE,
    user_ids   bigint[] NOT NULL,
    read_at    timestamptz NOT NULL DEFAULT now()
);
