-- +goose Up
-- The console's forms that have acted. A row is written in the action's own transaction, so a second copy of
-- the form, on any replica, waits for the first and then finds it here.
CREATE TABLE submissions (
    key      bytea PRIMARY KEY, -- SHA-256 of the form, which holds a random number
    attempt  text NOT NULL, -- names the request that acted
    at       timestamptz NOT NULL DEFAULT now(),
    next_url text -- where it led; null until it has answered
);

-- The accounts that users_learners leaves out, which the console finds and counts too.
CREATE INDEX users_others ON users (organization_id, id) WHERE NOT (active AND listed_active IS NOT FALSE AND NOT org_admin);
