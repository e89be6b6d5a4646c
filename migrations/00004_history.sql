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
    before          jsonb, -- null: created
    after           jsonb, -- null: deleted
    -- What the filters match.
    group_id        bigint,
    former_group_id bigint, -- of something that moved
    user_id         bigint,
    course_key      text COLLATE "C",
    address         text, -- a waiting member's, folded
    PRIMARY KEY (organization_id, id)
);
CREATE INDEX history_actor ON history (actor_id) WHERE actor_id IS NOT NULL;
CREATE INDEX history_group ON history (group_id) WHERE group_id IS NOT NULL;
CREATE INDEX history_former_group ON history (former_group_id) WHERE former_group_id IS NOT NULL;
CREATE INDEX history_user ON history (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX history_course ON history (course_key) WHERE course_key IS NOT NULL;
CREATE INDEX history_address ON history (address) WHERE address IS NOT NULL;
CREATE INDEX history_deleted_groups ON history (object_id) WHERE kind = 'group' AND after IS NULL;

CREATE INDEX waiting_members_group ON waiting_members (group_id);
CREATE INDEX users_not_learners ON users (organization_id, id) WHERE NOT active OR listed_active IS FALSE OR staff OR org_admin;

-- +goose StatementBegin
CREATE FUNCTION rfc3339(timestamptz) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT (to_jsonb($1 AT TIME ZONE 'UTC') #>> '{}') || 'Z'
$$;

CREATE FUNCTION history_actor() RETURNS bigint LANGUAGE sql STABLE AS $$
    SELECT nullif(nullif(current_setting('gateway.actor', true), ''), '0')::bigint
$$;

-- What the proxy learns on sight counts as a sync, and SQL typed by an operator as by hand.
CREATE FUNCTION history_via() RETURNS text LANGUAGE sql STABLE AS $$
    SELECT replace(coalesce(nullif(current_setting('gateway.via', true), ''), 'hand'), 'sight', 'sync')
$$;

-- Its arguments are the kind, and a select list that gives a row's id, organization_id, address and
-- state. A state's "group", "user" and "course" feed the filters. An update that leaves the state as
-- it was is no change.
CREATE FUNCTION record_history() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$
DECLARE
    side CONSTANT text := '(SELECT ' || TG_ARGV[1] || ' FROM %s OFFSET 0)'; -- OFFSET: work each state out once
    changed text := CASE TG_OP
        WHEN 'INSERT' THEN format('SELECT id, organization_id, address, NULL::jsonb, state FROM ' || side || ' n', 'new_rows')
        WHEN 'DELETE' THEN format('SELECT id, organization_id, address, state, NULL::jsonb FROM ' || side || ' o', 'old_rows')
        ELSE format('SELECT id, n.organization_id, n.address, o.state, n.state FROM ' || side || ' o JOIN ' || side ||
                    ' n USING (id) WHERE o.state <> n.state', 'old_rows', 'new_rows') END;
BEGIN
    -- Rules name themselves, so a membership that a sync makes is an imported address that was waiting.
    EXECUTE $sql$
        INSERT INTO history (organization_id, actor_id, via, kind, object_id, before, after,
                             group_id, former_group_id, user_id, course_key, address)
        SELECT organization_id, $2,
               CASE WHEN $3 = 'sync' AND $1 = 'membership' AND before IS NULL THEN 'import' ELSE $3 END,
               $1, id, before, after,
               CASE $1 WHEN 'group' THEN id ELSE (coalesce(after, before) ->> 'group')::bigint END,
               CASE WHEN before -> 'group' <> after -> 'group' THEN (before ->> 'group')::bigint END,
               (coalesce(after, before) ->> 'user')::bigint, coalesce(after, before) ->> 'course', address
        FROM ($sql$ || changed || $sql$) c (id, organization_id, address, before, after)
        WHERE organization_id IN (SELECT id FROM organizations UNION ALL SELECT 0)$sql$
    USING TG_ARGV[0], history_actor(), history_via();
    RETURN NULL;
END $$;

DO $$
DECLARE
    t record;
BEGIN
    FOR t IN
        SELECT * FROM (VALUES
            ('groups', 'group', 'id', 'organization_id', 'NULL',
                $s$'name', name, 'description', description$s$),
            ('memberships', 'membership', 'id', 'organization_id', 'NULL',
                $s$'user', user_id, 'group', group_id, 'automatic', automatic, 'expires_at', rfc3339(expires_at)$s$),
            ('waiting_members', 'waiting_member', 'id', 'organization_id', 'email_folded',
                $s$'email', email, 'group', group_id, 'expires_at', rfc3339(expires_at)$s$),
            ('links', 'group_course', 'id', 'organization_id', 'NULL',
                $s$'course', course_key, 'group', group_id$s$),
            ('public_courses', 'public_course', 'id', 'organization_id', 'NULL',
                $s$'course', course_key$s$),
            ('rules', 'rule', 'id', 'organization_id', 'NULL',
                $s$'name', name, 'domain', domain, 'group', group_id$s$),
            ('organizations', 'organization', 'id', 'id', 'NULL',
                $s$'short_name', short_name, 'mode', mode, 'multiple_groups', multiple_groups$s$),
            ('organization_hosts', 'host', 'NULL::bigint', 'organization_id', 'NULL',
                $s$'host', host$s$),
            ('organization_claims', 'course_org', 'NULL::bigint', 'organization_id', 'NULL',
                $s$'course_org', spelling$s$),
            ('tokens', 'token', 'id',
                'coalesce((SELECT organization_id FROM users u WHERE u.id = user_id), (SELECT id FROM organizations WHERE implicit), 0)', 'NULL',
                $s$'user', user_id, 'name', name, 'expires_at', rfc3339(expires_at)$s$)
        ) AS watched (name, kind, id, organization, address, state), (VALUES
            ('INSERT', 'NEW TABLE AS new_rows'), ('DELETE', 'OLD TABLE AS old_rows'),
            ('UPDATE', 'OLD TABLE AS old_rows NEW TABLE AS new_rows')
        ) AS events (event, transition)
    LOOP
        EXECUTE format('CREATE TRIGGER %I AFTER %s ON %I REFERENCING %s FOR EACH STATEMENT EXECUTE FUNCTION record_history(%L, %L)',
            'history_' || lower(t.event), t.event, t.name, t.transition, t.kind,
            format('%s AS id, %s AS organization_id, %s::text AS address, jsonb_build_object(%s) AS state',
                t.id, t.organization, t.address, t.state));
    END LOOP;
END $$;

-- Admins are few among users, so these triggers go by row, and cost a large sync only their conditions.
CREATE FUNCTION record_admin() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    state CONSTANT jsonb := jsonb_build_object('user', coalesce(NEW.id, OLD.id));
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
    SET before = before - 'email', after = after - 'email', address = NULL,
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
