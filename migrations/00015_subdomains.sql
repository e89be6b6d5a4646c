-- +goose Up
ALTER TABLE rules ADD COLUMN subdomains boolean NOT NULL DEFAULT false;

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
        EXECUTE format('DROP TRIGGER %I ON rules', 'history_' || lower(t.event));
        EXECUTE format('CREATE TRIGGER %I AFTER %s ON rules REFERENCING %s FOR EACH STATEMENT EXECUTE FUNCTION record_history(%L, %L, %L)',
            'history_' || lower(t.event), t.event, t.transition, 'rule',
            'r.id, organization_id, group_id, NULL::bigint, NULL::text, NULL::text',
            'name, domain, group_id AS group, nullif(subdomains, false) AS subdomains');
    END LOOP;
END $$;
-- +goose StatementEnd
