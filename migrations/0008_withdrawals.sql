-- A withdrawal is a new version like any other. It has a null body, or for a curve or a surface no points.
ALTER TABLE snapshots ALTER body DROP NOT NULL;
ALTER TABLE documents ALTER body DROP NOT NULL;

-- The snapshots that stood at a version of the data.
CREATE FUNCTION standing_snapshots(at bigint) RETURNS SETOF snapshots LANGUAGE sql STABLE AS $$
    SELECT * FROM snapshots AS own
    WHERE own.version <= at AND own.body IS NOT NULL AND NOT EXISTS (
        SELECT FROM snapshots AS later
        WHERE later.portfolio = own.portfolio AND later.date = own.date AND later.version > own.version AND later.version <= at)
$$;

-- A revert finds what one revision wrote.
CREATE INDEX ON snapshots (version);
CREATE INDEX ON series_changes (version);

-- The first answer to each request that had an Idempotency-Key. It is written with the run, the job or the revision.
CREATE TABLE first_answers (
    author     text NOT NULL,
    key        text NOT NULL,
    -- A digest of the request, so that a key that is used for another one is refused.
    request    bytea NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    run        uuid,
    job        uuid,
    receipt    text,
    PRIMARY KEY (author, key),
    CHECK (num_nonnulls(run, job, receipt) = 1)
);

-- How often a job was retried. A task that was queued in an earlier round does nothing.
ALTER TABLE jobs ADD round integer NOT NULL DEFAULT 0;
