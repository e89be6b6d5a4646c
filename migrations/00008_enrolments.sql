-- +goose Up
ALTER TABLE links
    ADD COLUMN auto_enroll boolean NOT NULL DEFAULT false,
    ADD COLUMN enrollment_mode text NOT NULL DEFAULT '', -- empty: the course's free mode
    ADD COLUMN force_enrollment boolean NOT NULL DEFAULT false;

-- Which group has which course.
CREATE VIEW group_courses AS
SELECT organization_id, group_id, course_key, auto_enroll, enrollment_mode, force_enrollment FROM links;

-- Who is a member now, with an account that is in use. A later membership has a greater id.
CREATE VIEW live_members AS
SELECT m.id, m.organization_id, m.group_id, m.user_id
FROM memberships m JOIN users u ON u.id = m.user_id
WHERE (m.expires_at IS NULL OR m.expires_at > now()) AND u.active AND u.listed_active IS NOT FALSE AND NOT u.retired;

-- Who is to be enrolled where: a row for each group that asks for it.
CREATE VIEW wanted_enrolments AS
SELECT c.organization_id, c.group_id, c.course_key, m.user_id, m.id AS membership_id, c.enrollment_mode, c.force_enrollment
FROM group_courses c JOIN live_members m ON m.group_id = c.group_id
WHERE c.auto_enroll;

-- The queue of automatic enrolment, and its lasting record: a row that is enrolled or left is never sent again.
-- It names no organization or group, so it outlives both.
CREATE TABLE enrolments (
    user_id       bigint NOT NULL REFERENCES users ON DELETE CASCADE,
    course_key    text COLLATE "C" NOT NULL REFERENCES courses ON DELETE CASCADE,
    state         text NOT NULL DEFAULT 'waiting' CHECK (state IN ('waiting', 'failed', 'enrolled', 'left')),
    -- The queue's order: those who came with the fewest others, and of them the newest member.
    crowd         integer NOT NULL,
    membership_id bigint NOT NULL,
    tries         integer NOT NULL DEFAULT 0,
    due_at        timestamptz NOT NULL DEFAULT now(),
    -- Of a failure: why, and what was asked for. Asking for something else tries again.
    reason        text NOT NULL DEFAULT '',
    tried_mode    text NOT NULL DEFAULT '',
    tried_force   boolean NOT NULL DEFAULT false,
    PRIMARY KEY (course_key, user_id)
);
CREATE INDEX enrolments_user ON enrolments (user_id);
CREATE INDEX enrolments_queue ON enrolments (crowd, membership_id DESC) WHERE state = 'waiting';
CREATE INDEX enrolments_failed ON enrolments (course_key, user_id) WHERE state = 'failed';

-- One row: which replica calls the LMS, and what holds it up. The turn is a lease, like the directory's.
CREATE TABLE enrolment_worker (
    only_row      boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    holder        text,
    held_until    timestamptz,
    paused_until  timestamptz, -- by the LMS's Retry-After
    trouble       text NOT NULL DEFAULT '',
    trouble_since timestamptz
);
INSERT INTO enrolment_worker DEFAULT VALUES;

-- +goose StatementBegin
DO $$
DECLARE
    t record;
BEGIN
    FOR t IN
        SELECT * FROM (VALUES
            ('INSERT', 'NEW TABLE AS new_rows'), ('DELETE', 'OLD TABLE AS old_rows'),
            ('UPDATE', 'OLD TABLE AS old_rows NEW TABLE AS new_rows')
        ) AS events (event, transition)
    LOOP
        EXECUTE format('DROP TRIGGER %I ON links', 'history_' || lower(t.event));
        EXECUTE format('CREATE TRIGGER %I AFTER %s ON links REFERENCING %s FOR EACH STATEMENT EXECUTE FUNCTION record_history(%L, %L, %L)',
            'history_' || lower(t.event), t.event, t.transition, 'group_course',
            'r.id, organization_id, group_id, NULL::bigint, course_key, NULL::text',
            'course_key AS course, group_id AS group, auto_enroll, enrollment_mode, force_enrollment');
    END LOOP;
END $$;
-- +goose StatementEnd
