SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE EXTENSION IF NOT EXISTS pg_trgm WITH SCHEMA public;
CREATE FUNCTION public.bind_setup_tokens() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF EXISTS (SELECT FROM tokens WHERE user_id IS NULL) THEN
        UPDATE tokens t SET user_id = u.id, setup_name = NULL FROM new_rows u
        WHERE lower(u.username) = lower(t.setup_name) AND (u.listed_active IS NOT NULL OR u.staff);
    END IF;
    RETURN NULL;
END $$;
CREATE FUNCTION public.claimant(folded_key_org text) RETURNS bigint
    LANGUAGE sql STABLE
    AS $$
    SELECT coalesce((SELECT organization_id FROM organization_claims WHERE key_org = folded_key_org),
                    (SELECT id FROM organizations WHERE implicit))
$$;
CREATE FUNCTION public.forget_address() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    UPDATE history
    SET before = before::jsonb - 'email', after = after::jsonb - 'email', address = NULL,
        user_id = CASE WHEN organization_id = OLD.organization_id THEN OLD.id END
    WHERE address = OLD.email_folded
      AND (organization_id = OLD.organization_id OR TG_OP = 'DELETE' OR NEW.retired);
    RETURN NULL;
END $$;
CREATE FUNCTION public.forget_history() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    DELETE FROM history WHERE organization_id = OLD.id;
    RETURN NULL;
END $$;
CREATE FUNCTION public.history_actor() RETURNS bigint
    LANGUAGE sql STABLE
    AS $$
    SELECT nullif(nullif(current_setting('gateway.actor', true), ''), '0')::bigint
$$;
CREATE FUNCTION public.history_via() RETURNS text
    LANGUAGE sql STABLE
    AS $$
    SELECT replace(coalesce(nullif(current_setting('gateway.via', true), ''), 'hand'), 'sight', 'sync')
$$;
CREATE FUNCTION public.keep_tallies() RETURNS trigger
    LANGUAGE plpgsql
    SET jit TO 'off'
    AS $_$
DECLARE
    side CONSTANT text := format('SELECT organization_id, %s AS group_id, %%s AS n FROM %%s WHERE %s', TG_ARGV[0], TG_ARGV[1]);
BEGIN
    EXECUTE format($sql$
        WITH change AS (
            SELECT organization_id, group_id, sum(n) AS n FROM (%s) r GROUP BY 1, 2 HAVING sum(n) <> 0
        ), folded AS (
            DELETE FROM tallies WHERE id = ANY (ARRAY(
                SELECT id FROM tallies JOIN change USING (organization_id, group_id) FOR UPDATE OF tallies SKIP LOCKED))
            RETURNING organization_id, group_id, n
        )
        INSERT INTO tallies (organization_id, group_id, n)
        SELECT organization_id, group_id, sum(n) FROM (TABLE change UNION ALL TABLE folded) r GROUP BY 1, 2 HAVING sum(n) <> 0$sql$,
        concat_ws(' UNION ALL ', CASE WHEN TG_OP <> 'DELETE' THEN format(side, 1, 'new_rows') END,
                                 CASE WHEN TG_OP <> 'INSERT' THEN format(side, -1, 'old_rows') END));
    RETURN NULL;
END $_$;
CREATE FUNCTION public.note_change() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
DECLARE
    most CONSTANT int := 5000;
    subjects text[];
BEGIN
    EXECUTE format('SELECT array_agg(%I::text) FROM (%s LIMIT %s) r', TG_ARGV[1],
        CASE TG_OP WHEN 'INSERT' THEN 'TABLE new_rows' WHEN 'DELETE' THEN 'TABLE old_rows'
                   ELSE 'TABLE old_rows UNION ALL TABLE new_rows' END, most) INTO subjects;
    IF subjects IS NOT NULL THEN
        INSERT INTO changes (kind, subject)
        SELECT DISTINCT TG_ARGV[0], s
        FROM unnest(CASE WHEN cardinality(subjects) < most THEN subjects ELSE '{NULL}' END) s;
        PERFORM pg_notify('gateway_changes', '');
    END IF;
    RETURN NULL;
END $$;
CREATE FUNCTION public.note_removals() RETURNS trigger
    LANGUAGE plpgsql
    SET jit TO 'off'
    AS $$
BEGIN
    -- EXECUTE plans for the size of each statement. A row that went with its group was not a removal.
    EXECUTE 'INSERT INTO removals SELECT user_id, group_id FROM old_rows '
        || CASE TG_OP WHEN 'UPDATE' THEN 'EXCEPT SELECT user_id, group_id FROM new_rows' ELSE 'WHERE group_id IN (SELECT id FROM groups)' END
        || ' ON CONFLICT DO NOTHING';
    RETURN NULL;
END $$;
CREATE FUNCTION public.record_admin() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION public.record_history() RETURNS trigger
    LANGUAGE plpgsql
    SET jit TO 'off'
    SET "TimeZone" TO 'UTC'
    AS $_$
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
END $_$;
CREATE FUNCTION public.searchable(text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$ SELECT replace(encode(replace($1, '\', '')::bytea, 'escape'), '\', '') $_$;
CREATE FUNCTION public.sideline() RETURNS trigger
    LANGUAGE plpgsql
    SET jit TO 'off'
    AS $_$
DECLARE
    learner CONSTANT text := '(%1$s.active AND %1$s.listed_active IS NOT FALSE AND NOT %1$s.org_admin)';
    ids bigint[];
BEGIN
    -- EXECUTE plans for the size of each statement.
    IF TG_TABLE_NAME = 'users' THEN
        EXECUTE 'SELECT array_agg(id) FROM old_rows o JOIN new_rows n USING (id) WHERE '
            || format(learner, 'o') || ' <> ' || format(learner, 'n') INTO ids;
        -- This waits for whoever is giving these users a membership, and the next one waits for it.
        PERFORM FROM users WHERE id = ANY (ids) ORDER BY id FOR UPDATE;
    ELSE
        EXECUTE 'SELECT array_agg(u.id) FROM new_rows m JOIN users u ON u.id = m.user_id WHERE m.sidelined = '
            || format(learner, 'u') INTO ids;
    END IF;
    IF ids IS NOT NULL THEN
        EXECUTE 'UPDATE memberships m SET sidelined = NOT sidelined FROM users u
                 WHERE m.user_id = ANY ($1) AND u.id = m.user_id AND m.sidelined = ' || format(learner, 'u') USING ids;
    END IF;
    RETURN NULL;
END $_$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.changes (
    xid xid8 DEFAULT pg_current_xact_id() NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    kind text NOT NULL,
    subject text,
    CONSTRAINT changes_kind_check CHECK ((kind = ANY (ARRAY['user'::text, 'course'::text, 'organization'::text])))
);
CREATE TABLE public.courses (
    key text NOT NULL COLLATE pg_catalog."C",
    organization_id bigint,
    org_named boolean DEFAULT false NOT NULL,
    key_org text NOT NULL,
    name text NOT NULL,
    search text NOT NULL,
    missing_since timestamp with time zone
);
CREATE TABLE public.directory_sync (
    only_row boolean DEFAULT true NOT NULL,
    holder text,
    held_until timestamp with time zone,
    first_try_at timestamp with time zone,
    finished_at timestamp with time zone,
    outcome text,
    succeeded_at timestamp with time zone,
    source text,
    CONSTRAINT directory_sync_only_row_check CHECK (only_row)
);
CREATE TABLE public.groups (
    id bigint NOT NULL,
    organization_id bigint NOT NULL,
    name text NOT NULL,
    description text NOT NULL
);
ALTER TABLE public.groups ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.groups_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.history (
    id bigint NOT NULL,
    organization_id bigint NOT NULL,
    at timestamp with time zone DEFAULT now() NOT NULL,
    actor_id bigint,
    via text NOT NULL,
    kind text NOT NULL,
    object_id bigint,
    before json,
    after json,
    group_id bigint,
    user_id bigint,
    course_key text COLLATE pg_catalog."C",
    address text,
    former_group_id bigint,
    former_user_id bigint,
    former_course text COLLATE pg_catalog."C"
);
ALTER TABLE public.history ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.history_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.links (
    id bigint NOT NULL,
    organization_id bigint NOT NULL,
    course_key text NOT NULL COLLATE pg_catalog."C",
    group_id bigint NOT NULL
);
ALTER TABLE public.links ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.links_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.memberships (
    id bigint NOT NULL,
    organization_id bigint NOT NULL,
    user_id bigint NOT NULL,
    group_id bigint NOT NULL,
    automatic boolean DEFAULT false NOT NULL,
    expires_at timestamp with time zone,
    exclusive boolean DEFAULT true NOT NULL,
    sidelined boolean DEFAULT false NOT NULL
);
ALTER TABLE public.memberships ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.memberships_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.organization_claims (
    key_org text NOT NULL,
    spelling text NOT NULL,
    organization_id bigint NOT NULL
);
CREATE TABLE public.organization_hosts (
    host text NOT NULL,
    organization_id bigint NOT NULL,
    listed boolean DEFAULT false NOT NULL,
    CONSTRAINT organization_hosts_host_check CHECK ((host = lower(host)))
);
CREATE TABLE public.organizations (
    id bigint NOT NULL,
    uuid uuid DEFAULT gen_random_uuid() NOT NULL,
    short_name text NOT NULL,
    implicit boolean DEFAULT false NOT NULL,
    mode text,
    multiple_groups boolean DEFAULT false NOT NULL,
    courses_listed boolean DEFAULT false NOT NULL,
    CONSTRAINT organizations_mode_check CHECK ((mode = ANY (ARRAY['enforce'::text, 'shadow'::text, 'off'::text])))
);
ALTER TABLE public.organizations ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.organizations_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.plugin_rows (
    kind text NOT NULL,
    id bigint NOT NULL,
    state text NOT NULL
);
CREATE TABLE public.public_courses (
    id bigint NOT NULL,
    organization_id bigint NOT NULL,
    course_key text NOT NULL COLLATE pg_catalog."C"
);
ALTER TABLE public.public_courses ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.public_courses_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.removals (
    user_id bigint NOT NULL,
    group_id bigint NOT NULL
);
CREATE TABLE public.rules (
    id bigint NOT NULL,
    organization_id bigint NOT NULL,
    name text NOT NULL,
    domain text NOT NULL,
    group_id bigint NOT NULL,
    made_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
ALTER TABLE public.rules ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.rules_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.schema_versions (
    id integer NOT NULL,
    version_id bigint NOT NULL,
    is_applied boolean NOT NULL,
    tstamp timestamp without time zone DEFAULT now() NOT NULL
);
ALTER TABLE public.schema_versions ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.schema_versions_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.sessions (
    hash bytea NOT NULL,
    token_id bigint,
    lms_token bytea,
    expires_at timestamp with time zone NOT NULL,
    upload bytea,
    CONSTRAINT sessions_check CHECK (((token_id IS NULL) <> (lms_token IS NULL)))
);
CREATE TABLE public.shadow_denials (
    course_key text NOT NULL COLLATE pg_catalog."C",
    user_id bigint,
    action text NOT NULL,
    reason text NOT NULL,
    count bigint NOT NULL,
    last_at timestamp with time zone NOT NULL
);
CREATE TABLE public.tallies (
    id bigint NOT NULL,
    organization_id bigint NOT NULL,
    group_id bigint NOT NULL,
    n bigint NOT NULL
);
ALTER TABLE public.tallies ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.tallies_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.tokens (
    id bigint NOT NULL,
    hash bytea NOT NULL,
    user_id bigint,
    setup_name text,
    name text NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    expires_at timestamp with time zone,
    last_used_at timestamp with time zone,
    CONSTRAINT tokens_check CHECK (((user_id IS NULL) <> (setup_name IS NULL)))
);
ALTER TABLE public.tokens ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.tokens_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.users (
    id bigint NOT NULL,
    organization_id bigint,
    username text NOT NULL,
    email text NOT NULL,
    name text NOT NULL,
    email_folded text NOT NULL,
    search text NOT NULL,
    active boolean NOT NULL,
    listed_active boolean,
    staff boolean DEFAULT false NOT NULL,
    org_admin boolean DEFAULT false NOT NULL,
    admitted boolean DEFAULT false NOT NULL,
    placed boolean DEFAULT false NOT NULL,
    active_since timestamp with time zone,
    retired boolean DEFAULT false NOT NULL
);
CREATE TABLE public.waiting_members (
    id bigint NOT NULL,
    organization_id bigint NOT NULL,
    email text NOT NULL,
    email_lower text NOT NULL,
    email_folded text NOT NULL,
    group_id bigint NOT NULL,
    expires_at timestamp with time zone
);
ALTER TABLE public.waiting_members ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.waiting_members_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
INSERT INTO public.changes VALUES
	('735', '2026-12-24 19:19:44.76795+00', 'course', 'course-v1:Blue+Coding+101'),
	('735', '2026-12-24 19:19:44.768668+00', 'course', 'course-v1:Blue+SQL+2020'),
	('735', '2026-12-24 19:19:45.044294+00', 'organization', '1'),
	('735', '2026-12-24 19:19:45.460773+00', 'course', 'course-v1:Blue+SQL+2020'),
	('735', '2026-12-24 19:19:45.594376+00', 'course', 'course-v1:Blue+Coding+101'),
	('735', '2026-12-24 19:19:45.806995+00', 'user', '101'),
	('735', '2026-12-24 19:19:45.807149+00', 'user', '104'),
	('737', '2026-12-24 19:19:46.249783+00', 'organization', '1'),
	('737', '2026-12-24 19:19:46.305017+00', 'organization', '2'),
	('737', '2026-12-24 19:19:46.362625+00', 'organization', '1'),
	('737', '2026-12-24 19:19:46.456581+00', 'organization', '2'),
	('737', '2026-12-24 19:19:46.512154+00', 'course', 'course-v1:Red+Safety+2021'),
	('737', '2026-12-24 19:19:46.512225+00', 'course', 'Blue/Legacy101/2014'),
	('737', '2026-12-24 19:19:46.51223+00', 'course', 'course-v1:Blue+Python+2020'),
	('737', '2026-12-24 19:19:46.512233+00', 'course', 'course-v1:Blue+Web2.0+2021'),
	('737', '2026-12-24 19:19:46.512237+00', 'course', 'course-v1:Red+Python+2020'),
	('737', '2026-12-24 19:19:46.51224+00', 'course', 'course-v1:Blue+French+2021'),
	('737', '2026-12-24 19:19:46.512244+00', 'course', 'course-v1:Blue+Data_Science+2021'),
	('737', '2026-12-24 19:19:46.542706+00', 'course', 'course-v1:Blue+SQL+2020'),
	('737', '2026-12-24 19:19:46.542789+00', 'course', 'course-v1:Blue+Coding+101'),
	('737', '2026-12-24 19:19:46.555922+00', 'organization', '2'),
	('737', '2026-12-24 19:19:46.699765+00', 'user', '101'),
	('737', '2026-12-24 19:19:46.699842+00', 'user', '104'),
	('737', '2026-12-24 19:19:46.778911+00', 'user', '129'),
	('737', '2026-12-24 19:19:46.778995+00', 'user', '120'),
	('737', '2026-12-24 19:19:46.779+00', 'user', '100'),
	('737', '2026-12-24 19:19:46.779004+00', 'user', '108'),
	('737', '2026-12-24 19:19:46.779008+00', 'user', '109'),
	('737', '2026-12-24 19:19:46.779012+00', 'user', '114'),
	('737', '2026-12-24 19:19:46.779016+00', 'user', '125'),
	('737', '2026-12-24 19:19:46.801706+00', 'user', '100'),
	('743', '2026-12-24 19:19:48.592666+00', 'course', 'course-v1:Blue+Python+2020'),
	('744', '2026-12-24 19:19:48.653699+00', 'course', 'Blue/Legacy101/2014'),
	('746', '2026-12-24 19:19:48.743146+00', 'course', 'course-v1:Blue+French+2021'),
	('747', '2026-12-24 19:19:48.793569+00', 'course', 'course-v1:Blue+Python+2020'),
	('749', '2026-12-24 19:19:48.886735+00', 'course', 'course-v1:Blue+Web2.0+2021'),
	('751', '2026-12-24 19:19:49.021004+00', 'user', '102'),
	('752', '2026-12-24 19:19:49.095247+00', 'user', '103'),
	('753', '2026-12-24 19:19:49.183187+00', 'user', '120'),
	('753', '2026-12-24 19:19:49.219507+00', 'user', '105'),
	('753', '2026-12-24 19:19:49.219604+00', 'user', '121'),
	('753', '2026-12-24 19:19:49.219608+00', 'user', '128'),
	('754', '2026-12-24 19:19:49.301631+00', 'user', '129'),
	('756', '2026-12-24 19:19:49.389982+00', 'course', 'course-v1:Blue+SQL+2020'),
	('757', '2026-12-24 19:19:49.437569+00', 'user', '131'),
	('758', '2026-12-24 19:19:49.513862+00', 'user', '131'),
	('758', '2026-12-24 19:19:49.546642+00', 'course', 'course-v1:Blue+SQL+2020'),
	('760', '2026-12-24 19:19:50.243024+00', 'user', '121'),
	('760', '2026-12-24 19:19:50.244027+00', 'user', '128'),
	('760', '2026-12-24 19:19:50.369225+00', 'user', '121'),
	('760', '2026-12-24 19:19:50.369322+00', 'user', '128'),
	('761', '2026-12-24 19:19:50.636785+00', 'user', '300'),
	('762', '2026-12-24 19:19:50.947944+00', 'organization', '1'),
	('765', '2026-12-24 19:19:51.935819+00', 'organization', '1'),
	('767', '2026-12-24 19:19:52.336892+00', 'organization', '2'),
	('769', '2026-12-24 19:19:52.586903+00', 'course', 'course-v1:Red+Safety+2021'),
	('771', '2026-12-24 19:19:52.75434+00', 'course', 'course-v1:Red+Python+2020'),
	('772', '2026-12-24 19:19:52.850387+00', 'user', '118'),
	('772', '2026-12-24 19:19:52.850535+00', 'user', '201'),
	('774', '2026-12-24 19:19:52.997591+00', 'organization', '3'),
	('774', '2026-12-24 19:19:53.058501+00', 'organization', '3'),
	('774', '2026-12-24 19:19:53.080886+00', 'organization', '3'),
	('774', '2026-12-24 19:19:53.175786+00', 'user', '14'),
	('775', '2026-12-24 19:19:53.835912+00', 'course', 'course-v1:Green+Garden+2022'),
	('775', '2026-12-24 19:19:53.911559+00', 'organization', '3'),
	('778', '2026-12-24 19:20:00.494915+00', 'user', '121'),
	('779', '2026-12-24 19:20:02.57282+00', 'user', '128');
INSERT INTO public.courses VALUES
	('Blue/Legacy101/2014', 1, true, 'blue', 'Legacy Systems', 'blue/legacy101/2014
legacy systems', NULL),
	('course-v1:Blue+Data_Science+2021', 1, true, 'blue', '100% Data Science', 'course-v1:blue+data_science+2021
100% data science', NULL),
	('course-v1:Blue+French+2021', 1, true, 'blue', 'Français pour débutants', 'course-v1:blue+french+2021
francais pour debutants', NULL),
	('course-v1:Blue+Python+2020', 1, true, 'blue', 'Introduction to Python', 'course-v1:blue+python+2020
introduction to python', NULL),
	('course-v1:Blue+Web2.0+2021', 1, true, 'blue', 'The Web, with Python', 'course-v1:blue+web2.0+2021
the web, with python', NULL),
	('course-v1:Red+Python+2020', 2, true, 'red', 'Python for Machinists', 'course-v1:red+python+2020
python for machinists', NULL),
	('course-v1:Red+Safety+2021', 2, true, 'red', 'Workshop Safety', 'course-v1:red+safety+2021
workshop safety', NULL),
	('course-v1:Blue+Coding+101', 1, true, 'blue', 'Coding 101', 'course-v1:blue+coding+101
coding 101', NULL),
	('course-v1:Blue+SQL+2020', 1, true, 'blue', 'Advanced Postgres Deployments', 'course-v1:blue+sql+2020
advanced postgres deployments', NULL),
	('course-v1:Green+Garden+2022', 3, false, 'green', 'Gardening', 'course-v1:green+garden+2022
gardening', NULL);
INSERT INTO public.directory_sync VALUES
	(true, NULL, NULL, '2026-12-24 19:19:44.666067+00', NULL, NULL, NULL, NULL);
INSERT INTO public.groups VALUES
	(1, 1, 'Employees', 'From the plugin'),
	(1000001, 1, 'Customers', 'Für «Customers»'),
	(1000002, 1, 'Partners', 'Für «Partners»'),
	(1000003, 1, 'Empty', 'Für «Empty»'),
	(1000005, 2, 'Factory floor', 'Für «Factory floor»'),
	(1000006, 2, 'Machinists', 'Für «Machinists»');
INSERT INTO public.history OVERRIDING SYSTEM VALUE VALUES
	(1, 1, '2026-12-24 19:19:30.778921+00', NULL, 'hand', 'token', 1, NULL, '{"user":null,"name":"A set-up token","expires_at":null}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(2, 1, '2026-12-24 19:19:44.702063+00', NULL, 'import', 'group', 1, NULL, '{"name":"Employees","description":"From the plugin"}', 1, NULL, NULL, NULL, NULL, NULL, NULL),
	(3, 1, '2026-12-24 19:19:44.702063+00', NULL, 'import', 'rule', 1, NULL, '{"name":"Colleagues","domain":"corp.example","group":1}', 1, NULL, NULL, NULL, NULL, NULL, NULL),
	(4, 1, '2026-12-24 19:19:44.702063+00', NULL, 'import', 'group_course', 1, NULL, '{"course":"course-v1:Blue+SQL+2020","group":1}', 1, NULL, 'course-v1:Blue+SQL+2020', NULL, NULL, NULL, NULL),
	(5, 1, '2026-12-24 19:19:44.702063+00', NULL, 'import', 'public_course', 1, NULL, '{"course":"course-v1:Blue+Coding+101"}', NULL, NULL, 'course-v1:Blue+Coding+101', NULL, NULL, NULL, NULL),
	(6, 1, '2026-12-24 19:19:44.702063+00', NULL, 'import', 'membership', 1, NULL, '{"user":101,"group":1,"automatic":false,"expires_at":null}', 1, 101, NULL, NULL, NULL, NULL, NULL),
	(7, 1, '2026-12-24 19:19:44.702063+00', NULL, 'import', 'membership', 2, NULL, '{"user":104,"group":1,"automatic":true,"expires_at":null}', 1, 104, NULL, NULL, NULL, NULL, NULL),
	(8, 1, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'organization', 1, '{"short_name":"default","mode":null,"multiple_groups":false}', '{"short_name":"Blue","mode":null,"multiple_groups":false}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(9, 2, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'organization', 2, NULL, '{"short_name":"Red","mode":null,"multiple_groups":false}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(10, 1, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'host', NULL, NULL, '{"host":"blue.example.com"}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(11, 1, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'course_org', NULL, NULL, '{"course_org":"Blue"}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(12, 2, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'host', NULL, NULL, '{"host":"red.example.com"}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(13, 2, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'course_org', NULL, NULL, '{"course_org":"Red"}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(14, 1, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'admin', NULL, NULL, '{"user" : 100}', NULL, 100, NULL, NULL, NULL, NULL, NULL),
	(15, 2, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'admin', NULL, NULL, '{"user" : 117}', NULL, 117, NULL, NULL, NULL, NULL, NULL),
	(16, 1, '2026-12-24 19:19:46.186159+00', NULL, 'import', 'admin', NULL, NULL, '{"user" : 140}', NULL, 140, NULL, NULL, NULL, NULL, NULL),
	(17, 1, '2026-12-24 19:19:46.186159+00', NULL, 'rule', 'membership', 1000002, NULL, '{"user":100,"group":1,"automatic":true,"expires_at":null}', 1, 100, NULL, NULL, NULL, NULL, NULL),
	(18, 1, '2026-12-24 19:19:46.186159+00', NULL, 'rule', 'membership', 1000003, NULL, '{"user":108,"group":1,"automatic":true,"expires_at":null}', 1, 108, NULL, NULL, NULL, NULL, NULL),
	(19, 1, '2026-12-24 19:19:46.186159+00', NULL, 'rule', 'membership', 1000004, NULL, '{"user":109,"group":1,"automatic":true,"expires_at":null}', 1, 109, NULL, NULL, NULL, NULL, NULL),
	(20, 1, '2026-12-24 19:19:46.186159+00', NULL, 'rule', 'membership', 1000005, NULL, '{"user":114,"group":1,"automatic":true,"expires_at":null}', 1, 114, NULL, NULL, NULL, NULL, NULL),
	(21, 1, '2026-12-24 19:19:46.186159+00', NULL, 'rule', 'membership', 1000006, NULL, '{"user":120,"group":1,"automatic":true,"expires_at":null}', 1, 120, NULL, NULL, NULL, NULL, NULL),
	(22, 1, '2026-12-24 19:19:46.186159+00', NULL, 'rule', 'membership', 1000007, NULL, '{"user":125,"group":1,"automatic":true,"expires_at":null}', 1, 125, NULL, NULL, NULL, NULL, NULL),
	(23, 1, '2026-12-24 19:19:46.186159+00', NULL, 'rule', 'membership', 1000008, NULL, '{"user":129,"group":1,"automatic":true,"expires_at":null}', 1, 129, NULL, NULL, NULL, NULL, NULL),
	(24, 1, '2026-12-24 19:19:47.646846+00', NULL, 'hand', 'token', 2, NULL, '{"user":100,"name":"","expires_at":null}', NULL, 100, NULL, NULL, NULL, NULL, NULL),
	(25, 2, '2026-12-24 19:19:48.00028+00', NULL, 'hand', 'token', 3, NULL, '{"user":117,"name":"","expires_at":null}', NULL, 117, NULL, NULL, NULL, NULL, NULL),
	(26, 0, '2026-12-24 19:19:48.354393+00', NULL, 'hand', 'token', 4, NULL, '{"user":12,"name":"","expires_at":null}', NULL, 12, NULL, NULL, NULL, NULL, NULL),
	(27, 1, '2026-12-24 19:19:48.51582+00', 100, 'hand', 'group', 1000001, NULL, '{"name":"Customers","description":"Für «Customers»"}', 1000001, NULL, NULL, NULL, NULL, NULL, NULL),
	(28, 1, '2026-12-24 19:19:48.558175+00', 100, 'hand', 'group_course', 1000001, NULL, '{"course":"course-v1:Blue+Python+2020","group":1000001}', 1000001, NULL, 'course-v1:Blue+Python+2020', NULL, NULL, NULL, NULL),
	(29, 1, '2026-12-24 19:19:48.634028+00', 100, 'hand', 'group_course', 1000002, NULL, '{"course":"Blue/Legacy101/2014","group":1000001}', 1000001, NULL, 'Blue/Legacy101/2014', NULL, NULL, NULL, NULL),
	(30, 1, '2026-12-24 19:19:48.690713+00', 100, 'hand', 'group', 1000002, NULL, '{"name":"Partners","description":"Für «Partners»"}', 1000002, NULL, NULL, NULL, NULL, NULL, NULL),
	(31, 1, '2026-12-24 19:19:48.717619+00', 100, 'hand', 'group_course', 1000003, NULL, '{"course":"course-v1:Blue+French+2021","group":1000002}', 1000002, NULL, 'course-v1:Blue+French+2021', NULL, NULL, NULL, NULL),
	(32, 1, '2026-12-24 19:19:48.774044+00', 100, 'hand', 'group_course', 1000004, NULL, '{"course":"course-v1:Blue+Python+2020","group":1000002}', 1000002, NULL, 'course-v1:Blue+Python+2020', NULL, NULL, NULL, NULL),
	(33, 1, '2026-12-24 19:19:48.826958+00', 100, 'hand', 'group', 1000003, NULL, '{"name":"Empty","description":"Für «Empty»"}', 1000003, NULL, NULL, NULL, NULL, NULL, NULL),
	(34, 1, '2026-12-24 19:19:48.869801+00', 100, 'hand', 'group_course', 1000005, NULL, '{"course":"course-v1:Blue+Web2.0+2021","group":1000003}', 1000003, NULL, 'course-v1:Blue+Web2.0+2021', NULL, NULL, NULL, NULL),
	(35, 1, '2026-12-24 19:19:48.91736+00', 100, 'hand', 'rule', 1000001, NULL, '{"name":"Partners","domain":"Partner.example","group":1000002}', 1000002, NULL, NULL, NULL, NULL, NULL, NULL),
	(36, 1, '2026-12-24 19:19:48.954843+00', 100, 'hand', 'membership', 1000009, NULL, '{"user":102,"group":1000001,"automatic":false,"expires_at":null}', 1000001, 102, NULL, NULL, NULL, NULL, NULL),
	(37, 1, '2026-12-24 19:19:49.061589+00', 100, 'hand', 'membership', 1000010, NULL, '{"user":103,"group":1000001,"automatic":false,"expires_at":"2099-01-31T17:00:00+00:00"}', 1000001, 103, NULL, NULL, NULL, NULL, NULL),
	(38, 1, '2026-12-24 19:19:49.124566+00', 100, 'import', 'membership', 1000006, '{"user":120,"group":1,"automatic":true,"expires_at":null}', '{"user":120,"group":1000002,"automatic":false,"expires_at":null}', 1000002, 120, NULL, NULL, 1, NULL, NULL),
	(39, 1, '2026-12-24 19:19:49.124566+00', 100, 'import', 'membership', 1000011, NULL, '{"user":105,"group":1000001,"automatic":false,"expires_at":"2001-01-01T00:00:00+00:00"}', 1000001, 105, NULL, NULL, NULL, NULL, NULL),
	(40, 1, '2026-12-24 19:19:49.124566+00', 100, 'import', 'membership', 1000012, NULL, '{"user":121,"group":1000001,"automatic":false,"expires_at":null}', 1000001, 121, NULL, NULL, NULL, NULL, NULL),
	(41, 1, '2026-12-24 19:19:49.124566+00', 100, 'import', 'membership', 1000013, NULL, '{"user":128,"group":1000001,"automatic":false,"expires_at":null}', 1000001, 128, NULL, NULL, NULL, NULL, NULL),
	(42, 1, '2026-12-24 19:19:49.124566+00', 100, 'import', 'waiting_member', 1, NULL, '{"email":"ivy@corp.example","group":1000002,"expires_at":null}', 1000002, NULL, NULL, 'ivy@corp.example', NULL, NULL, NULL),
	(43, 1, '2026-12-24 19:19:49.124566+00', 100, 'import', 'waiting_member', 2, NULL, '{"email":"awaited@new.example","group":1000001,"expires_at":null}', 1000001, NULL, NULL, 'awaited@new.example', NULL, NULL, NULL),
	(44, 1, '2026-12-24 19:19:49.124566+00', 100, 'import', 'waiting_member', 3, NULL, '{"email":"Zoë@new.example","group":1000002,"expires_at":"2099-01-31T00:00:00+00:00"}', 1000002, NULL, NULL, 'zoe@new.example', NULL, NULL, NULL),
	(45, 1, '2026-12-24 19:19:49.124566+00', 100, 'import', 'waiting_member', 4, NULL, '{"email":"late@new.example","group":1000002,"expires_at":"2001-01-01T00:00:00+00:00"}', 1000002, NULL, NULL, 'late@new.example', NULL, NULL, NULL),
	(46, 1, '2026-12-24 19:19:49.297495+00', 100, 'hand', 'membership', 1000008, '{"user":129,"group":1,"automatic":true,"expires_at":null}', NULL, 1, 129, NULL, NULL, NULL, NULL, NULL),
	(47, 1, '2026-12-24 19:19:49.35019+00', 100, 'hand', 'group', 1000004, NULL, '{"name":"Gone","description":"Für «Gone»"}', 1000004, NULL, NULL, NULL, NULL, NULL, NULL),
	(48, 1, '2026-12-24 19:19:49.377207+00', 100, 'hand', 'group_course', 1000006, NULL, '{"course":"course-v1:Blue+SQL+2020","group":1000004}', 1000004, NULL, 'course-v1:Blue+SQL+2020', NULL, NULL, NULL, NULL),
	(49, 1, '2026-12-24 19:19:49.418054+00', 100, 'hand', 'membership', 1000014, NULL, '{"user":131,"group":1000004,"automatic":false,"expires_at":null}', 1000004, 131, NULL, NULL, NULL, NULL, NULL),
	(50, 1, '2026-12-24 19:19:49.47403+00', 100, 'hand', 'group', 1000004, '{"name":"Gone","description":"Für «Gone»"}', NULL, 1000004, NULL, NULL, NULL, NULL, NULL, NULL),
	(51, 1, '2026-12-24 19:19:49.47403+00', 100, 'hand', 'membership', 1000014, '{"user":131,"group":1000004,"automatic":false,"expires_at":null}', NULL, 1000004, 131, NULL, NULL, NULL, NULL, NULL),
	(52, 1, '2026-12-24 19:19:49.47403+00', 100, 'hand', 'group_course', 1000006, '{"course":"course-v1:Blue+SQL+2020","group":1000004}', NULL, 1000004, NULL, 'course-v1:Blue+SQL+2020', NULL, NULL, NULL, NULL),
	(53, 1, '2026-12-24 19:19:49.577276+00', 100, 'hand', 'token', 5, NULL, '{"user":100,"name":"CRM","expires_at":"2099-01-01T00:00:00+00:00"}', NULL, 100, NULL, NULL, NULL, NULL, NULL),
	(54, 1, '2026-12-24 19:19:50.530004+00', NULL, 'rule', 'membership', 1000015, NULL, '{"user":300,"group":1000002,"automatic":true,"expires_at":null}', 1000002, 300, NULL, NULL, NULL, NULL, NULL),
	(55, 1, '2026-12-24 19:19:50.873989+00', 100, 'hand', 'organization', 1, '{"short_name":"Blue","mode":null,"multiple_groups":false}', '{"short_name":"Blue","mode":"shadow","multiple_groups":false}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(56, 1, '2026-12-24 19:19:51.876904+00', 100, 'hand', 'organization', 1, '{"short_name":"Blue","mode":"shadow","multiple_groups":false}', '{"short_name":"Blue","mode":"enforce","multiple_groups":false}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(57, 2, '2026-12-24 19:19:52.170158+00', 117, 'hand', 'organization', 2, '{"short_name":"Red","mode":null,"multiple_groups":false}', '{"short_name":"Red","mode":null,"multiple_groups":true}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(58, 2, '2026-12-24 19:19:52.48891+00', 117, 'hand', 'group', 1000005, NULL, '{"name":"Factory floor","description":"Für «Factory floor»"}', 1000005, NULL, NULL, NULL, NULL, NULL, NULL),
	(59, 2, '2026-12-24 19:19:52.528604+00', 117, 'hand', 'group_course', 1000007, NULL, '{"course":"course-v1:Red+Safety+2021","group":1000005}', 1000005, NULL, 'course-v1:Red+Safety+2021', NULL, NULL, NULL, NULL),
	(60, 2, '2026-12-24 19:19:52.619208+00', 117, 'hand', 'group', 1000006, NULL, '{"name":"Machinists","description":"Für «Machinists»"}', 1000006, NULL, NULL, NULL, NULL, NULL, NULL),
	(61, 2, '2026-12-24 19:19:52.684682+00', 117, 'hand', 'group_course', 1000008, NULL, '{"course":"course-v1:Red+Python+2020","group":1000006}', 1000006, NULL, 'course-v1:Red+Python+2020', NULL, NULL, NULL, NULL),
	(62, 2, '2026-12-24 19:19:52.817745+00', 117, 'import', 'membership', 1000016, NULL, '{"user":118,"group":1000005,"automatic":false,"expires_at":null}', 1000005, 118, NULL, NULL, NULL, NULL, NULL),
	(63, 2, '2026-12-24 19:19:52.817745+00', 117, 'import', 'membership', 1000017, NULL, '{"user":118,"group":1000006,"automatic":false,"expires_at":null}', 1000006, 118, NULL, NULL, NULL, NULL, NULL),
	(64, 2, '2026-12-24 19:19:52.817745+00', 117, 'import', 'membership', 1000018, NULL, '{"user":201,"group":1000005,"automatic":false,"expires_at":null}', 1000005, 201, NULL, NULL, NULL, NULL, NULL),
	(65, 2, '2026-12-24 19:19:52.817745+00', 117, 'import', 'membership', 1000019, NULL, '{"user":201,"group":1000006,"automatic":false,"expires_at":"2001-01-01T00:00:00+00:00"}', 1000006, 201, NULL, NULL, NULL, NULL, NULL),
	(66, 3, '2026-12-24 19:19:52.925399+00', 12, 'hand', 'organization', 3, NULL, '{"short_name":"Green","mode":null,"multiple_groups":false}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(67, 3, '2026-12-24 19:19:52.925399+00', 12, 'hand', 'organization', 3, '{"short_name":"Green","mode":null,"multiple_groups":false}', '{"short_name":"Green","mode":"off","multiple_groups":false}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(68, 3, '2026-12-24 19:19:52.925399+00', 12, 'hand', 'host', NULL, NULL, '{"host":"green.example.com:8443"}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(69, 3, '2026-12-24 19:19:52.925399+00', 12, 'hand', 'course_org', NULL, NULL, '{"course_org":"Green"}', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(70, 3, '2026-12-24 19:19:52.925399+00', 12, 'hand', 'admin', NULL, NULL, '{"user" : 14}', NULL, 14, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.links VALUES
	(1, 1, 'course-v1:Blue+SQL+2020', 1),
	(1000001, 1, 'course-v1:Blue+Python+2020', 1000001),
	(1000002, 1, 'Blue/Legacy101/2014', 1000001),
	(1000003, 1, 'course-v1:Blue+French+2021', 1000002),
	(1000004, 1, 'course-v1:Blue+Python+2020', 1000002),
	(1000005, 1, 'course-v1:Blue+Web2.0+2021', 1000003),
	(1000007, 2, 'course-v1:Red+Safety+2021', 1000005),
	(1000008, 2, 'course-v1:Red+Python+2020', 1000006);
INSERT INTO public.memberships VALUES
	(1, 1, 101, 1, false, NULL, true, false),
	(2, 1, 104, 1, true, NULL, true, false),
	(1000003, 1, 108, 1, true, NULL, true, false),
	(1000004, 1, 109, 1, true, NULL, true, false),
	(1000005, 1, 114, 1, true, NULL, true, false),
	(1000007, 1, 125, 1, true, NULL, true, false),
	(1000002, 1, 100, 1, true, NULL, true, true),
	(1000009, 1, 102, 1000001, false, NULL, true, false),
	(1000010, 1, 103, 1000001, false, '2099-01-31 17:00:00+00', true, false),
	(1000006, 1, 120, 1000002, false, NULL, true, false),
	(1000011, 1, 105, 1000001, false, '2001-01-01 00:00:00+00', true, false),
	(1000012, 1, 121, 1000001, false, NULL, true, true),
	(1000013, 1, 128, 1000001, false, NULL, true, true),
	(1000015, 1, 300, 1000002, true, NULL, true, false),
	(1000016, 2, 118, 1000005, false, NULL, false, false),
	(1000017, 2, 118, 1000006, false, NULL, false, false),
	(1000018, 2, 201, 1000005, false, NULL, false, false),
	(1000019, 2, 201, 1000006, false, '2001-01-01 00:00:00+00', false, false);
INSERT INTO public.organization_claims VALUES
	('blue', 'Blue', 1),
	('red', 'Red', 2),
	('green', 'Green', 3);
INSERT INTO public.organization_hosts VALUES
	('blue.example.com', 1, true),
	('red.example.com', 2, true),
	('green.example.com:8443', 3, false);
INSERT INTO public.organizations VALUES
	(1, '3f2b8c1e-6a4d-4e9b-8c57-b10e00000001', 'Blue', false, 'enforce', false, true),
	(2, '9d7a5e42-1c3f-4b68-a2d9-4ed000000002', 'Red', false, NULL, true, true),
	(3, 'a74c202a-2e1c-4ada-bd3e-402d4cc43dd6', 'Green', false, 'off', false, true);
INSERT INTO public.plugin_rows VALUES
	('groups', 1, '6863917ead5615861b7ba856cb1526a8'),
	('rules', 1, 'e4381e1de423443155c0f49878ea8acd'),
	('links', 1, 'a342f5eee0713695bc690f5763e5aafb'),
	('public_courses', 1, 'bc984a0cf6f57b1cbf66a1e5dd9659ae'),
	('memberships', 1, '06b2bb074b2dfb256d01dc1945975627'),
	('memberships', 2, 'ba3f4cfc9a88ca2c806b1e626f619efd');
INSERT INTO public.public_courses VALUES
	(1, 1, 'course-v1:Blue+Coding+101');
INSERT INTO public.removals VALUES
	(120, 1),
	(129, 1);
INSERT INTO public.rules VALUES
	(1, 1, 'Colleagues', 'corp.example', 1, '2026-12-24 19:19:45.288447+00'),
	(1000001, 1, 'Partners', 'Partner.example', 1000002, '2026-12-24 19:19:48.923246+00');
INSERT INTO public.schema_versions VALUES
	(1, 0, true, '2026-12-24 19:19:30.224098'),
	(2, 1, true, '2026-12-24 19:19:30.248814'),
	(3, 2, true, '2026-12-24 19:19:30.498751'),
	(4, 3, true, '2026-12-24 19:19:30.583826'),
	(5, 4, true, '2026-12-24 19:19:30.661577'),
	(6, 5, true, '2026-12-24 19:19:30.754826');
INSERT INTO public.sessions VALUES
	('\x127db0e40355155234cf9dc2ec88222e43e8b20bebcae4d16af3644fe6e0b5bd', 2, NULL, '2099-01-01 00:00:00+00', NULL);
INSERT INTO public.shadow_denials VALUES
	('course-v1:Blue+SQL+2020', 102, 'course.see_about_page', 'not_member', 2, '2026-12-24 19:19:51.152152+00'),
	('course-v1:Blue+SQL+2020', NULL, 'course.see_about_page', 'anonymous', 1, '2026-12-24 19:19:51.210614+00'),
	('course-v1:Blue+SQL+2020', 118, 'course.see_about_page', 'not_member', 1, '2026-12-24 19:19:51.273495+00');
INSERT INTO public.tallies OVERRIDING SYSTEM VALUE VALUES
	(18, 2, 0, 4),
	(24, 0, -1, 1),
	(42, 1, 1000001, 5),
	(45, 1, 1, 7),
	(55, 1, 0, 27),
	(57, 1, 1000002, 2),
	(59, 1, -1, 50),
	(65, 2, -1, 14),
	(66, 2, 1000005, 2),
	(67, 2, 1000006, 2),
	(72, 3, -1, 5);
INSERT INTO public.tokens VALUES
	(1, '\x64c209318a28fcef9ce7fda11c36d011049e5257cf96aeead4957cef45068980', NULL, 'installer', 'A set-up token', '2026-12-24 19:19:30.778921+00', NULL, NULL),
	(2, '\x1ccbb7ebeee9d0c3a1dec0e984e103d2574a59ce62081ef29660df91527aee15', 100, NULL, '', '2026-12-24 19:19:47.646846+00', NULL, '2026-12-24 19:19:48.461875+00'),
	(5, '\x30aec04e1b71f245c4a869e5d214ac84532b6ff261c35e64c9f7220aa519d12c', 100, NULL, 'CRM', '2026-12-24 19:19:49.577276+00', '2099-01-01 00:00:00+00', NULL),
	(3, '\xc93b034a3e1015a94ed744bf52a20b4824f396a6c31fdab93b8bb14f8e1bc5f7', 117, NULL, '', '2026-12-24 19:19:48.00028+00', NULL, '2026-12-24 19:19:52.113878+00'),
	(4, '\x17695d09d2eaa79191c0589d6b431c66f83aa0670852e78459d3588fa012acc8', 12, NULL, '', '2026-12-24 19:19:48.354393+00', NULL, '2026-12-24 19:19:52.918051+00');
INSERT INTO public.users VALUES
	(11, NULL, 'root', 'root@platform.example', 'Rhea Oduya', 'root@platform.example', 'root
root@platform.example
rhea oduya', true, true, true, false, false, true, '2026-12-24 19:19:46.577312+00', false),
	(12, NULL, 'staff', 'staff@platform.example', 'Stan Forde', 'staff@platform.example', 'staff
staff@platform.example
stan forde', true, true, true, false, false, true, '2026-12-24 19:19:46.590885+00', false),
	(13, NULL, 'former_staff', 'fay@platform.example', 'Fay Sterling', 'fay@platform.example', 'former_staff
fay@platform.example
fay sterling', false, false, true, false, false, true, NULL, false),
	(100, 1, 'blue_admin', 'admin@corp.example', 'Bea Lund', 'admin@corp.example', 'blue_admin
admin@corp.example
bea lund', true, true, false, true, true, true, '2026-12-24 19:19:46.591077+00', false),
	(102, 1, 'Mike', 'Mike.Turner@Customer.example', 'Mike Turner', 'mike.turner@customer.example', 'mike
mike.turner@customer.example
mike turner', true, true, false, false, true, true, '2026-12-24 19:19:46.591336+00', false),
	(103, 1, 'johnb', 'john@community.example', 'John Baldwin', 'john@community.example', 'johnb
john@community.example
john baldwin', true, true, false, false, true, true, '2026-12-24 19:19:46.591398+00', false),
	(105, 1, 'jgarcia', 'j.garcia@customer.example', 'José García', 'j.garcia@customer.example', 'jgarcia
j.garcia@customer.example
jose garcia', true, true, false, false, true, true, '2026-12-24 19:19:46.591442+00', false),
	(106, 1, 'wang_fang', 'fang.wang@partner.example', '王芳', 'fang.wang@partner.example', 'wang_fang
fang.wang@partner.example
王芳', true, true, false, false, true, true, '2026-12-24 19:19:46.591492+00', false),
	(107, 1, 'layla', 'layla@partner.example', 'ليلى منصور', 'layla@partner.example', 'layla
layla@partner.example
ليلى منصور', true, true, false, false, true, true, '2026-12-24 19:19:46.591542+00', false),
	(108, 1, 'dmitri', 'DMITRI@CORP.EXAMPLE', 'Дмитрий Орлов', 'dmitri@corp.example', 'dmitri
dmitri@corp.example
дмитрии орлов', true, true, false, false, true, true, '2026-12-24 19:19:46.5916+00', false),
	(109, 1, 'ann_lee', 'ann_lee@corp.example', 'Ann Lee', 'ann_lee@corp.example', 'ann_lee
ann_lee@corp.example
ann lee', true, true, false, false, true, true, '2026-12-24 19:19:46.591748+00', false),
	(110, 1, 'annalee', 'annalee@customer.example', 'Anna Leeds', 'annalee@customer.example', 'annalee
annalee@customer.example
anna leeds', true, true, false, false, true, true, '2026-12-24 19:19:46.591802+00', false),
	(111, 1, 'obrien', 'obrien+learn@community.example', 'Siobhan O''Brien', 'obrien+learn@community.example', 'obrien
obrien+learn@community.example
siobhan o''brien', true, true, false, false, true, true, '2026-12-24 19:19:46.591843+00', false),
	(112, 1, 'percy', 'percy@customer.example', 'Percy 100% Sure', 'percy@customer.example', 'percy
percy@customer.example
percy 100% sure', true, true, false, false, true, true, '2026-12-24 19:19:46.591894+00', false),
	(113, 1, 'noname', 'noname@community.example', '', 'noname@community.example', 'noname
noname@community.example
', true, true, false, false, true, true, '2026-12-24 19:19:46.591937+00', false),
	(114, 1, 'john.smith', 'jsmith@corp.example', 'John Smith', 'jsmith@corp.example', 'john.smith
jsmith@corp.example
john smith', true, true, false, false, true, true, '2026-12-24 19:19:46.591978+00', false),
	(115, 1, 'smithers', 'joanna@sales.corp.example', 'Smith, Joanna', 'joanna@sales.corp.example', 'smithers
joanna@sales.corp.example
smith, joanna', true, true, false, false, true, true, '2026-12-24 19:19:46.592025+00', false),
	(116, 1, 'ivy', 'ivy@corp.example', 'Ivy Dormant', 'ivy@corp.example', 'ivy
ivy@corp.example
ivy dormant', false, false, false, false, false, true, NULL, false),
	(117, 2, 'red_admin', 'admin@factory.example', 'Ray Edwards', 'admin@factory.example', 'red_admin
admin@factory.example
ray edwards', true, true, false, true, true, true, '2026-12-24 19:19:46.594757+00', false),
	(118, 2, 'rosa', 'rosa@factory.example', 'Rosa Marin', 'rosa@factory.example', 'rosa
rosa@factory.example
rosa marin', true, true, false, false, true, true, '2026-12-24 19:19:46.594812+00', false),
	(119, 2, 'rjohn', 'John.Redding@Corp.example', 'John Redding', 'john.redding@corp.example', 'rjohn
john.redding@corp.example
john redding', true, true, false, false, true, true, '2026-12-24 19:19:46.594874+00', false),
	(120, 1, 'priya', 'priya@corp.example', 'Priya Nair', 'priya@corp.example', 'priya
priya@corp.example
priya nair', true, true, false, false, true, true, '2026-12-24 19:19:46.594917+00', false),
	(122, 1, 'hana', 'Hana.Sato@partner.example', 'Hana Sato', 'hana.sato@partner.example', 'hana
hana.sato@partner.example
hana sato', true, true, false, false, true, true, '2026-12-24 19:19:46.59516+00', false),
	(123, 1, 'bjorn', 'bjorn@partner.example', 'Björn Åkesson', 'bjorn@partner.example', 'bjorn
bjorn@partner.example
bjorn akesson', true, true, false, false, true, true, '2026-12-24 19:19:46.595216+00', false),
	(124, 1, 'tom-k', 'tom@customer.example', 'Tom <TK> King & Co', 'tom@customer.example', 'tom-k
tom@customer.example
tom <tk> king & co', true, true, false, false, true, true, '2026-12-24 19:19:46.595261+00', false),
	(125, 1, 'carla', 'carla@corp.example', 'Carla Rossi', 'carla@corp.example', 'carla
carla@corp.example
carla rossi', true, true, false, false, true, true, '2026-12-24 19:19:46.595309+00', false),
	(126, 1, 'emeka', 'emeka@sales.corp.example', 'Emeka Obi', 'emeka@sales.corp.example', 'emeka
emeka@sales.corp.example
emeka obi', true, true, false, false, true, true, '2026-12-24 19:19:46.595349+00', false),
	(127, 1, 'yusuf', 'yusuf@community.example', 'Yusuf Demir', 'yusuf@community.example', 'yusuf
yusuf@community.example
yusuf demir', true, true, false, false, true, true, '2026-12-24 19:19:46.595391+00', false),
	(129, 1, 'oscar', 'oscar@corp.example', 'Oscar Lind', 'oscar@corp.example', 'oscar
oscar@corp.example
oscar lind', true, true, false, false, true, true, '2026-12-24 19:19:46.59548+00', false),
	(130, 1, 'mei', 'mei@partner.example', 'Mei Chen', 'mei@partner.example', 'mei
mei@partner.example
mei chen', true, true, false, false, true, true, '2026-12-24 19:19:46.595521+00', false),
	(131, 1, 'gus', 'gus@community.example', 'Gus Baldwin', 'gus@community.example', 'gus
gus@community.example
gus baldwin', true, true, false, false, true, true, '2026-12-24 19:19:46.595561+00', false),
	(132, 1, 'vera', 'vera@customer.example', 'Vera Smithson', 'vera@customer.example', 'vera
vera@customer.example
vera smithson', true, true, false, false, true, true, '2026-12-24 19:19:46.595605+00', false),
	(140, 1, 'former_admin', 'fred@corp.example', 'Fred Adler', 'fred@corp.example', 'former_admin
fred@corp.example
fred adler', false, false, false, true, false, true, NULL, false),
	(201, 2, 'ravi', 'ravi@factory.example', 'Ravi Kumar', 'ravi@factory.example', 'ravi
ravi@factory.example
ravi kumar', true, true, false, false, true, true, '2026-12-24 19:19:46.5957+00', false),
	(202, 2, 'renee', 'rdubois@supplier.example', 'Renée Dubois', 'rdubois@supplier.example', 'renee
rdubois@supplier.example
renee dubois', true, true, false, false, true, true, '2026-12-24 19:19:46.595739+00', false),
	(101, 1, 'ali', 'ali@corp.example', 'Ali Haddad', 'ali@corp.example', 'ali
ali@corp.example
ali haddad', true, true, false, false, true, true, '2026-12-24 19:19:44.883156+00', false),
	(104, 1, 'zoe', 'zoe@corp.example', 'Zoë Müller', 'zoe@corp.example', 'zoe
zoe@corp.example
zoe muller', true, true, false, false, true, true, '2026-12-24 19:19:44.891609+00', false),
	(300, 1, 'walkin', 'walkin@partner.example', '', 'walkin@partner.example', 'walkin
walkin@partner.example
', true, NULL, false, false, true, false, '2026-12-24 19:19:50.535487+00', false),
	(14, 3, 'drifter', 'drew@nowhere.example', 'Drew Ifter', 'drew@nowhere.example', 'drifter
drew@nowhere.example
drew ifter', true, true, false, true, false, true, '2026-12-24 19:19:46.591034+00', false),
	(121, 1, 'kofi', 'kofi@customer.example', 'Kofi Mensah', 'kofi@customer.example', 'kofi
kofi@customer.example
kofi mensah', true, false, false, false, true, true, '2026-12-24 19:19:46.594957+00', false),
	(128, 1, 'nina', 'nina@customer.example', 'Nina Petrova', 'nina@customer.example', 'nina
nina@customer.example
nina petrova', true, false, false, false, true, true, '2026-12-24 19:19:46.595433+00', false);
INSERT INTO public.waiting_members VALUES
	(1, 1, 'ivy@corp.example', 'ivy@corp.example', 'ivy@corp.example', 1000002, NULL),
	(2, 1, 'awaited@new.example', 'awaited@new.example', 'awaited@new.example', 1000001, NULL),
	(3, 1, 'Zoë@new.example', 'zoë@new.example', 'zoe@new.example', 1000002, '2099-01-31 00:00:00+00'),
	(4, 1, 'late@new.example', 'late@new.example', 'late@new.example', 1000002, '2001-01-01 00:00:00+00');
SELECT pg_catalog.setval('public.groups_id_seq', 1000006, true);
SELECT pg_catalog.setval('public.history_id_seq', 70, true);
SELECT pg_catalog.setval('public.links_id_seq', 1000008, true);
SELECT pg_catalog.setval('public.memberships_id_seq', 1000019, true);
SELECT pg_catalog.setval('public.organizations_id_seq', 3, true);
SELECT pg_catalog.setval('public.public_courses_id_seq', 1000001, false);
SELECT pg_catalog.setval('public.rules_id_seq', 1000001, true);
SELECT pg_catalog.setval('public.schema_versions_id_seq', 6, true);
SELECT pg_catalog.setval('public.tallies_id_seq', 72, true);
SELECT pg_catalog.setval('public.tokens_id_seq', 5, true);
SELECT pg_catalog.setval('public.waiting_members_id_seq', 4, true);
ALTER TABLE ONLY public.courses
    ADD CONSTRAINT courses_organization_id_key_key UNIQUE (organization_id, key);
ALTER TABLE ONLY public.courses
    ADD CONSTRAINT courses_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.directory_sync
    ADD CONSTRAINT directory_sync_pkey PRIMARY KEY (only_row);
ALTER TABLE ONLY public.groups
    ADD CONSTRAINT groups_organization_id_id_key UNIQUE (organization_id, id);
ALTER TABLE ONLY public.groups
    ADD CONSTRAINT groups_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.history
    ADD CONSTRAINT history_pkey PRIMARY KEY (organization_id, id);
ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_course_key_group_id_key UNIQUE (course_key, group_id);
ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_user_id_group_id_expires_at_key UNIQUE (user_id, group_id) INCLUDE (expires_at);
ALTER TABLE ONLY public.organization_claims
    ADD CONSTRAINT organization_claims_pkey PRIMARY KEY (key_org);
ALTER TABLE ONLY public.organization_hosts
    ADD CONSTRAINT organization_hosts_pkey PRIMARY KEY (host);
ALTER TABLE ONLY public.organizations
    ADD CONSTRAINT organizations_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.organizations
    ADD CONSTRAINT organizations_uuid_key UNIQUE (uuid);
ALTER TABLE ONLY public.plugin_rows
    ADD CONSTRAINT plugin_rows_pkey PRIMARY KEY (kind, id);
ALTER TABLE ONLY public.public_courses
    ADD CONSTRAINT public_courses_course_key_key UNIQUE (course_key);
ALTER TABLE ONLY public.public_courses
    ADD CONSTRAINT public_courses_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.removals
    ADD CONSTRAINT removals_pkey PRIMARY KEY (user_id, group_id);
ALTER TABLE ONLY public.rules
    ADD CONSTRAINT rules_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.schema_versions
    ADD CONSTRAINT schema_versions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (hash);
ALTER TABLE ONLY public.tallies
    ADD CONSTRAINT tallies_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_hash_key UNIQUE (hash);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_organization_id_id_key UNIQUE (organization_id, id);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.waiting_members
    ADD CONSTRAINT waiting_members_email_lower_group_id_key UNIQUE (email_lower, group_id);
ALTER TABLE ONLY public.waiting_members
    ADD CONSTRAINT waiting_members_pkey PRIMARY KEY (id);
CREATE INDEX changes_xid ON public.changes USING btree (xid);
CREATE INDEX history_actor ON public.history USING brin (actor_id) WITH (autosummarize='on');
CREATE INDEX history_address ON public.history USING btree (address) WHERE (address IS NOT NULL);
CREATE INDEX history_course ON public.history USING btree (course_key) WHERE (course_key IS NOT NULL);
CREATE INDEX history_deleted_groups ON public.history USING btree (object_id) WHERE ((kind = 'group'::text) AND (after IS NULL));
CREATE INDEX history_former_course ON public.history USING btree (former_course) WHERE (former_course IS NOT NULL);
CREATE INDEX history_former_user ON public.history USING btree (former_user_id) WHERE (former_user_id IS NOT NULL);
CREATE INDEX history_groups ON public.history USING gin (array_remove(ARRAY[group_id, former_group_id], NULL::bigint)) WHERE (group_id IS NOT NULL);
CREATE INDEX history_rare_kinds ON public.history USING btree (organization_id, kind, id) WHERE (kind <> ALL (ARRAY['membership'::text, 'waiting_member'::text]));
CREATE INDEX history_user ON public.history USING btree (user_id) WHERE (user_id IS NOT NULL);
CREATE INDEX links_group ON public.links USING btree (group_id);
CREATE INDEX links_in_order ON public.links USING btree (organization_id, id);
CREATE INDEX memberships_expiring ON public.memberships USING btree (organization_id, expires_at) INCLUDE (group_id) WHERE (expires_at IS NOT NULL);
CREATE INDEX memberships_group ON public.memberships USING btree (group_id, user_id) INCLUDE (expires_at);
CREATE INDEX memberships_in_order ON public.memberships USING btree (organization_id, id);
CREATE UNIQUE INDEX memberships_one_group ON public.memberships USING btree (user_id) WHERE exclusive;
CREATE INDEX memberships_sidelined ON public.memberships USING btree (organization_id, group_id) INCLUDE (expires_at) WHERE sidelined;
CREATE UNIQUE INDEX organizations_short_name ON public.organizations USING btree (lower(short_name));
CREATE INDEX rules_matching ON public.rules USING btree (organization_id, lower((domain COLLATE "C")));
CREATE INDEX sessions_token ON public.sessions USING btree (token_id);
CREATE UNIQUE INDEX shadow_denials_key ON public.shadow_denials USING btree (course_key, COALESCE(user_id, (0)::bigint), action);
CREATE INDEX shadow_denials_user ON public.shadow_denials USING btree (user_id);
CREATE INDEX tallies_key ON public.tallies USING btree (organization_id, group_id);
CREATE INDEX tokens_user ON public.tokens USING btree (user_id);
CREATE INDEX users_admins ON public.users USING btree (organization_id) WHERE org_admin;
CREATE INDEX users_email ON public.users USING btree (email_folded);
CREATE INDEX users_learners ON public.users USING btree (organization_id, id) WHERE (active AND (listed_active IS NOT FALSE) AND (NOT org_admin));
CREATE INDEX users_search ON public.users USING gin (public.searchable(search) public.gin_trgm_ops);
CREATE INDEX users_username ON public.users USING btree (lower(username));
CREATE INDEX waiting_members_group ON public.waiting_members USING btree (group_id);
CREATE TRIGGER bind_tokens_insert AFTER INSERT ON public.users REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.bind_setup_tokens();
CREATE TRIGGER bind_tokens_update AFTER UPDATE ON public.users REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.bind_setup_tokens();
CREATE CONSTRAINT TRIGGER forget_on_delete AFTER DELETE ON public.organizations DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION public.forget_history();
CREATE CONSTRAINT TRIGGER forget_on_delete AFTER DELETE ON public.users DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION public.forget_address();
CREATE CONSTRAINT TRIGGER forget_on_update AFTER UPDATE ON public.users DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN ((old.email_folded <> new.email_folded)) EXECUTE FUNCTION public.forget_address();
CREATE TRIGGER history_delete AFTER DELETE ON public.groups REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('group', 'r.id, organization_id, r.id, NULL::bigint, NULL::text, NULL::text', 'name, description');
CREATE TRIGGER history_delete AFTER DELETE ON public.links REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('group_course', 'r.id, organization_id, group_id, NULL::bigint, course_key, NULL::text', 'course_key AS course, group_id AS group');
CREATE TRIGGER history_delete AFTER DELETE ON public.memberships REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('membership', 'r.id, organization_id, group_id, user_id, NULL::text, NULL::text', 'user_id AS user, group_id AS group, automatic, expires_at');
CREATE TRIGGER history_delete AFTER DELETE ON public.organization_claims REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('course_org', 'NULL::bigint, organization_id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'spelling AS course_org');
CREATE TRIGGER history_delete AFTER DELETE ON public.organization_hosts REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('host', 'NULL::bigint, organization_id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'host');
CREATE TRIGGER history_delete AFTER DELETE ON public.organizations REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('organization', 'r.id, r.id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'short_name, mode, multiple_groups');
CREATE TRIGGER history_delete AFTER DELETE ON public.public_courses REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('public_course', 'r.id, organization_id, NULL::bigint, NULL::bigint, course_key, NULL::text', 'course_key AS course');
CREATE TRIGGER history_delete AFTER DELETE ON public.rules REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('rule', 'r.id, organization_id, group_id, NULL::bigint, NULL::text, NULL::text', 'name, domain, group_id AS group');
CREATE TRIGGER history_delete AFTER DELETE ON public.tokens REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('token', 'r.id, coalesce((SELECT organization_id FROM users WHERE id = user_id), (SELECT id FROM organizations WHERE implicit), 0), NULL::bigint, user_id, NULL::text, NULL::text', 'user_id AS user, name, expires_at');
CREATE TRIGGER history_delete AFTER DELETE ON public.users FOR EACH ROW WHEN (old.org_admin) EXECUTE FUNCTION public.record_admin();
CREATE TRIGGER history_delete AFTER DELETE ON public.waiting_members REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('waiting_member', 'r.id, organization_id, group_id, NULL::bigint, NULL::text, email_folded', 'email, group_id AS group, expires_at');
CREATE TRIGGER history_insert AFTER INSERT ON public.groups REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('group', 'r.id, organization_id, r.id, NULL::bigint, NULL::text, NULL::text', 'name, description');
CREATE TRIGGER history_insert AFTER INSERT ON public.links REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('group_course', 'r.id, organization_id, group_id, NULL::bigint, course_key, NULL::text', 'course_key AS course, group_id AS group');
CREATE TRIGGER history_insert AFTER INSERT ON public.memberships REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('membership', 'r.id, organization_id, group_id, user_id, NULL::text, NULL::text', 'user_id AS user, group_id AS group, automatic, expires_at');
CREATE TRIGGER history_insert AFTER INSERT ON public.organization_claims REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('course_org', 'NULL::bigint, organization_id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'spelling AS course_org');
CREATE TRIGGER history_insert AFTER INSERT ON public.organization_hosts REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('host', 'NULL::bigint, organization_id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'host');
CREATE TRIGGER history_insert AFTER INSERT ON public.organizations REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('organization', 'r.id, r.id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'short_name, mode, multiple_groups');
CREATE TRIGGER history_insert AFTER INSERT ON public.public_courses REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('public_course', 'r.id, organization_id, NULL::bigint, NULL::bigint, course_key, NULL::text', 'course_key AS course');
CREATE TRIGGER history_insert AFTER INSERT ON public.rules REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('rule', 'r.id, organization_id, group_id, NULL::bigint, NULL::text, NULL::text', 'name, domain, group_id AS group');
CREATE TRIGGER history_insert AFTER INSERT ON public.tokens REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('token', 'r.id, coalesce((SELECT organization_id FROM users WHERE id = user_id), (SELECT id FROM organizations WHERE implicit), 0), NULL::bigint, user_id, NULL::text, NULL::text', 'user_id AS user, name, expires_at');
CREATE TRIGGER history_insert AFTER INSERT ON public.users FOR EACH ROW WHEN (new.org_admin) EXECUTE FUNCTION public.record_admin();
CREATE TRIGGER history_insert AFTER INSERT ON public.waiting_members REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('waiting_member', 'r.id, organization_id, group_id, NULL::bigint, NULL::text, email_folded', 'email, group_id AS group, expires_at');
CREATE TRIGGER history_update AFTER UPDATE ON public.groups REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('group', 'r.id, organization_id, r.id, NULL::bigint, NULL::text, NULL::text', 'name, description');
CREATE TRIGGER history_update AFTER UPDATE ON public.links REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('group_course', 'r.id, organization_id, group_id, NULL::bigint, course_key, NULL::text', 'course_key AS course, group_id AS group');
CREATE TRIGGER history_update AFTER UPDATE ON public.memberships REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('membership', 'r.id, organization_id, group_id, user_id, NULL::text, NULL::text', 'user_id AS user, group_id AS group, automatic, expires_at');
CREATE TRIGGER history_update AFTER UPDATE ON public.organization_claims REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('course_org', 'NULL::bigint, organization_id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'spelling AS course_org');
CREATE TRIGGER history_update AFTER UPDATE ON public.organization_hosts REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('host', 'NULL::bigint, organization_id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'host');
CREATE TRIGGER history_update AFTER UPDATE ON public.organizations REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('organization', 'r.id, r.id, NULL::bigint, NULL::bigint, NULL::text, NULL::text', 'short_name, mode, multiple_groups');
CREATE TRIGGER history_update AFTER UPDATE ON public.public_courses REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('public_course', 'r.id, organization_id, NULL::bigint, NULL::bigint, course_key, NULL::text', 'course_key AS course');
CREATE TRIGGER history_update AFTER UPDATE ON public.rules REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('rule', 'r.id, organization_id, group_id, NULL::bigint, NULL::text, NULL::text', 'name, domain, group_id AS group');
CREATE TRIGGER history_update AFTER UPDATE ON public.tokens REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('token', 'r.id, coalesce((SELECT organization_id FROM users WHERE id = user_id), (SELECT id FROM organizations WHERE implicit), 0), NULL::bigint, user_id, NULL::text, NULL::text', 'user_id AS user, name, expires_at');
CREATE TRIGGER history_update AFTER UPDATE ON public.users FOR EACH ROW WHEN (((old.org_admin <> new.org_admin) OR (new.org_admin AND (old.organization_id IS DISTINCT FROM new.organization_id)))) EXECUTE FUNCTION public.record_admin();
CREATE TRIGGER history_update AFTER UPDATE ON public.waiting_members REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.record_history('waiting_member', 'r.id, organization_id, group_id, NULL::bigint, NULL::text, email_folded', 'email, group_id AS group, expires_at');
CREATE TRIGGER note_delete AFTER DELETE ON public.courses REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'key');
CREATE TRIGGER note_delete AFTER DELETE ON public.links REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'course_key');
CREATE TRIGGER note_delete AFTER DELETE ON public.memberships REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('user', 'user_id');
CREATE TRIGGER note_delete AFTER DELETE ON public.organization_claims REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('organization', 'organization_id');
CREATE TRIGGER note_delete AFTER DELETE ON public.organizations REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('organization', 'id');
CREATE TRIGGER note_delete AFTER DELETE ON public.public_courses REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'course_key');
CREATE TRIGGER note_delete AFTER DELETE ON public.users REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('user', 'id');
CREATE TRIGGER note_insert AFTER INSERT ON public.courses REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'key');
CREATE TRIGGER note_insert AFTER INSERT ON public.links REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'course_key');
CREATE TRIGGER note_insert AFTER INSERT ON public.memberships REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('user', 'user_id');
CREATE TRIGGER note_insert AFTER INSERT ON public.organization_claims REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('organization', 'organization_id');
CREATE TRIGGER note_insert AFTER INSERT ON public.organizations REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('organization', 'id');
CREATE TRIGGER note_insert AFTER INSERT ON public.public_courses REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'course_key');
CREATE TRIGGER note_update AFTER UPDATE ON public.courses REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'key');
CREATE TRIGGER note_update AFTER UPDATE ON public.links REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'course_key');
CREATE TRIGGER note_update AFTER UPDATE ON public.memberships REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('user', 'user_id');
CREATE TRIGGER note_update AFTER UPDATE ON public.organization_claims REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('organization', 'organization_id');
CREATE TRIGGER note_update AFTER UPDATE ON public.organizations REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('organization', 'id');
CREATE TRIGGER note_update AFTER UPDATE ON public.public_courses REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('course', 'course_key');
CREATE TRIGGER note_update AFTER UPDATE ON public.users REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_change('user', 'id');
CREATE TRIGGER removals_delete AFTER DELETE ON public.memberships REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_removals();
CREATE TRIGGER removals_update AFTER UPDATE ON public.memberships REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.note_removals();
CREATE TRIGGER sideline_insert AFTER INSERT ON public.memberships REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.sideline();
CREATE TRIGGER sideline_update AFTER UPDATE ON public.memberships REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.sideline();
CREATE TRIGGER sideline_update AFTER UPDATE ON public.users REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.sideline();
CREATE TRIGGER tally_delete AFTER DELETE ON public.history REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.keep_tallies('-1::bigint', 'true');
CREATE TRIGGER tally_delete AFTER DELETE ON public.memberships REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.keep_tallies('group_id', 'true');
CREATE TRIGGER tally_delete AFTER DELETE ON public.users REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.keep_tallies('0::bigint', 'organization_id IS NOT NULL AND active AND listed_active IS NOT FALSE AND NOT org_admin');
CREATE TRIGGER tally_insert AFTER INSERT ON public.history REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.keep_tallies('-1::bigint', 'true');
CREATE TRIGGER tally_insert AFTER INSERT ON public.memberships REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.keep_tallies('group_id', 'true');
CREATE TRIGGER tally_insert AFTER INSERT ON public.users REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.keep_tallies('0::bigint', 'organization_id IS NOT NULL AND active AND listed_active IS NOT FALSE AND NOT org_admin');
CREATE TRIGGER tally_update AFTER UPDATE ON public.memberships REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.keep_tallies('group_id', 'true');
CREATE TRIGGER tally_update AFTER UPDATE ON public.users REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.keep_tallies('0::bigint', 'organization_id IS NOT NULL AND active AND listed_active IS NOT FALSE AND NOT org_admin');
ALTER TABLE ONLY public.courses
    ADD CONSTRAINT courses_organization_id_fkey FOREIGN KEY (organization_id) REFERENCES public.organizations(id) ON DELETE SET NULL;
ALTER TABLE ONLY public.groups
    ADD CONSTRAINT groups_organization_id_fkey FOREIGN KEY (organization_id) REFERENCES public.organizations(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_organization_id_course_key_fkey FOREIGN KEY (organization_id, course_key) REFERENCES public.courses(organization_id, key) ON DELETE CASCADE;
ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_organization_id_group_id_fkey FOREIGN KEY (organization_id, group_id) REFERENCES public.groups(organization_id, id) ON DELETE CASCADE;
ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_organization_id_group_id_fkey FOREIGN KEY (organization_id, group_id) REFERENCES public.groups(organization_id, id) ON DELETE CASCADE;
ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_organization_id_user_id_fkey FOREIGN KEY (organization_id, user_id) REFERENCES public.users(organization_id, id) ON DELETE CASCADE;
ALTER TABLE ONLY public.organization_claims
    ADD CONSTRAINT organization_claims_organization_id_fkey FOREIGN KEY (organization_id) REFERENCES public.organizations(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.organization_hosts
    ADD CONSTRAINT organization_hosts_organization_id_fkey FOREIGN KEY (organization_id) REFERENCES public.organizations(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.public_courses
    ADD CONSTRAINT public_courses_organization_id_course_key_fkey FOREIGN KEY (organization_id, course_key) REFERENCES public.courses(organization_id, key) ON DELETE CASCADE;
ALTER TABLE ONLY public.rules
    ADD CONSTRAINT rules_organization_id_group_id_fkey FOREIGN KEY (organization_id, group_id) REFERENCES public.groups(organization_id, id) ON DELETE CASCADE;
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_token_id_fkey FOREIGN KEY (token_id) REFERENCES public.tokens(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.shadow_denials
    ADD CONSTRAINT shadow_denials_course_key_fkey FOREIGN KEY (course_key) REFERENCES public.courses(key) ON DELETE CASCADE;
ALTER TABLE ONLY public.shadow_denials
    ADD CONSTRAINT shadow_denials_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_organization_id_fkey FOREIGN KEY (organization_id) REFERENCES public.organizations(id) ON DELETE SET NULL;
ALTER TABLE ONLY public.waiting_members
    ADD CONSTRAINT waiting_members_organization_id_group_id_fkey FOREIGN KEY (organization_id, group_id) REFERENCES public.groups(organization_id, id) ON DELETE CASCADE;
