-- +goose Up

-- +goose StatementBegin
-- record_history takes a waiting member who gets an account for an imported one. If an admin added the address
-- by hand, the membership is that admin's doing.
CREATE FUNCTION credit_waiting_member() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    added record;
BEGIN
    SELECT h.via, h.actor_id INTO added
    FROM history served JOIN history h USING (address, organization_id, object_id)
    WHERE served.address = (SELECT email_folded FROM users WHERE id = NEW.user_id)
      AND served.organization_id = NEW.organization_id AND served.group_id = NEW.group_id
      AND served.at = now() AND served.after IS NULL AND h.after IS NOT NULL
    ORDER BY h.id DESC LIMIT 1;
    IF added.via = 'hand' THEN
        NEW.via := added.via;
        NEW.actor_id := added.actor_id;
    END IF;
    RETURN NEW;
END $$;
-- +goose StatementEnd

CREATE TRIGGER credit_waiting_member BEFORE INSERT ON history FOR EACH ROW
    WHEN (NEW.actor_id IS NULL AND NEW.kind = 'membership' AND NEW.via = 'import'
          AND coalesce(NEW.after ->> 'source', 'hand') = 'hand')
    EXECUTE FUNCTION credit_waiting_member();
