-- +goose Up

-- Every change to who may see what. Triggers fill it, so it is written in the change's own transaction
-- and no write can fail to. It names users by id alone, so that it holds nothing of a retired one.
-- It has no foreign keys: it outlives what it tells of.
CREATE TABLE history (
    id              bigint GENERATED ALWAYS AS IDENTITY,
    organization_id bigint NOT NULL, -- 0: a token whose user has no organization
    at              timestamptz NOT NULL DEFAULT now(),
    actor_id        bigint, -- null: the gateway, or its command line
    via             text NOT NULL,
    kind            text NOT NULL,
    object_id       bigint,
    before          json, -- null: created
    after           json, -- null: deleted
    -- What the filters match.
    group_id        bigint,
    user_id         bigint,
    course_key      text COLLATE "C",
    address         text, -- a waiting member's, folded
    -- The same, where an update changed them.
    former_group_id bigint,
    former_user_id  bigint,
    former_course   text COLLATE "C",
    PRIMARY KEY (organization_id, id)
);
-- An import pays for each index on every row, so these two are of the kinds that cost least to fill.
CREATE INDEX history_actor ON history USING brin (actor_id) WITH (autosummarize = on);
CREATE INDEX history_groups ON history USING gin (array_remove(ARRAY[group_id, former_group_id], NULL)) WHERE group_id IS NOT NULL;
CREATE INDEX history_user ON history (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX history_course ON history (course_key) WHERE course_key IS NOT NULL;
CREATE INDEX history_former_user ON history (former_user_id) WHERE former_user_id IS NOT NULL;
CREATE INDEX history_former_course ON history (former_course) WHERE former_course IS NOT NULL;
CREATE INDEX history_address ON history (address) WHERE address IS NOT NULL;
CREATE INDEX history_rare_kinds ON history (organization_id, kind, id) WHERE kind NOT IN ('membership', 'waiting_member');
CREATE INDEX history_deleted_groups ON history (object_id) WHERE kind = 'group' AND after IS NULL;

-- An organization's entries are tallied under group_id -1.
CREATE TRIGGER tally_insert AFTER INSERT ON history REFERENCING NEW TABLE AS new_rows
    FOR EACH STATEMENT EXECUTE FUNCTION keep_tallies('-1::bigint', 'true');
CREATE TRIGGER tally_delete AFTER DELETE ON history REFERENCING OLD TABLE AS old_rows
    FOR EACH STATEMENT EXECUTE FUNCTION keep_tallies('-1::bigint', 'true');

CREATE INDEX waiting_members_group ON waiting_members (group_id);

-- +goose StatementBegin
CREATE FUNCTION history_actor() RETURNS bigint LANGUAGE sql STABLE AS $$
    SELECT nullif(nullif(current_setting('gateway.actor', true), ''), '0')::bigint
$$;

-- What the proxy learns on sight counts as a sync, and SQL typed by an operator as by hand.
CREATE FUNCTION history_via() RETURNS text LANGUAGE sql STABLE AS $$
    SELECT replace(coalesce(nullif(current_setting('gateway.via', true), ''), 'hand'), 'sight', 'sync')
$$;

-- Its arguments are the kind, a select list of the columns named in "side", and one of what an entry
-- shows of a row. An update that changes nothing of the latter is not recorded.
CREATE FUNCTION record_history() RETURNS trigger LANGUAGE plpgsql SET jit = off SET timezone = 'UTC' AS $$
DECLARE
    side CONSTANT text := format('(SELECT %s, row_to_json(s) FROM %%s r, LATERAL (SELECT %s) s OFFSET 0)
        %%s (id, organization_id, group_id, user_id, course_key, address, state)', TG_ARGV[1], TG_ARGV[2]);
    via text := history_via();
BEGIN
    -- Rules name themselves, so a membership that a sync makes is an imported address that was waiting.
    IF via = 'sync' AND TG_ARGV[0] = 'membership' AND TG_OP = 'INSERT' THEN
        via := 'import';
    END IF;
    EXECUTE format('
        INSERT INTO history (actor_id, via, kind, object_id, organization_id, group_id, user_id, course_key, address,
                             before, after, former_group_id, former_user_id, former_course)
        SELECT $1, $2, $3, n.id, n.organization_id, n.group_id, n.user_id, n.course_key, n.address, %s
        WHERE n.organization_id = ANY (ARRAY(SELECT id FROM organizations) || 0::bigint)',
        CASE TG_OP
            WHEN 'INSERT' THEN 'NULL, n.state, NULL, NULL, NULL FROM ' || format(side, 'new_rows', 'n')
            WHEN 'DELETE' THEN 'n.state, NULL, NULL, NULL, NULL FROM ' || format(side, 'old_rows', 'n')
            ELSE format('o.state, n.state, nullif(o.group_id, n.group_id), nullif(o.user_id, n.user_id), nullif(o.course_key, n.course_key)
                         FROM %s JOIN %s ON o.id = n.id AND o.state::text <> n.state::text',
                        format(side, 'old_rows', 'o'), format(side, 'new_rows', 'n'))
        END)
    USING history_actor(), via, TG_ARGV[0];
    RETURN NULL;
END $$;

DO $$
DECLARE
    t record;
BEGIN
    FOR t IN
        SELECT * FROM (VALUES
            ('groups', 'group', 'r.id', 'organization_id', 'r.id', NULL, NULL, NULL,
                'name, description'),
            ('memberships', 'membership', 'r.id', 'organization_id', 'group_id', 'user_id', NULL, NULL,
                'user_id AS user, group_id AS group, automatic, expires_at'),
            ('waiting_members', 'waiting_member', 'r.id', 'organization_id', 'group_id', NULL, NULL, 'email_folded',
                'email, group_id AS group, expires_at'),
            ('links', 'group_course', 'r.id', 'organization_id', 'group_id', NULL, 'course_key', NULL,
                'course_key AS course, group_id AS group'),
            ('public_courses', 'public_course', 'r.id', 'organization_id', NULL, NULL, 'course_key', NULL,
                'course_key AS course'),
            ('rules', 'rule', 'r.id', 'organization_id', 'group_id', NULL, NULL, NULL,
                'name, domain, group_id AS group'),
            ('organizations', 'organization', 'r.id', 'r.id', NULL, NULL, NULL, NULL,
                'short_name, mode, multiple_groups'),
            ('organization_hosts', 'host', NULL, 'organization_id', NULL, NULL, NULL, NULL,
                'host'),
            ('organization_claims', 'course_org', NULL, 'organization_id', NULL, NULL, NULL, NULL,
                'spelling AS course_org'),
            ('tokens', 'token', 'r.id',
                'coalesce((SELECT organization_id FROM users WHERE id = user_id), (SELECT id FROM organizations WHERE implicit), 0)',
                NULL, 'user_id', NULL, NULL,
                'user_id AS user, name, expires_at')
        ) AS watched (name, kind, id, organization_id, group_id, user_id, course_key, address, state), (VALUES
            ('INSERT', 'NEW TABLE AS new_rows'), ('DELETE', 'OLD TABLE AS old_rows'),
            ('UPDATE', 'OLD TABLE AS old_rows NEW TABLE AS new_rows')
        ) AS events (event, transition)
    LOOP
        EXECUTE format('CREATE TRIGGER %I AFTER %s ON %I REFERENCING %s FOR EACH STATEMENT EXECUTE FUNCTION record_history(%L, %L, %L)',
            'history_' || lower(t.event), t.event, t.name, t.transition, t.kind,
            concat_ws(', ', coalesce(t.id, 'NULL::bigint'), t.organization_id, coalesce(t.group_id, 'NULL::bigint'),
                coalesce(t.user_id, 'NULL::bigint'), coalesce(t.course_key, 'NULL::text'), coalesce(t.address, 'NULL::text')),
            t.state);
    END LOOP;
END $$;

-- Admins are few among users, so these triggers go by row, and cost a large sync only their conditions.
CREATE FUNCTION record_admin() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    state CONSTANT json := json_build_object('user', coalesce(NEW.id, OLD.id));
BEGIN
    INSERT INTO history (organization_id, actor_id, via, kind, user_id, before, after)
    SELECT o.id, history_actor(), history_via(), 'admin', coalesce(NEW.id, OLD.id), c.before, c.after
    FROM (VALUES (OLD.org_admin, OLD.organization_id, state, NULL), (NEW.org_admin, NEW.organization_id, NULL, state))
        AS c (admin, organization_id, before, after)
    JOIN organizations o ON o.id = c.organization_id
    WHERE c.admin;
    RETURN NULL;
END $$;

-- An account's former address leaves the history, and the entries pass to the account. One that the LMS
-- has retired leaves every organization's.
CREATE FUNCTION forget_address() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE history
    SET before = before::jsonb - 'email', after = after::jsonb - 'email', address = NULL,
        user_id = CASE WHEN organization_id = OLD.organization_id THEN OLD.id END
    WHERE address = OLD.email_folded
      AND (organization_id = OLD.organization_id OR TG_OP = 'DELETE' OR NEW.retired);
    RETURN NULL;
END $$;

CREATE FUNCTION forget_history() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM history WHERE organization_id = OLD.id;
    RETURN NULL;
END $$;
-- +goose StatementEnd

CREATE TRIGGER history_insert AFTER INSERT ON users FOR EACH ROW WHEN (NEW.org_admin) EXECUTE FUNCTION record_admin();
CREATE TRIGGER history_delete AFTER DELETE ON users FOR EACH ROW WHEN (OLD.org_admin) EXECUTE FUNCTION record_admin();
CREATE TRIGGER history_update AFTER UPDATE ON users FOR EACH ROW
    WHEN (OLD.org_admin <> NEW.org_admin OR NEW.org_admin AND OLD.organization_id IS DISTINCT FROM NEW.organization_id)
    EXECUTE FUNCTION record_admin();

-- These run at commit, so that they also reach what the rest of their transaction records.
CREATE CONSTRAINT TRIGGER forget_on_update AFTER UPDATE ON users INITIALLY DEFERRED FOR EACH ROW
    WHEN (OLD.email_folded <> NEW.email_folded) EXECUTE FUNCTION forget_address();
CREATE CONSTRAINT TRIGGER forget_on_delete AFTER DELETE ON users INITIALLY DEFERRED FOR EACH ROW
    EXECUTE FUNCTION forget_address();
CREATE CONSTRAINT TRIGGER forget_on_delete AFTER DELETE ON organizations INITIALLY DEFERRED FOR EACH ROW
    EXECUTE FUNCTION forget_history();
